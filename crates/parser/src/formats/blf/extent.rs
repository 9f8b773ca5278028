//! Where an object really ends, since its size may be wrong, and whether it holds all of its frame.

use super::layout::{self, OBJECT_SIGNATURE};
use super::object_header::ObjectHeader;
use super::objects::{FrameObject, Object};
use super::padding::{MAX_PADDING, MAX_TAIL, padding, tail};
use super::stream::Ahead;
use crate::blank::is_blank;

/// How far an object reaches.
pub(super) struct Extent {
    header: ObjectHeader,
    /// Its size, or less if another object starts inside it or the stream ends.
    pub len: usize,
    /// The bytes between its stated end and the next object or the end, if one of those follows.
    padding: Option<usize>,
}

impl Extent {
    /// Measures the object that `rest` starts with. `None` if that takes bytes that are yet to come.
    #[inline]
    pub fn of(header: ObjectHeader, object: Option<&Object<'_>>, rest: &[u8], ahead: Ahead) -> Option<Self> {
        let stated = header.size.min(rest.len());
        let inner_object =
            |from: usize| if from < stated { ObjectHeader::find(rest, from..stated) } else { None };
        let after = rest.get(header.size..);
        let mut padding = after.and_then(padding);

        if let (Some(Object::Skipped(_)), None, Some(after)) = (object, padding, after) {
            if ahead.must_wait(rest, header.size + MAX_TAIL) {
                return None;
            }
            // An object inside this one would show that it has no tail, but too large a size.
            if inner_object(OBJECT_SIGNATURE.len()).is_none() {
                padding = tail(after, header.object_type == layout::GLOBAL_MARKER, ahead == Ahead::End);
            }
        }
        // Only a size that is in doubt is a reason to look for a header inside an object.
        let inner = match (object, padding) {
            (_, None) => inner_object(OBJECT_SIGNATURE.len()),
            (Some(Object::Frame(frame)), Some(_)) => inner_object(usual_size(header, frame)),
            _ => None,
        };
        Some(Self { header, len: inner.unwrap_or(stated), padding })
    }

    /// Whether the object is shorter than its size says.
    #[inline]
    pub fn is_cut(&self) -> bool {
        self.len < self.header.size
    }

    /// Whether what follows the object bears its size out.
    #[inline]
    pub fn is_proven(&self) -> bool {
        self.padding.is_some() && !self.is_cut()
    }

    /// How far on the walk continues.
    #[inline]
    pub fn stride(&self) -> usize {
        self.len + self.padding.filter(|_| self.is_proven()).unwrap_or(0)
    }

    /// Whether `frame`, whose object `rest` starts with, is as the logger wrote it.
    #[inline]
    pub fn holds(&self, frame: &FrameObject<'_>, rest: &[u8]) -> bool {
        // Zeros or erased bytes from inside the payload to beyond the object's end may be a power loss.
        let last_byte_and_beyond = frame.end - 1..=self.header.size + MAX_PADDING;
        let is_lost = self.padding.is_none() && rest.get(last_byte_and_beyond).is_some_and(is_blank);
        let has_all_bytes = frame.end <= self.len && !is_lost;
        has_all_bytes || (self.is_proven() && may_be_short(self.header))
    }
}

/// Whether objects of this type may hold fewer bytes than they claim. Vector's tools read the rest
/// as zeros.
fn may_be_short(header: ObjectHeader) -> bool {
    matches!(header.object_type, layout::CAN_FD_MESSAGE_64 | layout::CAN_FD_ERROR_64 | layout::CAN_ERROR_EXT)
}

/// How many bytes an object that holds this frame has at least. Stale bytes may lie past its payload.
#[inline]
fn usual_size(header: ObjectHeader, frame: &FrameObject<'_>) -> usize {
    match header.object_type {
        layout::CAN_MESSAGE | layout::CAN_MESSAGE2 => header.body_start() + layout::CAN_MESSAGE_BODY_LEN,
        layout::CAN_FD_MESSAGE => header.body_start() + layout::CAN_FD_MESSAGE_BODY_LEN,
        _ => frame.end,
    }
}
