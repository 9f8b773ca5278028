//! What a line starts with: the time in brackets, and the channel.

use jiff::tz::TimeZone;
use nom::Parser;
use nom::branch::alt;
use nom::character::complete::{char, digit1, one_of, space0, space1};
use nom::combinator::{map_opt, opt, verify};
use nom::sequence::preceded;

use crate::limits::MAX_CHANNEL_NAME;
use crate::time::{MICROSECOND, SECOND, wall_clock};
use crate::tokens::{Parsed, Rest, Token, fraction, number, seconds, time_of_day, value_of, word};

/// Seconds, or the date of `-tA`.
pub(super) fn time<'a>(zone: &TimeZone) -> impl Token<'a, i64> {
    let part = || preceded(char('-'), number(10, 2, 2));
    let date = (number(10, 4, 4), part(), part(), space1, time_of_day, opt(fraction));
    let date = map_opt(date, |(year, month, day, _, [hour, minute, second], nanos)| {
        wall_clock([year, month, day, hour, minute, second], zone)?.checked_add(nanos.unwrap_or(0))
    });
    alt((seconds, date))
}

/// The digits before and after the point of the time that `line` starts with.
pub(super) fn time_digits(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let start = (char('('), space0, opt(char('-')));
    Rest(line).take((preceded(start, digit1), preceded(one_of(".,"), digit1)))
}

/// The time of a line whose microseconds have seven digits, because its writer did not carry them into
/// the seconds.
pub(super) struct Carried {
    pub time: i64,
    /// They are exactly a million, as some versions of asc2log write them. That leaves no doubt.
    pub is_whole_second: bool,
}

pub(super) fn carried_time(line: &[u8]) -> Option<Carried> {
    let (whole, micros) = time_digits(line)?;
    if micros.len() != 7 || !micros.starts_with(b"1") {
        return None;
    }
    let whole = i64::try_from(value_of(whole, 10)?).ok()?.checked_mul(SECOND)?;
    let time = whole.checked_add(value_of(micros, 10)? as i64 * MICROSECOND)?;
    Some(Carried { time, is_whole_second: micros == b"1000000" })
}

/// Whether `line` starts with a date.
pub(super) fn is_date(line: &[u8]) -> bool {
    Rest(line).sees((char('('), space0, number::<u16>(10, 4, 4), char('-')))
}

/// A channel's name.
pub(super) fn channel(input: &[u8]) -> Parsed<'_, &str> {
    let is_odd = |c: char| c.is_control() || "()#\"'`\u{FFFD}".contains(c);
    let name = map_opt(word, |name| str::from_utf8(name).ok());
    verify(name, |name: &str| name.len() <= MAX_CHANNEL_NAME && !name.contains(is_odd)).parse_complete(input)
}
