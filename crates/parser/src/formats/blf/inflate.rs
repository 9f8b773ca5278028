//! Inflates one container, and judges how much of a damaged one can be trusted.

use flate2::{Decompress, FlushDecompress, Status};
use libdeflater::{DecompressionError, Decompressor};

use super::padding::MAX_PADDING;
use crate::blank::{ERASED, ERASED_RUN};
use crate::limits::MAX_BLF_INFLATED;

/// The room first offered to a container, twice the usual.
const FIRST_ROOM: usize = 256 << 10;
/// A writer that flushes its stream instead of finishing it leaves this mark, and no checksum.
const FLUSH_MARK: [u8; 4] = [0, 0, 0xFF, 0xFF];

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

/// What is wrong with a compressed container.
#[derive(Clone, Copy)]
pub(super) enum Flaw {
    /// Its size is wrong, but nothing is missing.
    Size,
    /// Bytes are missing after those that it gave, for this cause.
    Gap(&'static str),
}

/// What a container gave.
pub(super) struct Inflated {
    pub len: usize,
    pub flaw: Option<Flaw>,
}

/// Inflates `zlib` to `out[at..]`, which grows if need be. `None` if it gives more than the limit.
pub(super) fn container(
    decompressor: &mut Decompressor,
    zlib: &[u8],
    fit: Fit,
    out: &mut Vec<u8>,
    at: usize,
) -> Option<Inflated> {
    if fit == Fit::Proven {
        let whole = with_room(out, at, |out| match decompressor.zlib_decompress(zlib, out) {
            Err(DecompressionError::InsufficientSpace) => None,
            result => Some(result),
        })?;
        if let Ok(len) = whole {
            return Some(Inflated { len, flaw: None });
        }
    }
    salvage(zlib, fit, out, at)
}

/// The slower way for a container that may be damaged. libdeflate tells neither where a stream ends nor
/// how far it got.
fn salvage(zlib: &[u8], fit: Fit, out: &mut Vec<u8>, at: usize) -> Option<Inflated> {
    let filler = if zlib.ends_with(&ERASED_RUN) { ERASED } else { 0 };
    let blank_len = zlib.iter().rev().take_while(|&&byte| byte == filler).count();
    let attempt = match with_room(out, at, |out| Attempt::new(zlib, out)) {
        Some(attempt) if attempt.status == Some(Status::StreamEnd) => attempt,
        // NUL padding and erased flash would inflate to bytes that were never written.
        _ => with_room(out, at, |out| Attempt::new(&zlib[..zlib.len() - blank_len], out))?,
    };
    let is_flushed = fit == Fit::Proven && zlib.ends_with(&FLUSH_MARK);
    let harmless_zeros = if fit == Fit::Proven { 0 } else { MAX_PADDING };
    let is_cut = fit == Fit::EndOfFile || blank_len > harmless_zeros;
    let flaw = match attempt.status {
        Some(Status::StreamEnd) if zlib.len() - attempt.read <= MAX_PADDING => Some(Flaw::Size),
        Some(Status::StreamEnd) => Some(Flaw::Gap("unreadable bytes follow a container")),
        Some(_) if is_flushed => None,
        Some(_) if is_cut => Some(Flaw::Gap("a container is cut off")),
        // Where in the stream the harm lies cannot be known, so none of it can be trusted.
        _ => {
            return Some(Inflated {
                len: 0,
                flaw: Some(Flaw::Gap("a container is corrupt, and its frames are lost")),
            });
        }
    };
    Some(Inflated { len: attempt.written, flaw })
}

/// How far a zlib stream could be inflated.
struct Attempt {
    /// Absent if it ended in an error.
    status: Option<Status>,
    read: usize,
    written: usize,
}

impl Attempt {
    /// `None` asks for more room.
    fn new(zlib: &[u8], out: &mut [u8]) -> Option<Self> {
        let mut inflater = Decompress::new(true);
        let status = inflater.decompress(zlib, out, FlushDecompress::None).ok();
        let read = inflater.total_in() as usize;
        let written = inflater.total_out() as usize;
        let had_room = written < out.len() || status == Some(Status::StreamEnd);
        had_room.then_some(Self { status, read, written })
    }
}

/// Offers `attempt` more and more room after `at`, up to the limit, until it gives a result.
fn with_room<T>(out: &mut Vec<u8>, at: usize, mut attempt: impl FnMut(&mut [u8]) -> Option<T>) -> Option<T> {
    let mut room = out.len().saturating_sub(at).max(FIRST_ROOM);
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
