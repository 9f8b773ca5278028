//! A run of whole containers, and their inflation.

use std::ops::Range;

use flate2::{Decompress, FlushDecompress, Status};
use libdeflater::{DecompressionError, Decompressor};

use super::header::{File, MAX_PADDING};
use crate::limits::MAX_BLF_INFLATED;

/// The room first offered to a container, twice the usual.
const ROOM: usize = 256 << 10;
/// Containers that understate their size must not make a chunk grow without bound. Past this many
/// bytes, the rest wait until those are consumed.
const BUDGET: usize = 2 << 20;

pub(super) const WRONG_SIZE: &str = "a container is cut off, or its size is wrong or above the limit";

/// How sure the end of a container is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fit {
    /// The next object starts where its size says.
    Proven,
    /// It does not, and the bytes run up to the next container.
    Unproven,
    /// It does not, because the file ends first.
    EndOfFile,
}

/// A part of the stream of objects, or something that happened to it.
#[derive(Clone)]
pub(super) enum Piece {
    /// These of the chunk's raw bytes, as they are.
    Plain(Range<usize>),
    /// These of its raw bytes, yet to be inflated.
    Zlib(Range<usize>, Fit),
    /// These of its inflated bytes, and what is wrong after them.
    Inflated(Range<usize>, Flaw),
    TooLarge,
    /// A file starts here, and the times after it count from its start.
    Header(File),
    /// No object continues past here.
    Break,
    /// Bytes are missing here.
    Loss(&'static str),
    /// The size of an uncompressed container does not hold, whether or not its objects will show harm.
    Doubt,
}

/// What is wrong with a compressed container.
#[derive(Clone, Copy)]
pub(super) enum Flaw {
    None,
    /// Its size is wrong, but nothing is missing.
    Size,
    Loss(&'static str),
}

#[derive(Default)]
pub(super) struct Chunk {
    pub raw: Vec<u8>,
    /// Only ever grows, so that it need not be zeroed again.
    pub inflated: Vec<u8>,
    /// Each with its offset in the file.
    pub pieces: Vec<(u64, Piece)>,
    /// Where inflation stopped.
    waiting: usize,
    decompressor: Decompressor,
}

impl Chunk {
    pub fn clear(&mut self) {
        self.raw.clear();
        self.pieces.clear();
        self.waiting = 0;
    }

    pub fn push(&mut self, offset: u64, piece: Piece) {
        self.pieces.push((offset, piece));
    }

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
    pub fn inflate(&mut self) {
        let mut len = 0;
        while len < BUDGET && self.waiting < self.pieces.len() {
            if let Piece::Zlib(range, fit) = self.pieces[self.waiting].1.clone() {
                self.pieces[self.waiting].1 = match self.container(range, fit, len) {
                    Some((count, flaw)) => {
                        len += count;
                        Piece::Inflated(len - count..len, flaw)
                    }
                    None => {
                        len = BUDGET;
                        Piece::TooLarge
                    }
                };
            }
            self.waiting += 1;
        }
    }

    /// Inflates one container to `at`, and returns how many bytes it gave, or `None` for too many.
    fn container(&mut self, range: Range<usize>, fit: Fit, at: usize) -> Option<(usize, Flaw)> {
        let (zlib, out) = (&self.raw[range], &mut self.inflated);
        if fit == Fit::Proven {
            let whole = with_room(out, at, |out| match self.decompressor.zlib_decompress(zlib, out) {
                Err(DecompressionError::InsufficientSpace) => None,
                result => Some(result.ok()),
            })?;
            if let Some(len) = whole {
                return Some((len, Flaw::None));
            }
        }
        // libdeflate tells neither where a stream ends nor how far it got.
        let zeros = zlib.iter().rev().take_while(|&&byte| byte == 0).count();
        let (status, read, len) = match with_room(out, at, |out| stream(zlib, out)) {
            Some(whole @ (Some(Status::StreamEnd), ..)) => whole,
            // NUL padding would inflate to bytes that were never written.
            _ => with_room(out, at, |out| stream(&zlib[..zlib.len() - zeros], out))?,
        };
        let is_cut = fit == Fit::EndOfFile || zeros > if fit == Fit::Proven { 0 } else { MAX_PADDING };
        Some(match status {
            Some(Status::StreamEnd) if zlib.len() - read <= MAX_PADDING => (len, Flaw::Size),
            Some(Status::StreamEnd) => (len, Flaw::Loss("unreadable bytes follow a container")),
            // A writer that flushes its stream instead of finishing it leaves this mark, and no checksum.
            Some(_) if fit == Fit::Proven && zlib.ends_with(&[0, 0, 0xFF, 0xFF]) => (len, Flaw::None),
            Some(_) if is_cut => (len, Flaw::Loss("a container is cut off")),
            // Where in the stream the harm lies cannot be known, so none of it can be trusted.
            _ => (0, Flaw::Loss("a container is corrupt, and its frames are lost")),
        })
    }
}

/// Offers `attempt` more and more room after `at`, up to the limit, until it is content.
fn with_room<T>(out: &mut Vec<u8>, at: usize, mut attempt: impl FnMut(&mut [u8]) -> Option<T>) -> Option<T> {
    let mut room = out.len().saturating_sub(at).max(ROOM);
    loop {
        room = room.min(MAX_BLF_INFLATED);
        out.resize(out.len().max(at + room), 0);
        let result = attempt(&mut out[at..at + room]);
        if result.is_some() || room == MAX_BLF_INFLATED {
            return result;
        }
        room *= 4;
    }
}

/// Inflates as far as `zlib` goes: how it ended unless in an error, and the bytes read and written.
/// `None` asks for more room.
fn stream(zlib: &[u8], out: &mut [u8]) -> Option<(Option<Status>, usize, usize)> {
    let mut inflater = Decompress::new(true);
    let status = inflater.decompress(zlib, out, FlushDecompress::None).ok();
    let (read, written) = (inflater.total_in() as usize, inflater.total_out() as usize);
    (written < out.len() || status == Some(Status::StreamEnd)).then_some((status, read, written))
}
