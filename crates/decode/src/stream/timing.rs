//! The log's time from each row to the next, with the logger's batches, jitter and stalls evened out.

use crate::counter::LoggedInterval;
use crate::pace::{BATCH, LONG, LONGEST_BATCH, Pace, alike, outside_stalls};

/// The pace is measured anew for so many intervals, on these and a margin on both sides.
const STRETCH: usize = 96;
const MARGIN: usize = 24;
/// Without a rhythm, at most this much of a pause is put down to the logger. In seconds.
const MAX_SLACK: f64 = 0.25;

/// Times that shift by more than this many periods have lost a row.
const LOST_SHIFT: f64 = 0.65;

/// Judges at least the first `count` of the intervals that the log gives, in seconds.
pub fn even_out(intervals: &[f64], count: usize) -> Vec<LoggedInterval> {
    let running = outside_stalls(intervals);
    let running_intervals: Vec<f64> = running.iter().map(|&index| intervals[index]).collect();
    let mut judged = Vec::with_capacity(intervals.len());
    for start in (0..count).step_by(STRETCH) {
        let end = intervals.len().min(start + STRETCH);
        let to = running.len().min((running.partition_point(|&index| index < end) + MARGIN).max(STRETCH));
        let pace = Pace::of(&running_intervals[to.saturating_sub(STRETCH + 2 * MARGIN)..to]);
        judged.extend((start..end).map(|index| judge(intervals, index, pace)));
    }
    judged
}

/// Whether an interval that the noise has shortened holds a lost row: all later rows are a period late.
fn hides_lost_row(intervals: &[f64], index: usize, pace: Pace) -> bool {
    let periods = intervals[index] / pace.period;
    let stands_out = pace.noise < pace.period / 2.0 && periods.round() == 2.0;
    stands_out
        && pace.excess(intervals, index) > pace.period / 2.0
        && pace.shift(intervals, index).is_none_or(|shift| shift > LOST_SHIFT)
}

#[inline(always)]
fn judge(intervals: &[f64], index: usize, pace: Option<Pace>) -> LoggedInterval {
    let logged = intervals[index];
    let as_logged =
        LoggedInterval { seconds: logged.max(0.0), noise: BATCH, can_be_gap: logged > BATCH, on_time: false };
    let Some(pace) = pace else { return as_logged };
    if !pace.is_steady() {
        let noise = pace.noise.min(MAX_SLACK);
        let can_be_gap = logged > noise && pace.excess(intervals, index) > 0.0;
        return LoggedInterval { noise, can_be_gap, ..as_logged };
    }
    let on_time = pace.sharp && alike(logged, pace.period);
    if on_time {
        return LoggedInterval { seconds: logged, noise: pace.noise, can_be_gap: false, on_time };
    }
    let excess = if logged > LONG * pace.period { pace.excess(intervals, index) } else { 0.0 };
    let is_long = excess > 0.0 && pace.lost_in(excess) > 0.0;
    let seconds = if is_long {
        logged
    } else if hides_lost_row(intervals, index, pace) {
        2.0 * pace.period
    } else {
        pace.period
    };
    // Even a log that looks sharp may be stamped in ticks of about one period.
    let can_be_gap = is_long && excess > (LONG - 1.0) * pace.period + LONGEST_BATCH;
    LoggedInterval { seconds, noise: pace.noise, can_be_gap, on_time }
}
