//! The short cut for a stretch of plain rows: each is one cycle after the last, and counts what its rate says.

use canmill_layout::Layout;

use super::meter::Meter;
use super::row_times::RowTimes;
use super::sample::RawRow;
use crate::field::Field;
use crate::message::Stamp;
use crate::table::{Buffer, CLOCK_CELL, estimated_cell, total_cell};

/// Fills in the clock and the total of the rows from the number `first` on, which have these `stamps`.
/// Returns how many were plain. The first that is not changes nothing.
#[inline(never)]
pub fn settle(
    layout: &Layout,
    clock: &Field,
    times: &mut RowTimes,
    mut meter: Option<&mut Meter>,
    first: u64,
    stamps: &[Stamp],
    buffer: &mut Buffer,
) -> usize {
    let mut rows = RawRow::with_cells(buffer, first);
    let mut settle_next = |&at: &Stamp| {
        let (row, cells) = rows.next()?;
        let time = times.plain_time(at, row.read(clock, layout)?)?;
        if let Some(meter) = &mut meter {
            cells[total_cell(0)] = meter.advance_plainly(layout, row, &time)? as i64;
            cells[estimated_cell(0)] = false.into();
        }
        cells[CLOCK_CELL] = times.advance_plainly(time) as i64;
        Some(())
    };
    stamps.iter().position(|at| settle_next(at).is_none()).unwrap_or(stamps.len())
}
