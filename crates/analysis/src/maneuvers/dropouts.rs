//! The stretches of time in which a signal is not known.

use std::ops::Range;

use crate::signal::Series;

/// An interval this many times the usual one has lost two frames in a row.
const LOST_FACTOR: f64 = 2.5;
/// A shorter one, in seconds, may be the logger's batching.
const SHORTEST_S: f64 = 0.1;

#[derive(Default)]
pub struct Dropouts {
    /// Each reaches from one sample to the next.
    stretches: Vec<Range<f64>>,
}

impl Dropouts {
    /// The longest interval of a signal that is no dropout.
    pub fn limit(series: &Series) -> f64 {
        (LOST_FACTOR * series.usual_interval()).max(SHORTEST_S)
    }

    pub fn of(series: &Series) -> Self {
        let limit = Self::limit(series);
        let intervals = series.times.windows(2).map(|pair| pair[0]..pair[1]);
        Self { stretches: intervals.filter(|interval| interval.end - interval.start > limit).collect() }
    }

    pub fn extend(&mut self, stretches: impl IntoIterator<Item = Range<f64>>) {
        self.stretches.extend(stretches);
    }

    pub fn count(&self) -> usize {
        self.stretches.len()
    }

    /// The most seconds that any one has within `span`.
    pub fn longest_within(&self, span: &Range<f64>) -> f64 {
        let overlap = |stretch: &Range<f64>| stretch.end.min(span.end) - stretch.start.max(span.start);
        self.stretches.iter().map(overlap).fold(0.0, f64::max)
    }

    /// The whole length of one that ends within `span`, or 0.
    pub fn ending_within(&self, span: &Range<f64>) -> f64 {
        let ending = self.stretches.iter().filter(|stretch| (span.start..=span.end).contains(&stretch.end));
        ending.map(|stretch| stretch.end - stretch.start).fold(0.0, f64::max)
    }
}
