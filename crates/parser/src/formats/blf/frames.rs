//! The objects that hold CAN frames, or say that some were lost.

use nom::bytes::complete::take;
use nom::number::complete::{le_i64, le_u16, le_u32, u8 as byte};

use super::header::Object;
use crate::Flags;
use crate::tokens::Rest;
use canmill_frame::{MAX_EXTENDED_ID, MAX_STANDARD_ID};

pub(super) const CAN_MESSAGE: u32 = 1;
const CAN_ERROR: u32 = 2;
const CAN_ERROR_EXT: u32 = 73;
pub(super) const CAN_MESSAGE2: u32 = 86;
const OVERRUN_ERROR: u32 = 91;
pub(super) const GLOBAL_MARKER: u32 = 96;
const CAN_FD_MESSAGE: u32 = 100;
const CAN_FD_MESSAGE_64: u32 = 101;
const CAN_FD_ERROR_64: u32 = 104;
const RESTORE_POINTS: u32 = 115;
const DATA_LOST_BEGIN: u32 = 125;
const DATA_LOST_END: u32 = 126;
const CAN_XL_CHANNEL_FRAME: u32 = 139;

/// Bits of the flags of CAN_FD_MESSAGE_64 and CAN_XL_CHANNEL_FRAME. FDF, BRS and ESI follow each other.
const REMOTE_BIT: u32 = 0x10;
const FDF_SHIFT: u32 = 12;
const XL_BIT: u32 = 0x40_0000;
/// Bits of the extended flags of CAN_FD_ERROR_64.
const ERROR_FDF_BIT: u16 = 0x80;
const ERROR_BRS_BIT: u16 = 0x40;
const ERROR_ESI_BIT: u16 = 0x20;
/// The direction of a frame that is not on the bus yet.
const TX_REQUEST: u8 = 2;
/// The bus type of CAN in OVERRUN_ERROR.
const BUS_CAN: u32 = 1;

/// What an object holds.
pub(super) enum Content<'a> {
    Frame(Record<'a>),
    /// The logger starts to lose events at this time.
    LossBegins(i64),
    /// The logger has stopped losing events, and perhaps knows how many it lost.
    LossEnds {
        time: i64,
        count: Option<u64>,
    },
    /// A channel's receive buffer ran over.
    Overrun {
        time: i64,
        channel: u16,
    },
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
    let mut body = Rest(bytes.get(object.body_start()..).unwrap_or_default());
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
            let (channel, dlc, len, _tx_count, id) = body.take((byte, byte, byte, byte, le_u32))?;
            let (_duration, bits, _timing) = body.take((le_u32, le_u32, skip(18)))?;
            let (direction, offset, _crc) = body.take((byte, byte, le_u32))?;
            if direction == TX_REQUEST {
                return Some(Content::Skipped("tx_request"));
            }
            extra = offset;
            (channel.into(), id, wide_flags(direction, bits), dlc, len)
        }
        CAN_XL_CHANNEL_FRAME => {
            let (channel, _tx_count, direction, _timing, id) =
                body.take((byte, byte, byte, skip(9), le_u32))?;
            let (_service_type, dlc, len) = body.take((le_u16, le_u16, le_u16))?;
            let (_xl_fields, bits, _bit_rates) = body.take((skip(26), le_u32, skip(52)))?;
            if bits & XL_BIT != 0 {
                return Some(Content::Skipped("can_xl"));
            }
            if direction == TX_REQUEST {
                return Some(Content::Skipped("tx_request"));
            }
            let flags = wide_flags(direction, bits) | Flags::EXTENDED.when(id > MAX_STANDARD_ID);
            let len = u8::try_from(len).ok().filter(|&len| len <= 64)?;
            (channel.into(), id, flags, dlc.try_into().ok()?, len)
        }
        CAN_ERROR => (body.take(le_u16)?, 0, Flags::ERROR, 0, 0),
        CAN_ERROR_EXT => {
            let (channel, _, dlc, _, id, _) = body.take((le_u16, skip(8), byte, skip(5), le_u32, skip(4)))?;
            (channel, id, Flags::ERROR, dlc, dlc.min(8))
        }
        CAN_FD_ERROR_64 => {
            let (channel, dlc, len, _cause, bits) = body.take((byte, byte, byte, skip(5), le_u16))?;
            let (offset, _reserved, id, _timing) = body.take((byte, byte, le_u32, skip(28)))?;
            extra = offset;
            let flags = Flags::ERROR
                | Flags::FD.when(bits & ERROR_FDF_BIT != 0)
                | Flags::BRS.when(bits & ERROR_BRS_BIT != 0)
                | Flags::ESI.when(bits & ERROR_ESI_BIT != 0);
            (channel.into(), id, flags, dlc, len)
        }
        DATA_LOST_BEGIN => return Some(Content::LossBegins(time(object, bytes)?)),
        DATA_LOST_END => {
            // The count follows the queue's number and a time, which some writers align to 8 bytes.
            let before_count = if body.0.len() >= 20 { 16 } else { 12 };
            let (_, count) = body.take((skip(before_count), le_u32))?;
            let count = (count > 0).then_some(count.into());
            return Some(Content::LossEnds { time: time(object, bytes)?, count });
        }
        OVERRUN_ERROR if let Some((BUS_CAN, channel)) = body.take((le_u32, le_u16)) => {
            return Some(Content::Overrun { time: time(object, bytes)?, channel });
        }
        RESTORE_POINTS => return Some(Content::Index),
        kind => return Some(Content::Skipped(skipped(kind))),
    };

    // Only CAN FD can carry more than 8 bytes, whatever the flags say.
    let flags = flags | Flags::FD.when(len > 8 && dlc > 8 && !flags.has(Flags::REMOTE));
    let dlc = dlc.min(15);
    let len = usize::from(match len {
        _ if flags.has(Flags::REMOTE) => 0,
        len => len.min(if flags.has(Flags::FD) { 64 } else { 8 }),
    });
    let start = bytes.len() - body.0.len();
    let held = usize::from(extra).checked_sub(start).map_or(len, |room| room.min(len));
    let (id, extended) = split_id(id);
    let data = &body.0[..held.min(body.0.len())];
    let (time, flags, needs) = (time(object, bytes)?, flags | extended, start + held);
    Some(Content::Frame(Record { time, channel, id, flags, dlc, len, data, needs }))
}

/// An object's time. The versions of the header differ only in what lies between and after its two fields.
fn time(object: Object, bytes: &[u8]) -> Option<i64> {
    let header = bytes.get(Object::LEN..object.body_start()).filter(|_| (1..=3).contains(&object.version))?;
    let (unit, _, time) = Rest(header).take((le_u32, take(4usize), le_i64))?;
    nanos(unit, time)
}

/// Whether objects of this type may hold fewer bytes than they claim. Vector's tools read the rest
/// as zeros.
pub(super) fn may_be_short(object: Object) -> bool {
    matches!(object.kind, CAN_FD_MESSAGE_64 | CAN_FD_ERROR_64 | CAN_ERROR_EXT)
}

/// How many bytes an object that holds this frame has at least. Stale bytes may lie past its payload.
pub(super) fn usual_size(object: Object, record: &Record<'_>) -> usize {
    match object.kind {
        CAN_MESSAGE | CAN_MESSAGE2 => object.body_start() + 16,
        CAN_FD_MESSAGE => object.body_start() + 84,
        _ => record.needs,
    }
}

/// The flags of CAN_FD_MESSAGE_64 and CAN_XL_CHANNEL_FRAME.
fn wide_flags(direction: u8, bits: u32) -> Flags {
    let direction = if direction == 0 { Flags::RX } else { Flags::TX };
    direction | Flags::REMOTE.when(bits & REMOTE_BIT != 0) | fd_flags(bits >> FDF_SHIFT)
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
        GLOBAL_MARKER => "marker",
        140 => "can_xl",
        _ => "other",
    }
}
