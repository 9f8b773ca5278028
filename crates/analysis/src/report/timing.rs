//! How regularly rows came, and where they did not.

use std::cmp::Reverse;

use canmill_frame::SortSeldom;

use crate::rows::{GAP_FACTOR, TimedRows, median};

/// Busy buses and USB adapters delay frames by less than this.
const GAP_FLOOR_NS: u64 = 250_000_000;
/// Gaps are kept for the page's list only up to this many for each table.
const LISTED_GAPS: usize = 100;
/// With fewer long intervals than this, they are gaps and not pauses between bursts.
const MIN_PAUSES_OF_BURSTS: usize = 20;
/// In bursts, at least one interval in this many is a pause.
const MAX_BURST_LENGTH: usize = 20;
/// Rows with fewer intervals than this are irregular.
const MIN_REGULAR_INTERVALS: usize = 4;
/// Rows are irregular if more than one interval in this many would be a gap.
const MIN_INTERVALS_PER_GAP: usize = 4;

/// The longest interval that is not a gap; `None` for irregular rows, which have no gaps.
pub fn gap_limit(rows: &TimedRows) -> Option<u64> {
    let longer_than = |limit: u64| rows.intervals().filter(move |interval| *interval > limit);
    let intervals = rows.intervals().count();
    let mut limit = rows.gap_limit(GAP_FLOOR_NS);

    // Pauses between bursts, as when several devices answer a poll, are not gaps.
    let pauses = longer_than(limit).count();
    let comes_in_bursts = pauses >= MIN_PAUSES_OF_BURSTS && pauses >= intervals / MAX_BURST_LENGTH;
    if comes_in_bursts {
        limit = median(longer_than(limit).collect())?.saturating_mul(GAP_FACTOR);
    }

    let gaps = longer_than(limit).count();
    let is_regular = intervals >= MIN_REGULAR_INTERVALS && gaps * MIN_INTERVALS_PER_GAP <= intervals;
    is_regular.then_some(limit)
}

#[derive(Debug, PartialEq)]
pub struct RowTiming {
    /// Rows a second, from the first to the last.
    pub rate: Option<f64>,
    pub median_interval_ns: Option<u64>,
    pub longest_interval_ns: Option<u64>,
    /// `None` for an irregular table.
    pub gap_count: Option<usize>,
    /// The longest gaps, longest first.
    pub gaps: Vec<RowGap>,
}

#[derive(Debug, PartialEq)]
pub struct RowGap {
    /// The time of the row before it.
    pub start: i64,
    pub length_ns: u64,
}

impl RowTiming {
    pub fn new(rows: &TimedRows) -> Self {
        let limit = gap_limit(rows);
        let mut gaps: Vec<RowGap> = rows
            .times
            .windows(2)
            .map(|pair| RowGap { start: pair[0], length_ns: pair[1].abs_diff(pair[0]) })
            .filter(|gap| limit.is_some_and(|limit| gap.length_ns > limit))
            .collect();
        let gap_count = limit.map(|_| gaps.len());
        gaps.sort_seldom_by_key(|gap| Reverse(gap.length_ns));
        gaps.truncate(LISTED_GAPS);
        let total_ns: u64 = rows.intervals().sum();
        Self {
            rate: (total_ns > 0).then(|| (rows.times.len() - 1) as f64 * 1e9 / total_ns as f64),
            median_interval_ns: rows.median_interval(),
            longest_interval_ns: rows.intervals().max(),
            gap_count,
            gaps,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    fn of(milliseconds: &[i64]) -> RowTiming {
        RowTiming::new(&TimedRows {
            rows: Vec::new(),
            times: milliseconds.iter().map(|ms| ms * MS as i64).collect(),
        })
    }

    #[test]
    fn a_dropout_is_a_gap_and_one_lost_frame_is_not() {
        let expected = RowTiming {
            rate: Some(3.0),
            median_interval_ns: Some(100 * MS),
            longest_interval_ns: Some(1400 * MS),
            gap_count: Some(1),
            gaps: vec![RowGap { start: 500 * MS as i64, length_ns: 1400 * MS }],
        };
        assert_eq!(of(&[0, 100, 300, 400, 500, 1900, 2000]), expected);
    }

    #[test]
    fn pauses_between_bursts_are_not_gaps() {
        let polls = (0..30).chain(40..60);
        let timing =
            of(&polls.flat_map(|poll| (0..8).map(move |answer| poll * 1000 + answer)).collect::<Vec<_>>());
        assert_eq!(timing.gaps, [RowGap { start: 29_007 * MS as i64, length_ns: 10_993 * MS }]);
    }

    #[test]
    fn requests_and_replies_have_no_gaps() {
        assert_eq!(of(&[0, 2, 5000, 5002, 60_000, 60_002]).gap_count, None);
        assert_eq!(of(&[7]).rate, None);
    }
}
