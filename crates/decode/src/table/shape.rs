//! How a table's raw rows are laid out.

use std::ops::Range;

use canmill_layout::{Layout, Table};

use crate::message::CLASSIC_BYTES;

/// The most bytes of a payload that lie in the row itself.
const MAX_SLOT: usize = 128;

/// The extra cells of a row: the clock, and then each counter's total and its mark as estimated.
pub const CLOCK_CELL: usize = 0;

pub fn total_cell(counter: usize) -> usize {
    1 + 2 * counter
}

pub fn estimated_cell(counter: usize) -> usize {
    total_cell(counter) + 1
}

#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// Where each part's payload lies in a row. Each is a multiple of 8 bytes, and not empty.
    pub slots: Vec<Range<usize>>,
    /// The bytes of a row.
    pub stride: usize,
    /// The number of cells that the clock and the counters fill.
    pub extras: usize,
    /// If the signals reach beyond the only slot, their extent. The payloads are then also kept by themselves,
    /// so that a short one takes little room.
    pub long_extent: Option<usize>,
}

impl Shape {
    /// Each part gets room for its signals.
    pub fn of(layout: &Layout, table: &Table) -> Self {
        let mut shape = Self::default();
        let parts = table.rows.iter().map(|row| row.parts.len()).max().unwrap_or(0);
        for part in 0..parts {
            let frames = table.rows.iter().filter_map(|row| row.parts.get(part));
            let extent = frames.map(|part| layout.frames[part.frame].extent()).max().unwrap_or(0);
            let width = extent.clamp(1, MAX_SLOT).next_multiple_of(CLASSIC_BYTES);
            shape.slots.push(shape.stride..shape.stride + width);
            shape.stride += width;
            // Only a database has such messages, and its rows have one part.
            shape.long_extent = (extent > MAX_SLOT).then_some(extent);
        }
        if table.clock.is_some() || !table.counters.is_empty() {
            shape.extras = total_cell(table.counters.len());
        }
        shape
    }
}
