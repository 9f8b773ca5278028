//! The reader of MF4, on files that are built here from the format's definition.

#[path = "../common/mod.rs"]
mod common;
mod damage;
mod file;
mod layouts;
mod members;
mod order;
mod times;
mod writers;

use canmill_parser::{Error, ReaderBuilder, Report};
use common::Row;
use file::{BYTES, Channel, File, Group, MASTER, Packing, UNSIGNED, channel};

const SECOND: i64 = 1_000_000_000;
/// 2023-11-14 22:13:20 UTC.
const T: i64 = 1_700_000_000 * SECOND;
/// The time flag that says that the start is in UTC.
const UTC: u8 = 2;

fn try_read(options: &ReaderBuilder, log: &[u8]) -> Result<(Vec<Row>, Report), Error> {
    let mut rows = Vec::new();
    let report = options.open(log)?.for_each(|batch| {
        rows.extend(batch.frames().iter().map(|frame| Row::of(batch, frame)));
        Ok::<_, Error>(())
    })?;
    Ok((rows, report))
}

#[track_caller]
fn read(file: &File) -> (Vec<Row>, Report) {
    try_read(&ReaderBuilder::new(), &file.0).expect("a readable log")
}

/// The frames of a file that gives no cause for a warning.
#[track_caller]
fn clean(file: &File) -> Vec<Row> {
    let (rows, report) = read(file);
    assert_eq!((report.damaged, report.warnings), (0, vec![]));
    rows
}

#[track_caller]
fn refusal(log: &[u8]) -> Error {
    try_read(&ReaderBuilder::new(), log).expect_err("a refusal")
}

/// The length of a [`plain_record`].
const PLAIN_LEN: usize = 21;

/// Nanoseconds in 8 bytes, the ID in 4, the length in 1, and 8 bytes of payload.
fn plain_group(file: &mut File, id: u64, count: usize) -> Group {
    let time = Channel { kind: MASTER, conversion: file.linear(0.0, 1e-9), ..channel("t", UNSIGNED, 0, 64) };
    let members = vec![
        channel("CAN_DataFrame.ID", UNSIGNED, 64, 32),
        channel("CAN_DataFrame.DataLength", UNSIGNED, 96, 8),
        channel("CAN_DataFrame.DataBytes", BYTES, 104, 64),
    ];
    let channels = vec![time, Channel { members, ..channel("CAN_DataFrame", BYTES, 64, 104) }];
    Group { id, count: count as u64, flags: 6, len: PLAIN_LEN, channels, ..Group::default() }
}

fn plain_record(time: i64, id: u32) -> Vec<u8> {
    [&time.to_le_bytes()[..], &id.to_le_bytes(), &[8], &[0xA5; 8]].concat()
}

/// A file with one sorted group, whose records `store` writes.
fn sorted_file(mut file: File, group: &Group, store: impl FnOnce(&mut File) -> u64) -> File {
    let group = file.group(group);
    let data_group = file.data_group(0, &[group], 0);
    let data = store(&mut file);
    file.set_link(data_group, 2, data);
    file
}

/// The same, with the records in one plain block.
fn with_records(file: File, group: &Group, records: &[u8]) -> File {
    sorted_file(file, group, |file| file.data(b"DT", records, Packing::Plain))
}

fn ids(rows: &[Row]) -> Vec<u32> {
    rows.iter().map(|row| row.id).collect()
}

fn skipped(report: &Report) -> Vec<(&str, u64)> {
    report.skipped.iter().map(|(kind, count)| (kind.as_str(), *count)).collect()
}
