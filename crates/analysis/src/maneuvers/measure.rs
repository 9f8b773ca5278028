//! From the times of a run to its figures.

use std::ops::Range;

use super::motion::Motion;
use super::odometer::Odometer;
use super::options::{ManeuverKind, SpeedRange};
use super::result::{CurvePoint, Maneuver};
use super::rules::HARD_STOP_MPS2;
use super::search::Found;
use super::signals::Signals;
use crate::units::MPS_PER_KPH;

/// A counter that differs from the speed's integral by more than this share, and these metres, gets a warning.
const DISAGREEMENT: f64 = 0.05;
const DISAGREEMENT_M: f64 = 0.5;
/// A run of fewer samples gets a warning.
const FEW_SAMPLES: usize = 10;
/// A hard stop coasts if for so many seconds from its start it has less than this share of its mean deceleration.
const COASTING_S: f64 = 0.25;
const COASTING_SHARE: f64 = 0.2;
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
        let (from, to) =
            if kind == ManeuverKind::Brake { (found.high, found.low) } else { (found.low, found.high) };
        let odometer = self.odometer(span, from, to, warnings);
        let curve = curve(span, &odometer);
        if curve.len() < FEW_SAMPLES {
            let samples = curve.len().saturating_sub(2);
            warnings.push(format!(
                "the run at {} has only {samples} samples, so it is rough",
                self.clock(span.start)
            ));
        }
        if kind == ManeuverKind::Brake && range.is_some() {
            warnings.extend(self.coasting(found));
        }
        // The regulation's 25.92 is 2 × 3.6², for speeds in km/h.
        let mfdd = found.developed.as_ref().map(|developed| {
            (developed.from.powi(2) - developed.to.powi(2)) / (2.0 * odometer.metres_in(&developed.span))
        });
        let dropout_s = self.dropout_s(kind, found, &odometer);
        let integrated = odometer.counter.is_none();
        let timeline = &self.signals.speed.timeline;
        Maneuver {
            kind,
            start_ns: timeline.stamp_at_second(span.start),
            end_ns: timeline.stamp_at_second(span.end),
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

    /// A warning if the vehicle has hardly slowed soon after the start of a stop.
    fn coasting(&self, found: &Found) -> Option<String> {
        let Range { start, end } = found.span;
        let mean_loss = (found.high - found.low) / (end - start) * COASTING_S;
        let loss = found.high - self.motion.speed.at(start + COASTING_S);
        (mean_loss >= HARD_STOP_MPS2 * COASTING_S && loss < COASTING_SHARE * mean_loss).then(|| {
            format!(
                "the stop at {} coasts through its first speed before the brakes bite, and that is in its distance. \
                 Brake from a higher speed, or start it by a trigger",
                self.clock(start)
            )
        })
    }

    /// A time of the timeline as the log's clock shows it.
    pub fn clock(&self, time: f64) -> String {
        self.signals.speed.timeline.clock(time)
    }

    /// The counter if it can measure this span, and otherwise the speed's integral.
    fn odometer(&self, span: &Range<f64>, from: f64, to: f64, warnings: &mut Vec<String>) -> Odometer<'_> {
        let mut odometer = Odometer::integrating(&self.motion.speed, span, from, to);
        let Some(counter) = &self.signals.counter else { return odometer };
        let run = format!("the run at {}", self.clock(span.start));
        if let Some(objection) = counter.objection(span) {
            warnings.push(format!("the distance of {run} is integrated, since {} {objection}", counter.name));
            return odometer;
        }
        let by_speed = odometer.metres_in(span);
        odometer.counter = Some(counter);
        let by_counter = odometer.metres_in(span);
        if (by_counter - by_speed).abs() > DISAGREEMENT_M.max(DISAGREEMENT * by_speed) {
            let name = &counter.name;
            warnings
                .push(format!("{run} is {by_counter:.2} m long by {name}, but {by_speed:.2} m by its speed"));
        }
        odometer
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
}

fn curve(span: &Range<f64>, odometer: &Odometer) -> Vec<CurvePoint> {
    let speed = &odometer.speed;
    let point = |at: usize| CurvePoint {
        distance_m: odometer.metres_in(&(span.start..speed.times[at])),
        speed_kph: speed.values[at] / MPS_PER_KPH,
    };
    (speed.count_until(span.start) - 1..speed.count_until(span.end)).map(point).collect()
}

fn rounded(figure: f64) -> f64 {
    (figure * PARTS).round() / PARTS
}
