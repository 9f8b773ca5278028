//! A signal's line, thinned so that its peaks and gaps survive.

use std::cmp::Reverse;

use canmill_frame::SortSeldom;

/// No trace is thinned to fewer points than this.
const MIN_LIMIT: usize = 16;
/// A thinned trace keeps one gap for so many points.
const POINTS_PER_KEPT_GAP: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub time: i64,
    pub value: f64,
    /// Its place among all the signal's samples. Buckets are cut by this and not by time, so a clock
    /// that jumps by years does not put the whole drive in one.
    sample: u32,
    /// Whether the line breaks before it.
    pub after_gap: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Trace {
    /// In time order.
    pub points: Vec<Point>,
    /// Whether the samples came at a steady rate. Irregular ones are drawn as dots, not as a line.
    pub regular: bool,
    /// Whether the line differs from that through every sample.
    pub thinned: bool,
}

impl Trace {
    /// `samples` are times and finite values, in time order. An interval over `gap_limit` breaks the
    /// line. Irregular samples have no such limit.
    pub fn new(samples: impl Iterator<Item = (i64, f64)>, gap_limit: Option<u64>) -> Self {
        let regular = gap_limit.is_some();
        let mut points: Vec<Point> = Vec::new();
        for (sample, (time, value)) in (0..).zip(samples) {
            let after_gap =
                points.last().zip(gap_limit).is_some_and(|(last, limit)| time.abs_diff(last.time) > limit);
            let point = Point { time, value, sample, after_gap };
            // The inside of a level stretch adds nothing to a line, but every dot counts.
            if regular && extends_level_stretch(&points, point) {
                points.pop();
            }
            points.push(point);
        }
        Self { points, regular, thinned: false }
    }

    /// At most `limit` points: the lowest and highest of each bucket of samples, and the ends of the
    /// line, of its longest gaps and of its long level stretches.
    pub fn thin(&self, limit: usize) -> Self {
        let limit = limit.max(MIN_LIMIT);
        if self.points.len() <= limit {
            return self.clone();
        }
        let gaps = self.longest_gaps(limit / POINTS_PER_KEPT_GAP);
        let mut keep = vec![0, self.points.len() - 1];
        keep.extend(gaps.iter().flat_map(|index| [index - 1, *index]));
        let buckets = (limit - keep.len()) / 2;
        keep.extend(self.two_per_bucket(buckets));
        keep.sort_unstable();
        keep.dedup();

        let point = |index| Point { after_gap: gaps.binary_search(&index).is_ok(), ..self.points[index] };
        Self { points: keep.into_iter().map(point).collect(), regular: self.regular, thinned: true }
    }

    /// The index of the point after each of the `count` longest gaps, in time order.
    fn longest_gaps(&self, count: usize) -> Vec<usize> {
        let points = &self.points;
        let mut gaps: Vec<usize> = (1..points.len()).filter(|index| points[*index].after_gap).collect();
        gaps.sort_seldom_by_key(|index| Reverse(points[*index].time.abs_diff(points[index - 1].time)));
        gaps.truncate(count);
        gaps.sort_unstable();
        gaps
    }

    /// Cuts the samples into buckets of equal size, and gives the indices of at most two points for each.
    fn two_per_bucket(&self, buckets: usize) -> Vec<usize> {
        let points = &self.points;
        let samples_per_bucket = points.last().map_or(0, |last| last.sample) / buckets as u32 + 1;
        let bucket_of = |point: &Point| point.sample / samples_per_bucket;
        let by_value = |a: &usize, b: &usize| points[*a].value.total_cmp(&points[*b].value);

        let mut keep = Vec::new();
        let mut start = 0;
        for bucket in points.chunk_by(|a, b| bucket_of(a) == bucket_of(b)) {
            let end = start + bucket.len();
            keep.extend((start..end).min_by(by_value));
            keep.extend((start..end).max_by(by_value));
            // Only a level stretch leaves a bucket empty, and its ends take that bucket's two points.
            let follows_empty_bucket =
                start > 0 && bucket_of(&points[start]) - bucket_of(&points[start - 1]) > 1;
            if follows_empty_bucket {
                keep.extend([start - 1, start]);
            }
            start = end;
        }
        keep
    }
}

/// At most `limit` indices below `len`, at an even stride and with both ends. `limit` is 2 or more.
pub fn even_indices(len: usize, limit: usize) -> impl Iterator<Item = usize> {
    let last = len.checked_sub(1);
    let before_last = last.unwrap_or_default();
    (0..before_last).step_by(before_last.div_ceil(limit - 1).max(1)).chain(last)
}

/// Whether the last two points and `next` have one value, with no gap between them.
fn extends_level_stretch(points: &[Point], next: Point) -> bool {
    let [.., first, last] = points else { return false };
    let is_level = first.value == next.value && last.value == next.value;
    is_level && !last.after_gap && !next.after_gap
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(trace: &Trace) -> Vec<(i64, f64, bool)> {
        trace.points.iter().map(|point| (point.time, point.value, point.after_gap)).collect()
    }

    #[test]
    fn level_stretches_shrink_to_their_ends_but_not_across_a_gap() {
        let samples = [(0, 1.0), (1, 1.0), (2, 1.0), (9, 1.0), (10, 1.0), (11, 1.0), (12, 2.0)];
        let trace = Trace::new(samples.into_iter(), Some(3)).thin(100);
        assert_eq!(
            line(&trace),
            [(0, 1.0, false), (2, 1.0, false), (9, 1.0, true), (11, 1.0, false), (12, 2.0, false)]
        );
        assert!(!trace.thinned);
        assert_eq!(Trace::new(samples.into_iter(), None).points.len(), 7);
    }

    #[test]
    fn peaks_gaps_and_standstills_survive_thinning_twice() {
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let gap = rng.i64(12_000..19_000);
            let still = rng.i64(100..3000)..rng.i64(8000..10_000);
            let mut samples: Vec<(i64, f64)> = (0..20_000)
                .map(|i| {
                    (if i < gap { i } else { i + 500 }, if still.contains(&i) { 0.5 } else { rng.f64() })
                })
                .collect();
            let (high, low) = (rng.usize(10_000..11_000), rng.usize(11_000..20_000));
            (samples[high].1, samples[low].1) = (9.0, -9.0);

            let limit = rng.usize(64..400);
            let trace = Trace::new(samples.iter().copied(), Some(3)).thin(2000).thin(limit);
            let line = line(&trace);
            assert!(
                trace.thinned && line.len() <= limit && line.is_sorted_by_key(|point| point.0),
                "seed {seed}"
            );
            for time in [0, still.start, still.end - 1, samples[high].0, samples[low].0, gap - 1, 20_499] {
                assert!(line.iter().any(|point| point.0 == time), "seed {seed}: lost {time}");
            }
            assert!(line.iter().all(|point| samples.contains(&(point.0, point.1))), "seed {seed}");
            let breaks: Vec<_> = line.iter().filter(|point| point.2).map(|point| point.0).collect();
            assert_eq!(breaks, [gap + 500], "seed {seed}");
        }
    }

    #[test]
    fn of_too_many_gaps_the_longest_are_kept() {
        let samples = (0..1000).map(|i| (i * 10 + if i >= 700 { 90 } else { 0 }, i as f64));
        let trace = Trace::new(samples, Some(3)).thin(32);
        assert!(trace.points.len() <= 32 && line(&trace).contains(&(7090, 700.0, true)));
    }
}
