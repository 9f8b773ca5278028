//! When a table's rows happened, and who sent them.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use arrow::array::{Array, ArrayRef, AsArray, Int64Array, StringArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Int64Type, TimeUnit};

use crate::catalog::{CHANNEL, CatalogTable, DESTINATION_ADDRESS, SOURCE_ADDRESS, TIMESTAMP, is_key};
use crate::error::{BoxError, Error};
use crate::tables::Tables;

/// An interval this many times the usual one is a gap, so a single lost frame is not.
pub const GAP_FACTOR: u64 = 3;

/// Row numbers are 32 bits wide, in a table that is read and in one that is made.
pub const MAX_ROWS: usize = i32::MAX as usize;

/// Rows of a table in time order. Rows with equal times keep their log order.
#[derive(Debug, Clone, Default)]
pub struct TimedRows {
    /// Row numbers in the table.
    pub rows: Vec<u32>,
    /// Nanoseconds since 1970, one for each of `rows`. They never decrease.
    pub times: Vec<i64>,
}

/// The rows of a table that one sender put on one channel, for one receiver. Those of two are never mixed.
#[derive(Debug, Clone, Default)]
pub struct SenderRows {
    pub channel: Option<String>,
    /// Only J1939 tables have one.
    pub source_address: Option<i64>,
    /// Only those whose PGN names the receiver have one.
    pub destination_address: Option<i64>,
    pub timed: TimedRows,
    /// Rows without a timestamp, in log order.
    pub untimed: Vec<u32>,
    /// The number of rows in the whole table, which every later read of it must give too.
    pub table_rows: usize,
}

impl TimedRows {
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

    pub fn median_interval(&self) -> Option<u64> {
        median(self.intervals().collect())
    }

    /// The longest interval that is not yet a gap, and at least `floor`.
    pub fn gap_limit(&self, floor: u64) -> u64 {
        self.median_interval().map_or(floor, |usual| usual.saturating_mul(GAP_FACTOR).max(floor))
    }

    /// Each row number with its time, in log order.
    pub fn in_log_order(&self) -> Vec<(u32, i64)> {
        let mut pairs: Vec<(u32, i64)> = self.rows.iter().copied().zip(self.times.iter().copied()).collect();
        pairs.sort_unstable();
        pairs
    }

    pub fn sort(&mut self) {
        if !self.times.is_sorted() {
            let mut pairs: Vec<(i64, u32)> =
                self.times.iter().copied().zip(self.rows.iter().copied()).collect();
            // Row numbers rise in log order, so they settle ties.
            pairs.sort_unstable();
            (self.times, self.rows) = pairs.into_iter().unzip();
        }
    }
}

impl SenderRows {
    /// A signal's name with this sender, like `truck.CCVS1.Speed [can1] [address 3]`.
    pub fn label(&self, signal: &str) -> String {
        let mut label = signal.to_owned();
        label.extend(self.channel.as_ref().map(|channel| format!(" [{channel}]")));
        label.extend(self.source_address.map(|address| format!(" [address {address}]")));
        label
    }

    /// Appends rows in log order. `times` is the whole table's column.
    fn append(&mut self, rows: Range<usize>, times: &Int64Array) {
        if times.null_count() == 0 {
            self.timed.rows.extend(rows.start as u32..rows.end as u32);
            self.timed.times.extend_from_slice(&times.values()[rows]);
            return;
        }
        for row in rows {
            if times.is_valid(row) {
                self.timed.rows.push(row as u32);
                self.timed.times.push(times.value(row));
            } else {
                self.untimed.push(row as u32);
            }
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

/// Reads a table's leading columns and groups its rows, by channel, source address and destination address.
pub fn by_sender(tables: &dyn Tables, table: &CatalogTable) -> Result<Vec<SenderRows>, Error> {
    let keys: Vec<&Field> =
        table.schema.fields().iter().map(AsRef::as_ref).filter(|field| is_key(field)).collect();
    let columns = table.read(tables, &keys, None)?;
    let column = |name: &str| keys.iter().position(|key| key.name() == name).map(|index| &columns[index]);
    let times = column(TIMESTAMP).ok_or_else(|| table.unreadable("it has no `timestamp` column"))?;
    let senders = SenderColumns::new(column(CHANNEL), column(SOURCE_ADDRESS), column(DESTINATION_ADDRESS));
    senders.and_then(|senders| split(times, &senders)).map_err(|e| table.unreadable(e))
}

fn split(times: &ArrayRef, columns: &SenderColumns) -> Result<Vec<SenderRows>, BoxError> {
    let times = nanoseconds(times)?;
    let table_rows = times.len();
    if table_rows > MAX_ROWS {
        return Err("it has over 2 billion rows".into());
    }
    // Nearly every table has one sender, which is quicker to see than to compare row by row.
    let has_one_sender = columns.are_uniform();

    let mut senders = BTreeMap::new();
    let mut start = 0;
    while start < table_rows {
        let key = columns.key(start);
        let next_sender =
            if has_one_sender { None } else { (start..table_rows).find(|row| columns.key(*row) != key) };
        let end = next_sender.unwrap_or(table_rows);
        let sender = senders.entry(key).or_insert_with(|| SenderRows {
            channel: key.channel.map(str::to_owned),
            source_address: key.source_address,
            destination_address: key.destination_address,
            table_rows,
            ..SenderRows::default()
        });
        sender.append(start..end, &times);
        start = end;
    }
    let mut senders: Vec<SenderRows> = senders.into_values().collect();
    senders.iter_mut().for_each(|sender| sender.timed.sort());
    Ok(senders)
}

/// The columns that say who sent each row, and to whom.
#[derive(Default)]
struct SenderColumns {
    channels: Option<StringArray>,
    source_addresses: Option<Int64Array>,
    destination_addresses: Option<Int64Array>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SenderKey<'a> {
    channel: Option<&'a str>,
    source_address: Option<i64>,
    destination_address: Option<i64>,
}

impl SenderColumns {
    fn new(
        channels: Option<&ArrayRef>,
        source_addresses: Option<&ArrayRef>,
        destination_addresses: Option<&ArrayRef>,
    ) -> Result<Self, BoxError> {
        let channels = channels.map(|column| cast(column, &DataType::Utf8)).transpose()?;
        let numbers =
            |column: &ArrayRef| cast(column, &DataType::Int64).map(|cast| cast.as_primitive().clone());
        Ok(Self {
            channels: channels.map(|column| column.as_string().clone()),
            source_addresses: source_addresses.map(numbers).transpose()?,
            destination_addresses: destination_addresses.map(numbers).transpose()?,
        })
    }

    fn key(&self, row: usize) -> SenderKey<'_> {
        let channels = self.channels.as_ref().filter(|column| column.is_valid(row));
        let address = |column: &Option<Int64Array>| {
            column.as_ref().filter(|column| column.is_valid(row)).map(|column| column.value(row))
        };
        SenderKey {
            channel: channels.map(|column| column.value(row)),
            source_address: address(&self.source_addresses),
            destination_address: address(&self.destination_addresses),
        }
    }

    /// `true` only if every row has the same key. `false` says nothing.
    fn are_uniform(&self) -> bool {
        self.channels.as_ref().is_none_or(is_one_text)
            && self.source_addresses.as_ref().is_none_or(is_one_number)
            && self.destination_addresses.as_ref().is_none_or(is_one_number)
    }
}

fn is_one_number(column: &Int64Array) -> bool {
    column.null_count() == 0 && column.values().windows(2).all(|pair| pair[0] == pair[1])
}

fn is_one_text(column: &StringArray) -> bool {
    let offsets = column.value_offsets();
    let [first, second, .., last] = *offsets else { return false };
    let has_one_length = offsets.windows(2).all(|pair| pair[1] - pair[0] == second - first);
    if column.null_count() > 0 || !has_one_length {
        return false;
    }
    // Strings of one length are all equal if their bytes equal themselves shifted by that length.
    let length = (second - first) as usize;
    let bytes = &column.value_data()[first as usize..last as usize];
    bytes[length..] == bytes[..bytes.len() - length]
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow::array::TimestampNanosecondArray;

    use super::*;

    #[test]
    fn channels_are_uniform_only_if_all_are_equal() {
        assert!(is_one_text(&StringArray::from(vec!["x", "can0", "can0"]).slice(1, 2)));
        assert!(!is_one_text(&StringArray::from(vec!["can0", "can0", "can1"])));
        assert!(!is_one_text(&StringArray::from(vec!["1", "11", "1"])));
    }

    #[test]
    fn rows_without_a_time_are_set_apart() {
        let times: ArrayRef = Arc::new(TimestampNanosecondArray::from(vec![Some(9), None, Some(4)]));
        let sender = split(&times, &SenderColumns::default()).unwrap().remove(0);
        assert_eq!(sender.timed.times, [4, 9]);
        assert_eq!(sender.timed.rows, [2, 0]);
        assert_eq!(sender.untimed, [1]);
    }
}
