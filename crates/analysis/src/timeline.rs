//! When a table's rows happened, and who sent them.

use std::borrow::Cow;
use std::collections::BTreeMap;

use arrow::array::{Array, ArrayRef, AsArray, Int64Array, StringArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Int64Type, TimeUnit};

use crate::catalog::{CHANNEL, SOURCE_ADDRESS, TIMESTAMP, Table};
use crate::{BoxError, Error, Tables};

/// An interval this many times the usual one is a gap, so a single lost frame is not.
pub const GAP_FACTOR: u64 = 3;

/// Rows of a table in time order. Rows with equal times keep their log order.
#[derive(Debug, Clone, Default)]
pub struct Timeline {
    pub rows: Vec<u32>,
    /// Nanoseconds since 1970, one for each of `rows`.
    pub times: Vec<i64>,
}

/// The rows that one sender put on one channel. Values of two streams are never mixed.
#[derive(Debug, Default)]
pub struct Stream {
    pub channel: Option<String>,
    pub sender: Option<i64>,
    pub timeline: Timeline,
    /// Rows without a timestamp.
    pub untimed: Vec<u32>,
    /// The number of rows in the whole table.
    pub table_rows: usize,
}

impl Timeline {
    /// A column's samples: the rows at which it is not null.
    pub fn samples(&self, column: &dyn Array) -> Cow<'_, Self> {
        match column.logical_nulls().filter(|nulls| nulls.null_count() > 0) {
            None => Cow::Borrowed(self),
            Some(nulls) => Cow::Owned(self.filter(|row| nulls.is_valid(row))),
        }
    }

    pub fn filter(&self, keep: impl Fn(usize) -> bool) -> Self {
        let (rows, times) = self.rows.iter().zip(&self.times).filter(|(row, _)| keep(**row as usize)).unzip();
        Self { rows, times }
    }

    /// The intervals between distinct times.
    pub fn intervals(&self) -> impl Iterator<Item = u64> {
        self.times.windows(2).map(|pair| pair[1].abs_diff(pair[0])).filter(|interval| *interval > 0)
    }

    /// The median interval.
    pub fn period(&self) -> Option<u64> {
        median(self.intervals().collect())
    }

    /// The longest interval that is not yet a gap, and at least `floor`.
    pub fn gap_limit(&self, floor: u64) -> u64 {
        self.period().map_or(floor, |period| period.saturating_mul(GAP_FACTOR).max(floor))
    }

    fn sort(&mut self) {
        if !self.times.is_sorted() {
            let mut pairs: Vec<(i64, u32)> =
                self.times.iter().copied().zip(self.rows.iter().copied()).collect();
            pairs.sort_by_key(|(time, _)| *time);
            (self.times, self.rows) = pairs.into_iter().unzip();
        }
    }
}

/// Of two middle values, the smaller.
pub fn median(mut values: Vec<u64>) -> Option<u64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable(middle).1)
}

/// A timestamp column of any unit, as nanoseconds since 1970.
pub fn nanoseconds(column: &dyn Array) -> Result<Int64Array, BoxError> {
    let DataType::Timestamp(_, zone) = column.data_type() else {
        return Err(format!("`{TIMESTAMP}` holds {}, not timestamps", column.data_type()).into());
    };
    let nanos = cast(column, &DataType::Timestamp(TimeUnit::Nanosecond, zone.clone()))?;
    Ok(cast(&nanos, &DataType::Int64)?.as_primitive::<Int64Type>().clone())
}

/// Reads a table's leading columns and sorts its rows into streams, by channel and then by sender.
pub fn streams(tables: &dyn Tables, table: &Table) -> Result<Vec<Stream>, Error> {
    let keys: Vec<&Field> =
        table.schema.fields().iter().map(AsRef::as_ref).filter(|f| table.is_key(f)).collect();
    let columns = table.read(tables, &keys, None)?;
    let column = |name: &str| keys.iter().position(|key| key.name() == name).map(|index| &columns[index]);
    let times = column(TIMESTAMP).ok_or_else(|| table.unreadable("it has no `timestamp` column"))?;
    split(times, column(CHANNEL), column(SOURCE_ADDRESS)).map_err(|e| table.unreadable(e))
}

fn split(
    times: &ArrayRef,
    channels: Option<&ArrayRef>,
    senders: Option<&ArrayRef>,
) -> Result<Vec<Stream>, BoxError> {
    let times = nanoseconds(times)?;
    // Interpolation numbers samples and output rows together, in 32 bits.
    let table_rows = i32::try_from(times.len()).map_err(|_| "it has over 2 billion rows")? as usize;
    let channels = channels.map(|column| cast(column, &DataType::Utf8)).transpose()?;
    let channels = channels.as_ref().map(|column| column.as_string::<i32>());
    let senders = senders.map(|column| cast(column, &DataType::Int64)).transpose()?;
    let senders = senders.as_ref().map(|column| column.as_primitive::<Int64Type>());
    let key = |row: usize| {
        let channel = channels.filter(|column| column.is_valid(row)).map(|column| column.value(row));
        (channel, senders.filter(|column| column.is_valid(row)).map(|column| column.value(row)))
    };

    // Nearly every table is one stream, which is seen without a look at each row.
    let uniform = channels.is_none_or(is_uniform)
        && senders.is_none_or(|column| {
            column.null_count() == 0 && column.values().windows(2).all(|p| p[0] == p[1])
        });

    let mut streams = BTreeMap::new();
    let mut start = 0;
    while start < table_rows {
        let (channel, sender) = key(start);
        let change =
            if uniform { None } else { (start..table_rows).find(|row| key(*row) != (channel, sender)) };
        let end = change.unwrap_or(table_rows);
        let Stream { timeline, untimed, .. } = streams.entry((channel, sender)).or_insert_with(|| Stream {
            channel: channel.map(str::to_owned),
            sender,
            table_rows,
            ..Stream::default()
        });
        let rows = start as u32..end as u32;
        if times.null_count() == 0 {
            timeline.rows.extend(rows);
            timeline.times.extend_from_slice(&times.values()[start..end]);
        } else {
            let timed = rows.clone().filter(|row| times.is_valid(*row as usize));
            timeline.times.extend(timed.clone().map(|row| times.value(row as usize)));
            timeline.rows.extend(timed);
            untimed.extend(rows.filter(|row| times.is_null(*row as usize)));
        }
        start = end;
    }
    let mut streams: Vec<Stream> = streams.into_values().collect();
    streams.iter_mut().for_each(|stream| stream.timeline.sort());
    Ok(streams)
}

/// Strings of one length are all equal if their bytes equal themselves shifted by that length.
fn is_uniform(column: &StringArray) -> bool {
    let offsets = column.value_offsets();
    let [first, second, .., last] = *offsets else { return false };
    let (bytes, length) = (&column.value_data()[first as usize..last as usize], (second - first) as usize);
    column.null_count() == 0
        && offsets.windows(2).all(|pair| pair[1] - pair[0] == second - first)
        && bytes[length..] == bytes[..bytes.len() - length]
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow::array::TimestampNanosecondArray;

    use super::*;

    #[test]
    fn channels_are_uniform_only_if_all_are_equal() {
        assert!(is_uniform(&StringArray::from(vec!["x", "can0", "can0"]).slice(1, 2)));
        assert!(!is_uniform(&StringArray::from(vec!["can0", "can0", "can1"])));
        assert!(!is_uniform(&StringArray::from(vec!["1", "11", "1"])));
    }

    #[test]
    fn rows_without_a_time_are_set_apart() {
        let times: ArrayRef = Arc::new(TimestampNanosecondArray::from(vec![Some(9), None, Some(4)]));
        let stream = split(&times, None, None).unwrap().remove(0);
        assert_eq!(
            (stream.timeline.times, stream.timeline.rows, stream.untimed),
            (vec![4, 9], vec![2, 0], vec![1])
        );
    }
}
