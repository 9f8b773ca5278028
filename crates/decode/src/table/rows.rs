//! Rows as raw payloads. A row costs 19 bytes here however many signals its frame has.

use std::ops::Range;
use std::sync::Arc;

use super::plan::TablePlan;
use super::shape::{LONG_LEN, Shape, TAIL};
use crate::message::{CLASSIC_BYTES, Message, Stamp, word};

/// An extra cell with no value.
pub const NULL: i64 = i64::MIN;

/// The bytes of a row's time, channel and tag.
const HEAD_BYTES: usize = 10;

/// Each vector has the same number of entries for every row, as the table's [`Shape`] says.
#[derive(Default)]
pub struct RawRows {
    pub time: Vec<i64>,
    pub channel: Vec<u8>,
    /// The kind of row, or the J1939 source address.
    pub tag: Vec<u8>,
    /// Each part's length, up to [`LONG_LEN`]; 0 if it was lost.
    pub lens: Vec<u8>,
    /// The payloads, each padded with zeros to its slot.
    pub bytes: Vec<u8>,
    /// The clock and the counters, or [`NULL`].
    pub extra: Vec<i64>,
}

impl RawRows {
    pub fn len(&self) -> usize {
        self.time.len()
    }

    /// The bytes that the rows take.
    pub fn size(&self) -> usize {
        self.len() * HEAD_BYTES + self.lens.len() + self.bytes.len() + size_of_val(&self.extra[..])
    }

    fn with_capacity(shape: &Shape, rows: usize) -> Self {
        Self {
            time: Vec::with_capacity(rows),
            channel: Vec::with_capacity(rows),
            tag: Vec::with_capacity(rows),
            lens: Vec::with_capacity(rows * shape.slots.len()),
            bytes: Vec::with_capacity(rows * shape.stride),
            extra: Vec::with_capacity(rows * shape.extras),
        }
    }

    fn extend(&mut self, shape: &Shape, from: &Self, rows: Range<usize>) {
        let cells = |width: usize| rows.start * width..rows.end * width;
        self.time.extend_from_slice(&from.time[cells(1)]);
        self.channel.extend_from_slice(&from.channel[cells(1)]);
        self.tag.extend_from_slice(&from.tag[cells(1)]);
        self.lens.extend_from_slice(&from.lens[cells(shape.slots.len())]);
        self.bytes.extend_from_slice(&from.bytes[cells(shape.stride)]);
        self.extra.extend_from_slice(&from.extra[cells(shape.extras)]);
    }

    fn drop_first(&mut self, shape: &Shape, rows: usize) {
        self.time.drain(..rows);
        self.channel.drain(..rows);
        self.tag.drain(..rows);
        self.lens.drain(..rows * shape.slots.len());
        self.bytes.drain(..rows * shape.stride);
        self.extra.drain(..rows * shape.extras);
    }

    /// The rows whose time is in the window.
    pub fn within(&self, shape: &Shape, window: &Range<i64>) -> Self {
        let mut kept = Self::default();
        let mut start = 0;
        for run in self.time.chunk_by(|a, b| window.contains(a) == window.contains(b)) {
            if window.contains(&run[0]) {
                kept.extend(shape, self, start..start + run.len());
            }
            start += run.len();
        }
        kept
    }

    /// What a row holds of one part.
    #[inline]
    pub fn payload(&self, shape: &Shape, row: usize, part: usize) -> &[u8] {
        let slot = &shape.slots[part];
        let bytes = &self.bytes[row * shape.stride + slot.start..];
        let len = match self.lens[row * shape.slots.len() + part] {
            LONG_LEN => word(&bytes[slot.len()..]) as usize,
            len => usize::from(len),
        };
        &bytes[..len]
    }
}

/// The rows of one table that are not yet handed out. A row's number stays when earlier ones leave.
pub struct Buffer {
    pub plan: Arc<TablePlan>,
    pub rows: RawRows,
    /// The number of the first of `rows`.
    first: u64,
}

impl Buffer {
    pub fn new(plan: Arc<TablePlan>) -> Self {
        Self { plan, rows: RawRows::default(), first: 0 }
    }

    /// The number that the next row will have.
    pub fn end(&self) -> u64 {
        self.first + self.rows.len() as u64
    }

    #[inline]
    fn index(&self, row: u64) -> usize {
        (row - self.first) as usize
    }

    #[inline]
    fn push_head(&mut self, time: i64, channel: u8, tag: u8) {
        self.rows.time.push(time);
        self.rows.channel.push(channel);
        self.rows.tag.push(tag);
    }

    /// Adds a whole row to a table whose rows are one frame of 8 bytes.
    #[inline]
    pub fn push_word(&mut self, time: i64, channel: u8, tag: u8, word: &[u8; 8], len: u8) {
        self.push_head(time, channel, tag);
        self.rows.lens.push(len);
        self.rows.bytes.extend_from_slice(word);
    }

    /// Adds a row of one message.
    #[inline]
    pub fn push(&mut self, message: &Message, tag: u8) {
        let shape = &self.plan.shape;
        match <&[u8; CLASSIC_BYTES]>::try_from(message.payload) {
            Ok(word) if shape.stride == CLASSIC_BYTES && shape.extras == 0 => {
                self.push_word(message.at.time, message.channel, tag, word, CLASSIC_BYTES as u8);
            }
            _ => {
                let row = self.open(message.at, message.channel, tag);
                self.fill(row, 0, message.payload);
            }
        }
    }

    /// Adds a row with no parts yet.
    #[inline]
    pub fn open(&mut self, at: Stamp, channel: u8, tag: u8) -> u64 {
        let row = self.end();
        self.push_head(at.time, channel, tag);
        let rows = &mut self.rows;
        let shape = &self.plan.shape;
        rows.lens.resize(rows.lens.len() + shape.slots.len(), 0);
        rows.bytes.resize(rows.bytes.len() + shape.stride, 0);
        rows.extra.resize(rows.extra.len() + shape.extras, NULL);
        row
    }

    /// Puts a payload into a row, without the bytes beyond its last signal's slot.
    #[inline]
    pub fn fill(&mut self, row: u64, part: usize, payload: &[u8]) {
        let row = self.index(row);
        let shape = &self.plan.shape;
        let slot = &shape.slots[part];
        let len = payload.len().min(slot.len());
        let bytes = &mut self.rows.bytes[row * shape.stride + slot.start..];
        bytes[..len].copy_from_slice(&payload[..len]);
        if len >= usize::from(LONG_LEN) {
            bytes[slot.len()..][..TAIL].copy_from_slice(&(len as u64).to_le_bytes());
        }
        self.rows.lens[row * shape.slots.len() + part] = len.try_into().unwrap_or(LONG_LEN);
    }

    #[inline]
    pub fn payload(&self, row: u64, part: usize) -> &[u8] {
        self.rows.payload(&self.plan.shape, self.index(row), part)
    }

    #[inline]
    pub fn set_extra(&mut self, row: u64, cell: usize, value: i64) {
        let at = self.index(row) * self.plan.shape.extras + cell;
        self.rows.extra[at] = value;
    }

    /// Adds some of the rows that another buffer of the same table holds, counted from its first.
    pub fn append(&mut self, other: &Self, rows: Range<usize>) {
        self.rows.extend(&self.plan.shape, &other.rows, rows);
    }

    pub fn drop_first(&mut self, count: usize) {
        self.rows.drop_first(&self.plan.shape, count);
        self.first += count as u64;
    }

    /// Takes all rows. A table that is `busy` gets room for as many again at once.
    pub fn take(&mut self, busy: bool) -> RawRows {
        let count = self.rows.len();
        let room = if busy { count + count / 8 } else { 0 };
        self.first = self.end();
        std::mem::replace(&mut self.rows, RawRows::with_capacity(&self.plan.shape, room))
    }
}
