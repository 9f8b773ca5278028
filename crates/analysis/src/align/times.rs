//! The times at which the aligned table has rows.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use arrow::array::{ArrayRef, TimestampMicrosecondArray, TimestampNanosecondArray};
use arrow::datatypes::{DataType, TimeUnit};

use super::choice;
use super::options::TimeBase;
use crate::catalog::{CatalogTable, TIMESTAMP};
use crate::error::Error;
use crate::rows::{MAX_ROWS, SenderRows};

const NS_PER_MICROSECOND: i64 = 1000;
/// What a row costs beside its values: its timestamp, and the indices of the columns being made.
const WORKING_BYTES_PER_ROW: u128 = 64;
const BYTES_PER_VALUE: u128 = 8;

/// A [`TimeBase`] that has been checked against the log.
#[derive(Clone, Copy)]
pub enum RowSource {
    /// The rows of the table with this index in the catalog.
    Table(usize),
    /// The whole multiples of a positive step.
    Grid { step_ns: i64 },
}

impl RowSource {
    pub fn new(time_base: &TimeBase, catalog: &[CatalogTable]) -> Result<Self, Error> {
        Ok(match time_base {
            TimeBase::On(name) => Self::Table(choice::table(catalog, name)?),
            TimeBase::Every(step) => Self::Grid { step_ns: step_nanoseconds(*step)? },
        })
    }

    pub fn table(self) -> Option<usize> {
        match self {
            Self::Table(index) => Some(index),
            Self::Grid { .. } => None,
        }
    }

    /// The times in order, unless so many rows of `signal_count` signals need more than `max_bytes`.
    ///
    /// `senders` has the rows of each table in use, by its index in the catalog.
    pub fn times(
        self,
        senders: &BTreeMap<usize, SenderRows>,
        signal_count: usize,
        max_bytes: u64,
    ) -> Result<Vec<i64>, Error> {
        match self {
            Self::Table(index) => {
                let times = &senders[&index].timed.times;
                check_size(times.len() as u128, signal_count, max_bytes)?;
                Ok(times.clone())
            }
            Self::Grid { step_ns } => {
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
        }
    }

    /// The `timestamp` column. If the tables in use have microseconds it has too, where that is exact,
    /// since a log is decoded that way for a reader that takes no nanoseconds.
    pub fn timestamp_column<'a>(
        self,
        times: Vec<i64>,
        mut tables: impl Iterator<Item = &'a CatalogTable>,
    ) -> ArrayRef {
        let needs_nanoseconds = matches!(self, Self::Grid { step_ns } if step_ns % NS_PER_MICROSECOND != 0);
        if needs_nanoseconds || !tables.all(has_microseconds) {
            return Arc::new(TimestampNanosecondArray::from(times).with_timezone("UTC"));
        }
        let microseconds = times.iter().map(|time| time / NS_PER_MICROSECOND);
        Arc::new(TimestampMicrosecondArray::from_iter_values(microseconds).with_timezone("UTC"))
    }
}

fn step_nanoseconds(step: Duration) -> Result<i64, Error> {
    i64::try_from(step.as_nanos()).ok().filter(|step| *step > 0).ok_or_else(|| Error::BadValue {
        what: "step",
        text: format!("{step:?}"),
        reason: "it must be longer than zero and shorter than 292 years",
    })
}

fn has_microseconds(table: &CatalogTable) -> bool {
    let field = table.schema.field_with_name(TIMESTAMP);
    field.is_ok_and(|field| matches!(field.data_type(), DataType::Timestamp(TimeUnit::Microsecond, _)))
}

fn check_size(rows: u128, signal_count: usize, max_bytes: u64) -> Result<(), Error> {
    let bytes_per_row = WORKING_BYTES_PER_ROW + BYTES_PER_VALUE * signal_count as u128;
    let limit = u128::from(max_bytes).min(MAX_ROWS as u128 * bytes_per_row);
    let bytes = rows * bytes_per_row;
    if bytes > limit { Err(Error::TooLarge { rows, bytes, limit: limit as u64 }) } else { Ok(()) }
}
