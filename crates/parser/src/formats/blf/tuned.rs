//! The tuned path for CAN_MESSAGE and CAN_MESSAGE2 with the usual header.

use canmill_frame::{Batch, Flags, Frame, MAX_DLC};

use super::frames::{classic_len, message_flags, split_id};
use super::layout::{
    CAN_MESSAGE, CAN_MESSAGE_BODY_LEN, CAN_MESSAGE2, CAN_MESSAGE2_BODY_LEN, OBJECT_SIGNATURE, V1_HEADER_LEN,
};
use super::objects::nanos;
use super::padding::LOOKAHEAD;
use crate::time::add;

/// The signature, a header length of 32 and header version 1.
const USUAL_START: [u8; 8] = *b"LOBJ\x20\0\x01\0";
const MESSAGE_SIZE: usize = V1_HEADER_LEN + CAN_MESSAGE_BODY_LEN;
const MESSAGE2_SIZE: usize = V1_HEADER_LEN + CAN_MESSAGE2_BODY_LEN;

/// Where the fields stand in either object.
const SIZE_AND_TYPE: usize = 8;
const TIME_FLAGS: usize = 16;
const TIME: usize = 24;
const CHANNEL: usize = 32;
const FLAGS: usize = 34;
const DLC: usize = 35;
const ID: usize = 36;
const DATA: usize = 40;

/// An object and what follows it. The fixed size spares all bounds checks.
type ObjectBytes = [u8; MESSAGE2_SIZE + LOOKAHEAD];

/// What the objects before a frame have set.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Context {
    /// The start time of the current file, or 0.
    pub origin: i64,
    /// The number of each channel that has come.
    pub channel_numbers: Vec<u16>,
}

/// Whether `bytes` look as if they started with a common frame.
pub(super) fn starts_with_message(bytes: &[u8]) -> bool {
    bytes.first_chunk().and_then(proven_size).is_some()
}

/// As much of `bytes` as lets [`messages`] read the objects that start before `end`, and no other.
pub(super) fn objects_before(bytes: &[u8], end: usize) -> &[u8] {
    &bytes[..bytes.len().min(end + size_of::<ObjectBytes>() - 1)]
}

/// Appends the frames that `bytes` start with, for as long as they are on known channels and follow one
/// another without padding. Returns their length.
pub(super) fn messages(bytes: &[u8], context: &Context, batch: &mut Batch) -> usize {
    let (origin, channel_numbers) = (context.origin, &context.channel_numbers[..]);
    let mut at = 0;
    while let Some(object) = bytes[at..].first_chunk()
        && let Some(size) = proven_size(object)
        && let Some(frame) = frame(object, origin, channel_numbers)
    {
        let len = if frame.flags.has(Flags::REMOTE) { 0 } else { classic_len(frame.dlc) };
        batch.push_word(frame, u64::from_le_bytes(field(object, DATA)), len);
        at += size;
    }
    at
}

/// The object's size, if it is of either type and the next object follows at once.
#[inline(always)]
fn proven_size(object: &ObjectBytes) -> Option<usize> {
    let size_and_type = u64::from_le_bytes(field(object, SIZE_AND_TYPE));
    let is = |size: usize, object_type: u32| {
        size_and_type == u64::from(object_type) << 32 | size as u64
            && object[size..].starts_with(OBJECT_SIGNATURE)
    };
    if field(object, 0) != USUAL_START {
        None
    } else if is(MESSAGE_SIZE, CAN_MESSAGE) {
        Some(MESSAGE_SIZE)
    } else {
        is(MESSAGE2_SIZE, CAN_MESSAGE2).then_some(MESSAGE2_SIZE)
    }
}

#[inline(always)]
fn frame(object: &ObjectBytes, origin: i64, channel_numbers: &[u16]) -> Option<Frame> {
    let number = u16::from_le_bytes(field(object, CHANNEL));
    let channel = channel_numbers.iter().position(|&known| known == number)?;
    let time_flags = u32::from_le_bytes(field(object, TIME_FLAGS));
    let time = nanos(time_flags, i64::from_le_bytes(field(object, TIME)))?;
    let (id, extended) = split_id(u32::from_le_bytes(field(object, ID)));
    let flags = message_flags(object[FLAGS]) | extended;
    Some(Frame::new(add(origin, time), channel as u8, id, flags, object[DLC].min(MAX_DLC)))
}

#[inline(always)]
fn field<const N: usize>(object: &ObjectBytes, at: usize) -> [u8; N] {
    std::array::from_fn(|index| object[at + index])
}
