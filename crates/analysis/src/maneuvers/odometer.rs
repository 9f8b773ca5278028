//! The distance travelled: a counter's, or the integral of the speed.

use std::ops::Range;

use canmill_frame::SortSeldom;

use super::dropouts::Dropouts;
use super::motion::Motion;
use crate::signal::Series;

/// A counter is carried on by the speed for so many seconds past its first and last sample.
const REACH_S: f64 = 2.0;
/// A counter that falls by more than this, in metres, has wrapped or was reset.
const FALL_M: f64 = 0.5;
/// A counter has missed a glitch of the speed if it is off by more than this share of it, and these metres.
const MISSED_SHARE: f64 = 0.1;
const MISSED_M: f64 = 0.03;
/// The speed is kept for so many seconds on either side of a run, to reach the counter's next samples.
const SURROUNDINGS_S: f64 = 10.0;

/// A signal that counts the distance.
pub struct Counter {
    pub name: String,
    /// In metres.
    pub metres: Series,
    /// Where it has no samples, or decoding has bridged it.
    pub dropouts: Dropouts,
    /// It is in the speed's own table.
    pub is_of_the_speeds_sensor: bool,
}

impl Counter {
    /// A sensor that is blind for a moment counts no distance either. Such stretches are bridged by the speed.
    pub fn bridge_glitches(&mut self, motion: &Motion) {
        if self.metres.len() == 0 {
            return;
        }
        // Each stretch that is mended, and the metres that it lacked.
        let mut mended: Vec<(Range<f64>, f64)> = Vec::new();
        for Range { start, end } in motion.glitches.iter().cloned() {
            let by_speed = motion.speed.at(start).midpoint(motion.speed.at(end)) * (end - start);
            let lacking = by_speed - (self.metres.at(end) - self.metres.at(start));
            if lacking.abs() > MISSED_M.max(MISSED_SHARE * by_speed) {
                mended.push((start..end, lacking));
            }
        }
        let mut bridged = Series::default();
        let mut ahead = mended.iter().peekable();
        let mut added = 0.0;
        for (time, metres) in self.metres.times.iter().zip(&self.metres.values) {
            while let Some((_, lacking)) = ahead.next_if(|(stretch, _)| stretch.end <= *time) {
                added += lacking;
            }
            if ahead.peek().is_none_or(|(stretch, _)| *time <= stretch.start) {
                bridged.push(*time, metres + added);
            }
        }
        self.metres = bridged;
        self.dropouts.extend(mended.into_iter().map(|(stretch, _)| stretch));
    }

    /// A counter that is coarse, or sent more often than it counts, is right when it takes a value.
    pub fn drop_held_values(&mut self) {
        let values = &self.metres.values;
        self.metres = self.metres.keep(|at| at == 0 || values[at] != values[at - 1]);
    }

    /// Why it cannot measure a run, if so.
    pub fn objection(&self, span: &Range<f64>) -> Option<&'static str> {
        let Series { times, values } = &self.metres;
        let is_covered = times.first().is_some_and(|first| *first <= span.start + REACH_S)
            && times.last().is_some_and(|last| *last >= span.end - REACH_S);
        if !is_covered {
            return Some("does not count there");
        }
        let first = self.metres.count_until(span.start).saturating_sub(1);
        let last = self.metres.count_until(span.end).min(values.len() - 1);
        if values[first..=last].windows(2).any(|pair| pair[1] < pair[0] - FALL_M) {
            return Some("wraps or is reset there");
        }
        (values[last] <= values[first]).then_some("does not rise there")
    }
}

/// Measures within one run.
pub struct Odometer<'a> {
    /// The speed in and around the run. Its start and end are samples too, so no corner is cut.
    pub speed: Series,
    /// The integral of that up to each sample.
    travelled: Vec<f64>,
    /// Without one, the speed is integrated.
    pub counter: Option<&'a Counter>,
}

impl Odometer<'_> {
    /// For a run that goes from one speed to another in `span`.
    pub fn integrating(all: &Series, span: &Range<f64>, from: f64, to: f64) -> Self {
        let first = all.count_until(span.start - SURROUNDINGS_S).saturating_sub(1);
        let end = (all.count_until(span.end + SURROUNDINGS_S) + 1).min(all.len());
        let samples = (first..end).map(|at| (all.times[at], all.values[at]));
        let others = samples.filter(|(time, _)| *time != span.start && *time != span.end);
        let mut points: Vec<(f64, f64)> = others.chain([(span.start, from), (span.end, to)]).collect();
        points.sort_seldom_by(|a, b| a.0.total_cmp(&b.0));
        let (times, values) = points.into_iter().unzip();
        let speed = Series { times, values };
        Self { travelled: speed.integral(), speed, counter: None }
    }

    pub fn metres_in(&self, span: &Range<f64>) -> f64 {
        let at = |time| {
            self.counter.map_or_else(|| self.integral_at(time), |counter| self.count_at(counter, time))
        };
        at(span.end) - at(span.start)
    }

    fn integral_at(&self, time: f64) -> f64 {
        let before = self.speed.count_until(time).saturating_sub(1);
        let mean_speed = self.speed.values[before].midpoint(self.speed.at(time));
        self.travelled[before] + mean_speed * (time - self.speed.times[before])
    }

    /// Between two of the counter's samples, their step is shared out as the speed says.
    fn count_at(&self, counter: &Counter, time: f64) -> f64 {
        let Series { times, values } = &counter.metres;
        let after = counter.metres.count_until(time);
        let before = after.saturating_sub(1);
        let since = self.integral_at(time) - self.integral_at(times[before]);
        if after == 0 || after == times.len() {
            return values[before] + since;
        }
        let whole = self.integral_at(times[after]) - self.integral_at(times[before]);
        let share = if whole > 0.0 { (since / whole).clamp(0.0, 1.0) } else { 0.0 };
        values[before] + share * (values[after] - values[before])
    }
}
