//! The objects that hold CAN frames.

use nom::bytes::complete::take;
use nom::number::complete::{le_i64, le_u16, le_u32, u8 as byte};

use super::header::Object;
use crate::Flags;
use crate::frame::MAX_EXTENDED_ID;
use crate::text::tokens::Rest;

pub(super) const CAN_MESSAGE: u32 = 1;
const CAN_ERROR: u32 = 2;
const CAN_ERROR_EXT: u32 = 73;
pub(super) const CAN_MESSAGE2: u32 = 86;
const CAN_FD_MESSAGE: u32 = 100;
const CAN_FD_MESSAGE_64: u32 = 101;
const CAN_FD_ERROR_64: u32 = 104;

/// What an object holds.
pub(super) enum Content<'a> {
    Frame(Record<'a>),
    Skipped(&'static str),
    /// An index that Vector's tools keep for themselves.
    Index,
}

/// A frame as an object states it.
pub(super) struct Record<'a> {
    /// Nanoseconds since the start of the log.
    pub time: i64,
    pub channel: u16,
    pub id: u32,
    pub flags: Flags,
    pub dlc: u8,
    /// The payload's length, and those of its bytes that the object holds.
    pub len: usize,
    pub data: &'a [u8],
    /// How many bytes of the object a whole frame needs.
    pub needs: usize,
}

/// The ID and its flag, from the field that holds both.
#[inline(always)]
pub(super) fn split_id(field: u32) -> (u32, Flags) {
    (field & MAX_EXTENDED_ID, Flags::EXTENDED.when(field >> 31 != 0))
}

/// The flags of CAN_MESSAGE, CAN_MESSAGE2 and CAN_FD_MESSAGE.
#[inline(always)]
pub(super) fn message_flags(bits: u8) -> Flags {
    (if bits & 1 != 0 { Flags::TX } else { Flags::RX }) | Flags::REMOTE.when(bits & 0x80 != 0)
}

/// Nanoseconds, from an object's time and the flags that give its unit. Read as signed, because
/// frames from before the trigger may lie before the start.
#[inline(always)]
pub(super) fn nanos(unit: u32, time: i64) -> Option<i64> {
    if unit & 3 == 1 { time.checked_mul(10_000) } else { Some(time) }
}

/// Reads an object from `bytes`, which start with its header. `None` if they are too few for its type.
pub(super) fn content(object: Object, bytes: &[u8]) -> Option<Content<'_>> {
    let mut body = Rest(bytes.get(object.header_len..)?);
    let skip = |len: usize| take(len);
    // Where an object with optional fields after its payload says that those start; 0 for none.
    let mut extra = 0;
    let (channel, id, flags, dlc, len) = match object.kind {
        CAN_MESSAGE | CAN_MESSAGE2 => {
            let (channel, bits, dlc, id) = body.take((le_u16, byte, byte, le_u32))?;
            (channel, id, message_flags(bits), dlc, dlc.min(8))
        }
        CAN_FD_MESSAGE => {
            let (channel, bits, dlc, id, _, fd, len, _) =
                body.take((le_u16, byte, byte, le_u32, skip(5), byte, byte, skip(5)))?;
            (channel, id, message_flags(bits) | fd_flags(fd.into()), dlc, len)
        }
        CAN_FD_MESSAGE_64 => {
            let (channel, dlc, len, _, id, _, bits, _, direction, offset, _) = body.take((
                byte,
                byte,
                byte,
                skip(1),
                le_u32,
                skip(4),
                le_u32,
                skip(18),
                byte,
                byte,
                skip(4),
            ))?;
            if direction == 2 {
                return Some(Content::Skipped("tx_request"));
            }
            extra = offset;
            let direction = if direction == 0 { Flags::RX } else { Flags::TX };
            (
                channel.into(),
                id,
                direction | Flags::REMOTE.when(bits & 0x10 != 0) | fd_flags(bits >> 12),
                dlc,
                len,
            )
        }
        CAN_ERROR => (body.take(le_u16)?, 0, Flags::ERROR, 0, 0),
        CAN_ERROR_EXT => {
            let (channel, _, dlc, _, id, _) = body.take((le_u16, skip(8), byte, skip(5), le_u32, skip(4)))?;
            (channel, id, Flags::ERROR, dlc, dlc.min(8))
        }
        CAN_FD_ERROR_64 => {
            let (channel, dlc, len, _, offset, _, id, _) =
                body.take((byte, byte, byte, skip(7), byte, skip(1), le_u32, skip(28)))?;
            extra = offset;
            (channel.into(), id, Flags::ERROR | Flags::FD, dlc, len)
        }
        115 => return Some(Content::Index),
        kind => return Some(Content::Skipped(skipped(kind))),
    };

    // The versions of the header differ only in what lies between and after these two fields.
    let header = bytes.get(Object::LEN..object.header_len).filter(|_| (1..=3).contains(&object.version))?;
    let (unit, _, time) = Rest(header).take((le_u32, skip(4), le_i64))?;
    let dlc = dlc.min(15);
    let len = usize::from(match len {
        _ if flags.has(Flags::REMOTE) => 0,
        len => len.min(if flags.has(Flags::FD) { 64 } else { 8 }),
    });
    let start = bytes.len() - body.0.len();
    let held = usize::from(extra).checked_sub(start).map_or(len, |room| room.min(len));
    let (id, extended) = split_id(id);
    let data = &body.0[..held.min(body.0.len())];
    let (time, flags, needs) = (nanos(unit, time)?, flags | extended, start + held);
    Some(Content::Frame(Record { time, channel, id, flags, dlc, len, data, needs }))
}

/// Whether objects of this type may hold fewer bytes than they claim. Vector's tools read the rest
/// as zeros.
pub(super) fn may_be_short(object: Object) -> bool {
    matches!(object.kind, CAN_FD_MESSAGE_64 | CAN_FD_ERROR_64 | CAN_ERROR_EXT)
}

/// How many bytes an object that holds this frame has at least. Stale bytes may lie past its payload.
pub(super) fn usual_size(object: Object, record: &Record<'_>) -> usize {
    match object.kind {
        CAN_MESSAGE | CAN_MESSAGE2 => object.header_len + 16,
        CAN_FD_MESSAGE => object.header_len + 84,
        _ => record.needs,
    }
}

/// From the bits FDF, BRS and ESI, lowest first.
fn fd_flags(bits: u32) -> Flags {
    Flags::FD.when(bits & 1 != 0) | Flags::BRS.when(bits & 2 != 0) | Flags::ESI.when(bits & 4 != 0)
}

/// The kind of an object that is no CAN frame.
fn skipped(kind: u32) -> &'static str {
    match kind {
        3 => "overload_frame",
        4 => "statistics",
        5 => "trigger",
        6..=9 => "environment_variable",
        11..=21 | 42 | 43 | 56..=62 => "lin",
        22..=25 | 32..=38 => "most",
        29 | 30 | 39..=41 | 47..=50 | 66 => "flexray",
        31 | 44 | 45 | 74 => "status",
        65 | 92 => "text",
        71 | 102 | 103 | 113 | 114 | 120..=123 => "ethernet",
        72 => "system_variable",
        96 => "marker",
        139 | 140 => "can_xl",
        _ => "other",
    }
}
