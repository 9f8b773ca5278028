//! What an object means: a frame, a note of lost frames, or something to pass over.

use canmill_frame::{Flags, MAX_CLASSIC_LEN, MAX_DLC, MAX_FD_LEN};

use super::frames::{self, Body, FrameFields};
use super::layout::{self, BASE_HEADER_LEN, BUS_CAN, TEN_MICROSECONDS, TIME_UNIT_BITS};
use super::object_header::ObjectHeader;
use crate::fields::Fields;
use crate::time::MICROSECOND;

/// What an object holds. Times are nanoseconds since the start of the file.
pub(super) enum Object<'a> {
    Frame(FrameObject<'a>),
    /// The logger starts to lose events.
    LossBegins {
        time: i64,
    },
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
    /// A record of this kind, which is counted.
    Skipped(&'static str),
    /// An index that Vector's tools keep for themselves, which is not counted.
    Index,
}

/// A frame whose flags, DLC and length are in range.
pub(super) struct FrameObject<'a> {
    pub time: i64,
    pub channel: u16,
    pub id: u32,
    pub flags: Flags,
    pub dlc: u8,
    /// The payload's length.
    pub len: usize,
    /// Those of its bytes that are there.
    pub data: &'a [u8],
    /// Where in the object the payload ends, unless the object is cut off before.
    pub end: usize,
}

impl<'a> Object<'a> {
    /// Reads an object from `bytes`, which start with its header. `None` if they are too few for its type,
    /// or a field is out of range.
    #[inline]
    pub fn parse(header: ObjectHeader, bytes: &'a [u8]) -> Option<Self> {
        let time = || time_of(header, bytes);
        let mut body = Fields(bytes.get(header.body_start()..).unwrap_or_default());
        let stated = match header.object_type {
            layout::CAN_MESSAGE | layout::CAN_MESSAGE2 => frames::message(&mut body)?,
            layout::CAN_FD_MESSAGE => frames::fd_message(&mut body)?,
            layout::CAN_FD_MESSAGE_64 => frames::fd_message_64(&mut body)?,
            layout::CAN_XL_CHANNEL_FRAME => frames::xl_channel_frame(&mut body)?,
            layout::CAN_ERROR => frames::error(&mut body)?,
            layout::CAN_ERROR_EXT => frames::error_ext(&mut body)?,
            layout::CAN_FD_ERROR_64 => frames::fd_error_64(&mut body)?,
            layout::DATA_LOST_BEGIN => return Some(Self::LossBegins { time: time()? }),
            layout::DATA_LOST_END => {
                let count = lost_events(body)?;
                return Some(Self::LossEnds { time: time()?, count: (count > 0).then_some(count.into()) });
            }
            layout::OVERRUN_ERROR if let Some(channel) = overrun_can_channel(body) => {
                return Some(Self::Overrun { time: time()?, channel });
            }
            layout::RESTORE_POINTS => return Some(Self::Index),
            other => Body::Skipped(layout::skipped_kind(other)),
        };
        Some(match stated {
            Body::Frame(fields) => {
                Self::Frame(FrameObject::new(time()?, &fields, bytes, bytes.len() - body.0.len()))
            }
            Body::Skipped(kind) => Self::Skipped(kind),
        })
    }
}

impl<'a> FrameObject<'a> {
    /// The frame of an object whose payload starts at `bytes[start]`.
    #[inline]
    fn new(time: i64, stated: &FrameFields, bytes: &'a [u8], start: usize) -> Self {
        let is_remote = stated.flags.has(Flags::REMOTE);
        // Only CAN FD can carry more than 8 bytes, whatever the flags say.
        let is_long = stated.len > MAX_CLASSIC_LEN && usize::from(stated.dlc) > MAX_CLASSIC_LEN;
        let (id, extended) = frames::split_id(stated.id);
        let flags = stated.flags | extended | Flags::FD.when(is_long && !is_remote);

        let longest = if flags.has(Flags::FD) { MAX_FD_LEN } else { MAX_CLASSIC_LEN };
        let len = if is_remote { 0 } else { stated.len.min(longest) };
        let room = stated.payload_end.and_then(|end| end.checked_sub(start));
        let end = start + room.map_or(len, |room| room.min(len));
        let data = &bytes[start..end.min(bytes.len())];
        Self { time, channel: stated.channel, id, flags, dlc: stated.dlc.min(MAX_DLC), len, data, end }
    }
}

/// Nanoseconds, from an object's time and the flags that give its unit. Read as signed, because
/// frames from before the trigger may lie before the start.
#[inline(always)]
pub(super) fn nanos(flags: u32, time: i64) -> Option<i64> {
    if flags & TIME_UNIT_BITS == TEN_MICROSECONDS { time.checked_mul(10 * MICROSECOND) } else { Some(time) }
}

/// An object's time. Header versions 1 to 3 differ only in what lies between and after its two fields.
#[inline]
fn time_of(header: ObjectHeader, bytes: &[u8]) -> Option<i64> {
    if !(1..=3).contains(&header.version) {
        return None;
    }
    let mut fields = Fields(bytes.get(BASE_HEADER_LEN..header.body_start())?);
    let flags = fields.u32()?;
    let _client_and_object_version = fields.u32()?;
    nanos(flags, fields.i64()?)
}

/// The count in the body of DATA_LOST_END, or 0 if the logger does not know it.
fn lost_events(mut body: Fields<'_>) -> Option<u32> {
    // Some writers align the time to 8 bytes, which makes the body this long.
    const ALIGNED_LEN: usize = 20;
    let is_aligned = body.0.len() >= ALIGNED_LEN;
    let _queue = body.u32()?;
    if is_aligned {
        let _padding = body.u32()?;
    }
    let _time_of_first_lost = body.u64()?;
    body.u32()
}

/// The channel in the body of OVERRUN_ERROR, if it is of a CAN bus.
fn overrun_can_channel(mut body: Fields<'_>) -> Option<u16> {
    let bus = body.u32()?;
    body.u16().filter(|_| bus == BUS_CAN)
}
