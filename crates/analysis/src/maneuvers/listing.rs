//! The runs that the options ask for, and what is said where there are none.

use canmill_frame::SortSeldom;

use super::measure::Measurer;
use super::options::{ManeuverKind, ManeuverOptions, SpeedRange};
use super::result::Maneuver;
use super::rules::{Fault, Flaw, HARD_STOP_MPS2, LEAST_LISTED_MPS};
use super::search::{Found, REACTION_S, Search};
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
    listing.runs.sort_seldom_by(|(a, _), (b, _)| a.total_cmp(b));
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

            let flaws = attempts.iter().filter_map(|attempt| attempt.clone().err());
            self.warn_of(flaws.map(|flaw| (format!("a change of {range} is no run"), flaw)).collect());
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
        let mut flaws = Vec::new();
        for stop in braking.at_rest() {
            let trial = |found| self.measurer.measure(ManeuverKind::Brake, found, None, &mut Vec::new());
            let mfdd = stop.found.as_ref().map(trial).and_then(|run| run.mfdd_mps2);
            if let Some(found) = stop.found.as_ref().filter(|_| mfdd >= Some(HARD_STOP_MPS2)) {
                self.add(ManeuverKind::Brake, found, None);
                let cut = format!("a stop is listed only from {:.0} km/h", found.high / MPS_PER_KPH);
                flaws.extend(stop.flaw.map(|flaw| (cut, flaw)));
            } else if stop.found.is_none() && stop.pace >= HARD_STOP_MPS2 {
                flaws.extend(stop.flaw.map(|flaw| ("a stop is not listed".to_owned(), flaw)));
            } else {
                hardest_left_out = hardest_left_out.into_iter().chain(mfdd).reduce(f64::max);
            }
        }
        for launch in accelerating.at_rest() {
            let mut what = "a launch is not listed".to_owned();
            if let Some(found) = &launch.found {
                self.add(ManeuverKind::Accelerate, found, None);
                what = format!("a launch is listed only up to {:.0} km/h", found.high / MPS_PER_KPH);
            }
            flaws.extend(launch.flaw.map(|flaw| (what, flaw)));
        }
        self.warn_of(flaws);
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

    /// Each flaw comes with what it has led to.
    fn warn_of(&mut self, mut flaws: Vec<(String, Flaw)>) {
        flaws.sort_seldom_by(|(_, a), (_, b)| a.time.total_cmp(&b.time));
        for (what, flaw) in flaws.iter().take(MOST_DESCRIBED) {
            self.warnings.push(format!("{what}: {}", self.describe(flaw)));
        }
        if let Some(more @ 1..) = flaws.len().checked_sub(MOST_DESCRIBED) {
            self.warnings.push(format!("the like holds for {more} more"));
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
        // Rounded down, so that it does not name a speed that was not reached.
        let highest_kph = (highest / MPS_PER_KPH * 10.0 + 1e-6).floor() / 10.0;
        let name = &self.measurer.signals.speed.label;
        format!("{name} lies between {:.1} and {:.1} km/h", lowest / MPS_PER_KPH, highest_kph)
    }

    fn edges_found(&self, trigger: &Trigger) -> String {
        let name = &trigger.name;
        match (trigger.extremes, trigger.edges.len()) {
            (None, _) => format!("{name} has no values"),
            (Some((lowest, highest)), 0) => {
                format!("{name} lies between {lowest} and {highest}, and never comes on")
            }
            (Some((lowest, _)), _) => format!(
                "{name} comes on, but no stop that is kept up begins within {REACTION_S} s of that, and {}. \
                 A switch that is on when low is given as \"{name}={lowest}\"",
                self.speeds_found()
            ),
        }
    }
}
