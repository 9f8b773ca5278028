//! The rows of a database's message, one after the other as they come.
//!
//! This is the cheapest form for the ordered step: a row is one copy to one place, and no block is ever moved
//! to make room. Another thread later spreads the records into [`RawRows`].

use std::num::NonZeroU32;

use super::rows::RawRows;
use super::shape::Shape;
use crate::message::CLASSIC_BYTES;

/// Where the fields stand in a record. The payload is padded with zeros to the table's stride.
const TIME: usize = 0;
const TAG: usize = 8;
const CHANNEL: usize = 10;
const LEN: usize = 11;
const PAYLOAD: usize = 12;

/// Each new block has room for a quarter of the rows so far, within these limits.
const MIN_BLOCK_ROWS: usize = 32;
const MAX_BLOCK_BYTES: usize = 8 << 10;

/// What a row has besides its payload. The fields are as in [`RawRows`].
#[derive(Clone, Copy)]
pub struct RowHead {
    pub time: i64,
    pub tag: u16,
    pub channel: u8,
}

/// What stands between the time and the payload in the record of a classic frame.
#[derive(Clone, Copy)]
pub struct WordHead(NonZeroU32);

impl WordHead {
    /// `None` if all three are 0, which leaves that value free for an `Option`.
    #[inline]
    pub fn new(tag: u16, channel: u8, payload_len: usize) -> Option<Self> {
        let bytes = RowHead { time: 0, tag, channel }.bytes(payload_len);
        NonZeroU32::new(u32::from_le_bytes(field(&bytes, TAG))).map(Self)
    }
}

/// Only for a table whose rows have one part, no extra cells and no long extent.
pub struct Records {
    /// The bytes of one record.
    width: usize,
    full_blocks: Vec<Vec<u8>>,
    /// The bytes in all of those.
    full_bytes: usize,
    /// The block after them.
    open: Vec<u8>,
}

impl Records {
    pub fn new(shape: &Shape) -> Self {
        Self { width: PAYLOAD + shape.stride, full_blocks: Vec::new(), full_bytes: 0, open: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.size() / self.width
    }

    /// The bytes that the rows take, here and as [`RawRows`].
    pub fn size(&self) -> usize {
        self.full_bytes + self.open.len()
    }

    /// Adds a row to a table whose stride is 8. `word` has the payload, and then zeros.
    #[inline]
    pub fn push_word(&mut self, time: i64, head: WordHead, word: &[u8; CLASSIC_BYTES]) {
        let mut record = [0; PAYLOAD + CLASSIC_BYTES];
        self.make_room(record.len());
        record[TIME..TAG].copy_from_slice(&time.to_le_bytes());
        record[TAG..PAYLOAD].copy_from_slice(&head.0.get().to_le_bytes());
        record[PAYLOAD..].copy_from_slice(word);
        self.open.extend_from_slice(&record);
    }

    /// Adds a row, without the bytes beyond the stride.
    pub fn push(&mut self, head: RowHead, payload: &[u8]) {
        self.make_room(self.width);
        let end = self.open.len() + self.width;
        let len = payload.len().min(self.width - PAYLOAD);
        self.open.extend_from_slice(&head.bytes(len));
        self.open.extend_from_slice(&payload[..len]);
        self.open.resize(end, 0);
    }

    #[inline]
    fn make_room(&mut self, bytes: usize) {
        if self.open.capacity() - self.open.len() < bytes {
            self.open_block();
        }
    }

    #[cold]
    fn open_block(&mut self) {
        let rows = (self.len() / 4).clamp(MIN_BLOCK_ROWS, MAX_BLOCK_BYTES / self.width);
        let full = std::mem::replace(&mut self.open, Vec::with_capacity(rows * self.width));
        self.full_bytes += full.len();
        self.full_blocks.push(full);
    }

    /// The same rows, with a vector for each field.
    pub fn into_rows(self) -> RawRows {
        const CLASSIC_WIDTH: usize = PAYLOAD + CLASSIC_BYTES;
        let count = self.len();
        let mut rows = RawRows::default();
        rows.time.reserve_exact(count);
        rows.tag.reserve_exact(count);
        rows.channel.reserve_exact(count);
        rows.lens.reserve_exact(count);
        rows.bytes.reserve_exact(count * (self.width - PAYLOAD));
        for block in self.full_blocks.into_iter().chain([self.open]) {
            // With a constant width, the loops need no bounds checks.
            match self.width {
                CLASSIC_WIDTH => spread(&block, CLASSIC_WIDTH, &mut rows),
                width => spread(&block, width, &mut rows),
            }
        }
        rows
    }
}

impl RowHead {
    #[inline]
    fn bytes(self, payload_len: usize) -> [u8; PAYLOAD] {
        let mut bytes = [0; PAYLOAD];
        bytes[TIME..TAG].copy_from_slice(&self.time.to_le_bytes());
        bytes[TAG..CHANNEL].copy_from_slice(&self.tag.to_le_bytes());
        bytes[CHANNEL] = self.channel;
        bytes[LEN] = payload_len as u8;
        bytes
    }
}

#[inline(always)]
fn spread(block: &[u8], width: usize, rows: &mut RawRows) {
    let stride = width - PAYLOAD;
    let count = block.len() / width;
    let times = grow(&mut rows.time, count);
    let tags = grow(&mut rows.tag, count);
    let channels = grow(&mut rows.channel, count);
    let lens = grow(&mut rows.lens, count);
    let payloads = grow(&mut rows.bytes, count * stride).chunks_exact_mut(stride);
    for (row, (record, payload)) in (0..count).zip(block.chunks_exact(width).zip(payloads)) {
        times[row] = i64::from_le_bytes(field(record, TIME));
        tags[row] = u16::from_le_bytes(field(record, TAG));
        channels[row] = record[CHANNEL];
        lens[row] = record[LEN];
        payload.copy_from_slice(&record[PAYLOAD..]);
    }
}

/// Appends so many zeros, and returns them.
#[inline]
fn grow<T: Copy + Default>(cells: &mut Vec<T>, count: usize) -> &mut [T] {
    let start = cells.len();
    cells.resize(start + count, T::default());
    &mut cells[start..][..count]
}

#[inline]
fn field<const N: usize>(record: &[u8], at: usize) -> [u8; N] {
    let mut bytes = [0; N];
    bytes.copy_from_slice(&record[at..at + N]);
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_come_out_as_they_went_in_and_blocks_waste_little() {
        let mut random = fastrand::Rng::with_seed(1);
        for stride in [8, 16, 64, 128] {
            let shape = Shape { slots: std::iter::once(0..stride).collect(), stride, ..Shape::default() };
            let mut records = Records::new(&shape);
            let mut expected = RawRows::default();
            for _ in 0..5000 {
                let head = RowHead { time: random.i64(..), tag: random.u16(..), channel: random.u8(..) };
                let mut payload: Vec<u8> = (0..random.usize(..stride + 5)).map(|_| random.u8(..)).collect();
                if stride == CLASSIC_BYTES && payload.len() <= stride && random.bool() {
                    let word_head = WordHead::new(head.tag, head.channel, payload.len()).expect("not all 0");
                    records.push_word(head.time, word_head, &crate::message::word(&payload).to_le_bytes());
                } else {
                    records.push(head, &payload);
                }
                expected.time.push(head.time);
                expected.tag.push(head.tag);
                expected.channel.push(head.channel);
                expected.lens.push(payload.len().min(stride) as u8);
                payload.resize(stride, 0);
                expected.bytes.extend(payload);
            }
            assert_eq!((records.len(), records.size()), (5000, expected.size()));
            let held: usize = records.full_blocks.iter().chain([&records.open]).map(Vec::capacity).sum();
            assert!(held <= records.size() + MAX_BLOCK_BYTES);

            let cells = |rows: RawRows| (rows.time, rows.tag, rows.channel, rows.lens, rows.bytes);
            assert!(cells(records.into_rows()) == cells(expected), "stride {stride}");
        }
    }
}
