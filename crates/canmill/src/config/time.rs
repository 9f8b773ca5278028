//! Time zones and points in time, as options give them and as the output shows them.

use canmill_decode::Moment;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, civil};

use crate::{Error, Result};

/// The machine's own zone is never used, so that a log gives the same tables everywhere.
pub fn zone(name: Option<&str>) -> Result<TimeZone> {
    let Some(name) = name else { return Ok(TimeZone::UTC) };
    let unknown =
        |_| Error::usage(format!("unknown time zone `{name}`; give one like Europe/Berlin, UTC or +02:00"));
    DateTimeParser::new().parse_time_zone(name).map_err(unknown)
}

/// The part of a recording to keep: from one moment up to, but not at, the other.
#[derive(Clone, Copy)]
pub struct Window {
    pub from: Option<Moment>,
    pub to: Option<Moment>,
}

impl Window {
    /// `zone` is that of a date and time without an offset.
    pub fn parse(from: Option<&str>, to: Option<&str>, zone: &TimeZone) -> Result<Self> {
        let from = from.map(|text| moment("--from", text, zone)).transpose()?;
        let to = to.map(|text| moment("--to", text, zone)).transpose()?;
        match from.zip(to) {
            Some((Moment::Offset(a), Moment::Offset(b)) | (Moment::At(a), Moment::At(b))) if a >= b => {
                Err(Error::usage("--from must be earlier than --to"))
            }
            _ => Ok(Self { from, to }),
        }
    }

    /// Whether it keeps everything.
    pub fn is_open(self) -> bool {
        self.from.is_none() && self.to.is_none()
    }
}

fn moment(option: &str, text: &str, zone: &TimeZone) -> Result<Moment> {
    let text = text.trim();
    let found = match duration(text) {
        Some(offset) => i64::try_from(offset.as_nanos()).ok().map(Moment::Offset),
        None => {
            date_and_time(text, zone).and_then(|time| time.as_nanosecond().try_into().ok()).map(Moment::At)
        }
    };
    found.ok_or_else(|| {
        Error::usage(format!(
            "{option} `{text}`: give seconds into the log (12.5) or a date and time (2024-05-01T12:30:00)"
        ))
    })
}

/// A number without a unit is in seconds.
fn duration(text: &str) -> Option<SignedDuration> {
    let starts_with_digit = text.starts_with(|c: char| c.is_ascii_digit());
    let is_number = starts_with_digit && text.chars().all(|c| c.is_ascii_digit() || c == '.');
    if is_number { format!("{text}s").parse().ok() } else { text.parse().ok() }
}

fn date_and_time(text: &str, zone: &TimeZone) -> Option<Timestamp> {
    let in_zone = || zone.to_timestamp(text.parse::<civil::DateTime>().ok()?).ok();
    text.parse().ok().or_else(in_zone)
}

/// RFC 3339, in UTC.
pub fn show(nanoseconds: i64) -> String {
    Timestamp::from_nanosecond(nanoseconds.into()).map(|time| time.to_string()).unwrap_or_default()
}

/// The seconds between two times in nanoseconds.
pub fn seconds(from: i64, to: i64) -> f64 {
    (i128::from(to) - i128::from(from)) as f64 / 1e9
}
