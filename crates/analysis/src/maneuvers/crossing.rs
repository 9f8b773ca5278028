//! The moment at which a climb passes a speed.

use std::ops::Range;

use super::climb::{CLEAR_OF_NOISE, Climb, SLOWEST, TOLERANCE_MPS};
use super::fit::{self, Estimate, LINE, PARABOLA};

/// Within the tolerance of a level, a speed that gets no closer for so many seconds has settled.
const SETTLED_S: f64 = 0.25;
/// So many seconds outside a run show whether the speed goes on or stays at the level.
const BEYOND_S: f64 = 1.0;
/// Between samples that are so many seconds apart, a change of slope is taken for a corner.
const FAR_APART_S: f64 = 0.1;
/// Two estimates disagree if they differ by so many standard errors.
const DISAGREEMENT: f64 = 3.0;

/// The side of a level on which the run lies. On the other there may be a corner.
#[derive(Clone, Copy, PartialEq)]
enum Inside {
    Above,
    Below,
}

impl Climb<'_> {
    /// When the speed first reaches a level.
    pub fn reaches(&self, level: f64) -> f64 {
        let near = self.first_at_least(level - TOLERANCE_MPS);
        let after = self.closest(near..self.speed.len(), |speed| level - speed);
        let short_by = (level - self.speed.values[after]).max(0.0);
        let clear = self.first_at_least(level - short_by - self.margin()) - 1;
        self.crossing(level, after, clear, Inside::Below)
    }

    /// When the speed last leaves a level.
    pub fn leaves(&self, level: f64) -> f64 {
        let near = self.last_at_most(level + TOLERANCE_MPS);
        let before = self.closest((0..=near).rev(), |speed| speed - level);
        let short_by = (self.speed.values[before] - level).max(0.0);
        let clear = self.last_at_most(level + short_by + self.margin()) + 1;
        self.crossing(level, before + 1, clear, Inside::Above)
    }

    fn margin(&self) -> f64 {
        CLEAR_OF_NOISE * self.noise
    }

    /// The first of some samples that gets to a level, or the one at which the speed settles short of it.
    fn closest(&self, mut samples: impl Iterator<Item = usize>, short_by: impl Fn(f64) -> f64) -> usize {
        let short_at = |at: usize| short_by(self.speed.values[at]);
        let mut closest = samples.next().unwrap_or(self.last);
        for at in samples {
            let has_settled = (self.speed.times[at] - self.speed.times[closest]).abs() > SETTLED_S;
            if short_at(closest) <= 0.0 || (has_settled && at.abs_diff(closest) > 1) {
                break;
            } else if short_at(at) < short_at(closest) {
                closest = at;
            }
        }
        closest
    }

    /// The time of a level that is passed between the sample `after` and the one before.
    /// `clear` is the nearest sample inside the run that is clear of the level.
    ///
    /// The line between two samples has all of their noise, and cuts a corner that lies between them.
    /// So curves are fitted to more samples, and the surest gives the time.
    fn crossing(&self, level: f64, after: usize, clear: usize, inside: Inside) -> f64 {
        let times = &self.speed.times;
        let rough = self.interpolated(after, level);
        let slack = SLOWEST * (TOLERANCE_MPS + self.margin()) / self.pace;
        let nearby = times[after - 1] - slack..times[after] + slack;
        let clear = times[clear];
        let possible = match inside {
            Inside::Above => nearby.start..clear.max(times[after]),
            Inside::Below => clear.min(times[after - 1])..nearby.end,
        };
        // From a time into the run, or with a negative width out of it.
        let inwards = |from: f64, width: f64| {
            let to = if inside == Inside::Above { from + width } else { from - width };
            self.samples_in(from.min(to)..from.max(to))
        };
        let around = |width: f64| {
            let samples = self.samples_in(rough - width / 2.0..rough + width / 2.0);
            let has_both_sides = samples.start + 2 <= after && after + 2 <= samples.end;
            if has_both_sides { samples } else { 0..0 }
        };

        let own_slope = self.surest(level, LINE, &possible, &|width| inwards(clear, width));
        let outside = self.surest(level, LINE, &possible, &|width| inwards(rough, -width));
        // These are bounded more loosely: at a shallow angle, noise reaches the level long before the speed does.
        let wide = nearby.start.min(possible.start) - SETTLED_S..nearby.end.max(possible.end) + SETTLED_S;
        let across = [LINE, PARABOLA].map(|degree| self.surest(level, degree, &wide, &around));
        let passing = surest(across.into_iter().flatten()).or(outside);

        // The run's own slope stands for a level that is left at a corner, but not for one that is passed before that.
        let beyond = inwards(rough, -BEYOND_S);
        let goes_on = self.lies_beyond(level, beyond, inside);
        let best = match (own_slope, passing) {
            (Some(own), _) if !goes_on => Some(own),
            (Some(own), Some(passing))
                if (own.time - passing.time).abs() > DISAGREEMENT * passing.standard_error =>
            {
                Some(passing)
            }
            _ => surest(own_slope.into_iter().chain(passing)),
        };
        let corner = || self.corner_between(after, level, inside).filter(|_| !goes_on);
        best.map(|fit| fit.time).or_else(corner).unwrap_or(rough)
    }

    /// Whether the mean of some samples outside the run is past the level, and does not stay at it.
    fn lies_beyond(&self, level: f64, samples: Range<usize>, inside: Inside) -> bool {
        let speeds = &self.speed.values[samples];
        let excess = speeds.iter().sum::<f64>() / speeds.len() as f64 - level;
        let excess = if inside == Inside::Below { excess } else { -excess };
        speeds.is_empty() || excess > self.noise.max(TOLERANCE_MPS / 2.0)
    }

    /// For samples that are too far apart for a fit: where the line through the two nearest inside the run is at the level.
    fn corner_between(&self, after: usize, level: f64, inside: Inside) -> Option<f64> {
        let times = &self.speed.times;
        let line = self.secant(if inside == Inside::Above { after } else { after.checked_sub(2)? })?;
        let time = line.zero + level / line.slope;
        let interval = times[after - 1]..times[after];
        (interval.end - interval.start > FAR_APART_S && interval.contains(&time)).then_some(time)
    }

    /// The surest of the curves through ever fewer samples that gives a possible time.
    fn surest(
        &self,
        level: f64,
        degree: usize,
        possible: &Range<f64>,
        samples: &dyn Fn(f64) -> Range<usize>,
    ) -> Option<Estimate> {
        let fits = self
            .widths()
            .filter_map(|width| fit::reaches(self.speed, samples(width), degree, level, self.noise));
        surest(fits.filter(|fit| (possible.start..=possible.end).contains(&fit.time)))
    }
}

fn surest(fits: impl Iterator<Item = Estimate>) -> Option<Estimate> {
    fits.min_by(|a, b| a.standard_error.total_cmp(&b.standard_error))
}
