//! The readers, through their public interface. Expected values come from each format's definition.

mod asc;
mod asc_writers;
mod blf;
mod blf_files;
mod busmaster;
mod candump;
#[path = "../common/mod.rs"]
mod common;
mod crtd;
mod csv;
mod damage;
mod input;
mod limits;
mod losses;
mod mutations;
mod pipeline;
mod spreadsheets;
mod times;
mod trc;

use canmill_parser::{Error, Flags, ReaderBuilder, Report};
use common::Row;

const SECOND: i64 = 1_000_000_000;
const MILLI: i64 = 1_000_000;
/// 2023-11-14 22:13:20 UTC, a Tuesday.
const T: i64 = 1_700_000_000 * SECOND;

fn row(time: i64, channel: &str, id: u32, flags: Flags, dlc: u8, data: &[u8]) -> Row {
    Row { time, channel: channel.to_owned(), id, flags, dlc, data: data.to_vec() }
}

fn try_read(options: &ReaderBuilder, log: &[u8]) -> Result<(Vec<Row>, Report), Error> {
    let mut rows = Vec::new();
    let report = options.open(log)?.for_each(|batch| {
        rows.extend(batch.frames().iter().map(|frame| Row::of(batch, frame)));
        Ok::<_, Error>(())
    })?;
    Ok((rows, report))
}

/// Reads `log` in chunks of several sizes, which must all give the same.
#[track_caller]
fn read_with(options: &ReaderBuilder, log: impl AsRef<[u8]>) -> (Vec<Row>, Report) {
    let whole = try_read(options, log.as_ref()).expect("a readable log");
    for size in [1, 100] {
        let chunked = try_read(&options.clone().chunk_size(size), log.as_ref()).expect("a readable log");
        assert_eq!(chunked, whole, "in chunks of {size}");
    }
    whole
}

#[track_caller]
fn read(log: impl AsRef<[u8]>) -> (Vec<Row>, Report) {
    read_with(&ReaderBuilder::new(), log)
}

/// The frames of a log that gives no cause for a warning.
#[track_caller]
fn clean(log: impl AsRef<[u8]>) -> Vec<Row> {
    let (rows, report) = read(log);
    assert_eq!((report.damaged, report.warnings), (0, vec![]));
    rows
}

#[track_caller]
fn refusal(log: impl AsRef<[u8]>) -> Error {
    try_read(&ReaderBuilder::new(), log.as_ref()).expect_err("a refusal")
}

/// The frames of a log, and its only warning.
#[track_caller]
fn warned(log: impl AsRef<[u8]>) -> (Vec<Row>, String) {
    let (rows, mut report) = read(log);
    assert_eq!(report.warnings.len(), 1, "{:?}", report.warnings);
    (rows, report.warnings.remove(0))
}

/// Holds that the `bad` line between two `good` ones costs itself alone, for a cause that has these words.
#[track_caller]
fn assert_damage(header: &str, good: &str, bad: &str, cause: &str) {
    let (rows, report) = read(format!("{header}{good}\n{bad}\n{good}\n"));
    assert_eq!((rows, report.damaged), (clean(format!("{header}{good}\n{good}\n")), 1), "{bad}");
    let place = format!("line {}: ", header.lines().count() + 2);
    let is_named = |warning: &String| warning.starts_with(&place) && warning.contains(cause);
    assert!(report.warnings.iter().any(is_named), "{bad}: {:?}", report.warnings);
}

fn times(rows: &[Row]) -> Vec<i64> {
    rows.iter().map(|row| row.time).collect()
}

fn ids(rows: &[Row]) -> Vec<u32> {
    rows.iter().map(|row| row.id).collect()
}

fn skipped(report: &Report) -> Vec<(&str, u64)> {
    report.skipped.iter().map(|(kind, count)| (kind.as_str(), *count)).collect()
}

fn berlin() -> ReaderBuilder {
    ReaderBuilder::new().timezone(jiff::tz::TimeZone::get("Europe/Berlin").expect("a bundled zone"))
}
