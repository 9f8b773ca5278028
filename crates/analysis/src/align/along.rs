//! The rows of a table that is aligned along a distance: a grid, and the time at which each point was reached.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array};
use arrow::datatypes::Field;

use super::distance::Distance;
use super::options::{AlignOptions, MaxGap};
use super::resample::AUTO_GAP_FLOOR_NS;
use super::times::check_size;
use crate::catalog::{CatalogTable, SignalColumn};
use crate::error::Error;
use crate::rows::SenderRows;
use crate::signal::{self, Series};
use crate::tables::Tables;
use crate::timeline::{NS_PER_SECOND, Timeline};
use crate::units::{length_factor_m, number_and_unit};

/// The time of a point that lies in a gap. It is before every sample, so no signal has a value there.
const NEVER: i64 = i64::MIN;
/// Points are rounded to this many parts of their unit, so that three steps of 0.1 are 0.3.
const PARTS: f64 = 1e9;

pub struct DistanceGrid {
    pub field: Field,
    pub points: ArrayRef,
    /// When each point was first reached, on the distance's timeline.
    pub times: Vec<i64>,
    /// The same by the log's clock.
    pub stamps: Vec<Option<i64>>,
}

/// Makes the grid, and moves the rows of every sender onto its timeline.
pub fn grid(
    tables: &dyn Tables,
    catalog: &[CatalogTable],
    senders: &mut BTreeMap<usize, SenderRows>,
    (along, step): (&SignalColumn, &str),
    signal_count: usize,
    options: &AlignOptions,
) -> Result<DistanceGrid, Error> {
    signal::check_numbers(along, "distance")?;
    let table = &catalog[along.table];
    let timeline = signal::timeline(tables, table, &senders[&along.table])?;
    let numbers = signal::read_numbers(tables, table, &along.field, &senders[&along.table])?;
    let max_gap_ns = match options.max_gap {
        MaxGap::Auto => timeline.rows.samples(&numbers).gap_limit(AUTO_GAP_FLOOR_NS) as f64,
        MaxGap::Limit(limit) => limit.as_nanos() as f64,
        MaxGap::Unlimited => f64::INFINITY,
    };
    // Half a nanosecond keeps an interval of just the limit within it, whatever the rounding.
    let max_gap = (max_gap_ns + 0.5) / NS_PER_SECOND;
    let distance = Distance::new(along, Series::new(&timeline.rows, &numbers, 1.0), &timeline, max_gap)?;

    let points = points(&distance, parse_step(step, &distance)?, signal_count, options.max_bytes)?;
    let arrivals = arrivals(&distance, &points, max_gap);
    for (index, sender) in senders {
        sender.timed = if *index == along.table {
            timeline.rows.clone()
        } else {
            signal::placed_rows(tables, &catalog[*index], sender, &timeline)?
        };
    }
    Ok(DistanceGrid {
        field: distance.field,
        points: Arc::new(Float64Array::from(points)),
        stamps: stamps(&arrivals, &timeline),
        times: arrivals.iter().map(|time| time.unwrap_or(NEVER)).collect(),
    })
}

/// In the distance's unit.
fn parse_step(text: &str, distance: &Distance) -> Result<f64, Error> {
    let bad = |reason| Error::BadValue { what: "step", text: text.to_owned(), reason };
    let form = "write a positive number in the distance's own unit, or with a unit as in 0.5m";
    let (number, unit) =
        number_and_unit(text).filter(|(number, _)| *number > 0.0).ok_or_else(|| bad(form))?;
    if unit.is_empty() {
        return Ok(number);
    }
    let metres = number * length_factor_m(unit).ok_or_else(|| bad(form))?;
    Ok(metres
        / distance
            .metres_per_unit
            .ok_or_else(|| bad("the distance has no unit, so give the step without one"))?)
}

/// Each whole multiple of the step from the first value of the distance to its highest.
fn points(distance: &Distance, step: f64, signal_count: usize, max_bytes: u64) -> Result<Vec<f64>, Error> {
    let rounded = |value: f64| (value * PARTS).round() / PARTS;
    let (_, highest) = distance.series.extremes().unwrap_or_default();
    let first = rounded(distance.series.values[0] / step).ceil();
    let last = rounded(highest / step).floor();
    let rows = (last - first + 1.0).max(0.0);
    check_size(u128::from(rows as u64), signal_count + 1, max_bytes)?;
    Ok((0..rows as u64).map(|index| rounded((first + index as f64) * step)).collect())
}

/// When the distance first reaches each point, in nanoseconds. `None` within a gap.
fn arrivals(distance: &Distance, points: &[f64], max_gap: f64) -> Vec<Option<i64>> {
    let is_at = |point: f64, value: f64| (point - value).abs() <= 1.0 / PARTS;
    let Series { times, values } = &distance.series;
    let advances = distance.advances();
    let arrival = |point: f64| {
        if is_at(point, values[0]) {
            return Some(times[0]);
        }
        let advance =
            advances.get(advances.partition_point(|own| own.to < point && !is_at(point, own.to)))?;
        if is_at(point, advance.to) {
            return Some(advance.end);
        }
        let share = (point - advance.from) / (advance.to - advance.from);
        (advance.interval <= max_gap).then_some(advance.start + share * (advance.end - advance.start))
    };
    points.iter().map(|point| arrival(*point).map(|time| (time * NS_PER_SECOND).round() as i64)).collect()
}

fn stamps(arrivals: &[Option<i64>], timeline: &Timeline) -> Vec<Option<i64>> {
    arrivals.iter().map(|time| time.map(|time| timeline.stamp_at(time))).collect()
}
