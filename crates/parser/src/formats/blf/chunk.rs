//! A run of whole containers, which one task inflates.

use std::ops::Range;

use libdeflater::Decompressor;

use super::ahead::ReadAhead;
use super::file_header::FileHeader;
use super::inflate::{self, Fit, Flaw};
use super::tuned::Context;

/// Containers that understate their size must not make a chunk grow without bound. Past this many
/// bytes, the rest wait until those are consumed.
const BUDGET: usize = 2 << 20;

/// A part of the stream of objects, or something that happened to it.
#[derive(Clone)]
pub(super) enum Piece {
    /// These of the chunk's raw bytes, as they are.
    Plain(Range<usize>),
    /// These of its raw bytes, yet to be inflated.
    Zlib(Range<usize>, Fit),
    /// These of its inflated bytes, and what is wrong after them.
    Inflated(Range<usize>, Option<Flaw>),
    /// A container that inflates to more than the limit.
    TooLarge,
    /// A file starts here, and the times after it count from its start.
    Header(FileHeader),
    /// No object continues past here.
    Break,
    /// Bytes are missing here.
    Gap(&'static str),
    /// The size of an uncompressed container does not hold, whether or not its objects will show harm.
    SuspectSize,
}

#[derive(Default)]
pub(super) struct BinaryChunk {
    /// The bytes of the pieces as the file has them.
    pub raw: Vec<u8>,
    /// Only ever grows, so that it need not be zeroed again.
    pub inflated: Vec<u8>,
    /// Of the containers in `inflated`.
    pub read_ahead: ReadAhead,
    /// Each with its offset in the file.
    pub pieces: Vec<(u64, Piece)>,
    /// The index of the first piece that inflation has not come to.
    waiting: usize,
    decompressor: Decompressor,
}

impl BinaryChunk {
    pub fn clear(&mut self) {
        self.raw.clear();
        self.pieces.clear();
        self.waiting = 0;
    }

    pub fn push(&mut self, offset: u64, piece: Piece) {
        self.pieces.push((offset, piece));
    }

    /// Pushes uncompressed bytes, as part of the last piece if they follow it in the file.
    pub fn push_plain(&mut self, offset: u64, bytes: &[u8]) {
        let range = self.keep(bytes);
        match self.pieces.last_mut() {
            Some((start, Piece::Plain(last))) if *start + last.len() as u64 == offset => last.end = range.end,
            _ => self.push(offset, Piece::Plain(range)),
        }
    }

    pub fn push_zlib(&mut self, offset: u64, bytes: &[u8], fit: Fit) {
        let range = self.keep(bytes);
        self.push(offset, Piece::Zlib(range, fit));
    }

    fn keep(&mut self, bytes: &[u8]) -> Range<usize> {
        self.raw.extend_from_slice(bytes);
        self.raw.len() - bytes.len()..self.raw.len()
    }

    /// Inflates the waiting containers, up to the budget, over those inflated before.
    /// Their common frames are read ahead with `context`, the latest that is known.
    pub fn inflate(&mut self, context: Context) {
        self.read_ahead.restart(context);
        let mut used = 0;
        while used < BUDGET
            && let Some((_, piece)) = self.pieces.get_mut(self.waiting)
        {
            self.waiting += 1;
            let Piece::Zlib(range, fit) = piece.clone() else { continue };
            let zlib = &self.raw[range];
            let Some(inflated) =
                inflate::container(&mut self.decompressor, zlib, fit, &mut self.inflated, used)
            else {
                *piece = Piece::TooLarge;
                return;
            };
            *piece = Piece::Inflated(used..used + inflated.len, inflated.flaw);
            self.read_ahead.read(used, &self.inflated[used..used + inflated.len]);
            used += inflated.len;
        }
    }
}
