//! What a driver does: which changes of speed are runs, and where they start and end.

use canmill::{ManeuverKind, ManeuverOptions};

use crate::bus::{Bus, EPOCH_S, Errors, OPTICAL, WHEELS, options};
use crate::kit::{LAUNCH, STOP, check, find, logged_by, only, refusal, stop_from};
use crate::logger::Logger;
use crate::vehicle::{KPH, Vehicle};

#[test]
fn an_even_stop_has_the_figures_of_the_textbook() {
    let found = find(&Bus::default(), &stop_from(110.0), &options(OPTICAL, &[STOP]));
    let stop = only(&found);
    let speed = 100.0 / 3.6;
    assert!((stop.duration_s - speed / 9.0).abs() < 0.002);
    assert!((stop.distance_m - speed * speed / 18.0).abs() < 0.02);
    assert!((stop.mfdd_mps2.unwrap() - 9.0).abs() < 0.01);
    assert!((stop.start_ns as f64 / 1e9 - EPOCH_S - 3.007 - 10.0 / 3.6 / 9.0).abs() < 0.002);
    assert_eq!((stop.from_kph, stop.to_kph, stop.estimated), (100.0, 0.0, false));
}

#[test]
fn a_run_may_start_or_end_at_a_steady_speed_that_is_just_its_limit() {
    // The sensor sends 80 km/h as 79.992, and 60 as 60.012.
    for kph in [100.0, 80.0] {
        check(&Bus::default(), &stop_from(kph), (kph, 0.0));
    }
    check(&Bus::default(), &Vehicle::at(60.0).hold(6.013).change(120.0, 3.0).hold(6.0), (60.0, 120.0));
}

#[test]
fn noise_at_the_threshold_does_not_double_a_run() {
    for seed in 0..8 {
        let bus = Bus { noise: 0.3 * KPH, ..logged_by(Logger { seed, ..Logger::default() }) };
        let vehicle = stop_from(100.0);
        let found = find(&bus, &vehicle, &options(OPTICAL, &[STOP]));
        assert!(Errors::of(only(&found), &vehicle.truth(100.0, 0.0, 0.0)).distance_m < 0.3, "seed {seed}");
    }
}

#[test]
fn a_gear_change_across_the_threshold_does_not_double_a_run() {
    let vehicle = Vehicle::at(0.0).hold(1.0).change(101.0, 4.0).coast(-1.0, 0.6).change(120.0, 2.0).hold(1.0);
    check(&Bus::default(), &vehicle, LAUNCH);
}

#[test]
fn the_slow_gear_changes_of_a_lorry_do_not_split_a_run() {
    let gear = |lorry: Vehicle, kph: f64| lorry.change(kph, 0.9).coast(-0.3, 1.8);
    let vehicle =
        [12.0, 25.0, 40.0].into_iter().fold(Vehicle::at(0.0).hold(1.0), gear).change(62.0, 0.8).hold(5.0);
    let bus = Bus::default();
    assert!(
        Errors::of(
            only(&find(&bus, &vehicle, &options(WHEELS, &[(0.0, 60.0)]))),
            &vehicle.truth(0.0, 60.0, 0.0)
        )
        .are_within(Errors::PROMISED)
    );
    assert_eq!(only(&find(&bus, &vehicle, &ManeuverOptions::default())).to_kph, 62.0);
}

#[test]
fn a_run_that_is_given_up_is_none() {
    let bus = Bus::default();
    let cruising = || Vehicle::at(110.0).hold(1.0);
    let released = cruising().change(50.0, 9.0).coast(-0.4, 2.0).change(0.0, 9.0).hold(1.0);
    assert!(refusal(&bus, &released, STOP).contains("given up, as the speed stays near"));
    let drove_on = cruising().change(30.0, 9.0).change(70.0, 3.0).change(0.0, 9.0).hold(1.0);
    assert!(refusal(&bus, &drove_on, STOP).contains("given up"));
    let coasted_in = Vehicle::at(101.0).hold(1.0).coast(-0.5, 3.0).change(0.0, 9.0).hold(1.0);
    assert!(refusal(&bus, &coasted_in, STOP).contains("given up"));
    let never_stopped = cruising().change(8.0, 9.0).hold(3.0);
    assert!(refusal(&bus, &never_stopped, STOP).contains("lies between 8.0 and 110.0 km/h"));

    let standing = || Vehicle::at(0.0).hold(1.0);
    let lifted = standing().change(80.0, 4.0).change(65.0, 3.0).change(110.0, 4.0).hold(1.0);
    assert!(refusal(&bus, &lifted, LAUNCH).contains("goes the other way"));
    let cruised = standing().change(50.0, 4.0).hold(8.0).change(110.0, 4.0).hold(1.0);
    assert!(refusal(&bus, &cruised, LAUNCH).contains("stays near 50 km/h"));
}

#[test]
fn a_second_attempt_counts_from_its_own_start() {
    let first = Vehicle::at(0.0).hold(1.0).change(70.0, 4.0).change(0.0, 6.0).hold(2.0);
    let second_begins = first.seconds() - 1.0;
    let vehicle = first.change(110.0, 4.0).hold(1.0);
    let found = find(&Bus::default(), &vehicle, &options(OPTICAL, &[LAUNCH]));
    assert!(Errors::of(only(&found), &vehicle.truth(0.0, 100.0, second_begins)).are_within(Errors::PROMISED));
}

#[test]
fn a_coast_down_is_a_run_though_it_is_slow() {
    let vehicle = Vehicle::at(62.0).change(38.0, 0.2);
    let bus = Bus { noise: 0.1 * KPH, ..Bus::default() };
    let errors = Errors::of(
        only(&find(&bus, &vehicle, &options(OPTICAL, &[(60.0, 40.0)]))),
        &vehicle.truth(60.0, 40.0, 0.0),
    );
    // One sample's noise alone is 0.14 s.
    assert!(errors.duration_s < 0.07, "{errors:?}");
}

#[test]
fn without_options_it_lists_hard_stops_and_launches() {
    let vehicle = Vehicle::at(0.0)
        .hold(1.0)
        .change(72.0, 4.0)
        .hold(6.0)
        .change(0.0, 2.0)
        .hold(1.0)
        .change(8.0, 1.0)
        .change(0.0, 5.0)
        .hold(1.0)
        .change(90.0, 5.0)
        .hold(6.003)
        .change(0.0, 8.0)
        .rock(0.4);
    let found = find(&Bus::default(), &vehicle, &ManeuverOptions::default());
    assert_eq!(
        (found.speed.as_str(), found.distance.as_deref()),
        (OPTICAL, Some("sensor.samples.distance_m"))
    );
    let expected = [
        (ManeuverKind::Accelerate, 72.0, 4.0),
        (ManeuverKind::Accelerate, 90.0, 5.0),
        (ManeuverKind::Brake, 90.0, 8.0),
    ];
    assert_eq!(found.runs.len(), expected.len());
    for (run, (kind, kph, rate)) in found.runs.iter().zip(expected) {
        assert_eq!((run.kind, run.from_kph.max(run.to_kph), run.from_kph.min(run.to_kph)), (kind, kph, 0.0));
        assert!((run.distance_m - (kph * KPH).powi(2) / (2.0 * rate)).abs() < 0.05, "{run:?}");
    }
}

#[test]
fn a_level_that_is_passed_at_a_shallow_angle_is_not_moved_to_the_corner() {
    for rate in [0.3, 0.35, 0.4, 0.45] {
        let vehicle = Vehicle::at(103.0).hold(0.503).change(99.5, rate).change(0.0, 9.0).hold(1.0);
        let found = find(&Bus::default(), &vehicle, &options(OPTICAL, &[STOP]));
        // Half a step of the speed is 0.46 m at this angle, and the corner 9 m away.
        let errors = Errors::of(only(&found), &vehicle.truth(100.0, 0.0, 0.0));
        assert!(errors.distance_m < 0.2 && found.warnings[0].contains("coasts"), "{rate}: {errors:?}");
    }
}

#[test]
fn a_stop_may_ease_off_at_its_end() {
    check(&Bus::default(), &Vehicle::at(110.0).hold(1.0).change(8.0, 8.0).change(0.0, 0.9).hold(1.0), STOP);
}
