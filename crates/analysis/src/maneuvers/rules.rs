//! What counts as a run, and when one is given up.

use std::ops::Range;

use super::climb::Climb;
use super::options::ManeuverKind;
use super::rest::Rest;
use crate::signal::Series;
use crate::units::MPS_PER_KPH;

/// A vehicle no faster than this is at rest.
pub const REST_MPS: f64 = 1.0 * MPS_PER_KPH;
/// Without ranges, stops from a lower speed and launches to one are not listed.
pub const LEAST_LISTED_MPS: f64 = 15.0 * MPS_PER_KPH;
/// The least mean fully developed deceleration of a hard stop.
pub const HARD_STOP_MPS2: f64 = 3.0;

/// A run is given up if the speed goes the wrong way by more than this,
const SETBACK_MPS: f64 = 8.0 * MPS_PER_KPH;
/// for longer than a wheel slips.
const SETBACK_S: f64 = 0.5;
/// A pause lasts at least as long as the run's pace takes for this share of its range, and for this speed.
const PAUSE_SHARE: f64 = 0.1;
const PAUSE_MPS: f64 = 3.0 * MPS_PER_KPH;
/// Below this share of a run's top speed, a driver may ease off to this share of its pace.
const EASING_SHARE: f64 = 0.15;
const EASED_SHARE_OF_PACE: f64 = 0.05;

/// The rules that differ between the kinds of run.
pub struct Rules {
    /// A run is given up if for so many seconds
    pub pause_s: f64,
    /// it has less than this share of its pace.
    pub least_share_of_pace: f64,
    /// Without ranges, a run reaches as far as the speed changes by this, in m/s².
    pub least_pace_mps2: f64,
    pub rest: Rest,
}

impl Rules {
    pub fn of(kind: ManeuverKind) -> Self {
        match kind {
            ManeuverKind::Brake => Self {
                pause_s: 1.0,
                least_share_of_pace: 0.15,
                least_pace_mps2: 1.5,
                rest: Rest { near_mps: 2.0 * REST_MPS, rocks: true },
            },
            // A lorry's gear change takes seconds, and every vehicle gains less at speed.
            ManeuverKind::Accelerate => Self {
                pause_s: 4.0,
                least_share_of_pace: 0.05,
                least_pace_mps2: 0.2,
                rest: Rest { near_mps: REST_MPS, rocks: false },
            },
        }
    }
}

/// Why a change of speed is no run.
#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    Paused,
    SetBack,
    /// The signal changes as no vehicle's speed does.
    Jumped,
    /// The log has too little of it.
    Unseen,
}

/// A fault, at a time of the climb.
#[derive(Clone, Copy)]
pub struct Flaw {
    pub fault: Fault,
    pub time: f64,
}

/// The first place within `span` at which the driver has given up.
pub fn given_up(climb: &Climb, span: &Range<f64>, rules: &Rules) -> Option<Flaw> {
    let speed = climb.speed;
    let within = speed.count_until(span.start)..speed.count_until(span.end);
    let times = [span.start].into_iter().chain(speed.times[within].iter().copied()).chain([span.end]);
    // The highest speed so far.
    let mut best = Series::default();
    let mut last_near_best = span.start;
    let mut setback = None;
    for time in times {
        let now = speed.at(time);
        let highest = best.values.last().map_or(now, |highest| highest.max(now));
        best.push(time, highest);
        if highest - now <= SETBACK_MPS {
            last_near_best = time;
        } else if time - last_near_best > SETBACK_S && setback.is_none() {
            setback = Some(Flaw { fault: Fault::SetBack, time: last_near_best });
        }
    }

    let range = best.at(span.end) - best.at(span.start);
    let window = rules.pause_s.max((PAUSE_SHARE * range).max(PAUSE_MPS) / climb.pace);
    let least_gain = |time: f64| {
        let may_ease = best.at(time) < EASING_SHARE * best.at(span.end);
        climb.pace * window * if may_ease { EASED_SHARE_OF_PACE } else { rules.least_share_of_pace }
    };
    let mut starts = best.times.iter().copied().take_while(|time| time + window <= span.end);
    let pause = starts.find(|time| best.at(time + window) - best.at(*time) < least_gain(*time));
    setback.or(pause.map(|time| Flaw { fault: Fault::Paused, time: time + window }))
}
