//! From a column's samples to its values at the target times.
//!
//! polars joins the times alone. The resulting row numbers then serve every column that has those
//! samples, whatever its type, so only columns that are interpolated are ever copied to polars.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Float64Array, UInt32Array, new_null_array};
use arrow::compute::{cast, take};
use arrow::datatypes::{DataType, Float64Type};
use polars_core::prelude::{
    ChunkTake, Column, Float64Chunked, IdxCa, Int64Chunked, IntoColumn, IntoSeries, NewChunkedArray,
    PlSmallStr, PolarsResult, Series,
};
use polars_ops::prelude::{_join_asof_dispatch, AsofStrategy, interpolate_by};

use super::{MaxGap, Method};
use crate::Error;
use crate::timeline::Timeline;

const AUTO_GAP_FLOOR_NS: u64 = 1_000_000_000;

/// The times of the aligned table, in order.
pub struct Target<'a> {
    times: &'a [i64],
    series: Series,
}

impl<'a> Target<'a> {
    pub fn new(times: &'a [i64]) -> Self {
        Self { times, series: series(times.to_vec()) }
    }
}

fn series(times: Vec<i64>) -> Series {
    Int64Chunked::from_vec(PlSmallStr::EMPTY, times).into_series()
}

pub enum Plan {
    /// For each target time, the row to copy.
    Pick(UInt32Array),
    Interpolate(Box<Merged>),
}

/// The samples and the target times between them, on one axis.
pub struct Merged {
    times: Column,
    /// For each of `times`, the sample's row, or null where a value is to be interpolated.
    rows: IdxCa,
    /// For each target time, its place in `times`, or null in a gap.
    places: IdxCa,
}

impl Plan {
    /// `own_rows` are the rows behind the target times, if they are those of the samples' table.
    pub fn new(
        samples: &Timeline,
        target: &Target<'_>,
        own_rows: Option<&[u32]>,
        method: Method,
        max_gap: MaxGap,
    ) -> Result<Self, Error> {
        let limit = match max_gap {
            MaxGap::Auto => auto_limit(samples, target.times),
            MaxGap::Limit(limit) => u64::try_from(limit.as_nanos()).unwrap_or(u64::MAX),
            MaxGap::Unlimited => u64::MAX,
        };
        let (strategy, reach) = match method {
            Method::Hold | Method::Linear => (AsofStrategy::Backward, limit),
            // Half from each end, so that a gap over the limit is never closed.
            Method::Nearest => (AsofStrategy::Nearest, limit / 2),
        };
        // The join behind `DataFrame::join`, which would compile every other kind of join as well.
        let joined =
            _join_asof_dispatch(&target.series, &series(samples.times.clone()), strategy, None, true)
                .map_err(Error::polars)?;
        let mut found = Vec::with_capacity(target.times.len());
        for chunk in joined.downcast_iter() {
            found.extend(chunk.iter().zip(&target.times[found.len()..]).map(|(sample, time)| {
                sample.copied().filter(|sample| samples.times[*sample as usize].abs_diff(*time) <= reach)
            }));
        }
        if let Some(own_rows) = own_rows {
            keep_own_values(&mut found, own_rows, &samples.rows);
        }
        Ok(match method {
            Method::Linear => Self::Interpolate(Box::new(Merged::new(samples, target.times, &found, limit))),
            _ => Self::Pick(
                found.iter().map(|sample| sample.map(|sample| samples.rows[sample as usize])).collect(),
            ),
        })
    }

    pub fn apply(&self, column: &ArrayRef) -> Result<ArrayRef, Error> {
        match self {
            Self::Pick(rows) if column.is_empty() => Ok(new_null_array(column.data_type(), rows.len())),
            Self::Pick(rows) => take(column, rows, None).map_err(Error::arrow),
            Self::Interpolate(merged) => {
                let floats = cast(column, &DataType::Float64).map_err(Error::arrow)?;
                let values = floats.as_primitive::<Float64Type>().values();
                Ok(Arc::new(merged.interpolate(values).map_err(Error::polars)?))
            }
        }
    }
}

fn auto_limit(samples: &Timeline, target: &[i64]) -> u64 {
    let ends = [(samples.times.first(), target.first()), (samples.times.last(), target.last())];
    let overhangs =
        ends.into_iter().filter_map(|(sample, time)| Some(sample?.abs_diff(*time?).saturating_mul(2)));
    // The median costs as much as the join, and matters only if something is longer than the floor.
    if samples.intervals().chain(overhangs).all(|length| length <= AUTO_GAP_FLOOR_NS) {
        return AUTO_GAP_FLOOR_NS;
    }
    samples.gap_limit(AUTO_GAP_FLOOR_NS)
}

/// A join on time gives rows with equal times the last one's value; each should keep its own.
fn keep_own_values(found: &mut [Option<u32>], own_rows: &[u32], sample_rows: &[u32]) {
    let mut next = 0;
    for (sample, row) in found.iter_mut().zip(own_rows) {
        if sample_rows.get(next) == Some(row) {
            *sample = Some(next as u32);
            next += 1;
        }
    }
}

impl Merged {
    /// `before` is the last sample at or before each target time.
    fn new(samples: &Timeline, target: &[i64], before: &[Option<u32>], limit: u64) -> Self {
        let (mut times, mut rows) = (Vec::new(), Vec::new());
        let mut places = Vec::with_capacity(target.len());
        // Where each sample that is on the axis so far was put.
        let mut sample_places: Vec<u32> = Vec::with_capacity(samples.times.len());
        let mut add_samples = |end: usize, times: &mut Vec<i64>, rows: &mut Vec<Option<u32>>| {
            for sample in sample_places.len()..end {
                sample_places.push(times.len() as u32);
                times.push(samples.times[sample]);
                rows.push(Some(samples.rows[sample]));
            }
            end.checked_sub(1).map(|last| sample_places[last])
        };
        for (&time, before) in target.iter().zip(before) {
            places.push(before.and_then(|before| {
                let before = before as usize;
                let place = add_samples(before + 1, &mut times, &mut rows);
                if samples.times[before] == time {
                    return place;
                }
                if samples.times.get(before + 1)?.abs_diff(samples.times[before]) > limit {
                    return None;
                }
                times.push(time);
                rows.push(None);
                Some(times.len() as u32 - 1)
            }));
        }
        add_samples(samples.times.len(), &mut times, &mut rows);
        Self {
            times: series(times).into_column(),
            rows: IdxCa::from_slice_options(PlSmallStr::EMPTY, &rows),
            places: IdxCa::from_slice_options(PlSmallStr::EMPTY, &places),
        }
    }

    fn interpolate(&self, values: &[f64]) -> PolarsResult<Float64Array> {
        if self.places.null_count() == self.places.len() {
            return Ok(Float64Array::new_null(self.places.len()));
        }
        let known = Float64Chunked::from_vec(PlSmallStr::EMPTY, values.to_vec()).take(&self.rows)?;
        let filled = interpolate_by(&known.into_series().into_column(), &self.times, true)?;
        let picked = filled.f64()?.take(&self.places)?;
        Ok(picked.rechunk().downcast_as_array().iter().map(Option::<&f64>::copied).collect())
    }
}
