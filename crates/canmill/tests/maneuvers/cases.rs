//! One thing at a time that a driver, a sensor or a logger does.

use canmill::{Maneuver, ManeuverKind, ManeuverOptions, Maneuvers};

use crate::bus::{Bus, EPOCH_S, Errors, OPTICAL, PEDAL, WHEELS, options};
use crate::logger::Logger;
use crate::vehicle::{KPH, Vehicle};

const STOP: (f64, f64) = (100.0, 0.0);
const LAUNCH: (f64, f64) = (0.0, 100.0);

fn find(bus: &Bus, vehicle: &Vehicle, options: &ManeuverOptions) -> Maneuvers {
    bus.decode(vehicle).maneuvers(options, &()).expect("runs")
}

fn only(found: &Maneuvers) -> &Maneuver {
    assert_eq!(found.runs.len(), 1, "{:?}", found.warnings);
    &found.runs[0]
}

/// Both speed signals give the one run, as promised.
fn check(bus: &Bus, vehicle: &Vehicle, (from, to): (f64, f64)) {
    let run = bus.decode(vehicle);
    for speed in [OPTICAL, WHEELS] {
        let found = run.maneuvers(&options(speed, &[(from, to)]), &()).expect("runs");
        let errors = Errors::of(only(&found), &vehicle.truth(from, to, 0.0));
        assert!(errors.are_within(Errors::PROMISED), "{speed}: {errors:?}");
    }
}

/// The warning that says why there is no run.
fn refusal(bus: &Bus, vehicle: &Vehicle, range: (f64, f64)) -> String {
    let found = find(bus, vehicle, &options(OPTICAL, &[range]));
    assert!(found.runs.is_empty(), "{:?}", found.runs[0]);
    found.warnings.join("\n")
}

fn stop_from(kph: f64) -> Vehicle {
    Vehicle::at(kph).hold(3.007).braking(|car| car.change(0.0, 9.0)).rock(0.3).hold(2.0)
}

fn logged_by(logger: Logger) -> Bus {
    Bus { logger, ..Bus::default() }
}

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
fn a_dropout_marks_its_run_and_no_other() {
    let vehicle = stop_from(110.0).change(110.0, 6.0).hold(1.0);
    for speed in [OPTICAL, WHEELS] {
        let bus = logged_by(Logger { dropouts: vec![4.0..4.8], ..Logger::default() });
        let found = find(&bus, &vehicle, &options(speed, &[STOP, LAUNCH]));
        let [stop, launch] = &found.runs[..] else { panic!("{found:?}") };
        assert!(stop.estimated && (stop.dropout_s - 0.82).abs() < 0.021, "{stop:?}");
        assert!(Errors::of(stop, &vehicle.truth(100.0, 0.0, 0.0)).are_within(Errors::PROMISED));
        assert_eq!(
            (launch.dropout_s, launch.estimated, launch.integrated),
            (0.0, speed == WHEELS, speed == WHEELS)
        );
    }
}

#[test]
fn a_start_within_a_dropout_is_taken_from_the_slope_after_it() {
    let bus = logged_by(Logger { dropouts: vec![1.0..3.8], ..Logger::default() });
    let found = find(&bus, &stop_from(110.0), &options(WHEELS, &[STOP]));
    assert!(only(&found).dropout_s > 0.4 && (only(&found).distance_m - 42.87).abs() < 0.1, "{found:?}");
}

#[test]
fn a_stop_that_the_log_lacks_is_none() {
    let bus = logged_by(Logger { dropouts: vec![2.5..7.0], ..Logger::default() });
    assert!(refusal(&bus, &stop_from(110.0), STOP).contains("too few samples"));
}

#[test]
fn a_step_of_the_logs_clock_is_a_dropout_only_without_the_sensors() {
    let bus = logged_by(Logger { steps: vec![(4.5, -3600.0)], ..Logger::default() });
    check(&bus, &stop_from(110.0), STOP);
    let is_marked = |speed| only(&find(&bus, &stop_from(110.0), &options(speed, &[STOP]))).dropout_s > 0.0;
    assert_eq!((is_marked(OPTICAL), is_marked(WHEELS)), (false, true));
}

#[test]
fn a_glitch_is_neither_a_stop_nor_a_threshold() {
    let blind = Bus {
        distortion: |time, speed| if (1.0..1.3).contains(&time) { 0.0 } else { speed },
        ..Bus::default()
    };
    check(&blind, &stop_from(110.0), STOP);
    let spike = Bus {
        distortion: |time, speed| speed + if (7.5..7.52).contains(&time) { 2.0 } else { 0.0 },
        ..Bus::default()
    };
    check(&spike, &Vehicle::at(0.0).hold(1.0).change(110.0, 4.0), LAUNCH);
    let switched_off =
        Bus { distortion: |time, speed| if time > 5.0 { 0.0 } else { speed }, ..Bus::default() };
    assert!(refusal(&switched_off, &stop_from(110.0), STOP).contains("faster than a vehicle can"));
}

#[test]
fn whole_kilometres_an_hour_and_a_dead_band_cost_little() {
    let vehicle = Vehicle::at(0.0).hold(1.011).change(110.0, 3.0).hold(1.0);
    let truth = vehicle.truth(0.0, 100.0, 0.0);
    let coarse = Bus { distortion: |_, speed| (speed / KPH).round() * KPH, ..Bus::default() };
    let dead_band =
        Bus { distortion: |_, speed| if speed < 2.0 * KPH { 0.0 } else { speed }, ..Bus::default() };
    for bus in [coarse, dead_band] {
        // The first sample that shows the level would be 46 ms early, or 185 ms late.
        let errors = Errors::of(only(&find(&bus, &vehicle, &options(WHEELS, &[LAUNCH]))), &truth);
        assert!(errors.duration_s < 0.015 && errors.distance_m < 0.2, "{errors:?}");
    }
}

fn triggered(ranges: &[(f64, f64)]) -> ManeuverOptions {
    let mut options = options(OPTICAL, ranges);
    options.trigger = Some(PEDAL.to_owned());
    options
}

#[test]
fn a_trigger_starts_the_stop_at_the_press_that_causes_it() {
    // The pedal's frame follows its press by 0.1 ms.
    let tapped = Vehicle::at(101.0).hold(1.0).braking(|car| car.hold(0.2)).hold(0.8014);
    let pressed = tapped.seconds();
    let vehicle = tapped
        .braking(|car| car.hold(0.15).change(60.0, 9.0))
        .coast(-2.0, 0.2)
        .braking(|car| car.change(0.0, 9.0).hold(1.0));
    let truth = vehicle.truth_from(pressed, 0.0);
    for step in [0.0, -1.5, 86_400.0] {
        let bus = logged_by(Logger { steps: vec![(1.6, step)], ..Logger::default() });
        for ranges in [&[][..], &[STOP, (50.0, 0.0)]] {
            let found = find(&bus, &vehicle, &triggered(ranges));
            assert!(Errors::of(only(&found), &truth).are_within(Errors::PROMISED), "{step}: {found:?}");
            assert!((only(&found).from_kph - 101.0).abs() < 0.02 && !only(&found).estimated);
        }
    }
    let found = find(&Bus::default(), &vehicle, &triggered(&[(130.0, 0.0)]));
    assert!(found.runs.is_empty() && found.warnings[0].contains("starts is from 101.0 km/h"), "{found:?}");
}

#[test]
fn a_press_within_a_dropout_marks_the_run() {
    let vehicle = Vehicle::at(100.0).hold(3.0).braking(|car| car.hold(0.3).change(0.0, 9.0).hold(1.0));
    let bus = logged_by(Logger { dropouts: vec![2.8..3.2], ..Logger::default() });
    assert!(only(&find(&bus, &vehicle, &triggered(&[]))).dropout_s > 0.39);
}

#[test]
fn the_distance_may_come_from_another_table() {
    // The wheels slip by a tenth, so their integral would be 4 m short.
    let bus = Bus {
        distortion: |time, speed| {
            if time > 3.4 { speed * (1.0 - 0.1 * (time - 3.4).min(1.0)) } else { speed }
        },
        ..Bus::default()
    };
    let mut options = options(WHEELS, &[STOP]);
    options.distance = Some("sensor.samples.distance_m".into());
    let found = find(&bus, &stop_from(110.0), &options);
    assert!((only(&found).distance_m - 42.87).abs() < 0.05 && !only(&found).estimated, "{found:?}");
    assert!(found.warnings[0].contains("m by its speed"), "{found:?}");
}

#[test]
fn a_counter_that_wraps_is_not_believed() {
    let mut options = options(OPTICAL, &[(110.0, 0.0)]);
    options.distance = Some("sensor.samples.distance_raw_mm".into());
    let found = find(&Bus::default(), &stop_from(110.0), &options);
    assert!(only(&found).integrated && (only(&found).distance_m - 51.87).abs() < 0.05, "{found:?}");
    assert!(found.warnings[0].contains("wraps or is reset"));
}
