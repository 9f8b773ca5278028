//! The vehicle's speed over time, ready to be measured.

use std::ops::Range;

use super::dropouts::Dropouts;
use crate::cleaning;
use crate::signal::Series;
use crate::timeline::{NS_PER_SECOND, Timeline};

pub struct Motion {
    /// In m/s. It has at least one sample.
    pub speed: Series,
    /// The usual seconds between two samples as they were logged.
    pub interval: f64,
    pub dropouts: Dropouts,
    /// Where samples were left out, as the signal jumped away and back.
    pub glitches: Vec<Range<f64>>,
    /// Where the speed changes as no vehicle's does.
    pub jumps: Vec<Range<f64>>,
}

impl Motion {
    /// `logged` is not empty.
    pub fn new(logged: &Series, timeline: &Timeline) -> Self {
        let logged =
            cleaning::without_stalls(cleaning::without_repeats(&cleaning::without_batches(logged.clone())));
        let mut dropouts =
            if timeline.is_by_device { Dropouts::of(&logged) } else { Dropouts::of_stamps(&logged) };
        let seconds = |index: usize| timeline.rows.times[index] as f64 / NS_PER_SECOND;
        dropouts.extend(timeline.breaks.iter().map(|index| seconds(index - 1)..seconds(*index)));

        let jumps = cleaning::without_glitches(&cleaning::without_stairs(&logged));
        let limit = Dropouts::limit(&logged);
        dropouts.extend(jumps.glitches.iter().filter(|glitch| glitch.end - glitch.start > limit).cloned());
        Self {
            speed: cleaning::without_spikes(&jumps.series),
            interval: logged.usual_interval(),
            dropouts,
            glitches: jumps.glitches,
            jumps: jumps.lasting,
        }
    }
}
