//! Triggers, and distances that the user names.

use canmill::ManeuverOptions;

use crate::bus::{Bus, Errors, OPTICAL, PEDAL, WHEELS, options};
use crate::kit::{STOP, find, logged_by, only, stop_from};
use crate::logger::Logger;
use crate::vehicle::Vehicle;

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
