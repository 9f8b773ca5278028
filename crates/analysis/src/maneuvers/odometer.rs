//! The distance travelled: a counter's, or the integral of the speed.

use std::ops::Range;

use super::dropouts::Dropouts;
use super::motion::Motion;
use crate::signal::Series;

/// A counter is carried on by the speed for so many seconds past its first and last sample.
const REACH_S: f64 = 1.0;
/// A counter that falls by more than this, in metres, has wrapped or was reset.
const FALL_M: f64 = 0.5;

/// A signal that counts the distance.
pub struct Counter {
    pub name: String,
    /// In metres.
    pub metres: Series,
    /// Where it has no samples, or decoding has bridged it.
    pub dropouts: Dropouts,
}

impl Counter {
    /// Why it cannot measure a run, if so.
    pub fn objection(&self, span: &Range<f64>) -> Option<&'static str> {
        let Series { times, values } = &self.metres;
        let is_covered = times.first().is_some_and(|first| *first <= span.start + REACH_S)
            && times.last().is_some_and(|last| *last >= span.end - REACH_S);
        if !is_covered {
            return Some("has no values there");
        }
        let first = self.metres.count_until(span.start).saturating_sub(1);
        let last = self.metres.count_until(span.end).min(values.len() - 1);
        if values[first..=last].windows(2).any(|pair| pair[1] < pair[0] - FALL_M) {
            return Some("wraps or is reset there");
        }
        (values[last] <= values[first]).then_some("does not rise there")
    }

    /// Between two samples, their step is shared out as the speed says.
    fn at(&self, time: f64, motion: &Motion) -> f64 {
        let Series { times, values } = &self.metres;
        let after = self.metres.count_until(time);
        let before = after.saturating_sub(1);
        let since = motion.integral_at(time) - motion.integral_at(times[before]);
        if after == 0 || after == times.len() {
            return values[before] + since;
        }
        let whole = motion.integral_at(times[after]) - motion.integral_at(times[before]);
        let share = if whole > 0.0 { (since / whole).clamp(0.0, 1.0) } else { 0.0 };
        values[before] + share * (values[after] - values[before])
    }
}

pub struct Odometer<'a> {
    pub motion: &'a Motion,
    /// Without one, the speed is integrated.
    pub counter: Option<&'a Counter>,
}

impl Odometer<'_> {
    pub fn metres_in(&self, span: &Range<f64>) -> f64 {
        let at = |time| {
            self.counter
                .map_or_else(|| self.motion.integral_at(time), |counter| counter.at(time, self.motion))
        };
        at(span.end) - at(span.start)
    }
}
