//! What the writers of all formats share.

mod changes;
mod numbers;
pub(crate) mod text;

use std::io;

use canmill_frame::Flags;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

pub(crate) use changes::{Change, Changes};
pub(crate) use numbers::ChannelNumbers;

use crate::time::{EARLIEST_WALL_CLOCK, MILLISECOND};

/// Turns the frames of one log into bytes, which each method appends to `out`.
///
/// [`Encoder::begin`] is called once, then [`Encoder::frame`] for each frame, then [`Encoder::finish`].
pub(crate) trait Encoder: Send {
    /// Whether the format knows channels by number instead of by name.
    fn numbers_channels(&self) -> bool;

    /// Writes any header, and returns the start time that it states. `earliest` is the earliest time in the
    /// first batch, or 0. Later frames may be earlier still.
    fn begin(&mut self, earliest: i64, out: &mut Vec<u8>) -> io::Result<Option<i64>>;

    /// Writes or holds back one frame, and counts in `changes` whatever the format cannot hold of it.
    fn frame(&mut self, entry: &Entry<'_>, out: &mut Vec<u8>, changes: &mut Changes) -> io::Result<()>;

    /// Writes the rest. Returns the final header if one is to be written over the first.
    fn finish(&mut self, out: &mut Vec<u8>) -> io::Result<Option<Vec<u8>>>;
}

/// A frame as the encoders take it: with a time, and with flags and a DLC that fit its payload.
pub(crate) struct Entry<'a> {
    pub time: i64,
    pub channel_name: &'a str,
    /// 0 unless the encoder [numbers its channels](Encoder::numbers_channels).
    pub channel_number: u16,
    pub id: u32,
    pub flags: Flags,
    pub dlc: u8,
    pub data: &'a [u8],
}

/// The start time in a log's header.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    /// Whole milliseconds, as a header holds them.
    pub civil: DateTime,
    /// What a reader makes of `civil`. In the hour that repeats when summer time ends, that is an hour
    /// earlier than was meant, and the offsets make up for it.
    pub time: i64,
}

impl Start {
    /// The latest start that is not after `time`; or 1970 for a log with no wall clock, so that its
    /// offsets are its times.
    pub fn before(time: i64, zone: &TimeZone) -> io::Result<Self> {
        let millis = if (0..EARLIEST_WALL_CLOCK).contains(&time) { 0 } else { time.div_euclid(MILLISECOND) };
        let civil = zone.to_datetime(Timestamp::from_millisecond(millis).map_err(io::Error::other)?);
        let time = zone.to_timestamp(civil).map_err(io::Error::other)?.as_nanosecond();
        let out_of_range = |_| io::Error::new(io::ErrorKind::InvalidInput, "a frame's time is out of range");
        Ok(Self { civil, time: time.try_into().map_err(out_of_range)? })
    }
}
