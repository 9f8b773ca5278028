//! Cuts the actuators' feedback into rounds, in which each reports once.
//!
//! No frame says who sent it. But each actuator reports every 100 ms, so a round has as many frames as the
//! log has in that time. Counting them outweighs timestamps, which may be late by a fifth of a round.

use std::ops::Range;

use super::model::{MAX_ACTUATORS, ROUND};
use crate::pace::BATCH;
use crate::statistics::{mean, median, quantile};

/// An interval that is off by this much tells of a loss, and no longer of the log's noise.
const MAX_NOISE: f64 = 0.045;
/// What any log's times are allowed.
const MIN_NOISE: f64 = 0.003;
/// The frames of so many seconds are counted.
const COUNTED: f64 = 2.5;
/// One more frame that equals another is an actuator if it comes for so many rounds.
const MIN_ROUNDS: usize = 10;
const COUNTED_ROUNDS: usize = (COUNTED / ROUND) as usize;
/// The noise is the larger of two quantiles of the errors. The lower one has a margin.
const USUAL_QUANTILE: f64 = 0.75;
const USUAL_MARGIN: f64 = 1.8;
const HIGH_QUANTILE: f64 = 0.95;
/// With a mean error of this many seconds, no number of frames makes a round.
const NO_RHYTHM: f64 = 0.9 * MAX_NOISE;
/// A silence of this many seconds has lost a round, or held it back.
const SILENCE: f64 = 1.5 * ROUND;
/// A burst after a silence shows a stall if it has this share of the frames that were due.
const DELIVERED: f64 = 0.6;
/// A stall is over within so many rounds.
const STALLED_ROUNDS: usize = 8;
/// The weight of the newest round in the usual span.
const SPAN_WEIGHT: f64 = 0.2;
/// A frame after a silence starts the next round if it is no more than so many seconds early.
const EARLY_START: f64 = 0.6 * BATCH;
/// So many rounds show where the silence between two lies.
const ALIGNING_ROUNDS: usize = 3;

/// The feedback frames: their payloads and their times.
pub struct Feedback<'a> {
    pub payloads: &'a [u64],
    pub times: &'a [f64],
}

/// How the frames from some point on come.
#[derive(Clone, Copy)]
pub struct Turns {
    /// The frames in a round.
    pub frames: usize,
    /// How far the log's times are off, in seconds.
    pub noise: f64,
}

impl Turns {
    /// By the frames at the start of `times`. `None` if they hold less than a round and its successor.
    pub fn count(times: &[f64]) -> Option<Self> {
        let counted = times
            .iter()
            .take(MAX_ACTUATORS * COUNTED_ROUNDS)
            .take_while(|time| **time - times[0] <= COUNTED)
            .count();
        let times = &times[..counted];
        let errors = |frames: usize| times.iter().zip(&times[frames..]).map(|(a, b)| (b - a - ROUND).abs());
        let misfit =
            |frames: usize| mean(errors(frames).map(|error| error.min(MAX_NOISE))).unwrap_or(MAX_NOISE);
        let most = (2 * counted / 3).min(MAX_ACTUATORS).min(counted.saturating_sub(1));
        let (frames, least) =
            (1..=most).map(|frames| (frames, misfit(frames))).min_by(|a, b| a.1.total_cmp(&b.1))?;
        let mut errors: Vec<f64> = errors(frames).filter(|error| *error < MAX_NOISE).collect();
        let usual = quantile(&mut errors, USUAL_QUANTILE)?;
        // A loss or a repeat shifts the turns, which looks like more noise than any batch makes.
        errors.retain(|error| *error <= BATCH);
        let noise = MIN_NOISE
            + (USUAL_MARGIN * usual).max(quantile(&mut errors, HIGH_QUANTILE).unwrap_or(0.0)).min(MAX_NOISE);
        (least < NO_RHYTHM).then_some(Self { frames, noise })
    }
}

/// Whether a frame is late, and the frames in its turn are back on time within a stall. A lost frame
/// would have moved them for good.
fn is_held_back(times: &[f64], frame: usize, frames: usize) -> bool {
    let Some(last_turn) = frame.checked_sub(frames) else { return false };
    let lateness = |rounds: usize| {
        Some(times.get(last_turn + rounds * frames)? - times[last_turn] - rounds as f64 * ROUND)
    };
    let Some(late) = lateness(1).filter(|late| *late > BATCH) else { return false };
    let is_on_time =
        |rounds: usize| lateness(rounds).is_some_and(|later| later.abs() <= BATCH.min(late / 2.0));
    (2..=STALLED_ROUNDS).any(is_on_time)
}

/// Mends the times where the logger stalled, and where its clock was set back. Returns each such step:
/// the first frame after it, and the seconds.
pub fn mend(times: &mut [f64], frames: usize) -> Vec<(usize, f64)> {
    let mut steps = Vec::new();
    for i in 1..times.len() {
        let pause = times[i] - times[i - 1];
        let due = |times: &[f64], i: usize| {
            times[i - 1].max(i.checked_sub(frames).map_or(f64::MIN, |i| times[i] + ROUND))
        };
        if pause < -ROUND {
            let step = due(times, i) - times[i];
            times[i..].iter_mut().for_each(|time| *time += step);
            steps.push((i, step));
        } else if i >= frames {
            let burst = || times[i..].iter().take_while(|time| (**time - times[i]).abs() <= BATCH).count();
            let owed = frames as f64 * (pause / ROUND - 1.0);
            // Some of the frames may be lost all the same.
            let is_long_stall = pause > SILENCE && burst() > frames && burst() as f64 >= DELIVERED * owed;
            if is_long_stall || is_held_back(times, i, frames) {
                (i..i + burst()).for_each(|i| times[i] = due(times, i).min(times[i]));
            }
        }
    }
    steps
}

/// Follows the rounds through a recording.
#[derive(Clone, Copy, Default)]
pub struct Cutter {
    turns: Option<Turns>,
    /// The usual seconds from a round's first frame to its last. `None` until a round is known to be whole.
    span: Option<f64>,
}

/// The frames of one round.
#[derive(Clone)]
pub struct Round {
    pub frames: Range<usize>,
    /// How many it should have, repeats of every frame included.
    pub usual: usize,
    pub noise: f64,
    /// The recording began, or went on after a gap, in the middle of it.
    pub is_cut: bool,
}

impl Cutter {
    /// The round that starts with a frame.
    pub fn next(&mut self, feedback: &Feedback, start: usize) -> Round {
        let rest = &feedback.times[start..];
        let payloads = &feedback.payloads[start..];
        let known = self.turns.map(|turns| self.size(rest, payloads, turns));
        let before = self.turns.map(|turns| turns.frames);
        let is_as_before = known.is_some() && known == before;
        if !is_as_before {
            let has_twins = (1..known.unwrap_or(0)).any(|i| payloads[i] == payloads[i - 1]);
            self.recount(rest, known, has_twins);
        }
        let turns = self.turns.unwrap_or(Turns { frames: MAX_ACTUATORS, noise: MIN_NOISE });
        let mut size = known.filter(|_| is_as_before).unwrap_or_else(|| self.size(rest, payloads, turns));
        let mut is_cut = false;
        if self.span.is_none() && self.turns.is_some() {
            (size, is_cut) = self.align(rest, turns, size);
        } else if size == turns.frames {
            self.span =
                self.span.map(|span| (1.0 - SPAN_WEIGHT) * span + SPAN_WEIGHT * (rest[size - 1] - rest[0]));
        }
        if rest.get(size).is_some_and(|next| next - rest[size - 1] > SILENCE) {
            self.span = None;
        }
        Round { frames: start..start + size, usual: turns.frames, noise: turns.noise, is_cut }
    }

    /// A round has another size than the last. That may be a loss or a repeat, or the system has changed.
    fn recount(&mut self, times: &[f64], size: Option<usize>, has_twins: bool) {
        let Some(mut turns) = Turns::count(times) else { return };
        if let Some((old, size)) = self.turns.zip(size) {
            // A change that lies ahead is followed when it comes.
            let lasts = times.get(MIN_ROUNDS * turns.frames).is_some_and(|time| time - times[0] < COUNTED);
            let is_borne_out = size.cmp(&old.frames) == turns.frames.cmp(&old.frames);
            let is_by_repeats = turns.frames > old.frames && has_twins && !lasts;
            if !is_borne_out || is_by_repeats {
                turns.frames = old.frames;
            }
            self.span = self.span.filter(|_| turns.frames == old.frames);
        }
        self.turns = Some(turns);
    }

    /// The number of frames in the round at the start of `times`.
    fn size(&self, times: &[f64], payloads: &[u64], turns: Turns) -> usize {
        let age = |frame: usize| times[frame] - times[0];
        let span = self.span.unwrap_or(ROUND - 2.0 * MIN_NOISE);
        let halfway = (span + ROUND) / 2.0;
        let starts_next = |&count: &usize| {
            let distinct =
                || (0..count.min(MAX_ACTUATORS)).filter(|&i| !payloads[..i].contains(&payloads[i])).count();
            // With twins among them, the frames so far may be enough only by a repeat.
            let is_full =
                count >= turns.frames && (age(count) > span + turns.noise || distinct() >= turns.frames);
            if is_full || (count >= turns.frames && age(count) >= ROUND - turns.noise) {
                return age(count) >= halfway.min(ROUND - turns.noise).max(ROUND / 2.0) - turns.noise / 2.0;
            }
            if self.span.is_none() {
                let follows_silence = times[count] - times[count - 1] > ROUND / 2.0;
                return age(count) > ROUND + turns.noise
                    || (follows_silence && age(count) > ROUND - EARLY_START);
            }
            let next_is_on_time =
                times.len() > turns.frames && (age(turns.frames) - ROUND).abs() <= turns.noise;
            let is_only_late =
                next_is_on_time && age(count) <= (span + 2.0 * turns.noise).min(ROUND - MIN_NOISE);
            age(count) > halfway.max(span + turns.noise) && !is_only_late
        };
        (1..times.len()).find(starts_next).unwrap_or(times.len())
    }

    /// Lets the rounds start after a clear silence. Returns the size of the first, and whether it is cut.
    fn align(&mut self, times: &[f64], turns: Turns, size: usize) -> (usize, bool) {
        let silence = |count: usize| {
            let rounds = (count..times.len()).step_by(turns.frames).take(ALIGNING_ROUNDS);
            median(rounds.map(|i| times[i] - times[i - 1]).collect()).unwrap_or(ROUND).min(ROUND)
        };
        let longest = (1..=size).max_by(|&a, &b| silence(a).total_cmp(&silence(b))).unwrap_or(size);
        let is_clear = silence(size) > 2.0 * turns.noise || silence(size) > silence(longest) / 2.0;
        let size = if is_clear { size } else { longest };
        self.span = Some(ROUND - silence(size));
        (size, !is_clear)
    }
}
