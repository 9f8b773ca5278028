//! From the times of a run to its figures.

use std::ops::Range;

use super::motion::Motion;
use super::odometer::Odometer;
use super::options::{ManeuverKind, SpeedRange};
use super::result::{CurvePoint, Maneuver};
use super::search::Found;
use super::signals::Signals;
use crate::timeline::{self, NS_PER_SECOND};
use crate::units::MPS_PER_KPH;

/// A counter that differs from the speed's integral by more than this share, and these metres, gets a warning.
const DISAGREEMENT: f64 = 0.05;
const DISAGREEMENT_M: f64 = 0.5;
/// A run of fewer samples gets a warning.
const FEW_SAMPLES: usize = 10;
/// Figures are rounded to this many parts of their unit, which is far finer than they are measured.
const PARTS: f64 = 1e4;

pub struct Measurer<'a> {
    pub signals: &'a Signals,
    pub motion: &'a Motion,
}

impl Measurer<'_> {
    /// `range` is the one whose speeds it has exactly.
    pub fn measure(
        &self,
        kind: ManeuverKind,
        found: &Found,
        range: Option<SpeedRange>,
        warnings: &mut Vec<String>,
    ) -> Maneuver {
        let span = &found.span;
        let odometer = self.odometer(span, warnings);
        let (from, to) =
            if kind == ManeuverKind::Brake { (found.high, found.low) } else { (found.low, found.high) };
        let curve = self.curve(span, from, to, &odometer);
        if curve.len() < FEW_SAMPLES {
            let samples = curve.len() - 2;
            warnings.push(format!(
                "the run at {} has only {samples} samples, so it is rough",
                self.clock(span.start)
            ));
        }
        // The regulation's 25.92 is 2 × 3.6², for speeds in km/h.
        let mfdd = found.developed.as_ref().map(|developed| {
            (developed.from.powi(2) - developed.to.powi(2)) / (2.0 * odometer.metres_in(&developed.span))
        });
        let dropout_s = self.dropout_s(kind, found, &odometer);
        let integrated = odometer.counter.is_none();
        Maneuver {
            kind,
            start_ns: self.stamp(span.start),
            end_ns: self.stamp(span.end),
            from_kph: range.map_or(rounded(from / MPS_PER_KPH), |range| range.from_kph),
            to_kph: range.map_or(rounded(to / MPS_PER_KPH), |range| range.to_kph),
            duration_s: rounded(span.end - span.start),
            distance_m: rounded(odometer.metres_in(span)),
            mfdd_mps2: mfdd.filter(|mfdd| mfdd.is_finite() && *mfdd > 0.0).map(rounded),
            estimated: integrated || dropout_s > 0.0,
            dropout_s,
            integrated,
            range,
            curve,
        }
    }

    /// A time of the timeline as the log's clock shows it.
    pub fn clock(&self, time: f64) -> String {
        timeline::stamp_text(self.stamp(time))
    }

    fn stamp(&self, time: f64) -> i64 {
        const NS_PER_MICROSECOND: i64 = 1000;
        // Whole microseconds, which readers that take no nanoseconds can hold.
        let stamp = self.signals.speed.timeline.stamp_at((time * NS_PER_SECOND).round() as i64);
        stamp - stamp.rem_euclid(NS_PER_MICROSECOND)
    }

    /// The counter if it can measure this span, and otherwise the speed's integral.
    fn odometer(&self, span: &Range<f64>, warnings: &mut Vec<String>) -> Odometer<'_> {
        let integral = Odometer { motion: self.motion, counter: None };
        let Some(counter) = &self.signals.counter else { return integral };
        let run = format!("the run at {}", self.clock(span.start));
        if let Some(objection) = counter.objection(span) {
            warnings.push(format!("the distance of {run} is integrated, since {} {objection}", counter.name));
            return integral;
        }
        let counted = Odometer { motion: self.motion, counter: Some(counter) };
        let by_counter = counted.metres_in(span);
        let by_speed = integral.metres_in(span);
        if (by_counter - by_speed).abs() > DISAGREEMENT_M.max(DISAGREEMENT * by_speed) {
            let name = &counter.name;
            warnings
                .push(format!("{run} is {by_counter:.2} m long by {name}, but {by_speed:.2} m by its speed"));
        }
        counted
    }

    fn dropout_s(&self, kind: ManeuverKind, found: &Found, odometer: &Odometer) -> f64 {
        let span = &found.span;
        // A signal that is sent when it changes is silent at rest, up to an interval into the run.
        let silence = if found.low == 0.0 { self.motion.interval } else { 0.0 };
        let inner = match kind {
            ManeuverKind::Accelerate => span.start + silence..span.end,
            ManeuverKind::Brake => span.start..span.end - silence,
        };
        let of_speed = self.motion.dropouts.longest_within(&inner);
        let of_distance = odometer.counter.map_or(0.0, |counter| counter.dropouts.longest_within(&inner));
        let trigger = self.signals.trigger.as_ref().filter(|_| kind == ManeuverKind::Brake);
        let of_trigger = trigger.map_or(0.0, |trigger| trigger.dropout_before(span.start));
        rounded(of_speed.max(of_distance).max(of_trigger))
    }

    fn curve(&self, span: &Range<f64>, from: f64, to: f64, odometer: &Odometer) -> Vec<CurvePoint> {
        let speed = &self.motion.speed;
        let within = speed.count_until(span.start)..speed.count_until(span.end);
        let samples = within.map(|at| (speed.times[at], speed.values[at]));
        let point = |(time, speed): (f64, f64)| CurvePoint {
            distance_m: odometer.metres_in(&(span.start..time)),
            speed_kph: speed / MPS_PER_KPH,
        };
        [(span.start, from)].into_iter().chain(samples).chain([(span.end, to)]).map(point).collect()
    }
}

fn rounded(figure: f64) -> f64 {
    (figure * PARTS).round() / PARTS
}
