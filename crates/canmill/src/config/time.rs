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

fn moment(option: &str, text: &str, zone: &TimeZone) -> Result<Moment> {
    let text = text.trim();
    let seconds = text.starts_with(|c: char| c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_digit() || c == '.');
    let duration = if seconds { format!("{text}s") } else { text.to_owned() };
    let nanoseconds = |count: i128| i64::try_from(count).ok();
    let instant =
        || text.parse::<Timestamp>().or_else(|_| zone.to_timestamp(text.parse::<civil::DateTime>()?)).ok();
    let found = match duration.parse::<SignedDuration>() {
        Ok(offset) => nanoseconds(offset.as_nanos()).map(Moment::Offset),
        Err(_) => instant().and_then(|time| nanoseconds(time.as_nanosecond())).map(Moment::At),
    };
    found.ok_or_else(|| {
        Error::usage(format!(
            "{option} `{text}`: give seconds into the log (12.5) or a date and time (2024-05-01T12:30:00)"
        ))
    })
}

pub fn window(
    from: Option<&str>,
    to: Option<&str>,
    zone: &TimeZone,
) -> Result<(Option<Moment>, Option<Moment>)> {
    let from = from.map(|text| moment("--from", text, zone)).transpose()?;
    let to = to.map(|text| moment("--to", text, zone)).transpose()?;
    match from.zip(to) {
        Some((Moment::Offset(a), Moment::Offset(b)) | (Moment::At(a), Moment::At(b))) if a >= b => {
            Err(Error::usage("--from must be earlier than --to"))
        }
        _ => Ok((from, to)),
    }
}

/// RFC 3339, in UTC.
pub fn show(nanoseconds: i64) -> String {
    Timestamp::from_nanosecond(nanoseconds.into()).map(|time| time.to_string()).unwrap_or_default()
}

pub fn seconds(from: i64, to: i64) -> f64 {
    (i128::from(to) - i128::from(from)) as f64 / 1e9
}
