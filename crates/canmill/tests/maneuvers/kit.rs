//! What the tests of single cases share.

use canmill::{Maneuver, ManeuverOptions, Maneuvers};

use crate::bus::{Bus, Errors, OPTICAL, WHEELS, options};
use crate::logger::Logger;
use crate::vehicle::Vehicle;

pub const STOP: (f64, f64) = (100.0, 0.0);
pub const LAUNCH: (f64, f64) = (0.0, 100.0);

pub fn find(bus: &Bus, vehicle: &Vehicle, options: &ManeuverOptions) -> Maneuvers {
    bus.decode(vehicle).maneuvers(options, &()).expect("runs")
}

pub fn only(found: &Maneuvers) -> &Maneuver {
    assert_eq!(found.runs.len(), 1, "{:?}", found.warnings);
    &found.runs[0]
}

/// Both speed signals give the one run, as promised.
pub fn check(bus: &Bus, vehicle: &Vehicle, (from, to): (f64, f64)) {
    let run = bus.decode(vehicle);
    for speed in [OPTICAL, WHEELS] {
        let found = run.maneuvers(&options(speed, &[(from, to)]), &()).expect("runs");
        let errors = Errors::of(only(&found), &vehicle.truth(from, to, 0.0));
        assert!(errors.are_within(Errors::PROMISED), "{speed}: {errors:?}");
    }
}

/// The warning that says why there is no run.
pub fn refusal(bus: &Bus, vehicle: &Vehicle, range: (f64, f64)) -> String {
    let found = find(bus, vehicle, &options(OPTICAL, &[range]));
    assert!(found.runs.is_empty(), "{:?}", found.runs[0]);
    found.warnings.join("\n")
}

pub fn stop_from(kph: f64) -> Vehicle {
    Vehicle::at(kph).hold(3.007).braking(|car| car.change(0.0, 9.0)).rock(0.3).hold(2.0)
}

pub fn logged_by(logger: Logger) -> Bus {
    Bus { logger, ..Bus::default() }
}
