//! Rows as raw payloads. A row costs 20 bytes here however many signals its frame has.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::blocks::Blocks;
use super::null_counts::NullCounts;
use super::plan::TablePlan;
use super::records::Records;
use super::shape::Shape;
use crate::message::{CLASSIC_BYTES, Message, Stamp};

/// An extra cell with no value.
pub const NULL: i64 = i64::MIN;

/// The bytes of a row's time, channel and tag.
const HEAD_BYTES: usize = 11;
/// A row that comes late is put before at most so many others.
pub const LATE_ROWS: usize = 4096;

/// Each vector has the same number of entries for every row, as the table's [`Shape`] says.
#[derive(Default)]
pub struct RawRows {
    pub time: Vec<i64>,
    pub channel: Vec<u8>,
    /// The kind of row, or the low half of a message's ID, which has the J1939 addresses.
    pub tag: Vec<u16>,
    /// Each part's length within its slot; 0 if it was lost.
    pub lens: Vec<u8>,
    /// The payloads, each padded with zeros to its slot.
    pub bytes: Vec<u8>,
    /// The clock and the counters, or [`NULL`].
    pub extra: Vec<i64>,
    /// The whole payloads, if the shape has a long extent, and their bytes together.
    long: Vec<Box<[u8]>>,
    long_bytes: usize,
}

impl RawRows {
    pub fn len(&self) -> usize {
        self.time.len()
    }

    /// The bytes that the rows take.
    pub fn size(&self) -> usize {
        let long = size_of_val(&self.long[..]) + self.long_bytes;
        self.len() * HEAD_BYTES + self.lens.len() + self.bytes.len() + size_of_val(&self.extra[..]) + long
    }

    pub fn with_capacity(shape: &Shape, rows: usize) -> Self {
        Self {
            time: Vec::with_capacity(rows),
            channel: Vec::with_capacity(rows),
            tag: Vec::with_capacity(rows),
            lens: Vec::with_capacity(rows * shape.slots.len()),
            bytes: Vec::with_capacity(rows * shape.stride),
            extra: Vec::with_capacity(rows * shape.extras),
            ..Self::default()
        }
    }

    /// Adds some of the rows of another, counted from its first.
    pub fn extend(&mut self, shape: &Shape, from: &Self, rows: Range<usize>) {
        let cells = |width: usize| rows.start * width..rows.end * width;
        self.time.extend_from_slice(&from.time[cells(1)]);
        self.channel.extend_from_slice(&from.channel[cells(1)]);
        self.tag.extend_from_slice(&from.tag[cells(1)]);
        self.lens.extend_from_slice(&from.lens[cells(shape.slots.len())]);
        self.bytes.extend_from_slice(&from.bytes[cells(shape.stride)]);
        self.extra.extend_from_slice(&from.extra[cells(shape.extras)]);
        if shape.long_extent.is_some() {
            from.long[cells(1)].iter().for_each(|payload| self.push_long(payload));
        }
    }

    fn push_long(&mut self, payload: &[u8]) {
        self.long_bytes += payload.len();
        self.long.push(payload.into());
    }

    fn truncate(&mut self, shape: &Shape, rows: usize) {
        self.time.truncate(rows);
        self.channel.truncate(rows);
        self.tag.truncate(rows);
        self.lens.truncate(rows * shape.slots.len());
        self.bytes.truncate(rows * shape.stride);
        self.extra.truncate(rows * shape.extras);
        self.long.truncate(rows);
        self.long_bytes = self.long.iter().map(|payload| payload.len()).sum();
    }

    /// Moves the last row before so many others.
    fn move_last_back(&mut self, shape: &Shape, places: usize) {
        fn rotate<T>(cells: &mut [T], width: usize, places: usize) {
            let first = cells.len() - (places + 1) * width;
            cells[first..].rotate_right(width);
        }
        rotate(&mut self.time, 1, places);
        rotate(&mut self.channel, 1, places);
        rotate(&mut self.tag, 1, places);
        rotate(&mut self.lens, shape.slots.len(), places);
        rotate(&mut self.bytes, shape.stride, places);
        rotate(&mut self.extra, shape.extras, places);
        rotate(&mut self.long, shape.long_extent.is_some().into(), places);
    }

    /// Only for the rows of devices, which are never long.
    fn drop_first(&mut self, shape: &Shape, rows: usize) {
        self.time.drain(..rows);
        self.channel.drain(..rows);
        self.tag.drain(..rows);
        self.lens.drain(..rows * shape.slots.len());
        self.bytes.drain(..rows * shape.stride);
        self.extra.drain(..rows * shape.extras);
    }

    pub fn slice(&self, shape: &Shape, rows: Range<usize>) -> Self {
        let mut slice = Self::default();
        slice.extend(shape, self, rows);
        slice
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
        if shape.long_extent.is_some() {
            return &self.long[row];
        }
        let len = usize::from(self.lens[row * shape.slots.len() + part]);
        &self.bytes[row * shape.stride + shape.slots[part].start..][..len]
    }
}

/// The rows of one table that are not yet handed out. A row's number stays when earlier ones leave.
pub struct Buffer {
    pub plan: Arc<TablePlan>,
    pub rows: RawRows,
    /// The rows of a message are here instead, for as long as they come in order. `rows` is then empty.
    pub records: Option<Records>,
    /// The final rows of a device's table are here instead.
    pub blocks: Blocks,
    /// The number of the first of `rows`.
    first: u64,
    /// If rows may come late: the numbers of the first frames of the last rows, in order. At most `LATE_ROWS`.
    latest: Option<VecDeque<u64>>,
    pub null_counts: Option<Arc<NullCounts>>,
}

impl Buffer {
    pub fn new(plan: Arc<TablePlan>) -> Self {
        let null_counts = NullCounts::new(&plan);
        Self {
            null_counts,
            plan,
            rows: RawRows::default(),
            records: None,
            blocks: Blocks::default(),
            first: 0,
            latest: None,
        }
    }

    /// The number of rows that it holds.
    pub fn len(&self) -> usize {
        self.records.as_ref().map_or(self.rows.len() + self.blocks.len(), Records::len)
    }

    /// The bytes that they take.
    pub fn size(&self) -> usize {
        self.records.as_ref().map_or(self.rows.size() + self.blocks.size(), Records::size)
    }

    /// From now on, [`Buffer::push`] sorts each row in by its first frame, and the last rows stay for that.
    pub fn keep_in_order(&mut self) {
        if let Some(records) = self.records.take() {
            self.rows = records.into_rows();
        }
        self.latest.get_or_insert_default();
    }

    /// Lets the last rows leave too.
    pub fn expect_no_more(&mut self) {
        self.latest = None;
    }

    /// The number that the next row will have.
    pub fn end(&self) -> u64 {
        self.first + self.rows.len() as u64
    }

    /// Where the row with a number is among `rows`.
    #[inline]
    pub fn index(&self, row: u64) -> usize {
        (row - self.first) as usize
    }

    #[inline]
    fn push_head(&mut self, time: i64, channel: u8, tag: u16) {
        self.rows.time.push(time);
        self.rows.channel.push(channel);
        self.rows.tag.push(tag);
    }

    /// Adds a whole row to a table whose rows are one frame of 8 bytes.
    #[inline]
    fn push_word(&mut self, time: i64, channel: u8, tag: u16, word: &[u8; 8], len: u8) {
        self.push_head(time, channel, tag);
        self.rows.lens.push(len);
        self.rows.bytes.extend_from_slice(word);
    }

    /// Adds a row of one message.
    #[inline]
    pub fn push(&mut self, message: &Message) {
        let tag = message.id.number() as u16;
        let shape = &self.plan.shape;
        match <&[u8; CLASSIC_BYTES]>::try_from(message.payload) {
            Ok(word) if shape.stride == CLASSIC_BYTES && shape.extras == 0 => {
                self.push_word(message.at.time, message.channel, tag, word, CLASSIC_BYTES as u8);
            }
            _ if message.payload.len() >= shape.stride && shape.slots.len() == 1 && shape.extras == 0 => {
                let stride = shape.stride;
                self.push_head(message.at.time, message.channel, tag);
                self.rows.lens.push(stride as u8);
                self.rows.bytes.extend_from_slice(&message.payload[..stride]);
            }
            _ => {
                let row = self.open(message.at, message.channel, tag);
                self.fill(row, 0, message.payload);
            }
        }
        if let Some(extent) = self.plan.shape.long_extent {
            self.rows.push_long(&message.payload[..extent.min(message.payload.len())]);
        }
        self.sort_last_in(message.at.seq);
    }

    #[inline]
    fn sort_last_in(&mut self, seq: u64) {
        let Some(latest) = &mut self.latest else { return };
        let places = latest.iter().rev().take_while(|&&other| other > seq).count();
        latest.insert(latest.len() - places, seq);
        if places > 0 {
            self.rows.move_last_back(&self.plan.shape, places);
        }
        if latest.len() > LATE_ROWS {
            latest.pop_front();
        }
    }

    /// Adds a row with no parts yet.
    #[inline]
    pub fn open(&mut self, at: Stamp, channel: u8, tag: u16) -> u64 {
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
        self.rows.lens[row * shape.slots.len() + part] = len as u8;
    }

    #[inline]
    pub fn set_extra(&mut self, row: u64, cell: usize, value: i64) {
        let at = self.index(row) * self.plan.shape.extras + cell;
        self.rows.extra[at] = value;
    }

    pub fn drop_first(&mut self, count: usize) {
        self.rows.drop_first(&self.plan.shape, count);
        self.first += count as u64;
    }

    /// Takes all rows but those that a late one may have to go before. A table that is `busy` gets room for as
    /// many again at once.
    pub fn take(&mut self, busy: bool) -> RawRows {
        let shape = &self.plan.shape;
        let count = self.rows.len();
        let room = if busy { count + count / 8 } else { 0 };
        let mut taken = std::mem::replace(&mut self.rows, RawRows::with_capacity(shape, room));
        if let Some(latest) = &mut self.latest {
            let kept = latest.len().min(count / 4);
            latest.drain(..latest.len() - kept);
            self.rows.extend(shape, &taken, count - kept..count);
            taken.truncate(shape, count - kept);
        }
        self.first += taken.len() as u64;
        taken
    }
}
