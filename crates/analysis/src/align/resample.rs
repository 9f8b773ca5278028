//! From a column's samples to its values at the times of the aligned table.
//!
//! The work on the times is done once, and gives row numbers that serve every column with those
//! samples, whatever its type.
//!
//! polars is built without optimisation, to keep the build short. Its generic functions are compiled
//! with this crate and are fast, so only such functions may be called for each row.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Float64Array, NullBufferBuilder, UInt32Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};
use polars_core::chunked_array::ops::search_sorted::{SearchSortedSide, binary_search_ca};
use polars_core::prelude::{Int64Chunked, PlSmallStr};

use super::copy::copy_rows;
use super::options::{MaxGap, Method};
use crate::error::Error;
use crate::rows::TimedRows;

/// The least that [`MaxGap::Auto`] allows.
pub const AUTO_GAP_FLOOR_NS: u64 = 1_000_000_000;

/// Where each row of the aligned table gets its value. It has none in a gap.
pub enum Resampler {
    /// The row to copy.
    Hold(UInt32Array),
    /// The row to copy.
    Nearest(UInt32Array),
    Linear(Vec<Option<PointOnLine>>),
}

/// A time between the samples in two rows. At the time of a sample, both rows are that sample's.
#[derive(Clone, Copy)]
pub struct PointOnLine {
    row_before: u32,
    row_after: u32,
    elapsed_ns: f64,
    interval_ns: f64,
}

impl Resampler {
    /// `own_rows` are the rows behind `times`, if those are the times of the samples' own table.
    pub fn new(
        samples: &TimedRows,
        times: &[i64],
        own_rows: Option<&[u32]>,
        method: Method,
        max_gap: MaxGap,
    ) -> Self {
        let max_gap_ns = match max_gap {
            MaxGap::Auto => auto_max_gap(samples, times),
            MaxGap::Limit(limit) => u64::try_from(limit.as_nanos()).unwrap_or(u64::MAX),
            MaxGap::Unlimited => u64::MAX,
        };
        let mut counts = samples_so_far(samples, times);
        if let Some(own_rows) = own_rows {
            stop_at_own_samples(&mut counts, own_rows, &samples.rows);
        }
        let lookups = times.iter().zip(counts).map(|(&time, count)| SampleLookup {
            samples,
            time,
            count: count as usize,
            max_gap_ns,
        });
        match method {
            Method::Hold => Self::Hold(lookups.map(SampleLookup::held_row).collect()),
            Method::Nearest => Self::Nearest(lookups.map(SampleLookup::nearest_row).collect()),
            Method::Linear => Self::Linear(lookups.map(SampleLookup::point_on_line).collect()),
        }
    }

    pub fn method(&self) -> Method {
        match self {
            Self::Hold(_) => Method::Hold,
            Self::Nearest(_) => Method::Nearest,
            Self::Linear(_) => Method::Linear,
        }
    }

    /// `column` is a whole column of the table, and is not null at any of the samples.
    pub fn apply(&self, column: &ArrayRef) -> Result<ArrayRef, Error> {
        match self {
            Self::Hold(rows) | Self::Nearest(rows) => copy_rows(column, rows).map_err(Error::arrow),
            Self::Linear(points) => {
                let floats = cast(column, &DataType::Float64).map_err(Error::arrow)?;
                Ok(Arc::new(interpolate(points, floats.as_primitive::<Float64Type>().values())))
            }
        }
    }
}

/// For each time, how many samples are at or before it.
fn samples_so_far(samples: &TimedRows, times: &[i64]) -> Vec<u32> {
    let sample_times = Int64Chunked::from_vec(PlSmallStr::EMPTY, samples.times.clone());
    let descending = false;
    binary_search_ca(&sample_times, times.iter().copied().map(Some), SearchSortedSide::Right, descending)
}

/// Rows with one timestamp would all get the last one's value. This lets each keep its own.
fn stop_at_own_samples(counts: &mut [u32], own_rows: &[u32], sample_rows: &[u32]) {
    let mut passed = 0;
    for (count, row) in counts.iter_mut().zip(own_rows) {
        if sample_rows.get(passed) == Some(row) {
            passed += 1;
            *count = passed as u32;
        }
    }
}

fn auto_max_gap(samples: &TimedRows, times: &[i64]) -> u64 {
    // `Nearest` reaches half of the limit past the first and last sample, so those stretches count twice.
    let overhang =
        |sample: Option<&i64>, time: Option<&i64>| Some(sample?.abs_diff(*time?).saturating_mul(2));
    let before_first = overhang(samples.times.first(), times.first());
    let after_last = overhang(samples.times.last(), times.last());
    // The median interval is slow to find, and matters only if something is longer than the floor.
    if samples.intervals().chain(before_first).chain(after_last).all(|length| length <= AUTO_GAP_FLOOR_NS) {
        return AUTO_GAP_FLOOR_NS;
    }
    samples.gap_limit(AUTO_GAP_FLOOR_NS)
}

/// One time of the aligned table, and its place among a signal's samples.
#[derive(Clone, Copy)]
struct SampleLookup<'a> {
    samples: &'a TimedRows,
    time: i64,
    /// The samples with a lower index are at or before `time`.
    count: usize,
    max_gap_ns: u64,
}

impl SampleLookup<'_> {
    /// The index of the sample at or before the time.
    fn before(self) -> Option<usize> {
        self.count.checked_sub(1)
    }

    /// The index of the sample that follows [`before`](Self::before).
    fn after(self) -> Option<usize> {
        Some(self.count).filter(|index| *index < self.samples.times.len())
    }

    fn distance_ns(self, sample: usize) -> u64 {
        self.samples.times[sample].abs_diff(self.time)
    }

    fn row_if_within(self, reach_ns: u64, sample: usize) -> Option<u32> {
        (self.distance_ns(sample) <= reach_ns).then(|| self.samples.rows[sample])
    }

    fn held_row(self) -> Option<u32> {
        self.row_if_within(self.max_gap_ns, self.before()?)
    }

    fn nearest_row(self) -> Option<u32> {
        let nearest = match (self.before(), self.after()) {
            (Some(before), _) if self.distance_ns(before) == 0 => before,
            (Some(before), Some(after)) if self.distance_ns(before) < self.distance_ns(after) => before,
            (_, Some(after)) => self.last_at_time_of(after),
            (before, None) => before?,
        };
        // Half from each end, so that a gap over the limit is never closed.
        self.row_if_within(self.max_gap_ns / 2, nearest)
    }

    /// Of samples with one timestamp, the last gives the value at that time.
    fn last_at_time_of(self, sample: usize) -> usize {
        let times = &self.samples.times;
        if times.get(sample + 1) != Some(&times[sample]) {
            return sample;
        }
        times.partition_point(|time| *time <= times[sample]) - 1
    }

    fn point_on_line(self) -> Option<PointOnLine> {
        let before = self.before()?;
        let elapsed_ns = self.distance_ns(before);
        let after = if elapsed_ns == 0 { before } else { self.after()? };
        let interval_ns = self.samples.times[after].abs_diff(self.samples.times[before]);
        (interval_ns <= self.max_gap_ns).then(|| PointOnLine {
            row_before: self.samples.rows[before],
            row_after: self.samples.rows[after],
            elapsed_ns: elapsed_ns as f64,
            interval_ns: interval_ns as f64,
        })
    }
}

impl PointOnLine {
    fn value(self, column: &[f64]) -> f64 {
        let before = column[self.row_before as usize];
        if self.row_before == self.row_after {
            return before;
        }
        let slope = (column[self.row_after as usize] - before) / self.interval_ns;
        before + self.elapsed_ns * slope
    }
}

fn interpolate(points: &[Option<PointOnLine>], column: &[f64]) -> Float64Array {
    let values = points.iter().map(|point| point.map_or(0.0, |point| point.value(column))).collect();
    let mut nulls = NullBufferBuilder::new(points.len());
    points.iter().for_each(|point| nulls.append(point.is_some()));
    Float64Array::new(values, nulls.finish())
}
