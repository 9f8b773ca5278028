//! A speed signal without what no vehicle does: batches, repeats, stalls, stairs and glitches.

use std::ops::Range;

use crate::signal::{Series, median, quantile};

/// An equal sample this soon after another, in seconds, is the same frame logged twice.
const REPEAT_S: f64 = 0.000_2;
/// Stamps come in batches if this share of the changes of a signal come with no time between them.
const BATCHED_SHARE: f64 = 0.25;
/// A batch may be so many times later than usual.
const BATCH_STRETCH: f64 = 2.5;
/// A logger that stalls for longer than this, in seconds, then stamps what it has held within the next.
const SHORTEST_STALL_S: f64 = 0.1;
const BURST_S: f64 = 0.04;
/// The cycle is taken from so many samples, and a burst may be off from it by so many.
const CYCLE_SAMPLES: usize = 25;
const BURST_SLACK: f64 = 2.0;
/// A value that is held for longer than this, in seconds, is no stair. Receivers of GNSS give one each second.
const LONGEST_STAIR_S: f64 = 1.1;

/// No vehicle gains or loses speed faster than this, in m/s².
pub const IMPOSSIBLE_MPS2: f64 = 30.0;
/// Hardly any does so faster than this.
const HARDEST_MPS2: f64 = 15.0;
/// Two samples may have been so much further apart than their stamps, in seconds.
const STAMP_SLACK_S: f64 = 0.05;
/// Noise may add so many times the step that this share of all steps stay under.
const NOISE_STEPS: f64 = 2.0;
const LARGE_STEP_SHARE: f64 = 0.9;
/// A signal that jumps, and jumps back within so many seconds, had a glitch.
const LONGEST_GLITCH_S: f64 = 3.0;
/// A lone sample that stands out by less than this, in m/s, is left as noise.
const SMALLEST_SPIKE_MPS: f64 = 0.3;

/// If a logger gives several cycles one stamp, the samples of each batch are spread back to the batch before.
pub fn without_batches(mut series: Series) -> Series {
    let Series { times, values } = &mut series;
    let changes = || (1..times.len()).filter(|at| values[*at] != values[at - 1]);
    let tied = changes().filter(|at| times[*at] - times[at - 1] < REPEAT_S).count();
    if tied == 0 || (tied as f64) < BATCHED_SHARE * changes().count() as f64 {
        return series;
    }
    let batches: Vec<(usize, f64)> =
        times.chunk_by(|a, b| b - a < REPEAT_S).map(|batch| (batch.len(), batch[batch.len() - 1])).collect();
    let usual = median(batches.windows(2).map(|pair| pair[1].1 - pair[0].1).collect()).unwrap_or(0.0);
    let mut first = batches[0].0;
    for pair in batches.windows(2) {
        let (_, stamp_before) = pair[0];
        let (count, stamp) = pair[1];
        // After a longer pause, it is not known how far back the batch reaches.
        if stamp - stamp_before <= BATCH_STRETCH * usual {
            spread(&mut times[first..first + count], stamp_before);
        }
        first += count;
    }
    series
}

/// Spaces times evenly from just after `before` to the last of them.
fn spread(times: &mut [f64], before: f64) {
    let step = (times[times.len() - 1] - before) / times.len() as f64;
    times.iter_mut().zip(1..).for_each(|(time, number)| *time = before + step * f64::from(number));
}

pub fn without_repeats(series: &Series) -> Series {
    let Series { times, values } = series;
    let is_repeat =
        |at: usize| at > 0 && values[at] == values[at - 1] && times[at] - times[at - 1] < REPEAT_S;
    series.keep(|at| !is_repeat(at))
}

/// Where a pause ends in a burst of just the samples that it lacks, they are spread over it.
pub fn without_stalls(mut series: Series) -> Series {
    let times = &mut series.times;
    for first in CYCLE_SAMPLES + 1..times.len() {
        let before = times[first - 1];
        if times[first] - before <= SHORTEST_STALL_S {
            continue;
        }
        let count = times[first..].iter().take_while(|time| **time <= times[first] + BURST_S).count();
        let span = times[first + count - 1] - before;
        let cycle = (before - times[first - 1 - CYCLE_SAMPLES]) / CYCLE_SAMPLES as f64;
        if count as f64 > BURST_SLACK && (span / cycle - count as f64).abs() <= BURST_SLACK {
            spread(&mut times[first..first + count], before);
        }
    }
    series
}

/// A signal that is coarse, or sent more often than it is measured, climbs in stairs. Each becomes a sample at its
/// middle, and the level stretch at either end of a flight gives up half a stair.
pub fn without_stairs(series: &Series) -> Series {
    let Series { times, values } = series;
    let mut plateaus: Vec<Range<usize>> = Vec::new();
    for held in values.chunk_by(|a, b| a == b) {
        let start = plateaus.last().map_or(0, |last| last.end);
        plateaus.push(start..start + held.len());
    }
    let value = |plateau: usize| values[plateaus[plateau].start];
    let span = |plateau: usize| times[plateaus[plateau].end - 1] - times[plateaus[plateau].start];
    let is_passed = |plateau: usize| {
        (1..plateaus.len() - 1).contains(&plateau)
            && plateaus[plateau].len() > 1
            && span(plateau) <= LONGEST_STAIR_S
            && (value(plateau) > value(plateau - 1)) == (value(plateau + 1) > value(plateau))
    };
    // One alone is a gear change.
    let is_stair = |plateau: usize| is_passed(plateau) && (is_passed(plateau - 1) || is_passed(plateau + 1));
    let half_of =
        |plateau: Option<usize>| plateau.filter(|at| is_stair(*at)).map_or(0.0, |at| span(at) / 2.0);

    let mut smooth = Series::default();
    for (index, rows) in plateaus.iter().enumerate() {
        let start = times[rows.start] + half_of(index.checked_sub(1));
        let end = times[rows.end - 1] - half_of(Some(index + 1));
        if is_stair(index) || start >= end {
            smooth.push(times[rows.start].midpoint(times[rows.end - 1]), value(index));
            continue;
        }
        let between = times[rows.clone()].iter().copied().filter(|time| start < *time && *time < end);
        [start].into_iter().chain(between).chain([end]).for_each(|time| smooth.push(time, value(index)));
    }
    smooth
}

/// The signal without lone samples that stand out from both neighbours.
pub fn without_spikes(series: &Series) -> Series {
    let Series { times, values } = series;
    let excess = |at: usize, other: usize| {
        let allowed = (HARDEST_MPS2 * (times[at] - times[other]).abs()).max(SMALLEST_SPIKE_MPS);
        (values[at] - values[other]) / allowed
    };
    let is_spike = |at: usize| {
        if at == 0 || at + 1 == series.len() {
            return false;
        }
        let over_before = excess(at, at - 1);
        let over_after = excess(at, at + 1);
        over_before.min(over_after) > 1.0 || over_before.max(over_after) < -1.0
    };
    series.keep(|at| !is_spike(at))
}

/// A signal, and the stretches of time in which it did the impossible.
pub struct Jumps {
    pub series: Series,
    /// It jumped away and back, as an optical sensor does over water. These samples are left out.
    pub glitches: Vec<Range<f64>>,
    /// It jumped and stayed, as when a wheel locks or the ignition is switched off.
    pub lasting: Vec<Range<f64>>,
}

pub fn without_glitches(series: &Series) -> Jumps {
    let Series { times, values } = series;
    let steps = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    let noise = NOISE_STEPS * quantile(steps, LARGE_STEP_SHARE).unwrap_or(0.0);
    let pace = |from: usize, to: usize| {
        ((values[to] - values[from]).abs() - noise) / (times[to] - times[from] + STAMP_SLACK_S)
    };
    let is_jump = |to: usize| to > 0 && pace(to - 1, to) > IMPOSSIBLE_MPS2;

    let mut jumps = Jumps { series: Series::default(), glitches: Vec::new(), lasting: Vec::new() };
    let mut at = 0;
    while at < series.len() {
        if is_jump(at) {
            let before = at - 1;
            let mut soon =
                (at + 1..series.len()).take_while(|later| times[*later] - times[at] <= LONGEST_GLITCH_S);
            match soon.find(|later| is_jump(*later) && pace(before, *later) <= HARDEST_MPS2) {
                Some(back) => {
                    jumps.glitches.push(times[before]..times[back]);
                    at = back;
                }
                None => jumps.lasting.push(times[before]..times[at]),
            }
        }
        jumps.series.push(times[at], values[at]);
        at += 1;
    }
    jumps
}
