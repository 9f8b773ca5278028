//! Moves a device's rows from the streams of all its channels into its tables, in log order.

use std::sync::MutexGuard;

use super::state::DeviceState;
use crate::stream::{Due, RowStream, RowWriter};
use crate::table::RawRows;

/// When this many rows of a table wait behind a frame or row that is not settled, the older half go.
const MAX_WAITING: usize = 1 << 16;

/// A stream whose rows are being moved.
struct Cursor<'a> {
    writer: MutexGuard<'a, RowWriter>,
    moved: usize,
}

impl Cursor<'_> {
    /// The numbers in the recording of the rows that are left.
    fn rest(&self) -> &[u64] {
        &self.writer.seqs()[self.moved..]
    }
}

impl DeviceState {
    /// Moves the rows that are final into the tables. A stream that has fallen silent, or is much slower
    /// than another of its table, does not hold that one's rows back for good.
    pub fn collect_rows(&mut self, channels: &[String]) {
        self.catch_up(channels);
        for index in 0..self.lanes.len() {
            let (lane, mut around) = self.lane(index, channels);
            lane.settle_full(&mut around);
            lane.write_cut_windows(&mut around);
        }
        for table in 0..self.tables.len() {
            if let Some(seq) = self.overdue_before(table) {
                for index in 0..self.lanes.len() {
                    let streams = self.streams_of[table].clone();
                    let (lane, mut around) = self.lane(index, channels);
                    streams.for_each(|stream| lane.settle(stream, Due::Before(seq), &mut around));
                }
            }
            self.merge(table);
        }
        self.merge_computed();
    }

    /// Ends the recording.
    pub fn finish(&mut self, channels: &[String]) {
        self.catch_up(channels);
        for index in 0..self.lanes.len() {
            let (lane, mut around) = self.lane(index, channels);
            lane.finish(&mut around);
        }
        (0..self.tables.len()).for_each(|table| self.merge(table));
        self.merge_computed();
    }

    fn merge_computed(&mut self) {
        if let Some(table) = &mut self.computed {
            table.rows.append(&mut self.computed_rows);
        }
    }

    /// If too many rows of a table wait: the number in the recording before which all have to be settled.
    fn overdue_before(&self, table: usize) -> Option<u64> {
        let writer = self.streams(table).map(RowStream::writer).max_by_key(|writer| writer.seqs().len())?;
        let longest = writer.seqs();
        (longest.len() >= MAX_WAITING).then(|| longest[longest.len() - MAX_WAITING / 2])
    }

    fn merge(&mut self, table: usize) {
        let unsettled = self.streams(table).filter_map(RowStream::first_unsettled).min();
        let streams = self.lanes.iter().flat_map(|lane| &lane.streams[self.streams_of[table].clone()]);
        let mut cursors: Vec<Cursor> = streams
            .map(|stream| Cursor { writer: stream.writer(), moved: 0 })
            .filter(|cursor| !cursor.rest().is_empty())
            .collect();
        let is_before = |seq: u64, limit: Option<u64>| limit.is_none_or(|limit| seq < limit);
        let final_rows = |cursor: &Cursor| cursor.rest().partition_point(|seq| is_before(*seq, unsettled));
        let table = &mut self.tables[table];
        let shape = &table.plan.shape;
        let mut block = RawRows::with_capacity(shape, cursors.iter().map(final_rows).sum());
        loop {
            let heads =
                || cursors.iter().enumerate().filter_map(|(i, cursor)| Some((*cursor.rest().first()?, i)));
            let Some((_, earliest)) = heads().min().filter(|(seq, _)| is_before(*seq, unsettled)) else {
                break;
            };
            let others = heads().filter(|(_, i)| *i != earliest).map(|(seq, _)| seq);
            let limit = others.chain(unsettled).min();
            let cursor = &mut cursors[earliest];
            let count = cursor.rest().iter().take_while(|seq| is_before(**seq, limit)).count().max(1);
            block.extend(shape, cursor.writer.rows(), cursor.moved..cursor.moved + count);
            cursor.moved += count;
        }
        table.blocks.push(shape, block);
        cursors.into_iter().for_each(|mut cursor| cursor.writer.drop_rows(cursor.moved));
    }
}
