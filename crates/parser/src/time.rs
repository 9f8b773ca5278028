//! Wall-clock times as logs state them.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

/// One second, in nanoseconds.
pub(crate) const SECOND: i64 = 1_000_000_000;
pub(crate) const MILLISECOND: i64 = SECOND / 1000;
pub(crate) const MICROSECOND: i64 = MILLISECOND / 1000;
pub(crate) const MINUTE: i64 = 60 * SECOND;
pub(crate) const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;

/// A time in 1973. No recording is older, and none runs for three years, so a smaller time is no wall clock.
pub(crate) const EARLIEST_WALL_CLOCK: i64 = 100_000_000 * SECOND;

/// What a log's times mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// They are wall-clock times.
    Absolute,
    /// The log has no wall clock, so they count from 1970-01-01.
    Relative,
    /// The log has no times: every frame has [`Frame::NO_TIME`](crate::Frame::NO_TIME).
    Missing,
}

impl Clock {
    /// `absolute`, `relative` or `none`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Absolute => "absolute",
            Self::Relative => "relative",
            Self::Missing => "none",
        }
    }
}

/// Nanoseconds since 1970 of a year, month, day, hour, minute and second in `zone`. Of an hour
/// that comes twice when summer time ends, the first is taken.
pub(crate) fn wall_clock(fields: [u16; 6], zone: &TimeZone) -> Option<i64> {
    let [year, rest @ ..] = fields;
    let [month, day, hour, minute, second] = rest.map(|field| i8::try_from(field).ok());
    let civil = DateTime::new(year.try_into().ok()?, month?, day?, hour?, minute?, second?, 0).ok()?;
    zone.to_timestamp(civil).ok()?.as_second().checked_mul(SECOND)
}

/// The time at which a wall clock in `zone` reads what one in UTC reads at `stated`.
pub(crate) fn from_local(stated: i64, zone: &TimeZone) -> Option<i64> {
    let civil = TimeZone::UTC.to_datetime(Timestamp::from_nanosecond(stated.into()).ok()?);
    zone.to_timestamp(civil).ok()?.as_nanosecond().try_into().ok()
}

/// What a log's clock is, given its first time.
pub(crate) fn clock_of(first: i64) -> Clock {
    if first >= EARLIEST_WALL_CLOCK { Clock::Absolute } else { Clock::Relative }
}

/// The sum of two times, held inside the range of times and clear of `Frame::NO_TIME`.
#[inline]
pub(crate) fn add(a: i64, b: i64) -> i64 {
    a.saturating_add(b).max(i64::MIN + 1)
}

/// `time` is the first reading of a wall clock in `zone`. Returns the second instead if that hour comes
/// twice, and the first lies further back from `before`, the frame before, than frames are out of order.
pub(crate) fn later_if_repeated(time: i64, before: i64, zone: &TimeZone) -> i64 {
    let second = || {
        let civil = zone.to_datetime(Timestamp::from_nanosecond(time.into()).ok()?);
        i64::try_from(zone.to_ambiguous_timestamp(civil).later().ok()?.as_nanosecond()).ok()
    };
    if before.saturating_sub(time) > MINUTE { second().unwrap_or(time) } else { time }
}
