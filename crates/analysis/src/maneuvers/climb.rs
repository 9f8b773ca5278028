//! A rise from one speed to another, and the moments at which it passes a speed.
//!
//! Braking is such a rise when the time runs backwards. So one set of rules serves both kinds of run, and the
//! rocking after a stop is the same as the creeping before a launch.

use std::ops::Range;

use super::line::{self, Estimate};
use crate::signal::{Series, median};
use crate::units::MPS_PER_KPH;

/// A speed this close to a level has reached it. A steady 80 km/h is sent as 22.22 m/s, which is 79.992.
pub const TOLERANCE_MPS: f64 = 0.1 * MPS_PER_KPH;
/// A sample is clear of a level if it is so many times the noise away.
pub const CLEAR_OF_NOISE: f64 = 3.0;

/// A line is fitted to at most so many seconds, unless a slow run needs more to get clear of its noise.
const WIDEST_FIT_S: f64 = 1.0;
/// A signal may show 0 for so many seconds of motion: wheels give no speed below some km/h.
const DEAD_BAND_S: f64 = 0.3;
const PACE_BANDS: u32 = 10;

pub struct Climb<'a> {
    pub speed: &'a Series,
    /// The last sample at or below the lower speed.
    pub first: usize,
    /// The first sample after that at or above the higher speed.
    pub last: usize,
    /// The standard deviation of the speed's noise.
    pub noise: f64,
    /// The typical gain in m/s²: the median over ten bands of speed, so a pause does not lower it.
    pub pace: f64,
}

/// The side of a level on which the run lies. On the other there may be a corner.
#[derive(Clone, Copy, PartialEq)]
enum Inside {
    Above,
    Below,
}

impl<'a> Climb<'a> {
    pub fn new(speed: &'a Series, first: usize, last: usize) -> Self {
        let mut climb = Self { speed, first, last, noise: line::noise(speed, first..last + 1), pace: 0.0 };
        let low = speed.values[first];
        let band = (speed.values[last] - low) / f64::from(PACE_BANDS);
        let passed = |bands: u32| {
            let level = low + band * f64::from(bands);
            climb.interpolated(climb.first_at_least(level), level)
        };
        let seconds = median((0..PACE_BANDS).map(|bands| passed(bands + 1) - passed(bands)).collect());
        climb.pace = band / seconds.unwrap_or(f64::INFINITY);
        climb
    }

    /// When the speed first reaches a level.
    pub fn reaches(&self, level: f64) -> f64 {
        let values = &self.speed.values;
        let mut after = self.first_at_least(level - TOLERANCE_MPS);
        while values[after] < level && values.get(after + 1).is_some_and(|next| *next > values[after]) {
            after += 1;
        }
        self.crossing(level, after, Inside::Below)
    }

    /// When the speed last leaves a level.
    pub fn leaves(&self, level: f64) -> f64 {
        let values = &self.speed.values;
        let mut before = self.last_at_most(level + TOLERANCE_MPS);
        while values[before] > level && before > 0 && values[before - 1] < values[before] {
            before -= 1;
        }
        self.crossing(level, before + 1, Inside::Above)
    }

    /// When the speed leaves zero, on the way to its last sample at or below `near_rest`.
    pub fn leaves_rest(&self, near_rest: f64) -> f64 {
        let Series { times, values } = self.speed;
        // A signal at rest may be noise, or rock, and never show 0. So its foot is where it stops falling.
        let mut foot = self.last_at_most(near_rest);
        for earlier in (0..foot).rev() {
            let is_at_rest = values[foot] <= (CLEAR_OF_NOISE - 1.0) * self.noise;
            let has_rebounded = values[earlier] > values[foot] + CLEAR_OF_NOISE * self.noise;
            if is_at_rest || has_rebounded {
                break;
            } else if values[earlier] < values[foot] {
                foot = earlier;
            } else if times[foot] - times[earlier] > DEAD_BAND_S {
                break;
            }
        }

        let moving = foot + 1;
        let possible = times[foot] - DEAD_BAND_S..times[moving];
        let fitted =
            self.best_fit(0.0, &possible, |width| self.samples_in(times[moving]..times[moving] + width));
        fitted.map(|fit| fit.time).unwrap_or_else(|| {
            let next = (moving + 1).min(self.last);
            let slope = (values[next] - values[moving]) / (times[next] - times[moving]);
            if slope > 0.0 {
                (times[moving] - values[moving] / slope).clamp(times[foot], times[moving])
            } else {
                times[foot]
            }
        })
    }

    pub fn first_at_least(&self, level: f64) -> usize {
        (self.first + 1..self.last).find(|at| self.speed.values[*at] >= level).unwrap_or(self.last)
    }

    pub fn last_at_most(&self, level: f64) -> usize {
        (self.first + 1..self.last).rfind(|at| self.speed.values[*at] <= level).unwrap_or(self.first)
    }

    /// The time of a level that is passed between the sample `after` and the one before.
    ///
    /// The line between those two has all of their noise, and cuts a corner that lies between them. So where the
    /// samples around the level, or those inside the run, lie on a straight line, that gives the time.
    fn crossing(&self, level: f64, after: usize, inside: Inside) -> f64 {
        let times = &self.speed.times;
        let rough = self.interpolated(after, level);
        let slack = CLEAR_OF_NOISE * self.noise / self.pace + TOLERANCE_MPS / self.pace;

        let nearby = times[after - 1] - slack..times[after] + slack;
        let around = self.best_fit(level, &nearby, |width| {
            let samples = self.samples_in(rough - width / 2.0..rough + width / 2.0);
            let has_both_sides = samples.start + 2 <= after && after + 2 <= samples.end;
            if has_both_sides { samples } else { 0..0 }
        });

        let margin = TOLERANCE_MPS + CLEAR_OF_NOISE * self.noise;
        let within = match inside {
            Inside::Above => {
                let clear = times[self.last_at_most(level + margin) + 1];
                self.best_fit(level, &(nearby.start..clear), |width| self.samples_in(clear..clear + width))
            }
            Inside::Below => {
                let clear = times[self.first_at_least(level - margin) - 1];
                self.best_fit(level, &(clear..nearby.end), |width| self.samples_in(clear - width..clear))
            }
        };
        around.into_iter().chain(within).min_by(by_error).map_or(rough, |fit| fit.time)
    }

    /// The surest of the straight lines through ever fewer samples that gives a possible time.
    fn best_fit(
        &self,
        level: f64,
        possible: &Range<f64>,
        samples: impl Fn(f64) -> Range<usize>,
    ) -> Option<Estimate> {
        const NARROWING: f64 = 0.7;
        const WIDTHS: i32 = 12;
        let widest = WIDEST_FIT_S.max(5.0 * CLEAR_OF_NOISE * self.noise / self.pace);
        let widths = (0..WIDTHS).map(|step| widest * NARROWING.powi(step));
        let fits = widths.filter_map(|width| line::reaches(self.speed, samples(width), level, self.noise));
        fits.filter(|fit| (possible.start..=possible.end).contains(&fit.time)).min_by(by_error)
    }

    /// Both ends of the span count.
    fn samples_in(&self, span: Range<f64>) -> Range<usize> {
        self.speed.times.partition_point(|time| *time < span.start)..self.speed.count_until(span.end)
    }

    fn interpolated(&self, after: usize, level: f64) -> f64 {
        let Series { times, values } = self.speed;
        let share = (level - values[after - 1]) / (values[after] - values[after - 1]);
        let share = if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) };
        times[after - 1] + share * (times[after] - times[after - 1])
    }
}

fn by_error(a: &Estimate, b: &Estimate) -> std::cmp::Ordering {
    a.standard_error.total_cmp(&b.standard_error)
}
