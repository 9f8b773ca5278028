//! The start time of a trace, from `$STARTTIME` and from the comment that repeats it.

use jiff::tz::{Offset, TimeZone};
use nom::branch::alt;
use nom::bytes::complete::tag_no_case;
use nom::character::complete::{char, digit1, one_of, space0};
use nom::combinator::{eof, opt, value};
use nom::sequence::preceded;

use crate::text::HeaderLine;
use crate::time::{DAY, EARLIEST_WALL_CLOCK, HOUR, MICROSECOND, MINUTE, SECOND, from_local, wall_clock};
use crate::tokens::{Rest, fraction, number, time_of_day, value_of};

/// The days from 1899-12-30 to 1970-01-01.
const DAYS_BEFORE_1970: i64 = 25_569;
/// PEAK's tools write this many decimals of a day, which resolve 8.64 µs.
const USUAL_DECIMALS: usize = 10;
/// Further decimals are below a nanosecond.
const MAX_DECIMALS: usize = 15;
/// Some writers look at the clock once for `$STARTTIME` and once for the comment.
const MAX_DISAGREEMENT: i64 = MINUTE;

const UNREADABLE: &str = "the start time cannot be read";
const TWO_STARTS: &str = "this time of day is not that of $STARTTIME, which is taken; if it is whole hours off, \
    one of them is in another zone, and --timezone must be that of $STARTTIME";
const MONTH_FIRST: &str = "the start date is read with the month first, but the day may be first";
const DAY_FIRST: &str = "the start date is read with the day first, but the month may be first";

/// A header line that sets what the next frames count from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::formats) struct Start {
    /// Absent if there is no wall clock.
    pub time: Option<i64>,
    warning: Option<&'static str>,
}

impl HeaderLine for Start {
    fn starts_log(self) -> bool {
        true
    }

    fn proves_log(self) -> bool {
        false
    }

    fn warning(self) -> Option<&'static str> {
        self.warning
    }
}

/// The value of `$STARTTIME`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Days {
    /// The wall clock, in nanoseconds since it showed 1970-01-01.
    local: i64,
    /// What its last decimal is worth, in nanoseconds.
    resolution: i64,
}

impl Days {
    pub fn read(text: &[u8]) -> Option<Self> {
        let (days, decimals, _) =
            Rest(text).take((number::<i64>(10, 1, 6), opt(preceded(one_of(".,"), digit1)), eof))?;
        let decimals = decimals.map_or(&[][..], |digits| &digits[..digits.len().min(MAX_DECIMALS)]);
        let scale = 10i64.pow(decimals.len() as u32);
        let time_of_day = i128::from(value_of(decimals, 10)?) * i128::from(DAY) / i128::from(scale);
        let local = (days - DAYS_BEFORE_1970).checked_mul(DAY)?.checked_add(time_of_day as i64)?;
        Some(Self { local, resolution: DAY / scale })
    }

    /// The time without the digits that are only the noise of a fraction of a day.
    fn rounded(self) -> i64 {
        let is_usual = self.resolution >= DAY / 10i64.pow(USUAL_DECIMALS as u32);
        let step = if is_usual { 10 * MICROSECOND } else { MICROSECOND };
        self.local.saturating_add(step / 2).div_euclid(step).saturating_mul(step)
    }

    /// Whether this time of day is another one, even if the date may differ.
    fn contradicts(self, time_of_day: i64) -> bool {
        let difference = (time_of_day - self.local.rem_euclid(DAY)).rem_euclid(DAY);
        difference.min(DAY - difference) > MAX_DISAGREEMENT
    }

    /// The time with this time of day, if the two agree as far as the decimals go.
    fn refined(self, time_of_day: i64) -> Option<i64> {
        let difference = time_of_day - self.local.rem_euclid(DAY);
        let tolerance = self.resolution.min(SECOND) + MICROSECOND;
        self.local.checked_add(difference).filter(|_| difference.abs() <= tolerance)
    }
}

impl Start {
    pub const UNKNOWN: Self = Self { time: None, warning: None };

    pub(super) fn of_days(days: Option<Days>, zone: &TimeZone) -> Self {
        days.map_or(Self { time: None, warning: Some(UNREADABLE) }, |days| Self::at(days.rounded(), zone))
    }

    /// What the `Start time:` comment says, unless `$STARTTIME` says it better.
    pub(super) fn of_comment(text: &[u8], days: Option<Days>, zone: &TimeZone) -> Option<Self> {
        let Some(comment) = Comment::read(text) else {
            return days.is_none().then_some(Self { time: None, warning: Some(UNREADABLE) });
        };
        // Some writers give day 0, or count the days from 1970. Only the comment has their date.
        let days = days.filter(|days| days.local >= 0);
        if let Some(days) = days.filter(|days| days.contradicts(comment.time_of_day)) {
            return Some(Self { warning: Some(TWO_STARTS), ..Self::at(days.rounded(), zone) });
        }
        let own_zone = comment.offset.map(TimeZone::fixed);
        let zone = own_zone.as_ref().unwrap_or(zone);
        if let Some(days) = days {
            return Some(Self::at(days.refined(comment.time_of_day)?, zone));
        }
        let (date, warning) = comment.date();
        let [year, month, day] = date;
        let midnight = wall_clock([year, month, day, 0, 0, 0], &TimeZone::UTC);
        Some(match midnight.and_then(|midnight| midnight.checked_add(comment.time_of_day)) {
            Some(local) => Self { warning, ..Self::at(local, zone) },
            None => Self { time: None, warning: Some(UNREADABLE) },
        })
    }

    /// The start when the wall clock of `zone` shows `local`.
    fn at(local: i64, zone: &TimeZone) -> Self {
        let time = match local {
            // Writers without a clock give day 0, or count from 1970.
            ..0 => None,
            0..EARLIEST_WALL_CLOCK => Some(local),
            _ => from_local(local, zone),
        };
        Self { time, warning: None }
    }
}

/// A date and time in the writer's locale, such as `14.11.2023 22:13:20.123.4` or `11/14/2023 10:13:20 PM`.
struct Comment {
    /// In the order in which they are written.
    numbers: [u16; 3],
    separator: char,
    time_of_day: i64,
    /// Only python-can names its zone.
    offset: Option<Offset>,
}

impl Comment {
    fn read(text: &[u8]) -> Option<Self> {
        let mut rest = Rest(text.trim_ascii());
        let part = || preceded(space0, number::<u16>(10, 1, 4));
        let (first, separator, second, _, third) =
            rest.take((part(), one_of("./-"), part(), one_of("./-"), part()))?;
        let [mut hour, minute, seconds] = rest.take(preceded((opt(one_of(".,T")), space0), time_of_day))?;
        let milliseconds = rest.take(fraction).unwrap_or(0);
        let microseconds = rest.take(fraction).unwrap_or(0) / 1000;
        let half = alt((value(0, tag_no_case("AM")), value(12, tag_no_case("PM"))));
        if let Some(first_hour) = rest.take(preceded(space0, half)) {
            hour = hour % 12 + first_hour;
        }
        let offset =
            match rest.take((one_of("+-"), number::<i32>(10, 2, 2), char(':'), number::<i32>(10, 2, 2))) {
                Some((sign, hours, _, minutes)) => {
                    let offset = Offset::from_seconds((hours * 60 + minutes) * 60).ok()?;
                    Some(if sign == '-' { -offset } else { offset })
                }
                None => None,
            };
        let whole = i64::from(hour) * HOUR + i64::from(minute) * MINUTE + i64::from(seconds) * SECOND;
        let time_of_day = whole + milliseconds + microseconds;
        let is_time = rest.0.is_empty() && hour < 24 && minute < 60 && seconds < 60;
        let has_year = first.max(third) >= 1000;
        (is_time && has_year).then_some(Self {
            numbers: [first, second, third],
            separator,
            time_of_day,
            offset,
        })
    }

    /// The year, month and day, and the warning if their order is a guess.
    fn date(&self) -> ([u16; 3], Option<&'static str>) {
        match self.numbers {
            [year, ..] if year >= 1000 => (self.numbers, None),
            [month, day, year] if day > 12 => ([year, month, day], None),
            [day, month, year] if day > 12 || day == month || self.separator == '.' => {
                ([year, month, day], None)
            }
            [month, day, year] if self.separator == '/' => ([year, month, day], Some(MONTH_FIRST)),
            [day, month, year] => ([year, month, day], Some(DAY_FIRST)),
        }
    }
}
