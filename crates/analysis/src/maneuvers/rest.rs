//! The moment at which a climb leaves rest: the start of a launch, or the end of a stop.

use super::climb::{CLEAR_OF_NOISE, Climb, SLOWEST};
use super::fit::{self, LINE};
use crate::signal::Series;

/// A signal may show 0 for so many seconds of motion: wheels give no speed below some km/h.
const DEAD_BAND_S: f64 = 0.5;
/// Near rest, a speed that gets no lower for so many seconds has levelled off.
const LEVEL_S: f64 = 0.05;

/// What a vehicle does at rest, before a launch or after a stop.
#[derive(Clone, Copy)]
pub struct Rest {
    /// What the speed does below this is no part of the run.
    pub near_mps: f64,
    /// The body swings on its springs.
    pub rocks: bool,
}

impl Climb<'_> {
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
}
