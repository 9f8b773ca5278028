//! The contents of the containers as one stream of objects, and where in the file each byte came from.

use std::collections::VecDeque;

use super::padding::LOOKAHEAD;
use crate::tally::Place;

/// Beyond this many containers under one object, places get vague rather than memory large.
const MAX_SPANS: usize = 4096;

/// What comes after the bytes that the stream holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ahead {
    /// The bytes that continue them.
    More,
    /// Nothing: the last object ends here.
    End,
    /// A gap, which is counted as damage of its own.
    Gap,
}

impl Ahead {
    /// Whether it takes more than `rest` to judge an object of `len` bytes, and more is to come.
    #[inline]
    pub fn must_wait(self, rest: &[u8], len: usize) -> bool {
        self == Self::More && rest.len() < len + LOOKAHEAD
    }
}

/// Where in the file some bytes of the stream came from.
#[derive(Clone, Copy)]
pub(super) enum Provenance {
    /// They stand at this offset, as they are.
    Plain(u64),
    /// They are inflated from the container at this offset.
    Container(u64),
}

/// A stretch of the stream, which runs up to the next.
struct Span {
    position: u64,
    provenance: Provenance,
}

#[derive(Default)]
pub(super) struct ObjectStream {
    /// The stream from `position` on. The first `walked` bytes are done with.
    bytes: Vec<u8>,
    position: u64,
    walked: usize,
    /// In order of position. The first starts at or before the bytes that are not walked yet.
    spans: VecDeque<Span>,
}

impl ObjectStream {
    pub fn append(&mut self, bytes: &[u8], provenance: Provenance) {
        // Dropping the walked bytes only once they are half of all keeps the copying linear.
        if self.walked >= self.bytes.len() / 2 {
            self.bytes.drain(..self.walked);
            self.position += self.walked as u64;
            self.walked = 0;
        }
        while self.spans.get(1).is_some_and(|second| second.position <= self.next_position()) {
            self.spans.pop_front();
        }
        if self.spans.len() < MAX_SPANS && !bytes.is_empty() {
            self.spans.push_back(Span { position: self.position + self.bytes.len() as u64, provenance });
        }
        self.bytes.extend_from_slice(bytes);
    }

    /// Drops the bytes that are not walked yet and passes over `len` in their place, which have been walked
    /// elsewhere. [`ObjectStream::extend`] goes on after those.
    pub fn pass_over(&mut self, len: usize) {
        self.position = self.next_position() + len as u64;
        self.bytes.clear();
        self.walked = 0;
    }

    /// Adds bytes that come from the same place as the last ones.
    pub fn extend(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// The bytes that are not walked yet.
    #[inline]
    pub fn rest(&self) -> &[u8] {
        &self.bytes[self.walked..]
    }

    #[inline]
    pub fn advance(&mut self, len: usize) {
        self.walked += len;
    }

    /// Where in the file [`ObjectStream::rest`] starts.
    pub fn place(&self) -> Place {
        let position = self.next_position();
        let span = self.spans.partition_point(|span| span.position <= position).checked_sub(1);
        Place::Byte(span.map(|index| &self.spans[index]).map_or(0, |span| match span.provenance {
            Provenance::Plain(offset) => offset + (position - span.position),
            Provenance::Container(offset) => offset,
        }))
    }

    fn next_position(&self) -> u64 {
        self.position + self.walked as u64
    }
}
