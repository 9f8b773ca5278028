//! Finding the runs of one kind in a speed signal.

use std::borrow::Cow;
use std::ops::Range;

use super::climb::{CLEAR_OF_NOISE, Climb, TOLERANCE_MPS};
use super::fit::LEAST_NOISE_MPS;
use super::motion::Motion;
use super::options::ManeuverKind;
use super::rest::Rest;
use super::rules::{self, Fault, Flaw, LEAST_LISTED_MPS, REST_MPS, Rules};
use crate::cleaning::IMPOSSIBLE_MPS2;
use crate::signal::Series;
use crate::units::MPS_PER_KPH;

/// The fully developed deceleration lies between these shares of the speed at the start (UN Regulation 13-H, annex 3).
const DEVELOPED_FROM: f64 = 0.8;
const DEVELOPED_TO: f64 = 0.1;

/// A run has so many samples between its ends, and no dropout of more than so many seconds.
const LEAST_SAMPLES: usize = 2;
const LONGEST_DROPOUT_S: f64 = 10.0;
/// A vehicle that has nearly stopped must come to rest within so many seconds.
const SETTLING_S: f64 = 2.0;

/// That a run from rest was cut short by less than this is not worth a word.
const SMALLEST_CUT_MPS: f64 = 5.0 * MPS_PER_KPH;

/// A trigger starts a stop if the speed falls by this much, within so many seconds or at the run's pace.
const ONSET_MPS: f64 = 2.0 * MPS_PER_KPH;
pub const REACTION_S: f64 = 3.0;

/// A run, in the seconds of the timeline and in m/s.
#[derive(Clone, PartialEq)]
pub struct Found {
    pub span: Range<f64>,
    pub low: f64,
    pub high: f64,
    /// Braking from 0.8 to 0.1 of `high`, if the run goes so far.
    pub developed: Option<Developed>,
}

#[derive(Clone, PartialEq)]
pub struct Developed {
    pub span: Range<f64>,
    pub from: f64,
    pub to: f64,
}

/// A launch from rest or a stop, which was not asked for by its speeds.
pub struct AtRest {
    /// As far as it is kept up, if that is worth listing.
    pub found: Option<Found>,
    /// What ends it before the speed levels off, at a time of the timeline.
    pub flaw: Option<Flaw>,
    /// Its typical change of speed, in m/s².
    pub pace: f64,
}

/// The flaw's time is that of the timeline.
pub type Attempt = Result<Found, Flaw>;

/// Works on the speed with the time so turned that the runs of its kind climb.
pub struct Search<'a> {
    motion: &'a Motion,
    kind: ManeuverKind,
    rules: Rules,
    speed: Cow<'a, Series>,
}

impl<'a> Search<'a> {
    pub fn new(motion: &'a Motion, kind: ManeuverKind) -> Self {
        let speed = match kind {
            ManeuverKind::Accelerate => Cow::Borrowed(&motion.speed),
            ManeuverKind::Brake => Cow::Owned(Series {
                times: motion.speed.times.iter().rev().map(|time| -time).collect(),
                values: motion.speed.values.iter().rev().copied().collect(),
            }),
        };
        Self { motion, kind, rules: Rules::of(kind), speed }
    }

    /// Each passage between two speeds.
    pub fn between(&self, low: f64, high: f64) -> Vec<Attempt> {
        let attempts =
            self.excursions(low).into_iter().filter_map(|samples| self.attempt(samples, low, high));
        attempts.map(|attempt| attempt.map_err(|flaw| self.turned_flaw(flaw))).collect()
    }

    /// Each run from rest or to it, as far as it is kept up.
    pub fn at_rest(&self) -> Vec<AtRest> {
        self.excursions(0.0).into_iter().filter_map(|samples| self.longest_from_rest(samples)).collect()
    }

    /// Each stop down to `low` that one of `edges` starts. They are times of the timeline, in order.
    pub fn triggered(&self, low: f64, edges: &[f64]) -> Vec<Found> {
        let turned: Vec<f64> = edges.iter().rev().map(|edge| self.turned(*edge)).collect();
        let stop = |samples: Range<usize>| {
            let from = turned.partition_point(|edge| *edge < self.speed.times[samples.start]);
            let to = turned.partition_point(|edge| *edge <= self.speed.times[samples.end - 1]);
            self.triggered_stop(samples, low, &turned[from..to])
        };
        self.excursions(low).into_iter().filter_map(stop).collect()
    }

    /// Each stretch above a speed, with the last sample at or below it in front.
    fn excursions(&self, low: f64) -> Vec<Range<usize>> {
        let level = if low == 0.0 { REST_MPS } else { low + TOLERANCE_MPS };
        let lows: Vec<usize> = (0..self.speed.len()).filter(|at| self.speed.values[*at] <= level).collect();
        let ends = lows.iter().copied().skip(1).chain([self.speed.len()]);
        lows.iter().zip(ends).map(|(start, end)| *start..end).filter(|samples| samples.len() > 1).collect()
    }

    /// `None` if the excursion does not reach `high`.
    fn attempt(&self, samples: Range<usize>, low: f64, high: f64) -> Option<Attempt> {
        let climb = self.climb(samples, high)?;
        Some(self.measure(&climb, low, high, climb.reaches(high)))
    }

    fn climb(&self, samples: Range<usize>, high: f64) -> Option<Climb<'_>> {
        let last = samples.clone().skip(1).find(|at| self.speed.values[*at] >= high - TOLERANCE_MPS)?;
        Some(Climb::new(&self.speed, samples.start, last))
    }

    fn longest_from_rest(&self, mut samples: Range<usize>) -> Option<AtRest> {
        let mut outcome: Option<AtRest> = None;
        let furthest = self.speed.values[self.knee(samples.clone())?];
        while let Some(knee) = self.knee(samples.clone()) {
            let climb = Climb::new(&self.speed, samples.start, knee);
            let outcome = outcome.get_or_insert(AtRest { found: None, flaw: None, pace: climb.pace });
            let top = self.speed.values[knee] - CLEAR_OF_NOISE * (climb.noise - LEAST_NOISE_MPS);
            let high = (top / TOLERANCE_MPS).round() * TOLERANCE_MPS;
            // A run that ends in a jump of the signal is only the part of one that was measured.
            let beyond = self.speed.times[knee]..self.speed.times[knee] + self.rules.pause_s;
            let attempt = match self.first_jump(beyond) {
                Some(flaw) => Some(Err(flaw)),
                None => self.attempt(samples.clone(), 0.0, high),
            };
            let Some(Err(flaw)) = attempt else {
                outcome.found = attempt.and_then(Result::ok);
                outcome.flaw.take_if(|_| furthest - high < SMALLEST_CUT_MPS);
                break;
            };
            outcome.flaw = Some(self.turned_flaw(flaw));
            if flaw.fault == Fault::Jumped && flaw.time >= self.speed.times[knee] {
                break;
            }
            samples.end = self.speed.times.partition_point(|time| *time < flaw.time).min(knee);
        }
        outcome
    }

    /// The sample from which on the speed falls behind a vehicle that keeps to the least pace.
    fn knee(&self, samples: Range<usize>) -> Option<usize> {
        let Series { times, values } = self.speed.as_ref();
        let start = times[samples.start];
        let lead = |at: &usize| values[*at] - self.rules.least_pace_mps2 * (times[*at] - start);
        samples.filter(|at| values[*at] >= LEAST_LISTED_MPS).max_by(|a, b| lead(a).total_cmp(&lead(b)))
    }

    /// The span and the flaw are in the search's time.
    fn first_jump(&self, span: Range<f64>) -> Option<Flaw> {
        let jumps = self.motion.jumps.iter().map(|jump| self.turned_span(jump.clone()));
        let within = jumps.filter(|jump| jump.start < span.end && span.start < jump.end);
        within.map(|jump| jump.end).reduce(f64::min).map(|time| Flaw { fault: Fault::Jumped, time })
    }

    /// `edges` go back in time from the end of the stop.
    fn triggered_stop(&self, samples: Range<usize>, low: f64, edges: &[f64]) -> Option<Found> {
        let mut stop: Option<Found> = None;
        for edge in edges {
            let high = self.speed.at(*edge);
            // A pedal that is pumped counts from its first press, but a tap before the vehicle slows does not.
            let to_beat = stop.as_ref().map_or(low + REST_MPS + ONSET_MPS, |stop| stop.high);
            if high < to_beat + ONSET_MPS {
                continue;
            }
            let Some(climb) = self.climb(samples.clone(), high - ONSET_MPS) else { continue };
            let onset = climb.reaches(high - ONSET_MPS);
            let is_prompt = edge - onset <= REACTION_S.max(REACTION_S * ONSET_MPS / climb.pace);
            match self.measure(&climb, low, high, onset) {
                Ok(found) if is_prompt => {
                    stop = Some(Found { span: self.turned(*edge)..found.span.end, ..found })
                }
                Err(Flaw { fault: Fault::Unseen, .. }) => {}
                _ => break,
            }
        }
        stop
    }

    /// The run of a climb that ends at the time `top`. The flaw's time is the climb's.
    fn measure(&self, climb: &Climb, low: f64, high: f64, top: f64) -> Attempt {
        let times = &self.speed.times;
        let flaw = |fault, time| Err(Flaw { fault, time });
        let rest = Rest { near_mps: self.rules.rest.near_mps.min(high / 2.0), ..self.rules.rest };
        let bottom = if low == 0.0 { climb.leaves_rest(rest) } else { climb.leaves(low) };
        let span = self.turned_span(bottom..top);

        if let Some(jump) = self.first_jump(bottom..top) {
            return Err(jump);
        }
        let samples = self.speed.count_until(top).saturating_sub(self.speed.count_until(bottom));
        if samples < LEAST_SAMPLES || self.motion.dropouts.longest_within(&span) > LONGEST_DROPOUT_S {
            return flaw(Fault::Unseen, top);
        }
        if climb.pace > IMPOSSIBLE_MPS2 {
            return flaw(Fault::Jumped, top);
        }
        let under_way =
            if low == 0.0 { bottom.max(times[climb.last_at_most(rest.near_mps)]) } else { bottom };
        let has_crept = low == 0.0 && self.speed.count_until(bottom - SETTLING_S) > climb.first + 1;
        if has_crept {
            return flaw(Fault::Paused, bottom);
        }
        if let Some(given_up) = rules::given_up(climb, &(under_way.min(top)..top), &self.rules) {
            // The line across a dropout says nothing of the driver.
            let pause = self.turned_span(given_up.time - self.rules.pause_s..given_up.time);
            let is_seen = self.motion.dropouts.longest_within(&pause) < self.rules.pause_s / 2.0;
            return if is_seen { Err(given_up) } else { flaw(Fault::Unseen, given_up.time) };
        }

        let from = DEVELOPED_FROM * high;
        let to = DEVELOPED_TO * high;
        let is_developed = self.kind == ManeuverKind::Brake && low <= to + TOLERANCE_MPS;
        let developed = is_developed.then(|| Developed {
            span: self.turned_span(climb.leaves(to)..climb.reaches(from)),
            from,
            to,
        });
        Ok(Found { span, low, high, developed })
    }

    /// A time of the timeline as the search has it, or the reverse.
    fn turned(&self, time: f64) -> f64 {
        if self.kind == ManeuverKind::Brake { -time } else { time }
    }

    fn turned_span(&self, span: Range<f64>) -> Range<f64> {
        if self.kind == ManeuverKind::Brake { -span.end..-span.start } else { span }
    }

    fn turned_flaw(&self, flaw: Flaw) -> Flaw {
        Flaw { time: self.turned(flaw.time), ..flaw }
    }
}
