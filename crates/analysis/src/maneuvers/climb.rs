//! A rise from one speed to another.
//!
//! Braking is such a rise when the time runs backwards. So one set of rules serves both kinds of run, and the
//! rocking after a stop is the same as the creeping before a launch.

use std::ops::Range;

use super::fit;
use crate::signal::{Series, median};
use crate::units::MPS_PER_KPH;

/// A speed this close to a level has reached it. A steady 80 km/h is sent as 22.22 m/s, which is 79.992.
pub const TOLERANCE_MPS: f64 = 0.1 * MPS_PER_KPH;
/// A sample is clear of a level if it is so many times the noise away.
pub const CLEAR_OF_NOISE: f64 = 3.0;

/// A curve is fitted to at most so many seconds, unless a slow run needs more to get clear of its noise.
const WIDEST_FIT_S: f64 = 2.0;
/// Near a level, the speed may change so many times slower than the run's pace.
pub const SLOWEST: f64 = 4.0;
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

/// The line through two samples.
pub struct Secant {
    pub slope: f64,
    /// The time at which it is 0.
    pub zero: f64,
}

impl<'a> Climb<'a> {
    pub fn new(speed: &'a Series, first: usize, last: usize) -> Self {
        let mut climb = Self { speed, first, last, noise: fit::noise(speed, first..last + 1), pace: 0.0 };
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

    /// The line through a sample and the next, if it rises.
    pub fn secant(&self, at: usize) -> Option<Secant> {
        let Series { times, values } = self.speed;
        let slope = (values.get(at + 1)? - values[at]) / (times[at + 1] - times[at]);
        (slope > 0.0).then(|| Secant { slope, zero: times[at] - values[at] / slope })
    }

    pub fn first_at_least(&self, level: f64) -> usize {
        (self.first + 1..self.last).find(|at| self.speed.values[*at] >= level).unwrap_or(self.last)
    }

    pub fn last_at_most(&self, level: f64) -> usize {
        (self.first + 1..self.last).rfind(|at| self.speed.values[*at] <= level).unwrap_or(self.first)
    }

    /// The seconds over which curves are tried, from the most.
    pub fn widths(&self) -> impl Iterator<Item = f64> {
        const NARROWING: f64 = 0.75;
        const WIDTHS: i32 = 18;
        let widest = WIDEST_FIT_S.max(2.0 * SLOWEST * CLEAR_OF_NOISE * self.noise / self.pace);
        (0..WIDTHS).map(move |step| widest * NARROWING.powi(step))
    }

    /// Both ends of the span count.
    pub fn samples_in(&self, span: Range<f64>) -> Range<usize> {
        self.speed.times.partition_point(|time| *time < span.start)..self.speed.count_until(span.end)
    }

    pub fn interpolated(&self, after: usize, level: f64) -> f64 {
        let Series { times, values } = self.speed;
        let share = (level - values[after - 1]) / (values[after] - values[after - 1]);
        let share = if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) };
        times[after - 1] + share * (times[after] - times[after - 1])
    }
}
