//! The records of one channel group, put in time order in bounded memory.
//!
//! They are gathered in memory, and moved to a temporary file in sorted stretches, which are merged at the
//! end. Records with one time keep their order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::{self, Write};
use std::ops::Range;

use super::spill::Spill;

/// Each record starts with its time, a double.
pub const TIME_LEN: usize = size_of::<f64>();
/// What all stretches together hold in memory while they are merged.
const MERGE_BYTES: usize = 8 << 20;

pub struct Records {
    record_len: usize,
    pub count: u64,
    /// Whether a record had an earlier time than the one before it.
    pub steps_back: bool,
    last_time: Option<i64>,
    /// The places in the temporary file of the earlier records. Each is in time order, and none is empty.
    stretches: Vec<Range<u64>>,
    /// The later ones, as they came.
    held: Vec<u8>,
}

impl Records {
    pub fn new(record_len: usize) -> Self {
        Self { record_len, count: 0, steps_back: false, last_time: None, stretches: vec![], held: vec![] }
    }

    pub fn byte_len(&self) -> u64 {
        self.count * self.record_len as u64
    }

    pub fn push(&mut self, record: &[u8]) {
        let time = time_key(record);
        self.steps_back |= self.last_time.replace(time).is_some_and(|last| time < last);
        self.held.extend_from_slice(record);
        self.count += 1;
    }

    /// Frees its memory.
    pub fn move_to(&mut self, spill: &mut Spill) -> io::Result<()> {
        if !self.held.is_empty() {
            let sorted = self.take_sorted();
            self.stretches.push(spill.append(&sorted)?);
        }
        Ok(())
    }

    fn take_sorted(&mut self) -> Vec<u8> {
        let held = std::mem::take(&mut self.held);
        if !self.steps_back {
            return held;
        }
        let mut records: Vec<&[u8]> = held.chunks_exact(self.record_len).collect();
        records.sort_by_key(|record| time_key(record));
        records.concat()
    }

    /// Writes all records in time order.
    pub fn write(&mut self, spill: &mut Spill, out: &mut dyn Write) -> io::Result<()> {
        if self.stretches.is_empty() {
            return out.write_all(&self.take_sorted());
        }
        self.move_to(spill)?;
        let buffer_len = (MERGE_BYTES / self.stretches.len() / self.record_len).max(1) * self.record_len;
        let mut cursors = Vec::new();
        // The time of each cursor's next record, and its index, which settles ties.
        let mut queue = BinaryHeap::new();
        for (index, stretch) in self.stretches.iter().enumerate() {
            let mut cursor = Cursor { unread: stretch.clone(), buffer_len, buffer: Vec::new(), taken: 0 };
            queue.push(Reverse((time_key(cursor.next_records(spill)?), index)));
            cursors.push(cursor);
        }
        while let Some(Reverse((_, index))) = queue.pop() {
            let cursor = &mut cursors[index];
            let is_due =
                |record: &&[u8]| queue.peek().is_none_or(|other| (time_key(record), index) < other.0);
            let records = cursor.next_records(spill)?;
            let due_len = records.chunks_exact(self.record_len).take_while(is_due).count() * self.record_len;
            out.write_all(&records[..due_len])?;
            cursor.taken += due_len;

            let rest = cursor.next_records(spill)?;
            if !rest.is_empty() {
                queue.push(Reverse((time_key(rest), index)));
            }
        }
        Ok(())
    }
}

/// How far a stretch has been merged. All lengths are whole records.
struct Cursor {
    unread: Range<u64>,
    buffer_len: usize,
    buffer: Vec<u8>,
    /// How much of `buffer` has been written.
    taken: usize,
}

impl Cursor {
    /// Some of the records that are left, or none at the end.
    fn next_records(&mut self, spill: &mut Spill) -> io::Result<&[u8]> {
        if self.taken == self.buffer.len() {
            let len = (self.unread.end - self.unread.start).min(self.buffer_len as u64);
            self.buffer.resize(len as usize, 0);
            spill.read(self.unread.start, &mut self.buffer)?;
            self.unread.start += len;
            self.taken = 0;
        }
        Ok(&self.buffer[self.taken..])
    }
}

/// An integer that orders records as their times do.
fn time_key(record: &[u8]) -> i64 {
    let time = f64::from_le_bytes(*record.first_chunk().expect("a record starts with its time"));
    // The bits of doubles that are not negative are in the order of their values.
    let magnitude = time.abs().to_bits() as i64;
    if time < 0.0 { -magnitude } else { magnitude }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_out_as_a_stable_sort_gives_them_wherever_they_were_moved_to_the_file() {
        let path = std::env::temp_dir().join(format!("canmill-records-test-{}", std::process::id()));
        let record = |(time, number): &(f64, u32)| [&time.to_le_bytes()[..], &number.to_le_bytes()].concat();
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut rows: Vec<(f64, u32)> = (0..200).map(|row| (random.i8(..).into(), row)).collect();
            let in_order = random.usize(..=rows.len());
            rows[..in_order].sort_by(|a, b| a.0.total_cmp(&b.0));

            let mut spill = Spill::new(path.clone());
            let mut records = Records::new(TIME_LEN + size_of::<u32>());
            for row in &rows {
                records.push(&record(row));
                if random.u64(..100) < seed % 10 {
                    records.move_to(&mut spill).unwrap();
                }
            }
            let mut written = Vec::new();
            records.write(&mut spill, &mut written).unwrap();

            assert_eq!(records.steps_back, !rows.is_sorted_by_key(|row| row.0), "seed {seed}");
            rows.sort_by(|a, b| a.0.total_cmp(&b.0));
            assert_eq!(written, rows.iter().flat_map(record).collect::<Vec<_>>(), "seed {seed}");
        }
        assert!(!path.exists());
    }
}
