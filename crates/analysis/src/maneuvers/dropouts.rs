//! The stretches of time in which a signal is not known.

use std::ops::Range;

use crate::signal::{Series, quantile};

/// An interval this many times the usual one has lost two frames in a row.
const TWO_LOST: f64 = 2.5;
/// Of a slow signal, one lost frame is enough if it leaves more than so many seconds.
const ONE_LOST: f64 = 1.6;
const LONG_S: f64 = 0.2;
/// A shorter one, in seconds, is harmless with a device's own clock. Without, it may be the logger's batching,
const SHORTEST_S: f64 = 0.1;
/// unless the stamps are so even that this one is longer than nearly all by a half, and than these seconds.
const NEARLY_ALL: f64 = 0.98;
const STANDS_OUT: f64 = 1.5;
const SHORTEST_IN_EVEN_STAMPS_S: f64 = 0.04;

#[derive(Default)]
pub struct Dropouts {
    /// Each reaches from one sample to the next.
    stretches: Vec<Range<f64>>,
}

impl Dropouts {
    /// The longest interval of a signal that is no dropout.
    pub fn limit(series: &Series) -> f64 {
        longest_harmless(series).max(SHORTEST_S)
    }

    pub fn of(series: &Series) -> Self {
        Self::longer_than(series, Self::limit(series))
    }

    /// For a signal whose times are the log's, where some hundredths of a second are a metre.
    pub fn of_stamps(series: &Series) -> Self {
        let nearly_all = quantile(series.intervals(), NEARLY_ALL).unwrap_or(0.0);
        let floor = (STANDS_OUT * nearly_all).clamp(SHORTEST_IN_EVEN_STAMPS_S, SHORTEST_S);
        Self::longer_than(series, longest_harmless(series).max(floor))
    }

    fn longer_than(series: &Series, limit: f64) -> Self {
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

fn longest_harmless(series: &Series) -> f64 {
    let usual = series.usual_interval();
    LONG_S.clamp(ONE_LOST * usual, TWO_LOST * usual)
}
