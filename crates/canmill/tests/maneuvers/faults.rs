//! What a sensor or a logger does to a run.

use canmill::ManeuverOptions;

use crate::bus::{Bus, Errors, OPTICAL, WHEELS, options};
use crate::kit::{LAUNCH, STOP, check, find, logged_by, only, refusal, stop_from};
use crate::logger::Logger;
use crate::vehicle::{KPH, Vehicle};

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

#[test]
fn the_distance_that_a_blind_sensor_has_missed_is_bridged_and_marked() {
    for blind in [4.0..4.06, 4.0..4.3, 3.9..5.1] {
        let bus = Bus { blind, ..Bus::default() };
        for options in [options(OPTICAL, &[(110.0, 0.0)]), ManeuverOptions::default()] {
            let found = find(&bus, &stop_from(110.0), &options);
            assert!(
                only(&found).estimated && (only(&found).distance_m - 51.87).abs() < 0.05,
                "{:?}",
                bus.blind
            );
        }
    }
}

#[test]
fn a_stop_of_which_only_the_end_counts_is_said_to_be_so() {
    let icy = Vehicle::at(110.0).hold(1.0).change(70.0, 9.0).change(62.0, 1.0).change(0.0, 9.0).hold(1.0);
    let found = find(&Bus::default(), &icy, &ManeuverOptions::default());
    assert!(found.warnings.iter().any(|warning| warning.starts_with("a stop is listed only from 62 km/h")));

    let frozen = |time, speed| if (4.0..4.6).contains(&time) { 110.0 * KPH - 9.0 * 0.993 } else { speed };
    let found =
        find(&Bus { distortion: frozen, ..Bus::default() }, &stop_from(110.0), &ManeuverOptions::default());
    assert!(found.runs.is_empty(), "{:?}", found.warnings);
    assert!(found.warnings.iter().any(|warning| warning.starts_with("a stop is not listed")));
}

#[test]
fn batches_of_several_cycles_are_spread() {
    for batch in [0.04, 0.1, 0.25] {
        let bus = Bus { cycle_s: 0.008, ..logged_by(Logger { batch, ..Logger::default() }) };
        let found = find(&bus, &stop_from(110.0), &options(WHEELS, &[STOP]));
        let errors = Errors::of(only(&found), &stop_from(110.0).truth(100.0, 0.0, 0.0));
        // The batch's place among the cycles is not known, and a cycle is 22 cm.
        assert!(errors.distance_m < 0.22 && errors.duration_s < 0.025, "{batch}: {errors:?}");
    }
}

#[test]
fn a_small_step_of_an_even_clock_is_a_dropout() {
    for step in [-0.08, 0.07] {
        let bus = logged_by(Logger { steps: vec![(4.5, step)], ..Logger::default() });
        assert!(only(&find(&bus, &stop_from(110.0), &options(WHEELS, &[STOP]))).dropout_s > 0.0, "{step}");
    }
}

#[test]
fn a_slow_signal_keeps_the_corner_at_which_its_stop_begins() {
    let vehicle = Vehicle::at(110.0).hold(3.7).change(0.0, 9.0).hold(3.0);
    let found = find(&Bus { cycle_s: 1.0, ..Bus::default() }, &vehicle, &options(WHEELS, &[]));
    assert!(
        (only(&found).distance_m - 51.87).abs() < 0.05 && found.warnings[0].contains("rough"),
        "{found:?}"
    );
}
