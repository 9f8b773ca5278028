//! The rhythm of a stream, from its last few intervals.

use crate::pace::alike;

const KEPT: usize = 9;

#[derive(Default)]
pub struct Rhythm {
    /// The last intervals, in seconds. Interval number `n` is at `n % KEPT`.
    ring: [f64; KEPT],
    /// The intervals since the rhythm was last cleared.
    count: usize,
    /// The step of the clock that measures the intervals, in seconds.
    grain: f64,
    /// The ring as it last was, in order. It lags only while usual intervals replace usual ones.
    sorted: [f64; KEPT],
    /// Most of `sorted` is alike.
    steady: bool,
}

impl Rhythm {
    pub fn new(grain: f64) -> Self {
        Self { grain, ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.count = 0;
        self.steady = false;
    }

    fn len(&self) -> usize {
        self.count.min(KEPT)
    }

    #[inline]
    pub fn extend(&mut self, interval: Option<f64>) {
        let Some(interval) = interval else { return };
        let left = std::mem::replace(&mut self.ring[self.count % KEPT], interval);
        self.count += 1;
        // One usual interval in the place of another changes too little to sort for.
        let usual = self.sorted[KEPT / 2];
        if self.count <= KEPT
            || self.count.is_multiple_of(64)
            || !alike(interval, usual)
            || !alike(left, usual)
        {
            self.sort();
        }
    }

    fn sort(&mut self) {
        let len = self.len();
        self.sorted = self.ring;
        self.sorted[..len].sort_unstable_by(f64::total_cmp);
        let usual = self.sorted[(len - 1) / 2];
        let near =
            |interval: &&f64| alike(**interval, usual) || (**interval - usual).abs() <= 1.01 * self.grain;
        let near = self.sorted[..len].iter().filter(near).count();
        self.steady = if len < 6 { 2 * near >= len } else { 3 * near >= 2 * len };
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
        self.steady
    }
}
