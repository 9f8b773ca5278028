//! How regularly rows came, and where they did not.

use std::cmp::Reverse;

use crate::timeline::{GAP_FACTOR, Timeline, median};

/// Busy buses and USB adapters delay frames by less than this.
const GAP_FLOOR_NS: u64 = 250_000_000;
/// Gaps are kept for the page's list only up to this many for each table.
const LISTED_GAPS: usize = 100;

/// The longest interval that is not a gap; `None` where rows come on demand and have no gaps.
pub fn gap_limit(timeline: &Timeline) -> Option<u64> {
    let over = |limit: u64| timeline.intervals().filter(move |interval| *interval > limit);
    let all = timeline.intervals().count();
    let mut limit = timeline.gap_limit(GAP_FLOOR_NS);
    // So many pauses are the rhythm itself: rows come in bursts, as when several devices answer a poll.
    if over(limit).count() >= (all / 20).max(20) {
        limit = median(over(limit).collect())?.saturating_mul(GAP_FACTOR);
    }
    (all >= 4 && over(limit).count() * 4 <= all).then_some(limit)
}

#[derive(Debug, PartialEq)]
pub struct Rhythm {
    /// Rows a second, from the first to the last.
    pub rate: Option<f64>,
    pub period: Option<u64>,
    pub longest: Option<u64>,
    /// `None` for an irregular table.
    pub gap_count: Option<usize>,
    /// The longest gaps: the time of the row before, and the length.
    pub gaps: Vec<(i64, u64)>,
}

impl Rhythm {
    pub fn new(timeline: &Timeline) -> Self {
        let limit = gap_limit(timeline);
        let intervals = timeline.times.windows(2).map(|pair| (pair[0], pair[1].abs_diff(pair[0])));
        let mut gaps: Vec<_> =
            intervals.filter(|(_, length)| limit.is_some_and(|limit| *length > limit)).collect();
        let gap_count = limit.map(|_| gaps.len());
        gaps.sort_by_key(|(_, length)| Reverse(*length));
        gaps.truncate(LISTED_GAPS);
        let span: u64 = timeline.intervals().sum();
        Self {
            rate: (span > 0).then(|| (timeline.times.len() - 1) as f64 * 1e9 / span as f64),
            period: timeline.period(),
            longest: timeline.intervals().max(),
            gap_count,
            gaps,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    fn of(milliseconds: &[i64]) -> Rhythm {
        Rhythm::new(&Timeline {
            rows: Vec::new(),
            times: milliseconds.iter().map(|ms| ms * MS as i64).collect(),
        })
    }

    #[test]
    fn a_dropout_is_a_gap_and_one_lost_frame_is_not() {
        let expected = Rhythm {
            rate: Some(3.0),
            period: Some(100 * MS),
            longest: Some(1400 * MS),
            gap_count: Some(1),
            gaps: vec![(500 * MS as i64, 1400 * MS)],
        };
        assert_eq!(of(&[0, 100, 300, 400, 500, 1900, 2000]), expected);
    }

    #[test]
    fn pauses_between_bursts_are_not_gaps() {
        let polls = (0..30).chain(40..60);
        let rhythm =
            of(&polls.flat_map(|poll| (0..8).map(move |answer| poll * 1000 + answer)).collect::<Vec<_>>());
        assert_eq!(rhythm.gaps, [(29_007 * MS as i64, 10_993 * MS)]);
    }

    #[test]
    fn requests_and_replies_have_no_gaps() {
        assert_eq!(of(&[0, 2, 5000, 5002, 60_000, 60_002]).gap_count, None);
        assert_eq!(of(&[7]).rate, None);
    }
}
