//! A rise from one speed to another, and the moments at which it passes a speed.
//!
//! Braking is such a rise when the time runs backwards. So one set of rules serves both kinds of run, and the
//! rocking after a stop is the same as the creeping before a launch.

use std::ops::Range;

use super::fit::{self, Estimate, LINE, PARABOLA};
use crate::signal::{Series, median};
use crate::units::MPS_PER_KPH;

/// A speed this close to a level has reached it. A steady 80 km/h is sent as 22.22 m/s, which is 79.992.
pub const TOLERANCE_MPS: f64 = 0.1 * MPS_PER_KPH;
/// A sample is clear of a level if it is so many times the noise away.
pub const CLEAR_OF_NOISE: f64 = 3.0;

/// A curve is fitted to at most so many seconds, unless a slow run needs more to get clear of its noise.
const WIDEST_FIT_S: f64 = 2.0;
/// Near a level, the speed may change so many times slower than the run's pace.
const SLOWEST: f64 = 4.0;
/// A signal may show 0 for so many seconds of motion: wheels give no speed below some km/h.
const DEAD_BAND_S: f64 = 0.3;
/// Near rest, a speed that gets no lower for so many seconds has levelled off.
const LEVEL_S: f64 = 0.05;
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

/// What a vehicle does at rest, before a launch or after a stop.
#[derive(Clone, Copy)]
pub struct Rest {
    /// What the speed does below this is no part of the run.
    pub near_mps: f64,
    /// The body swings on its springs.
    pub rocks: bool,
}

struct Secant {
    slope: f64,
    /// The time at which it is 0.
    zero: f64,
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

    /// When the speed leaves zero.
    pub fn leaves_rest(&self, rest: Rest) -> f64 {
        let times = &self.speed.times;
        let foot = self.foot(rest);
        let moving = times[foot + 1];
        let possible = times[foot] - DEAD_BAND_S..=moving;
        let windows = || self.widths().map(|width| self.samples_in(moving..moving + width));
        let lines = windows().filter_map(|samples| fit::reaches(self.speed, samples, LINE, 0.0, self.noise));
        let ramps = windows().filter_map(|samples| fit::builds_up_from_rest(self.speed, samples, self.noise));
        // Of two that explain as many samples, the later in this chain wins.
        let fits = ramps.chain(lines).filter(|fit| possible.contains(&fit.time));
        fits.max_by_key(|fit| fit.samples).map_or_else(|| self.leaves_rest_roughly(foot), |fit| fit.time)
    }

    /// From the first few samples alone, where the gain builds up too quickly for a curve to be fitted.
    fn leaves_rest_roughly(&self, foot: usize) -> f64 {
        let Series { times, values } = self.speed;
        let moving = foot + 1;
        let Some(first) = self.secant(moving) else { return times[foot] };
        let plain = first.zero.clamp(times[foot], times[moving]);
        let Some(full) = self.secant(moving + 2).filter(|_| moving + 3 <= self.last) else { return plain };

        // A gain that builds up evenly to the full slope begins half of that time before the full line's zero.
        // How far the first sample lies above that line gives the time. All three are in seconds.
        let on_line = times[moving] - full.zero;
        let sample = values[moving] / full.slope;
        if sample - on_line <= CLEAR_OF_NOISE * self.noise / full.slope {
            return plain;
        }
        let half_build_up = 2.0 * sample - on_line + 2.0 * (sample * (sample - on_line)).sqrt();
        // The speed may have been too low to show at the foot.
        let hidden = 2.0 * (half_build_up * 2.0 * self.noise / full.slope).sqrt();
        (full.zero - half_build_up).max(times[foot] - hidden).min(times[moving])
    }

    /// The last sample at rest. A signal at rest may be noise, or rock, and never show 0.
    fn foot(&self, rest: Rest) -> usize {
        let Series { times, values } = self.speed;
        let is_in_the_noise = |at: usize| values[at] <= (CLEAR_OF_NOISE - 1.0) * self.noise;
        let patience = (LEVEL_S + SLOWEST * CLEAR_OF_NOISE * self.noise / self.pace).min(DEAD_BAND_S);
        let mut foot = self.last_at_most(rest.near_mps);
        for earlier in (0..foot).rev() {
            // A speed has no sign, so a swing back looks like going on. But the line before it was at zero by then.
            let is_past_zero = self.secant(foot + 1).is_some_and(|line| line.zero > times[foot]);
            let is_too_brief_for_a_swing = is_in_the_noise(earlier) && times[foot] - times[earlier] < LEVEL_S;
            let has_swung_back = rest.rocks && is_past_zero && !is_too_brief_for_a_swing;
            let has_rebounded = values[earlier] > values[foot] + CLEAR_OF_NOISE * self.noise;
            if is_in_the_noise(foot) || has_swung_back || has_rebounded {
                break;
            } else if values[earlier] < values[foot] {
                foot = earlier;
            } else if times[foot] - times[earlier] > patience {
                break;
            }
        }
        foot
    }

    /// The line through a sample and the next, if it rises.
    fn secant(&self, at: usize) -> Option<Secant> {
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

    /// The time of a level that is passed between the sample `after` and the one before.
    ///
    /// The line between those two has all of their noise, and cuts a corner that lies between them. So where the
    /// samples around the level lie on a line or a parabola, or those inside the run on a line, the surest gives the time.
    fn crossing(&self, level: f64, after: usize, inside: Inside) -> f64 {
        let times = &self.speed.times;
        let rough = self.interpolated(after, level);
        let margin = TOLERANCE_MPS + CLEAR_OF_NOISE * self.noise;
        let slack = SLOWEST * margin / self.pace;
        let mut possible = times[after - 1] - slack..times[after] + slack;

        let mut fits: Vec<Estimate> = Vec::new();
        let mut try_fit = |samples, degree, possible: &Range<f64>| {
            let fit = fit::reaches(self.speed, samples, degree, level, self.noise);
            fits.extend(fit.filter(|fit| (possible.start..=possible.end).contains(&fit.time)));
        };
        for width in self.widths() {
            let samples = self.samples_in(rough - width / 2.0..rough + width / 2.0);
            let has_both_sides = samples.start + 2 <= after && after + 2 <= samples.end;
            if has_both_sides {
                try_fit(samples.clone(), LINE, &possible);
                try_fit(samples, PARABOLA, &possible);
            }
        }
        // The first sample inside the run that is clear of the level bounds the time.
        match inside {
            Inside::Above => possible.end = times[self.last_at_most(level + margin) + 1],
            Inside::Below => possible.start = times[self.first_at_least(level - margin) - 1],
        }
        for width in self.widths() {
            let span = match inside {
                Inside::Above => possible.end..possible.end + width,
                Inside::Below => possible.start - width..possible.start,
            };
            try_fit(self.samples_in(span), LINE, &possible);
        }
        let surest = fits.into_iter().min_by(|a, b| a.standard_error.total_cmp(&b.standard_error));
        surest.map_or(rough, |fit| fit.time)
    }

    /// The seconds over which curves are tried, from the most.
    fn widths(&self) -> impl Iterator<Item = f64> {
        const NARROWING: f64 = 0.75;
        const WIDTHS: i32 = 18;
        let widest = WIDEST_FIT_S.max(2.0 * SLOWEST * CLEAR_OF_NOISE * self.noise / self.pace);
        (0..WIDTHS).map(move |step| widest * NARROWING.powi(step))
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
