//! The time from each row to the next: by the device's clock where it has one, else by the log's.

use std::collections::VecDeque;

use super::Sample;
use super::clock::{Course, Dial, Readings, Testimony};
use super::odometer::{Passage, Restart};
use super::rhythm::{LONG, Rhythm, alike};
use crate::message::Stamp;

/// How many rows ahead a row without a clock looks for one.
pub const SEARCH: usize = 64;
/// What a log's timestamps may jitter by, in seconds.
const JITTER: f64 = 0.02;

/// The last reading of the device's clock.
#[derive(Clone, Copy)]
struct Anchor {
    at: Stamp,
    raw: u64,
    /// Unwrapped.
    ticks: u64,
    /// The seconds from it to the last row, where rows had no clock.
    passed: f64,
}

pub struct Timeline {
    dial: Option<Dial>,
    anchor: Option<Anchor>,
    last: Option<Stamp>,
    pub rhythm: Rhythm,
}

impl Timeline {
    pub fn new(dial: Option<Dial>) -> Self {
        Self { dial, anchor: None, last: None, rhythm: Rhythm::new(dial.map_or(0.0, |dial| dial.tick)) }
    }

    /// The seconds between two rows, without regard to wraps and restarts.
    pub fn between(&self, a: &Sample, b: &Sample) -> Option<f64> {
        let clocked = self.dial.zip(a.clock.zip(b.clock)).map(|(dial, (a, b))| dial.seconds(dial.step(a, b)));
        clocked.or(b.at.since(a.at)).filter(|seconds| *seconds > 0.0)
    }

    /// Moves on to a row, given those after it. Also returns its unwrapped clock.
    ///
    /// `witness` judges a possible restart from a row's other counters.
    #[inline]
    pub fn advance(
        &mut self,
        sample: &Sample,
        later: &VecDeque<Sample>,
        witness: impl Fn(&Sample, f64, f64) -> Testimony,
    ) -> (Passage, Option<u64>) {
        let logged = self.last.replace(sample.at).and_then(|last| sample.at.since(last));
        let seconds = logged.unwrap_or(0.0).max(0.0);
        let mut passage = Passage { elapsed: seconds, confirmed: seconds, ..Passage::default() };
        let clocked = self.follow_clock(sample, later, witness, &mut passage);
        if sample.retimed {
            self.rhythm.clear();
            return (passage, clocked.and(self.anchor).map(|anchor| anchor.ticks));
        }
        let slack = if clocked.is_some() { 0.0 } else { JITTER };
        passage.gap = self.is_gap(passage.confirmed - slack, sample, later);
        passage.period =
            if self.rhythm.is_steady() && passage.gap { self.rhythm.usual() } else { self.rhythm.shortest() };
        // A row without a clock has only the log's time, whose jitter would blur the rhythm.
        let sharp = self.dial.is_none() || clocked == Some(true);
        self.rhythm.extend(
            Some(passage.elapsed).filter(|seconds| sharp && *seconds > 0.0 && passage.restart.is_none()),
        );
        (passage, clocked.and(self.anchor).map(|anchor| anchor.ticks))
    }

    /// Corrects a passage by the device's clock. If the row has a clock, says whether the one before had too.
    #[inline]
    fn follow_clock(
        &mut self,
        sample: &Sample,
        later: &VecDeque<Sample>,
        witness: impl Fn(&Sample, f64, f64) -> Testimony,
        passage: &mut Passage,
    ) -> Option<bool> {
        let dial = self.dial?;
        let Some(anchor) = self.anchor else {
            self.anchor = sample.clock.map(|raw| Anchor { at: sample.at, raw, ticks: raw, passed: 0.0 });
            return sample.clock.map(|_| false);
        };
        let course = |to: &Sample, now: u64| {
            let (logged, period) = (to.at.since(anchor.at), self.rhythm.usual());
            let reset_ordered = sample.reset_ordered || to.reset_ordered;
            let readings = Readings { before: anchor.raw, now, logged, period, reset_ordered };
            dial.course(&readings, |elapsed, uptime| witness(to, (elapsed - anchor.passed).max(0.0), uptime))
        };
        let Some(raw) = sample.clock else {
            // Its other counters may have restarted already. The next row with a clock tells when that was.
            let next = later.iter().take(SEARCH).find_map(|next| Some((next, next.clock?)));
            let restart = next.and_then(|(next, raw)| {
                let Course::Restarted { witnessed } = course(next, raw) else { return None };
                let uptime = dial.seconds(raw) - next.at.since(sample.at)?;
                (uptime > -dial.tick - JITTER.min(passage.elapsed / 2.0))
                    .then_some(Restart { uptime: uptime.max(0.0), witnessed })
            });
            passage.restart = restart;
            self.anchor = Some(match restart.map(|restart| (restart.uptime / dial.tick).round() as u64) {
                Some(ticks) => Anchor { at: sample.at, raw: ticks & dial.mask, ticks, passed: 0.0 },
                None => Anchor { passed: anchor.passed + passage.elapsed, ..anchor },
            });
            return None;
        };
        let ticks = match course(sample, raw) {
            Course::Ran { ticks, agreed } => {
                passage.elapsed = (dial.seconds(ticks) - anchor.passed).max(0.0);
                passage.confirmed =
                    if agreed { passage.confirmed.min(passage.elapsed) } else { passage.elapsed };
                anchor.ticks.saturating_add(ticks).min(i64::MAX as u64)
            }
            Course::Restarted { witnessed } => {
                passage.restart = Some(Restart { uptime: dial.seconds(raw), witnessed });
                raw
            }
        };
        self.anchor = Some(Anchor { at: sample.at, raw, ticks, passed: 0.0 });
        Some(anchor.passed == 0.0)
    }

    /// A pause is a gap unless it is how the device is being polled.
    #[inline]
    fn is_gap(&mut self, pause: f64, sample: &Sample, later: &VecDeque<Sample>) -> bool {
        let Some(usual) = self.rhythm.usual().filter(|usual| pause > LONG * usual) else { return false };
        let next = later.front().and_then(|next| self.between(sample, next));
        let after_next = later.get(1).and_then(|after| self.between(&later[0], after));
        if sample.requests > 1 {
            return true;
        }
        if [next, after_next].iter().all(|interval| interval.is_some_and(|interval| alike(interval, pause)))
            && pause > 4.0 * usual
        {
            self.rhythm.clear();
            return false;
        }
        match (sample.requests, self.rhythm.is_steady()) {
            // Every request was answered. Only a lone, long break in even polling shows that the log has a hole.
            (1, steady) => steady && pause > 5.0 * usual && next.is_some_and(|next| alike(next, usual)),
            (_, true) => true,
            (_, false) => pause > 10.0 * usual,
        }
    }
}
