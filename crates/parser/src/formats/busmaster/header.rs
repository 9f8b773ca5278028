//! The lines between asterisks that say how to read a session's times.

use jiff::tz::TimeZone;
use nom::character::complete::{char, space0, space1};
use nom::combinator::opt;
use nom::sequence::preceded;

use crate::text::HeaderLine;
use crate::text::words::after;
use crate::time::{HOUR, MILLISECOND, MINUTE, SECOND, wall_clock};
use crate::tokens::{Rest, number, time_of_day};

/// What the times of a session are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// `SYSTEM`
    TimeOfDay,
    /// `ABSOLUTE`
    Offsets,
    /// `RELATIVE`
    Steps,
}

/// The date and time at which a session starts or ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Date {
    pub time: i64,
    /// As the wall clock showed it.
    pub time_of_day: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BusmasterHeader {
    /// Absent if the date cannot be read.
    Start(Option<Date>),
    End(Date),
    Mode(Mode),
}

impl BusmasterHeader {
    /// Reads what follows the first asterisks.
    pub fn read(text: &[u8], zone: &TimeZone) -> Option<Self> {
        const MODES: [(&str, Mode); 3] = [
            ("SYSTEM MODE", Mode::TimeOfDay),
            ("ABSOLUTE MODE", Mode::Offsets),
            ("RELATIVE MODE", Mode::Steps),
        ];
        if let Some(text) = after(text, "START DATE AND TIME") {
            Some(Self::Start(date(text, zone)))
        } else if let Some(text) = after(text, "END DATE AND TIME") {
            date(text, zone).map(Self::End)
        } else {
            MODES.iter().find(|(name, _)| after(text, name).is_some()).map(|&(_, mode)| Self::Mode(mode))
        }
    }
}

/// Reads `14:11:2023 22:13:20:500*`.
fn date(text: &[u8], zone: &TimeZone) -> Option<Date> {
    let mut rest = Rest(text);
    let (_, day, _, month, _, year) =
        rest.take((space0, number(10, 1, 2), char(':'), number(10, 1, 2), char(':'), number(10, 4, 4)))?;
    let [hour, minute, second] = rest.take(preceded(space1, time_of_day))?;
    let (milliseconds, _, _) =
        rest.take((opt(preceded(char(':'), number::<i64>(10, 1, 4))), space0, char('*')))?;
    let fraction = milliseconds.map_or(Some(0), |count| (count < 1000).then_some(count * MILLISECOND))?;
    let time = wall_clock([year, month, day, hour, minute, second], zone)?.checked_add(fraction)?;
    let time_of_day =
        i64::from(hour) * HOUR + i64::from(minute) * MINUTE + i64::from(second) * SECOND + fraction;
    Some(Date { time, time_of_day })
}

impl HeaderLine for BusmasterHeader {
    fn starts_log(self) -> bool {
        matches!(self, Self::Start(_))
    }

    fn proves_log(self) -> bool {
        true
    }

    fn warning(self) -> Option<&'static str> {
        (self == Self::Start(None))
            .then_some("the date cannot be read, so the session's times count from 1970")
    }
}
