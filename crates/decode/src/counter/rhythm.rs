//! The rhythm of a stream, from its last few intervals.

use crate::pace::alike;

/// How many intervals make the rhythm.
const KEPT: usize = 9;
/// The intervals are sorted again after so many, so that the median follows a slow drift.
const SORT_EVERY: usize = 64;
/// With fewer intervals than this, half of them make a steady rhythm. With more, it takes two thirds.
const FEW: usize = 6;
/// Two intervals that differ by one tick of the clock are alike. This allows for floating point.
const ONE_TICK: f64 = 1.01;

/// All times are in seconds.
#[derive(Default)]
pub struct Rhythm {
    /// The last intervals. Interval number `n` is at `n % KEPT`, and only the first [`Rhythm::len`] are valid.
    ring: [f64; KEPT],
    /// The number of intervals since the rhythm was last cleared.
    count: usize,
    /// The tick of the device's clock that measures the intervals; 0 for the log's clock.
    tick: f64,
    /// The valid part of `ring` at the last sort, in rising order. Since then, only intervals that are like
    /// its median have come and gone.
    sorted: [f64; KEPT],
    /// Most of `sorted` is like its median. False while there is no interval.
    is_steady: bool,
}

impl Rhythm {
    pub fn new(tick: f64) -> Self {
        Self { tick, ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.count = 0;
        self.is_steady = false;
    }

    fn len(&self) -> usize {
        self.count.min(KEPT)
    }

    #[inline]
    pub fn push(&mut self, interval: f64) {
        let oldest = std::mem::replace(&mut self.ring[self.count % KEPT], interval);
        self.count += 1;
        let median = self.sorted[KEPT / 2];
        let changes_little = self.count > KEPT && alike(interval, median) && alike(oldest, median);
        if !changes_little || self.count.is_multiple_of(SORT_EVERY) {
            self.sort();
        }
    }

    #[inline(never)]
    fn sort(&mut self) {
        let len = self.len();
        self.sorted = self.ring;
        self.sorted[..len].sort_unstable_by(f64::total_cmp);
        let median = self.sorted[(len - 1) / 2];
        let is_usual =
            |interval: f64| alike(interval, median) || (interval - median).abs() <= ONE_TICK * self.tick;
        let usual = self.sorted[..len].iter().filter(|&&interval| is_usual(interval)).count();
        self.is_steady = if len < FEW { 2 * usual >= len } else { 3 * usual >= 2 * len };
    }

    /// The median interval.
    #[inline]
    pub fn usual(&self) -> Option<f64> {
        Some(self.sorted[self.len().checked_sub(1)? / 2])
    }

    #[inline]
    pub fn shortest(&self) -> Option<f64> {
        (self.count > 0).then_some(self.sorted[0])
    }

    /// Whether most intervals are alike.
    #[inline]
    pub fn is_steady(&self) -> bool {
        self.is_steady
    }
}
