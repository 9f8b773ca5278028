//! A stream's period as a log's timestamps show it, and how far those can be trusted.
//!
//! Adapters stamp frames in batches, drivers stamp them late, and a logger that stalls delivers many at
//! once. All of that moves a frame and is made up for by the next ones. Only a loss is not made up for.

use crate::short_cuts;
use crate::statistics::{mean, median, quantile};

/// The longest batch of an adapter, in seconds.
pub const LONGEST_BATCH: f64 = 0.02;
/// Frames that are no further apart than this may be of one batch.
pub const BATCH: f64 = 0.025;
/// The seconds that an empty frame takes at 1 Mbit/s. Stamps that are closer are not times on the bus.
pub const SHORTEST_FRAME: f64 = 0.000_047;
/// An interval this many times the usual one has room for a lost row.
pub const LONG: f64 = 1.6;

/// Times that scatter by more than this, in seconds, show the sender's own irregularity.
const MAX_NOISE: f64 = 0.06;
/// A stall lasts at least so many seconds, and holds back so many frames.
const MIN_STALL: f64 = 0.1;
const MIN_BURST: usize = 4;
/// The most intervals in a span, which averages batches out.
const SPAN: usize = 16;
/// How many intervals on each side of a long one may make up for it.
const NEIGHBOURS: usize = 8;
/// The share by which jitter alone changes an interval.
const JITTER: f64 = 0.3;
/// In a sharp log, at most one interval in so many is short, and one in so many is long by a batch.
const RARELY_SHORT: usize = 30;
const RARELY_BATCHED: usize = 10;
/// The share of a frame's earliness that counts for the next frame too.
const FADING: f64 = 0.8;
/// The quantiles that stand for the earliest frame and for the largest error, and the margins on them.
const EARLY_QUANTILE: f64 = 0.9;
const EARLY_MARGIN: f64 = 1.5;
const ERROR_QUANTILE: f64 = 0.98;
const ERROR_MARGIN: f64 = 1.25;
/// The period is only known to some percent, which adds up over a stall.
const STALL_MARGIN: f64 = 1.1;
/// Noise of up to so many periods averages out over the neighbours.
const AVERAGED_NOISE: f64 = 1.5;

/// Whether two intervals are the same but for jitter.
#[inline]
pub fn alike(a: f64, b: f64) -> bool {
    (a - b).abs() <= JITTER * b
}

/// The indices of the intervals that are no stall of the logger: a long pause, and the burst after it.
pub fn outside_stalls(intervals: &[f64]) -> Vec<usize> {
    let burst_after = |index: usize| {
        let times = intervals[index + 1..].iter().scan(0.0, |time, interval| {
            *time += interval;
            Some(*time)
        });
        times.take_while(|time| f64::abs(*time) <= 2.0 * BATCH).count()
    };
    // The first intervals may be the rest of such a burst.
    let mut resume = if intervals.len() > 2 * SPAN && burst_after(0) > SPAN { burst_after(0) + 1 } else { 0 };
    // A slow stream has a long pause everywhere, but no burst after it.
    let starts_burst = |index: usize| intervals.get(index).is_some_and(|first| first.abs() <= 2.0 * BATCH);
    let is_stall = |&index: &usize| {
        intervals[index] > MIN_STALL && starts_burst(index + 1) && burst_after(index) >= MIN_BURST
    };
    let mut running = Vec::with_capacity(intervals.len());
    while let Some(stall) = (resume..intervals.len()).find(is_stall) {
        running.extend(resume..stall);
        resume = stall + 1 + burst_after(stall);
    }
    running.extend(resume..intervals.len());
    running
}

#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// The mean interval where nothing is lost, in seconds. Above 0.
    pub period: f64,
    /// How far an interval can be from that with nothing lost, in seconds.
    pub noise: f64,
    /// Nearly every interval is the period or a gap, so one interval alone can be believed.
    pub sharp: bool,
}

impl Pace {
    /// The pace of consecutive intervals, in seconds. `None` if time does not advance.
    pub fn of(intervals: &[f64]) -> Option<Self> {
        Self::even(intervals).or_else(|| Self::sharp(intervals)).or_else(|| {
            let running: Vec<f64> = outside_stalls(intervals).iter().map(|&index| intervals[index]).collect();
            Self::sharp(&running).or_else(|| Self::blurred(&running))
        })
    }

    /// The short cut for [`Pace::sharp`] where all intervals are alike, so that it is no matter which is the median.
    fn even(intervals: &[f64]) -> Option<Self> {
        let mut lowest = *intervals.first()?;
        let mut highest = lowest;
        let mut sum = 0.0;
        for &interval in intervals {
            sum += interval;
            lowest = if lowest < interval { lowest } else { interval };
            highest = if highest > interval { highest } else { interval };
        }
        (short_cuts::are_on() && lowest > 0.0 && alike(highest, lowest))
            .then(|| Self::between(sum / intervals.len() as f64, lowest, highest))
    }

    /// A sharp pace whose usual intervals lie in this range.
    fn between(period: f64, lowest: f64, highest: f64) -> Self {
        Self { period, noise: (lowest - period).abs().max((highest - period).abs()), sharp: true }
    }

    fn sharp(intervals: &[f64]) -> Option<Self> {
        let usual = median(intervals.to_vec()).filter(|usual| *usual > 0.0)?;
        let mut short = 0;
        let mut batched = 0;
        let mut even = 0;
        let mut sum = 0.0;
        let mut lowest = usual;
        let mut highest = usual;
        for &interval in intervals {
            if alike(interval, usual) {
                even += 1;
                sum += interval;
                lowest = if interval < lowest { interval } else { lowest };
                highest = if interval > highest { interval } else { highest };
            } else if interval < usual {
                short += 1;
            } else if interval <= usual + BATCH {
                batched += 1;
            }
        }
        if RARELY_SHORT * short > intervals.len() || RARELY_BATCHED * batched > intervals.len() {
            return None;
        }
        Some(Self::between(sum / f64::from(even), lowest, highest))
    }

    fn blurred(intervals: &[f64]) -> Option<Self> {
        let span = (intervals.len() / 4).clamp(1, SPAN);
        let spans = intervals.windows(span).map(|span| span.iter().sum::<f64>() / span.len() as f64);
        let rough = median(spans.collect()).filter(|period| *period > 0.0)?;
        // No loss makes frames come early, so how early they come measures the noise alone.
        let mut early = 0.0;
        let mut shortfalls: Vec<f64> = Vec::with_capacity(intervals.len());
        for interval in intervals {
            early = (early + rough - interval.max(-MAX_NOISE)).max(0.0);
            shortfalls.push(early);
            early *= FADING;
        }
        let early = quantile(&mut shortfalls, EARLY_QUANTILE)?;
        let reach = BATCH.max(EARLY_MARGIN * early).max((LONG - 1.0) * rough);
        let lossless = || intervals.iter().copied().filter(|interval| (interval - rough).abs() <= reach);
        let period = mean(lossless()).filter(|period| *period > 0.0).unwrap_or(rough);
        let mut errors: Vec<f64> = lossless().map(|interval| (interval - period).abs()).collect();
        let noise = ERROR_MARGIN * quantile(&mut errors, ERROR_QUANTILE)?.max(early);
        Some(Self { period, noise, sharp: false })
    }

    /// Whether there is a rhythm at all.
    pub fn is_steady(&self) -> bool {
        self.sharp || self.noise <= MAX_NOISE.max(JITTER * self.period)
    }

    /// The seconds by which one interval exceeds the period, less what its neighbours make up for.
    pub fn excess(&self, intervals: &[f64], index: usize) -> f64 {
        let before = self.made_up(intervals[..index].iter().rev());
        let after = self.made_up(intervals[index + 1..].iter());
        intervals[index] - self.period - before - after
    }

    /// The most by which the first of these intervals together fall short of the period.
    fn made_up<'a>(&self, intervals: impl Iterator<Item = &'a f64>) -> f64 {
        let mut shortfall = 0.0;
        let mut most: f64 = 0.0;
        for (count, interval) in intervals.enumerate() {
            // The frames of a stall come in one burst, however many they are.
            let in_burst = shortfall > self.period * count as f64 / 2.0;
            let clock_was_set = *interval < -MAX_NOISE.max(self.period);
            if clock_was_set || (count >= NEIGHBOURS && !in_burst) {
                break;
            }
            shortfall += self.period - interval;
            most = most.max(shortfall);
        }
        if most > MIN_STALL { STALL_MARGIN * most } else { most }
    }

    /// The periods by which the times after an interval are later than those before it, on average. Noise
    /// averages out, so this shows a lost row that the interval alone does not. `None` if it is unclear.
    pub fn shift(&self, intervals: &[f64], index: usize) -> Option<f64> {
        let around = intervals.get(index.checked_sub(NEIGHBOURS)?..=index + NEIGHBOURS)?;
        let weight = |i: usize| 1.0 - i.abs_diff(NEIGHBOURS) as f64 / (NEIGHBOURS + 1) as f64;
        let shift = around
            .iter()
            .enumerate()
            .map(|(i, interval)| weight(i) * (interval / self.period - 1.0))
            .sum::<f64>();
        (self.noise <= AVERAGED_NOISE * self.period).then_some(shift)
    }

    /// The whole periods that an interval has room for, beyond its own, however noisy it is.
    pub fn lost_in(&self, excess: f64) -> f64 {
        ((excess - self.noise) / self.period + 2.0 - LONG).floor().max(0.0)
    }
}
