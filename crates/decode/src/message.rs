//! A message on its way to a table.

use canmill_frame::Frame;
use canmill_layout::CanId;

/// The most bytes in a classic frame.
pub const CLASSIC_BYTES: usize = 8;

/// A frame's place in the recording.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stamp {
    /// Its number, from 0. This, not the time, is the log's order.
    pub seq: u64,
    /// Nanoseconds, or [`Frame::NO_TIME`].
    pub time: i64,
}

impl Stamp {
    #[inline]
    pub fn has_time(self) -> bool {
        self.time != Frame::NO_TIME
    }

    /// The seconds since an earlier frame, if the log has times.
    #[inline]
    pub fn since(self, earlier: Self) -> Option<f64> {
        seconds_between(earlier.time, self.time)
    }
}

/// The seconds from one frame's time to another's, if both have one.
#[inline]
pub fn seconds_between(earlier: i64, later: i64) -> Option<f64> {
    if earlier == Frame::NO_TIME || later == Frame::NO_TIME {
        return None;
    }
    // A branch that is never taken costs less than saturating each time.
    let nanoseconds = later.checked_sub(earlier).unwrap_or_else(|| {
        std::hint::cold_path();
        later.saturating_sub(earlier)
    });
    Some(nanoseconds as f64 * 1e-9)
}

/// A data or remote frame, or the payload that a transport has put together, which may have any length.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub at: Stamp,
    pub id: CanId,
    pub channel: u8,
    pub remote: bool,
    pub payload: &'a [u8],
}

/// The first 8 bytes of a payload, so that bit `n` of a signal's positions is bit `n` of the word.
#[inline]
pub fn word(payload: &[u8]) -> u64 {
    if let Some(bytes) = payload.first_chunk() {
        return u64::from_le_bytes(*bytes);
    }
    // A shorter one is read from both ends. Where the two overlap, they agree.
    let len = payload.len();
    if let Some((first, last)) = payload.first_chunk().zip(payload.last_chunk()) {
        return u64::from(u32::from_le_bytes(*first))
            | u64::from(u32::from_le_bytes(*last)) << (8 * (len - 4));
    }
    let byte = |index: usize| u64::from(payload[index]) << (8 * index);
    if len == 0 { 0 } else { byte(0) | byte(len / 2) | byte(len - 1) }
}

/// Bytes as a trace shows them.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}
