//! Tells an actuator's frame that the log holds twice from the equal frames of two actuators in step.

use canmill_layout::Repeats;

use super::rounds::{Feedback, Round};
use crate::message::Stamp;
use crate::pace::BATCH;
use crate::statistics::{median, quantile, share};
use crate::stream::is_same_delay;

/// The seconds that a frame of 8 bytes takes at 1 Mbit/s.
const FRAME_TIME: f64 = 0.000_111;
/// Every frame may be doubled if this share of the rounds consist of pairs.
const PAIRED_ROUNDS: f64 = 0.7;
/// The quantile of the pauses between twins that stands for an echo's delay.
const ECHO_QUANTILE: f64 = 0.25;
/// An echo follows sooner than this share of the pause between two actuators.
const SOONER: f64 = 0.75;
/// The feedback's echo may be this many times as late as the control frame's.
const LIKE_CONTROL: f64 = 1.3;
/// Repeats are common if this share of the rounds are too large. The rounds at this quantile then have none.
const COMMON: f64 = 0.1;
const CLEAN_QUANTILE: f64 = 0.15;

/// What the control frames show of the logger. The host sends one in each round, so any twin is an echo.
#[derive(Default)]
pub struct Controls {
    /// The last control frame, with its payload.
    last: Option<(Stamp, u64)>,
    /// The last frame was a control frame.
    is_unanswered: bool,
    /// How many the host has sent, and how many more are echoes.
    sent: u64,
    echoed: u64,
    /// The seconds from the last echoed one to its echo.
    echo_delay: f64,
    /// Those with the first feedback stamped sooner after them than the bus allows.
    answered_at_once: u64,
}

impl Controls {
    #[inline]
    pub fn see_control(&mut self, at: Stamp, payload: u64) {
        let last = self.last.replace((at, payload));
        let delay = last.filter(|(_, last)| *last == payload).and_then(|(last, _)| at.since(last));
        match delay.filter(|delay| delay.abs() <= BATCH) {
            Some(delay) => {
                self.echoed += 1;
                self.echo_delay = delay;
            }
            None => self.sent += 1,
        }
        self.is_unanswered = true;
    }

    #[inline]
    pub fn see_feedback(&mut self, at: Stamp) {
        let delay = self
            .last
            .filter(|_| std::mem::take(&mut self.is_unanswered))
            .and_then(|(last, _)| at.since(last));
        self.answered_at_once += u64::from(delay.is_some_and(|delay| delay < FRAME_TIME));
    }
}

/// Whether the log holds every frame twice.
#[derive(Clone, Copy, PartialEq)]
pub enum Doubled {
    No,
    Yes,
    /// It may, or the actuators are equal in pairs.
    Perhaps,
}

impl Feedback<'_> {
    /// The frames of a round that equal an earlier one of it.
    fn twins(&self, round: &Round) -> impl DoubleEndedIterator<Item = usize> {
        let start = round.frames.start;
        round.frames.clone().filter(move |&i| self.payloads[start..i].contains(&self.payloads[i]))
    }

    fn distinct(&self, round: &Round) -> usize {
        round.frames.len() - self.twins(round).count()
    }

    /// How many frames of a round before `end` equal a frame.
    fn equal_before(&self, round: &Round, frame: usize, end: usize) -> usize {
        self.payloads[round.frames.start..end].iter().filter(|other| **other == self.payloads[frame]).count()
    }

    /// The seconds from a frame to an equal one, if half of the frames have one just so much later.
    fn fixed_delay(&self, rounds: &[Round]) -> Option<f64> {
        let delays = |round: &Round, first: usize| {
            let equal =
                (first + 1..round.frames.end).filter(move |&i| self.payloads[i] == self.payloads[first]);
            equal.map(move |i| self.times[i] - self.times[first])
        };
        let frames = || rounds.iter().flat_map(|round| round.frames.clone().map(move |frame| (round, frame)));
        let is_fixed = |&usual: &f64| {
            let has_twin = |(round, frame)| delays(round, frame).any(|delay| is_same_delay(delay, usual));
            share(frames(), has_twin) >= PAIRED_ROUNDS / 2.0
        };
        // Any frame of a whole round has the delay among those to its equals.
        let round = rounds.get(rounds.len() / 2)?;
        delays(round, round.frames.start).filter(|delay| *delay <= BATCH).find(is_fixed)
    }

    pub fn doubled(&self, rounds: &[Round], controls: &Controls, setting: Repeats) -> Doubled {
        let is_paired = |round: &Round| {
            round.frames.clone().all(|i| self.equal_before(round, i, round.frames.end).is_multiple_of(2))
        };
        if setting == Repeats::Keep || share(rounds, is_paired) < PAIRED_ROUNDS {
            return Doubled::No;
        }
        let pauses = |equal: bool| -> Vec<f64> {
            let inner = rounds.iter().flat_map(|round| round.frames.clone().skip(1));
            inner
                .filter(|&i| (self.payloads[i] == self.payloads[i - 1]) == equal)
                .map(|i| self.times[i] - self.times[i - 1])
                .collect()
        };
        let twin_pause = quantile(&mut pauses(true), ECHO_QUANTILE).unwrap_or(0.0);
        let is_too_soon = twin_pause < FRAME_TIME;
        if setting == Repeats::Drop {
            return Doubled::Yes;
        }
        let controls_are_echoed = 2 * controls.echoed > controls.sent;
        let are_distinct = share(rounds, |round| self.distinct(round) > 1) > 0.5;
        // Actuators that are equal in pairs are not all the same time apart, nor just as far as an echo.
        let is_late_echo = self.fixed_delay(rounds).is_some_and(|delay| match controls_are_echoed {
            true => controls.echo_delay >= FRAME_TIME && is_same_delay(delay, controls.echo_delay),
            false => controls.sent == 0 && are_distinct,
        });
        if is_late_echo {
            return Doubled::Yes;
        }
        if are_distinct {
            let is_sooner = twin_pause < SOONER * median(pauses(false)).unwrap_or(0.0);
            return if is_too_soon || is_sooner { Doubled::Yes } else { Doubled::No };
        }
        // All frames of a round are equal.
        let stamps_are_fine = 2 * controls.answered_at_once < controls.sent;
        match controls_are_echoed {
            true if stamps_are_fine && twin_pause <= FRAME_TIME.max(LIKE_CONTROL * controls.echo_delay) => {
                Doubled::Yes
            }
            true if is_too_soon => Doubled::Perhaps,
            false if is_too_soon && controls.sent == 0 => Doubled::Perhaps,
            _ => Doubled::No,
        }
    }

    /// The number of actuators where repeats are so common that most rounds have one.
    pub fn fewest(&self, rounds: &[Round]) -> Option<usize> {
        let is_common = share(rounds, |round| round.frames.len() > round.usual) > COMMON;
        if !is_common {
            return None;
        }
        let mut sizes: Vec<f64> = rounds.iter().map(|round| round.frames.len() as f64).collect();
        let distinct = median(rounds.iter().map(|round| self.distinct(round) as f64).collect())?;
        Some(quantile(&mut sizes, CLEAN_QUANTILE)?.max(distinct) as usize)
    }

    /// The repeats in a round: every second of equal frames if all are `doubled`, and else as many twins as
    /// it has frames too many.
    pub fn repeats(&self, round: &Round, doubled: bool, actuators: usize) -> Vec<usize> {
        if doubled {
            return round.frames.clone().filter(|&i| self.equal_before(round, i, i) % 2 == 1).collect();
        }
        if round.frames.len() <= actuators {
            return Vec::new();
        }
        let mut twins: Vec<usize> = self.twins(round).collect();
        twins.sort_by(|&a, &b| {
            (self.times[a] - self.times[a - 1]).total_cmp(&(self.times[b] - self.times[b - 1]))
        });
        twins.truncate(round.frames.len() - actuators);
        twins
    }
}
