//! The runs that the options ask for, and what is said where there are none.

use super::measure::Measurer;
use super::options::{ManeuverKind, ManeuverOptions, SpeedRange};
use super::result::Maneuver;
use super::rules::{Fault, Flaw, HARD_STOP_MPS2, LEAST_LISTED_MPS};
use super::search::{Found, Search};
use super::trigger::Trigger;
use crate::units::MPS_PER_KPH;

/// A triggered stop belongs to a range if it starts at this share of the range's speed, or above.
const LEAST_SHARE_AT_TRIGGER: f64 = 0.95;
/// So many attempts that were given up are described, for each range.
const MOST_DESCRIBED: usize = 3;

pub struct Listing<'a> {
    measurer: Measurer<'a>,
    /// Each with its start on the timeline.
    runs: Vec<(f64, Maneuver)>,
    warnings: &'a mut Vec<String>,
}

/// The runs in the order in which they were driven.
pub fn list(measurer: Measurer, options: &ManeuverOptions, warnings: &mut Vec<String>) -> Vec<Maneuver> {
    let trigger = measurer.signals.trigger.as_ref();
    let braking = Search::new(measurer.motion, ManeuverKind::Brake);
    let accelerating = Search::new(measurer.motion, ManeuverKind::Accelerate);
    let mut listing = Listing { measurer, runs: Vec::new(), warnings };

    match trigger {
        Some(trigger) => listing.add_triggered(&braking, trigger, &options.brake),
        None => listing.add_ranges(&braking, ManeuverKind::Brake, &options.brake),
    }
    listing.add_ranges(&accelerating, ManeuverKind::Accelerate, &options.accelerate);
    if options.brake.is_empty() && options.accelerate.is_empty() && trigger.is_none() {
        listing.add_stops_and_launches(&braking, &accelerating);
    }
    listing.runs.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    listing.runs.into_iter().map(|(_, run)| run).collect()
}

impl Listing<'_> {
    fn add(&mut self, kind: ManeuverKind, found: &Found, range: Option<SpeedRange>) {
        let run = self.measurer.measure(kind, found, range, self.warnings);
        self.runs.push((found.span.start, run));
    }

    fn add_ranges(&mut self, search: &Search, kind: ManeuverKind, ranges: &[SpeedRange]) {
        for (index, range) in ranges.iter().enumerate() {
            if ranges[..index].contains(range) {
                continue;
            }
            let low = range.from_kph.min(range.to_kph) * MPS_PER_KPH;
            let high = range.from_kph.max(range.to_kph) * MPS_PER_KPH;
            let attempts = search.between(low, high);
            attempts.iter().flatten().for_each(|found| self.add(kind, found, Some(*range)));

            let mut flaws: Vec<Flaw> = attempts.iter().filter_map(|attempt| attempt.clone().err()).collect();
            flaws.sort_by(|a, b| a.time.total_cmp(&b.time));
            let described: Vec<String> =
                flaws.iter().take(MOST_DESCRIBED).map(|flaw| self.describe(flaw)).collect();
            self.warnings
                .extend(described.iter().map(|flaw| format!("a change of {range} is no run: {flaw}")));
            if let more @ 1.. = flaws.len() - described.len() {
                self.warnings.push(format!("{more} more changes of {range} are no runs"));
            }
            if attempts.is_empty() {
                self.warnings.push(format!("no run of {range} was found: {}", self.speeds_found()));
            }
        }
    }

    fn add_triggered(&mut self, search: &Search, trigger: &Trigger, ranges: &[SpeedRange]) {
        let any_stop = [SpeedRange { from_kph: 0.0, to_kph: 0.0 }];
        let mut listed: Vec<Found> = Vec::new();
        for range in if ranges.is_empty() { &any_stop } else { ranges } {
            let mut stops = search.triggered(range.to_kph * MPS_PER_KPH, &trigger.edges);
            let fastest = stops.iter().map(|stop| stop.high / MPS_PER_KPH).reduce(f64::max);
            stops.retain(|stop| stop.high >= LEAST_SHARE_AT_TRIGGER * range.from_kph * MPS_PER_KPH);
            if stops.is_empty() {
                let found = match fastest {
                    Some(kph) => format!("the fastest that {} starts is from {kph:.1} km/h", trigger.name),
                    None => self.edges_found(trigger),
                };
                let wanted = if ranges.is_empty() { String::new() } else { format!(" of {range}") };
                self.warnings.push(format!("no triggered stop{wanted} was found: {found}"));
            }
            stops.retain(|stop| !listed.contains(stop));
            listed.extend(stops);
        }
        listed.iter().for_each(|stop| self.add(ManeuverKind::Brake, stop, None));
    }

    fn add_stops_and_launches(&mut self, braking: &Search, accelerating: &Search) {
        let mut hardest_left_out: Option<f64> = None;
        for stop in braking.at_rest() {
            let mfdd = self.measurer.measure(ManeuverKind::Brake, &stop, None, &mut Vec::new()).mfdd_mps2;
            if mfdd.is_some_and(|mfdd| mfdd >= HARD_STOP_MPS2) {
                self.add(ManeuverKind::Brake, &stop, None);
            } else {
                hardest_left_out = hardest_left_out.into_iter().chain(mfdd).reduce(f64::max);
            }
        }
        accelerating.at_rest().iter().for_each(|launch| self.add(ManeuverKind::Accelerate, launch, None));
        if self.runs.is_empty() {
            let kph = LEAST_LISTED_MPS / MPS_PER_KPH;
            let stops = hardest_left_out.map(|mfdd| format!(", and its hardest stop has {mfdd:.1} m/s²"));
            self.warnings.push(format!(
                "no launch from rest to {kph:.0} km/h, and no stop from there at {HARD_STOP_MPS2} m/s², was found: \
                 {}{}. The brake and accelerate options find runs between any two speeds",
                self.speeds_found(),
                stops.unwrap_or_default(),
            ));
        }
    }

    fn describe(&self, flaw: &Flaw) -> String {
        let clock = self.measurer.clock(flaw.time);
        let kph = self.measurer.motion.speed.at(flaw.time) / MPS_PER_KPH;
        match flaw.fault {
            Fault::Paused => format!("it is given up, as the speed stays near {kph:.0} km/h at {clock}"),
            Fault::SetBack => {
                format!("it is given up, as the speed goes the other way near {kph:.0} km/h at {clock}")
            }
            Fault::Jumped => format!("the signal changes faster than a vehicle can at {clock}"),
            Fault::Unseen => format!("the log has too few samples of it near {clock}"),
        }
    }

    fn speeds_found(&self) -> String {
        let (lowest, highest) = self.measurer.motion.speed.extremes().unwrap_or_default();
        let name = &self.measurer.signals.speed.label;
        format!("{name} lies between {:.1} and {:.1} km/h", lowest / MPS_PER_KPH, highest / MPS_PER_KPH)
    }

    fn edges_found(&self, trigger: &Trigger) -> String {
        let name = &trigger.name;
        match (trigger.extremes, trigger.edges.len()) {
            (None, _) => format!("{name} has no values"),
            (Some((lowest, highest)), 0) => {
                format!("{name} lies between {lowest} and {highest}, and never comes on")
            }
            (Some((lowest, _)), edges) => format!(
                "{name} comes on {edges} times, but no stop follows, and {}. \
                 A switch that is on when low is given as \"{name}={lowest}\"",
                self.speeds_found()
            ),
        }
    }
}
