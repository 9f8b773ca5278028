//! The times between the frames of one ID.

/// In nanoseconds.
#[derive(Clone, Copy)]
pub struct Interval {
    /// The time of the earlier frame.
    pub start: i64,
    /// The time until the later one.
    pub length: i64,
}

/// In nanoseconds.
#[derive(Clone, Copy)]
pub struct Regularity {
    /// The median interval.
    pub period: f64,
    /// The standard deviation of the intervals within half a period of it.
    pub jitter: f64,
}

/// The longest interval of an ID, and a sample of all.
#[derive(Default)]
pub struct Intervals {
    last_time: Option<i64>,
    /// The first, of several that are equally long.
    longest: Option<Interval>,
    /// The lengths of up to `sample_size` intervals, each of which had the same chance to be here.
    sample: Vec<i64>,
    /// The number of all intervals.
    count: u64,
}

impl Intervals {
    /// Takes the time of the next frame. `sample_size` must be the same each time.
    pub fn add(&mut self, time: i64, sample_size: usize) {
        let Some(start) = self.last_time.replace(time) else { return };
        let length = time.saturating_sub(start);
        if self.longest.is_none_or(|longest| length > longest.length) {
            self.longest = Some(Interval { start, length });
        }
        self.count += 1;
        if self.sample.len() < sample_size {
            self.sample.push(length);
            return;
        }
        // Reservoir sampling.
        let slot = scramble(self.count) % self.count;
        if let Some(kept) = self.sample.get_mut(slot as usize) {
            *kept = length;
        }
    }

    /// `None` without an interval.
    pub fn longest(&self) -> Option<Interval> {
        self.longest
    }

    /// `None` without an interval.
    pub fn regularity(&self) -> Option<Regularity> {
        let mut sorted = self.sample.clone();
        sorted.sort_unstable();
        let middle = sorted.len().checked_sub(1)? / 2;
        let period = sorted[middle] as f64;
        let is_usual = |length: &f64| (length - period).abs() <= period.abs() / 2.0;
        let usual: Vec<f64> = sorted.iter().map(|&length| length as f64).filter(is_usual).collect();
        let mean = usual.iter().sum::<f64>() / usual.len() as f64;
        let variance = usual.iter().map(|length| (length - mean).powi(2)).sum::<f64>() / usual.len() as f64;
        Some(Regularity { period, jitter: variance.sqrt().round() })
    }
}

/// A hash that stands in for chance, so that every run gives the same figures.
fn scramble(number: u64) -> u64 {
    const MULTIPLIERS: [u64; 2] = [0x9E37_79B9_7F4A_7C15, 0xD6E8_FEB8_6659_FD93];
    let mixed = number.wrapping_mul(MULTIPLIERS[0]);
    (mixed ^ (mixed >> 32)).wrapping_mul(MULTIPLIERS[1]) >> 16
}
