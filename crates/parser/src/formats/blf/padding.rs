//! What may stand between two objects. An object's size is proven if only that follows it before the next.

use super::file_header::FileHeader;
use super::layout::OBJECT_SIGNATURE;
use super::object_header::ObjectHeader;
use crate::blank::is_blank;

/// Writers pad by the size modulo 4, up to a multiple of 4 or 8, or not at all.
pub(super) const MAX_PADDING: usize = 7;
/// How many bytes past an object's end decide what to make of it.
pub(super) const LOOKAHEAD: usize = 32;
/// The most bytes that a writer is known to put after an object without counting them in its size.
pub(super) const MAX_TAIL: usize = 255;
/// The smallest object that holds a frame.
const MIN_FRAME_OBJECT: usize = 40;

/// How much padding `after` starts with, if another object, another file or the end comes after that.
/// `after` has at least [`LOOKAHEAD`] bytes unless it is the end.
#[inline(always)]
pub(super) fn padding(after: &[u8]) -> Option<usize> {
    if after.starts_with(OBJECT_SIGNATURE) {
        return Some(0);
    }
    let is_boundary = |next: &[u8]| {
        let is_end = OBJECT_SIGNATURE.starts_with(next);
        is_end || next.starts_with(OBJECT_SIGNATURE) || FileHeader::starts(next) || is_cut_signature(next)
    };
    (0..=MAX_PADDING.min(after.len())).find(|&len| is_boundary(&after[len..]))
}

/// Whether the writing stopped within an object's signature, and blank bytes follow.
fn is_cut_signature(next: &[u8]) -> bool {
    let next = &next[..next.len().min(LOOKAHEAD - MAX_PADDING)];
    let written = next.iter().zip(OBJECT_SIGNATURE).take_while(|(byte, expected)| byte == expected).count();
    written > 0 && is_blank(&next[written..])
}

/// How many bytes `after` starts with that belong to the object before, which is no frame, if another object
/// or the end comes after them. Vector's converter leaves such bytes after a marker. After other objects,
/// only zeros pass, and too few for a frame to have been there.
pub(super) fn tail(after: &[u8], is_marker: bool, is_end: bool) -> Option<usize> {
    let next = ObjectHeader::find(after, 0..MAX_TAIL + 1);
    let len = next.or(is_end.then_some(after.len())).filter(|&len| len <= MAX_TAIL)?;
    let is_short = len < MIN_FRAME_OBJECT;
    let has_only_zeros = is_zeros(&after[..len]);
    let is_tail = if is_marker { is_short || has_only_zeros } else { is_short && has_only_zeros };
    is_tail.then_some(len)
}

pub(super) fn is_zeros(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}
