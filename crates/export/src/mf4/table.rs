//! Turns a table's rows into records, and keeps those of each sender apart.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::Int32Type;

use super::channel::{Channel, ValueType};
use super::column::{Column, wrong_type};
use super::records::{Records, TIME_LEN};
use super::spill::Spill;
use super::texts::Texts;
use super::time::{self, EXACT_SECONDS, Start};

const TIMESTAMP: &str = "timestamp";
const CHANNEL: &str = "channel";

/// How many bytes of records are held before they go to the temporary file.
const MAX_HELD_BYTES: usize = 16 << 20;
/// How many are filled at once, column by column. They should stay in a core's cache.
const FILL_BYTES: usize = 128 << 10;

/// What there is to know of a table before its rows.
pub struct Table {
    /// The device or DBC file that it was decoded with.
    pub source: String,
    /// Its name within that source.
    pub name: String,
    /// What it is about.
    pub comment: String,
    /// The columns that become channels, which are neither `timestamp` nor `channel`.
    pub columns: Vec<Column>,
    /// For a J1939 table, the names of the columns that hold the sender and any receiver.
    pub address_columns: Vec<String>,
}

/// The records of a table that is being read. Each is the time, the values, and an invalidation bit for each.
pub struct TableRecords {
    pub(super) table: Table,
    start: Start,
    /// For each column, its channel and any for its length.
    channels: Vec<Vec<Channel>>,
    pub(super) values_len: usize,
    pub(super) invalidation_len: usize,
    /// By CAN channel, and then by J1939 source and destination address.
    pub(super) senders: BTreeMap<String, BTreeMap<[Option<i32>; 2], Records>>,
    /// What all `senders` have in memory.
    held_bytes: usize,
    pub(super) spill: Spill,
    pub(super) untimed_rows: u64,
    /// Whether a time is too far from the start to be exact.
    pub(super) has_rounded_times: bool,
}

impl TableRecords {
    pub(super) fn new(table: Table, start: Start, scratch: PathBuf) -> io::Result<Self> {
        let mut channels = Vec::new();
        let mut values_len = TIME_LEN;
        for (index, column) in table.columns.iter().enumerate() {
            let own = column.channels(values_len, index)?;
            values_len += own.iter().map(|channel| channel.len).sum::<usize>();
            channels.push(own);
        }
        Ok(Self {
            invalidation_len: table.columns.len().div_ceil(8),
            table,
            start,
            channels,
            values_len,
            senders: BTreeMap::new(),
            held_bytes: 0,
            spill: Spill::new(scratch),
            untimed_rows: 0,
            has_rounded_times: false,
        })
    }

    /// The channels of each of its groups, the master first.
    pub(super) fn channels(&self) -> Vec<Channel> {
        let master = Channel {
            name: TIMESTAMP.into(),
            unit: "s".into(),
            is_master: true,
            value_type: ValueType::Float,
            len: TIME_LEN,
            ..Channel::default()
        };
        [master].into_iter().chain(self.channels.iter().flatten().cloned()).collect()
    }

    fn record_len(&self) -> usize {
        self.values_len + self.invalidation_len
    }

    /// Takes the next rows. They have `timestamp`, `channel` and then the table's columns, and no others.
    pub fn add(&mut self, batch: &RecordBatch) -> io::Result<()> {
        let step = (FILL_BYTES / self.record_len()).max(1);
        let mut records = Vec::new();
        for first in (0..batch.num_rows()).step_by(step) {
            let rows = batch.slice(first, step.min(batch.num_rows() - first));
            self.fill(&rows, &mut records)?;
            self.distribute(&rows, &mut records)?;
            if self.held_bytes >= MAX_HELD_BYTES {
                for records in self.senders.values_mut().flat_map(BTreeMap::values_mut) {
                    records.move_to(&mut self.spill)?;
                }
                self.held_bytes = 0;
            }
        }
        Ok(())
    }

    /// Makes a record of each row, but for its time.
    fn fill(&self, rows: &RecordBatch, records: &mut Vec<u8>) -> io::Result<()> {
        let record_len = self.record_len();
        records.clear();
        records.resize(rows.num_rows() * record_len, 0);
        let leading = rows.num_columns().saturating_sub(self.table.columns.len());
        for (index, (column, values)) in self.table.columns.iter().zip(&rows.columns()[leading..]).enumerate()
        {
            column.store(values, &self.channels[index][0], records.chunks_exact_mut(record_len))?;
            let Some(nulls) = values.logical_nulls() else { continue };
            for (record, is_valid) in records.chunks_exact_mut(record_len).zip(&nulls) {
                record[self.values_len + index / 8] |= u8::from(!is_valid) << (index % 8);
            }
        }
        Ok(())
    }

    /// Gives each record its time, and hands it to its sender.
    fn distribute(&mut self, rows: &RecordBatch, records: &mut [u8]) -> io::Result<()> {
        let times = time::nanoseconds(named(rows, TIMESTAMP)?)?;
        let can_channels = Texts::of(named(rows, CHANNEL)?)?;
        let addresses = self.table.address_columns.iter().map(|name| {
            let column = named(rows, name)?;
            column.as_primitive_opt::<Int32Type>().ok_or_else(|| wrong_type(column))
        });
        let addresses: Vec<_> = addresses.collect::<io::Result<_>>()?;

        let record_len = self.record_len();
        for (row, (record, time)) in records.chunks_exact_mut(record_len).zip(&times).enumerate() {
            let Some(time) = time else {
                self.untimed_rows += 1;
                continue;
            };
            let seconds = self.start.seconds_until(time);
            self.has_rounded_times |= seconds.abs() >= EXACT_SECONDS;
            record[..TIME_LEN].copy_from_slice(&seconds.to_le_bytes());

            let can_channel = can_channels.get(row).unwrap_or_default();
            let address = std::array::from_fn(|index| {
                addresses.get(index).filter(|column| column.is_valid(row)).map(|column| column.value(row))
            });
            let on_channel = match self.senders.get_mut(can_channel) {
                Some(known) => known,
                None => self.senders.entry(can_channel.into()).or_default(),
            };
            on_channel.entry(address).or_insert_with(|| Records::new(record_len)).push(record);
            self.held_bytes += record_len;
        }
        Ok(())
    }
}

pub fn named<'a>(batch: &'a RecordBatch, name: &str) -> io::Result<&'a ArrayRef> {
    batch.column_by_name(name).ok_or_else(|| io::Error::other(format!("a table has no column `{name}`")))
}
