//! The vehicle's speed over time, ready to be measured.

use std::ops::Range;

use super::cleaning;
use super::dropouts::Dropouts;
use crate::signal::Series;
use crate::timeline::{NS_PER_SECOND, Timeline};

pub struct Motion {
    /// In m/s. It has at least one sample.
    pub speed: Series,
    /// The integral of the speed up to each sample.
    travelled: Vec<f64>,
    /// The usual seconds between two samples as they were logged.
    pub interval: f64,
    pub dropouts: Dropouts,
    /// Where the speed changes as no vehicle's does.
    pub jumps: Vec<Range<f64>>,
}

impl Motion {
    /// `logged` is not empty.
    pub fn new(logged: &Series, timeline: &Timeline) -> Self {
        let logged = cleaning::without_repeats(logged);
        let mut dropouts = Dropouts::of(&logged);
        let seconds = |index: usize| timeline.rows.times[index] as f64 / NS_PER_SECOND;
        dropouts.extend(timeline.breaks.iter().map(|index| seconds(index - 1)..seconds(*index)));

        let jumps = cleaning::without_glitches(&cleaning::without_spikes(&cleaning::without_stairs(&logged)));
        let limit = Dropouts::limit(&logged);
        dropouts.extend(jumps.glitches.into_iter().filter(|glitch| glitch.end - glitch.start > limit));
        Self {
            travelled: jumps.series.integral(),
            speed: jumps.series,
            interval: logged.usual_interval(),
            dropouts,
            jumps: jumps.lasting,
        }
    }

    /// The integral of the speed from its first sample, in metres.
    pub fn integral_at(&self, time: f64) -> f64 {
        let before = self.speed.count_until(time).saturating_sub(1);
        let mean_speed = self.speed.values[before].midpoint(self.speed.at(time));
        self.travelled[before] + mean_speed * (time - self.speed.times[before])
    }
}
