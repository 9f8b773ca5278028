//! The distance along which signals are aligned: a counter, or the integral of a speed.

use std::collections::HashMap;

use arrow::datatypes::{DataType, Field};

use crate::catalog::{self, SignalColumn};
use crate::cleaning;
use crate::error::Error;
use crate::signal::Series;
use crate::timeline::Timeline;
use crate::units::{MPS_PER_KPH, length_factor_m, speed_factor_mps};

/// The name of the distance that is integrated from a speed.
const INTEGRATED: &str = "distance_m";

/// A counter that falls faster than this, in m/s, and by more than these metres, has wrapped or was reset.
const FASTEST_REVERSE_MPS: f64 = 20.0;
const SMALLEST_RESET_M: f64 = 0.5;
/// A signal that falls back by more than this share of its range is no distance travelled.
const MOST_FALLBACK: f64 = 0.25;
/// A speed above this is a code for "not available".
const FASTEST_MPS: f64 = 500.0 * MPS_PER_KPH;
/// A vehicle that is slower than this on both sides of a gap is taken to have stood.
const STANDING_MPS: f64 = 1.0 * MPS_PER_KPH;

pub struct Distance {
    /// The column of the grid.
    pub field: Field,
    /// The metres in its unit, if it has one.
    pub metres_per_unit: Option<f64>,
    /// In that unit.
    pub series: Series,
}

impl Distance {
    /// `samples` are the signal's on `timeline`. An interval of more than `max_gap` seconds is a gap.
    pub fn new(
        signal: &SignalColumn,
        samples: Series,
        timeline: &Timeline,
        max_gap: f64,
    ) -> Result<Self, Error> {
        let unfit = |found| Error::Unfit { signal: signal.name.clone(), role: "distance", found };
        let unit = catalog::unit(&signal.field);
        let distance = if let Some(factor) = speed_factor_mps(unit) {
            Self::integrated(&signal.name, samples, factor, timeline, max_gap).map_err(unfit)?
        } else if unit.is_empty() || length_factor_m(unit).is_some() {
            let field = Field::new(&signal.name, DataType::Float64, false)
                .with_metadata(signal.field.metadata().clone());
            Self { field, metres_per_unit: length_factor_m(unit), series: samples }
        } else {
            return Err(unfit(format!("its unit is `{unit}`, which is neither a length nor a speed")));
        };
        distance.check_rising(timeline).map_err(unfit)?;
        Ok(distance)
    }

    fn integrated(
        name: &str,
        mut speed: Series,
        factor: f64,
        timeline: &Timeline,
        max_gap: f64,
    ) -> Result<Self, String> {
        speed.values.iter_mut().for_each(|value| *value *= factor);
        let jumps =
            cleaning::without_glitches(&cleaning::without_stairs(&cleaning::without_batches(speed.clone())));
        if let Some(jump) = jumps.lasting.first() {
            let clock = timeline.clock(jump.end);
            return Err(format!("it changes faster than a vehicle can at {clock}, and cannot be integrated"));
        }
        let logged = speed;
        let speed = cleaning::without_spikes(&jumps.series);
        let Series { times, values } = &speed;
        if let Some(at) = values.iter().position(|speed| speed.abs() > FASTEST_MPS) {
            let kph = values[at] / MPS_PER_KPH;
            return Err(format!(
                "it is {kph:.0} km/h at {}, and cannot be integrated",
                timeline.clock(times[at])
            ));
        }
        let intervals = logged.times.windows(2).map(|pair| pair[0]..pair[1]).chain(jumps.glitches);
        let moves = |time: f64| speed.at(time).abs() > STANDING_MPS;
        let mut gaps = intervals.filter(|interval| interval.end - interval.start > max_gap);
        if let Some(gap) = gaps.find(|gap| moves(gap.start) || moves(gap.end)) {
            return Err(format!(
                "it has a gap of {:.2} s at {}, after which the distance is not known. \
                 With a longer maximum gap, it is bridged by a straight line",
                gap.end - gap.start,
                timeline.clock(gap.start),
            ));
        }
        let metadata = HashMap::from([
            ("unit".to_owned(), "m".to_owned()),
            ("comment".to_owned(), format!("Integrated from {name}.")),
        ]);
        let field = Field::new(INTEGRATED, DataType::Float64, false).with_metadata(metadata);
        let series = Series { values: speed.integral(), times: speed.times };
        Ok(Self { field, metres_per_unit: Some(1.0), series })
    }

    fn check_rising(&self, timeline: &Timeline) -> Result<(), String> {
        let Series { times, values } = &self.series;
        let (lowest, highest) = self.series.extremes().ok_or("it has no values")?;
        let metres_per_unit = self.metres_per_unit.unwrap_or(1.0);
        let mut furthest = values[0];
        for at in 1..values.len() {
            furthest = furthest.max(values[at]);
            let fall_m = (values[at - 1] - values[at]) * metres_per_unit;
            let is_reset = fall_m > SMALLEST_RESET_M.max(FASTEST_REVERSE_MPS * (times[at] - times[at - 1]));
            if is_reset || furthest - values[at] > MOST_FALLBACK * (highest - lowest) {
                let round = |value: f64| (value * 1e3).round() / 1e3;
                return Err(format!(
                    "it falls from {} to {} at {}. Name a distance that keeps rising, or a speed to integrate",
                    round(furthest),
                    round(values[at]),
                    timeline.clock(times[at]),
                ));
            }
        }
        Ok(())
    }

    /// The stretches in which it gets further than ever before, in order.
    pub fn advances(&self) -> Vec<Advance> {
        /// A step of a coarse counter is spread over at most so many times the wait for the next one.
        const MOST_SLOWER: f64 = 3.0;
        let Series { times, values } = &self.series;
        let mut records = vec![0];
        for at in 1..values.len() {
            if records.last().is_some_and(|record| values[at] > values[*record]) {
                records.push(at);
            }
        }
        let advance = |index: usize| {
            let from = records[index - 1];
            let to = records[index];
            // A coarse counter stands while the vehicle moves, and then stands as long at its next value.
            // A vehicle that drives off leaves each value at once.
            let next = records.get(index + 1).copied().unwrap_or(values.len());
            let next_wait = times[next - 1] - times[to];
            let start = (times[to - 1] - MOST_SLOWER * next_wait).max(times[from]);
            Advance {
                from: values[from],
                to: values[to],
                start,
                end: times[to],
                interval: times[to] - times[to - 1],
            }
        };
        (1..records.len()).map(advance).collect()
    }
}

/// The distance goes from one value to a higher one between two times, in seconds.
pub struct Advance {
    pub from: f64,
    pub to: f64,
    pub start: f64,
    pub end: f64,
    /// The seconds between the sample at the end and the one before it.
    pub interval: f64,
}
