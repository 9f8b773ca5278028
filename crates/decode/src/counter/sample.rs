//! A finished row, and what the log shows of the time before it.

use std::ops::Range;

use canmill_layout::Layout;

use crate::field::Field;
use crate::message::Stamp;
use crate::table::{Buffer, Shape};

/// What the log's clock says of the time from the row before.
#[derive(Clone, Copy, Debug, Default)]
pub struct LoggedInterval {
    /// As logged, or the period where the difference is the logger's doing.
    pub seconds: f64,
    /// How far the log's times are off around here, in seconds.
    pub noise: f64,
    /// It is longer than the logger's batches, jitter and stalls explain.
    pub can_be_gap: bool,
    /// The log's times are fine enough to show that it is one period.
    pub on_time: bool,
}

/// A row whose frames are all in.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    /// Its number in the stream's buffer.
    pub row: u64,
    pub at: Stamp,
    /// `None` for the first row, and in a log without times.
    pub interval: Option<LoggedInterval>,
    /// The device's clock as sent.
    pub clock: Option<u64>,
    /// The period lies between one tick of that clock and two.
    pub off_grid: bool,
    /// Its payloads were left out, because the log contradicts the layout.
    pub withheld: bool,
    /// The host's requests since the row before.
    pub requests: u32,
    /// The host has told the device to restart since the row before.
    pub reset_ordered: bool,
    /// The rows were stopped or retimed on purpose, so the pause before this one is no gap.
    pub retimed: bool,
}

impl Sample {
    /// How far the log's times are off around it, in seconds.
    #[inline]
    pub fn noise(&self) -> f64 {
        self.interval.map_or(0.0, |interval| interval.noise)
    }

    /// A signal's raw bits, unless the row lacks its frame.
    #[inline]
    pub fn read(&self, field: &Field, layout: &Layout, buffer: &Buffer) -> Option<u64> {
        RawRow::of(buffer, self.row).read(field, layout)
    }
}

/// The payloads of one row in a buffer.
#[derive(Clone, Copy)]
pub struct RawRow<'a> {
    slots: &'a [Range<usize>],
    lens: &'a [u8],
    bytes: &'a [u8],
}

impl<'a> RawRow<'a> {
    #[inline(always)]
    pub fn of(buffer: &'a Buffer, row: u64) -> Self {
        let shape = &buffer.plan.shape;
        let index = buffer.index(row);
        Self {
            slots: &shape.slots,
            lens: &buffer.rows.lens[index * shape.slots.len()..][..shape.slots.len()],
            bytes: &buffer.rows.bytes[index * shape.stride..],
        }
    }

    /// The rows from the number `first` on, each with its extra cells.
    #[inline(always)]
    pub fn with_cells(buffer: &'a mut Buffer, first: u64) -> impl Iterator<Item = (Self, &'a mut [i64])> {
        let index = buffer.index(first);
        let Buffer { plan, rows, .. } = buffer;
        let Shape { slots, stride, extras, .. } = &plan.shape;
        let mut lens = &rows.lens[index * slots.len()..];
        let mut bytes = &rows.bytes[index * stride..];
        let mut cells = &mut rows.extra[index * extras..];
        std::iter::from_fn(move || {
            let row =
                Self { slots, lens: lens.split_off(..slots.len())?, bytes: bytes.split_off(..*stride)? };
            Some((row, cells.split_off_mut(..*extras)?))
        })
    }

    /// A signal's raw bits, unless the row lacks its frame.
    #[inline(always)]
    pub fn read(&self, field: &Field, layout: &Layout) -> Option<u64> {
        let slot = &self.bytes[self.slots[field.feed.part].start..];
        let len = self.lens[field.feed.part];
        field.read(layout, *slot.first_chunk()?, len, || &slot[..usize::from(len)])
    }
}
