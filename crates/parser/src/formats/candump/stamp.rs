//! The time in brackets at the start of a line.

use jiff::tz::TimeZone;
use nom::branch::alt;
use nom::character::complete::{char, digit1, one_of, space0, space1};
use nom::combinator::{map_opt, opt};
use nom::sequence::preceded;

use crate::time::{SECOND, wall_clock};
use crate::tokens::{Rest, Token, fraction, number, seconds, time_of_day, value_of};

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
/// the seconds, and whether they are exactly a million. Some versions of asc2log write that.
pub(super) fn carried_time(line: &[u8]) -> Option<(i64, bool)> {
    let (whole, micros @ [b'1', _, _, _, _, _, _]) = time_digits(line)? else { return None };
    let whole = i64::try_from(value_of(whole, 10)?).ok()?.checked_mul(SECOND)?;
    Some((whole.checked_add(value_of(micros, 10)? as i64 * 1000)?, micros == b"1000000"))
}

/// Whether `line` starts with a date.
pub(super) fn is_date(line: &[u8]) -> bool {
    Rest(line).sees((char('('), space0, number::<u16>(10, 4, 4), char('-')))
}
