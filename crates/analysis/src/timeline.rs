//! A time that only goes forward, at the true pace, for the rows of one table.
//!
//! A logger's stamps come in batches, and its clock may be set. So a device's own clock is taken where the table
//! has one, and otherwise the stamps without their steps back. Rows of other tables are placed by their stamps.

use std::ops::Range;

use arrow::array::{Array, Float64Array};
use arrow::temporal_conversions::timestamp_s_to_datetime;

use crate::rows::{self, TimedRows};

pub const NS_PER_SECOND: f64 = 1e9;
pub const NS_PER_MICROSECOND: i64 = 1000;

/// Two clocks that differ by more than this have parted. Less is the scatter of a logger's stamps.
const SCATTER_NS: i64 = 100_000_000;
/// A stamp that lies further behind the one before is no late frame, but a step of the clock.
const SWAP_NS: i64 = 40_000_000;
/// Rows with one stamp are set so far apart, which keeps their order.
const LEAST_STEP_NS: i64 = 10_000;
/// The difference between the two clocks is the median of a block of rows with this span, and at least so many.
const BLOCK_NS: i64 = 2_000_000_000;
const BLOCK_ROWS: usize = 16;

pub struct Timeline {
    /// The rows that have a time, in log order. The times count from the first, and always rise.
    pub rows: TimedRows,
    /// What to add to each time to get the log's clock.
    offsets: Vec<i64>,
    /// The indices of the rows whose distance in time from the row before is a guess.
    pub breaks: Vec<usize>,
    /// Whether the times are by a device's clock.
    pub is_by_device: bool,
    /// The stretches of rows between the steps back of the log's clock.
    epochs: Vec<Range<usize>>,
}

/// A row's time by both clocks.
#[derive(Clone, Copy)]
struct Tick {
    row: u32,
    stamp: i64,
    own: i64,
}

impl Timeline {
    /// `clock` is the device's own in seconds, for each row of the table.
    pub fn new(stamped: &TimedRows, clock: Option<&Float64Array>) -> Self {
        let stamps = stamped.in_log_order();
        match clock.map(|clock| device_ticks(&stamps, clock)).filter(|ticks| resolves_rows(ticks)) {
            Some(ticks) => Self::by_device(&ticks),
            None => Self::by_log(&stamps),
        }
    }

    fn by_device(ticks: &[Tick]) -> Self {
        let mut rows = TimedRows::default();
        let mut breaks = Vec::new();
        let mut time = 0;
        for (index, tick) in ticks.iter().enumerate() {
            if let Some(before) = index.checked_sub(1).map(|before| ticks[before]) {
                let mut step = tick.own - before.own;
                // The device has restarted, and only the log knows how long that took.
                if step < 0 {
                    step = tick.stamp.saturating_sub(before.stamp);
                    breaks.push(index);
                }
                time = step.max(LEAST_STEP_NS).saturating_add(time);
            }
            rows.rows.push(tick.row);
            rows.times.push(time);
        }
        let offsets: Vec<i64> =
            ticks.iter().zip(&rows.times).map(|(tick, time)| tick.stamp.saturating_sub(*time)).collect();
        let offsets = without_scatter(&rows.times, &offsets);
        Self { is_by_device: true, ..Self::assemble(rows, offsets, breaks) }
    }

    fn by_log(stamps: &[(u32, i64)]) -> Self {
        let intervals = stamps.windows(2).filter(|pair| pair[1].1 > pair[0].1);
        let usual = rows::median(intervals.map(|pair| pair[1].1.abs_diff(pair[0].1)).collect()).unwrap_or(0);
        let mut rows = TimedRows::default();
        let mut offsets = Vec::with_capacity(stamps.len());
        let mut breaks = Vec::new();
        let mut offset = stamps.first().map_or(0, |(_, stamp)| *stamp);
        let mut earliest = 0;
        for (index, (row, stamp)) in stamps.iter().enumerate() {
            if stamp.saturating_sub(offset) < earliest - SWAP_NS {
                offset = stamp.saturating_sub(earliest).saturating_sub_unsigned(usual);
                breaks.push(index);
            }
            let time = stamp.saturating_sub(offset).max(earliest);
            earliest = time.saturating_add(LEAST_STEP_NS);
            rows.rows.push(*row);
            rows.times.push(time);
            offsets.push(offset);
        }
        Self::assemble(rows, offsets, breaks)
    }

    fn assemble(rows: TimedRows, offsets: Vec<i64>, breaks: Vec<usize>) -> Self {
        let steps_back =
            (1..offsets.len()).filter(|at| offsets[*at] < offsets[at - 1].saturating_sub(SCATTER_NS));
        let bounds: Vec<usize> = [0].into_iter().chain(steps_back).chain([offsets.len()]).collect();
        let epochs = bounds.windows(2).map(|pair| pair[0]..pair[1]).filter(|rows| !rows.is_empty()).collect();
        Self { rows, offsets, breaks, is_by_device: false, epochs }
    }

    /// What the log's clock showed at a time.
    pub fn stamp_at(&self, time: i64) -> i64 {
        let before = self.rows.times.partition_point(|own| *own <= time).saturating_sub(1);
        time.saturating_add(self.offsets.get(before).copied().unwrap_or(0))
    }

    /// The same for a time in seconds, to the whole microsecond that every reader can hold.
    pub fn stamp_at_second(&self, time: f64) -> i64 {
        let stamp = self.stamp_at((time * NS_PER_SECOND).round() as i64);
        stamp - stamp.rem_euclid(NS_PER_MICROSECOND)
    }

    /// The same as text.
    pub fn clock(&self, time: f64) -> String {
        stamp_text(self.stamp_at_second(time))
    }

    /// Rows of another table with their times on this line. They are given in log order, each with its stamp.
    pub fn place(&self, rows: &[u32], stamps: Vec<i64>) -> TimedRows {
        let mut placed = TimedRows::default();
        if self.epochs.is_empty() {
            return placed;
        }
        let mut epoch = 0;
        let mut last_stamp = i64::MIN;
        for (&row, stamp) in rows.iter().zip(stamps) {
            let has_stepped_back = stamp < last_stamp.saturating_sub(SCATTER_NS);
            if has_stepped_back || !self.covers(epoch, stamp) {
                epoch =
                    (epoch + 1..self.epochs.len()).find(|later| self.covers(*later, stamp)).unwrap_or(epoch);
            }
            last_stamp = stamp;
            placed.rows.push(row);
            placed.times.push(stamp.saturating_sub(self.offsets[self.nearest(epoch, stamp)]));
        }
        placed.sort();
        placed
    }

    fn stamp(&self, index: usize) -> i64 {
        self.rows.times[index].saturating_add(self.offsets[index])
    }

    /// Whether a stamp lies within an epoch, or in the pause between its rows and those of its neighbours.
    fn covers(&self, epoch: usize, stamp: i64) -> bool {
        let Range { start, end } = self.epochs[epoch];
        let times = &self.rows.times;
        let earliest = start.checked_sub(1).map(|before| times[before].saturating_add(self.offsets[start]));
        let latest = times.get(end).map(|after| after.saturating_add(self.offsets[end - 1]));
        earliest.is_none_or(|earliest| stamp >= earliest.saturating_sub(SCATTER_NS))
            && latest.is_none_or(|latest| stamp <= latest.saturating_add(SCATTER_NS))
    }

    /// The index of the row of an epoch whose stamp is closest.
    fn nearest(&self, epoch: usize, stamp: i64) -> usize {
        let mut before = self.epochs[epoch].start;
        let mut after = self.epochs[epoch].end - 1;
        while after - before > 1 {
            let middle = before.midpoint(after);
            if self.stamp(middle) <= stamp { before = middle } else { after = middle }
        }
        if self.stamp(before).abs_diff(stamp) <= self.stamp(after).abs_diff(stamp) { before } else { after }
    }
}

/// A time of the log's clock to the millisecond, like `2024-05-14 09:34:35.120`.
pub fn stamp_text(stamp_ns: i64) -> String {
    const NS_PER_MS: i64 = 1_000_000;
    const MS_PER_SECOND: i64 = 1000;
    let ms = stamp_ns.saturating_add(NS_PER_MS / 2).div_euclid(NS_PER_MS);
    let second = timestamp_s_to_datetime(ms.div_euclid(MS_PER_SECOND)).unwrap_or_default();
    format!("{second}.{:03}", ms.rem_euclid(MS_PER_SECOND))
}

fn device_ticks(stamps: &[(u32, i64)], clock: &Float64Array) -> Vec<Tick> {
    let own = |row: u32| (clock.value(row as usize) * NS_PER_SECOND).round() as i64;
    let with_clock = stamps.iter().filter(|(row, _)| clock.is_valid(*row as usize));
    with_clock.map(|&(row, stamp)| Tick { row, stamp, own: own(row) }).collect()
}

/// Whether the device's clock goes on from row to row. One that counts whole seconds is worse than the log's.
fn resolves_rows(ticks: &[Tick]) -> bool {
    const MOST_TIES: f64 = 0.1;
    let ties = ticks.windows(2).filter(|pair| pair[0].own == pair[1].own).count();
    !ticks.is_empty() && ties as f64 <= MOST_TIES * ticks.len() as f64
}

/// Gives each row the median offset of its block. Next to a step of the log's clock, that of a neighbour fits better.
fn without_scatter(times: &[i64], offsets: &[i64]) -> Vec<i64> {
    let mut blocks = Vec::new();
    let mut start = 0;
    while start < times.len() {
        let end = times.partition_point(|time| *time < times[start].saturating_add(BLOCK_NS));
        let end = end.max(start + BLOCK_ROWS).min(times.len());
        let mut sorted = offsets[start..end].to_vec();
        sorted.sort_unstable();
        blocks.push((start..end, sorted[(sorted.len() - 1) / 2]));
        start = end;
    }

    let mut calm = Vec::with_capacity(offsets.len());
    for (index, (rows, own_median)) in blocks.iter().enumerate() {
        let around = &blocks[index.saturating_sub(1)..blocks.len().min(index + 2)];
        calm.extend(offsets[rows.clone()].iter().map(|offset| {
            if offset.abs_diff(*own_median) <= SCATTER_NS as u64 {
                return *own_median;
            }
            let medians = around.iter().map(|(_, median)| *median);
            medians.min_by_key(|median| median.abs_diff(*offset)).unwrap_or(*own_median)
        }));
    }
    calm
}
