//! The rows of a device's table, in the blocks in which they became final.
//!
//! The ordered step only takes a block over. Another thread later joins them, into just the room that they need.

use super::rows::RawRows;
use super::shape::Shape;

/// Two blocks below this size become one, so that a slow table does not have a block for each row.
const SMALL_BYTES: usize = 8 << 10;

#[derive(Default)]
pub struct Blocks {
    /// Oldest first. None is empty.
    blocks: Vec<RawRows>,
    /// The rows in all of them, and their bytes.
    rows: usize,
    bytes: usize,
}

impl Blocks {
    pub fn len(&self) -> usize {
        self.rows
    }

    /// The bytes that the rows take.
    pub fn size(&self) -> usize {
        self.bytes
    }

    pub fn push(&mut self, shape: &Shape, block: RawRows) {
        if block.len() == 0 {
            return;
        }
        self.rows += block.len();
        self.bytes += block.size();
        match self.blocks.last_mut().filter(|last| last.size().max(block.size()) < SMALL_BYTES) {
            Some(last) => last.extend(shape, &block, 0..block.len()),
            None => self.blocks.push(block),
        }
    }

    pub fn append(&mut self, shape: &Shape, later: Self) {
        later.blocks.into_iter().for_each(|block| self.push(shape, block));
    }

    pub fn into_rows(self, shape: &Shape) -> RawRows {
        let mut rows = RawRows::with_capacity(shape, self.rows);
        for block in self.blocks {
            rows.extend(shape, &block, 0..block.len());
        }
        rows
    }
}
