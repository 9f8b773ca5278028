//! The times at which the aligned table has rows.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use arrow::array::{ArrayRef, Int64Array};
use arrow::datatypes::{DataType, TimeUnit, TimestampMicrosecondType, TimestampNanosecondType};

use crate::catalog::{CatalogTable, TIMESTAMP};
use crate::error::Error;
use crate::rows::{MAX_ROWS, SenderRows};
use crate::timeline::NS_PER_MICROSECOND;

/// What a row costs beside its values: its timestamp, and the indices of the columns being made.
const WORKING_BYTES_PER_ROW: u128 = 64;
const BYTES_PER_VALUE: u128 = 8;

/// The times of a table's own rows, unless so many rows of `signal_count` signals need more than `max_bytes`.
pub fn of_rows(sender: &SenderRows, signal_count: usize, max_bytes: u64) -> Result<Vec<i64>, Error> {
    check_size(sender.timed.times.len() as u128, signal_count, max_bytes)?;
    Ok(sender.timed.times.clone())
}

/// Each whole multiple of a positive step from the first row of any sender to the last, within the same limit.
pub fn every(
    step_ns: i64,
    senders: &BTreeMap<usize, SenderRows>,
    signal_count: usize,
    max_bytes: u64,
) -> Result<Vec<i64>, Error> {
    let start = senders.values().filter_map(|sender| sender.timed.times.first()).min();
    let end = senders.values().filter_map(|sender| sender.timed.times.last()).max();
    let Some((start, end)) = start.zip(end) else { return Ok(Vec::new()) };
    // The start is rounded up to a whole step, and the end down.
    let first = start.div_euclid(step_ns) + i64::from(start.rem_euclid(step_ns) != 0);
    let last = end.div_euclid(step_ns);
    let rows = (i128::from(last) - i128::from(first) + 1).unsigned_abs();
    check_size(rows, signal_count, max_bytes)?;
    Ok((first..=last).map(|multiple| multiple * step_ns).collect())
}

/// The `timestamp` column of times in nanoseconds.
pub fn timestamp_column(times: Int64Array, in_microseconds: bool) -> ArrayRef {
    if !in_microseconds {
        return Arc::new(times.reinterpret_cast::<TimestampNanosecondType>().with_timezone("UTC"));
    }
    let microseconds = times.unary::<_, TimestampMicrosecondType>(|time| time.div_euclid(NS_PER_MICROSECOND));
    Arc::new(microseconds.with_timezone("UTC"))
}

pub fn step_nanoseconds(step: Duration) -> Result<i64, Error> {
    i64::try_from(step.as_nanos()).ok().filter(|step| *step > 0).ok_or_else(|| Error::BadValue {
        what: "step",
        text: format!("{step:?}"),
        reason: "it must be longer than zero and shorter than 292 years",
    })
}

pub fn has_microseconds(table: &CatalogTable) -> bool {
    let field = table.schema.field_with_name(TIMESTAMP);
    field.is_ok_and(|field| matches!(field.data_type(), DataType::Timestamp(TimeUnit::Microsecond, _)))
}

pub fn check_size(rows: u128, signal_count: usize, max_bytes: u64) -> Result<(), Error> {
    let bytes_per_row = WORKING_BYTES_PER_ROW + BYTES_PER_VALUE * signal_count as u128;
    let limit = u128::from(max_bytes).min(MAX_ROWS as u128 * bytes_per_row);
    let bytes = rows * bytes_per_row;
    if bytes > limit { Err(Error::TooLarge { rows, bytes, limit: limit as u64 }) } else { Ok(()) }
}
