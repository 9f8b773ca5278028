//! The dates of `date` and `Begin Triggerblock` lines, in English and German.

use jiff::tz::TimeZone;
use nom::character::complete::{char, one_of};
use nom::combinator::{consumed, opt};
use nom::sequence::{preceded, terminated};

use crate::time::{HOUR, MILLISECOND, MINUTE, SECOND, wall_clock};
use crate::tokens::{Rest, field, fraction, number, time_of_day, word};

/// A date, in nanoseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::formats) struct Date {
    pub time: i64,
    /// The same if python-can wrote it, which drops the leading zeros of the milliseconds: its `.20`
    /// is 20 ms.
    pub unpadded: i64,
    /// The time of day, in nanoseconds.
    pub since_midnight: i64,
}

/// Each word is known by its shape, since writers differ in their order. Weekdays are passed over.
pub(super) fn date(mut rest: Rest<'_>, zone: &TimeZone) -> Option<Date> {
    let mut year = None;
    let mut month = None;
    let mut day = None;
    let mut time = None;
    let mut afternoon = None;
    // BUSMASTER puts a number of milliseconds after a third colon.
    let mut colon_millis = None;
    while !rest.0.is_empty() {
        if let Some(found) = rest.take((time_of_day, opt(consumed(fraction)))) {
            time = Some(found);
            colon_millis = rest.take(preceded(char(':'), number::<i64>(10, 1, 3)));
            rest = Rest(rest.0.trim_ascii_start());
        } else if let Some(found) = rest.take(field(number(10, 4, 4))) {
            year = Some(found);
        } else if let Some(found) = rest.take(field(terminated(number(10, 1, 2), opt(one_of(".,"))))) {
            // Of two such numbers, neither can be trusted to be the day.
            if day.replace(found).is_some() {
                return None;
            }
        } else {
            match &rest.take(word)?.to_ascii_lowercase()[..] {
                b"am" | b"a.m." | b"vorm." => afternoon = Some(false),
                b"pm" | b"p.m." | b"nachm." => afternoon = Some(true),
                name => month = month_of(name).or(month),
            }
        }
    }
    let ([hour, minute, second], fraction) = time?;
    // Some writers put am or pm after a 24-hour time.
    let hour = match (hour, afternoon) {
        (12, Some(false)) => 0,
        (1..=11, Some(true)) => hour + 12,
        _ => hour,
    };
    let whole = wall_clock([year?, month?, day?, hour, minute, second], zone)?;
    let (text, nanos) = fraction.unwrap_or_default();
    let nanos = colon_millis.map_or(nanos, |millis| millis * MILLISECOND);
    // The text has its point, and would have three digits.
    let missing_digits = if text.is_empty() { 0 } else { ".000".len().saturating_sub(text.len()) };
    let unpadded = nanos / 10i64.pow(missing_digits as u32);
    let since_midnight =
        i64::from(hour) * HOUR + i64::from(minute) * MINUTE + i64::from(second) * SECOND + nanos;
    Some(Date { time: whole.checked_add(nanos)?, unpadded: whole + unpadded, since_midnight })
}

fn month_of(name: &[u8]) -> Option<u16> {
    // The umlaut of "Mär" comes in any code page, or mangled. "Máj" is another month.
    if matches!(name, [b'm', 0x80.. | b'?', .., b'r'] | [b'm', 0x80.. | b'?', .., b'r', b'z' | b'.']) {
        return Some(3);
    }
    Some(match name.get(..3)? {
        b"jan" => 1,
        b"feb" => 2,
        b"mar" | b"mrz" | b"mae" => 3,
        b"apr" => 4,
        b"may" | b"mai" => 5,
        b"jun" => 6,
        b"jul" => 7,
        b"aug" => 8,
        b"sep" => 9,
        b"oct" | b"okt" => 10,
        b"nov" => 11,
        b"dec" | b"dez" => 12,
        _ => return None,
    })
}
