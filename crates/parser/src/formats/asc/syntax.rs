//! What it takes to read a line of ASC, and the numbers that reader and writer share.

use super::habits::AscHabits;
use crate::options::ReadOptions;
use crate::time::SECOND;

/// Bits of the flags field of a `CANFD` or `CANXL` line.
pub(super) const REMOTE_BIT: u32 = 0x10;
pub(super) const FD_BIT: u32 = 0x1000;
pub(super) const BRS_BIT: u32 = 0x2000;
pub(super) const ESI_BIT: u32 = 0x4000;

/// The Unix time of 2001. A start and an offset cannot both be as large.
const LARGE_TIME: i64 = 1_000_000_000 * SECOND;

/// Whether `time` is the Unix time itself, and no offset from `origin`. python-can writes that for a frame
/// that is older than its first.
#[inline]
pub(super) fn is_unix_time(time: i64, origin: i64) -> bool {
    time >= LARGE_TIME && origin >= LARGE_TIME
}

/// The state of the grammar.
#[derive(Clone)]
pub(in crate::formats) struct Asc<'a> {
    pub options: &'a ReadOptions,
    pub habits: AscHabits,
    /// Whether IDs and data are decimal. Each `base` line sets it.
    pub decimal: bool,
}

impl<'a> Asc<'a> {
    /// The state at the start of a log.
    pub fn new(options: &'a ReadOptions, habits: AscHabits) -> Self {
        Self { options, habits, decimal: false }
    }

    pub fn radix(&self) -> u32 {
        if self.decimal { 10 } else { 16 }
    }

    /// The most digits of a data byte.
    pub fn byte_width(&self) -> usize {
        if self.decimal { 3 } else { 2 }
    }
}
