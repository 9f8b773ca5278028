//! Signals on a grid of distance, against the vehicle's true speed at each point.

use canmill::arrow::array::{Array, AsArray, RecordBatch};
use canmill::arrow::datatypes::{Float64Type, TimestampNanosecondType};
use canmill::{AlignOptions, MaxGap, Result, TimeBase};
use fastrand::Rng;

use crate::bus::{Bus, EPOCH_S, OPTICAL, WHEELS};
use crate::logger::Logger;
use crate::vehicle::{KPH, Vehicle};

const DISTANCE: &str = "sensor.samples.distance_m";

/// 50 m at 4 m/s² from rest, 40 m at 5 m/s² to a stop, 3 s there, and 100 m at 2 m/s².
fn vehicle() -> Vehicle {
    Vehicle::at(0.0).hold(1.0).change(72.0, 4.0).change(0.0, 5.0).hold(3.0).change(72.0, 2.0).hold(0.1)
}

/// By v² = 2 a s.
fn true_speed(metres: f64) -> f64 {
    match metres {
        ..50.0 => (8.0 * metres).sqrt(),
        ..90.0 => (10.0 * (90.0 - metres)).sqrt(),
        _ => (4.0 * (metres - 90.0)).sqrt().min(20.0),
    }
}

fn options(signal: &str, step: &str) -> AlignOptions {
    AlignOptions::new([OPTICAL, WHEELS], TimeBase::Along { signal: signal.into(), step: step.into() })
}

fn align(logger: Logger, options: &AlignOptions) -> Result<RecordBatch> {
    Bus { logger, ..Bus::default() }.decode(&vehicle()).align(options, &())
}

fn numbers(table: &RecordBatch, name: &str) -> Vec<Option<f64>> {
    table[name].as_primitive::<Float64Type>().iter().collect()
}

/// The largest error of a speed in m/s, at the points where the vehicle is faster than `least`.
fn worst(table: &RecordBatch, speed: &str, least: f64) -> f64 {
    let factor = if speed == WHEELS { KPH } else { 1.0 };
    let points = numbers(table, table.schema_ref().field(0).name()).into_iter().flatten();
    // At the last points, the other table may have ended.
    let pairs = points
        .take_while(|metres| *metres <= 190.0)
        .map(true_speed)
        .zip(numbers(table, speed))
        .filter(|(truth, _)| *truth > least);
    pairs.map(|(truth, ours)| (ours.expect("a value") * factor - truth).abs()).fold(0.0, f64::max)
}

#[test]
fn each_point_has_the_speed_at_which_it_was_passed_through_any_logger() {
    for seed in 0..12 {
        let mut logger = Logger::random(&mut Rng::with_seed(seed), vehicle().seconds());
        logger.stalls.clear();
        let scatter = logger.noise();
        let table = align(logger, &options(DISTANCE, "0.5")).unwrap();
        let grid: Vec<_> = (0..table.num_rows()).map(|index| Some(index as f64 * 0.5)).collect();
        assert!(table.num_rows() > 380 && numbers(&table, DISTANCE) == grid);
        // The sensor's own rows need no stamps. The car's are as good as theirs, and lose a cycle at a step.
        assert!(worst(&table, OPTICAL, 1.0) < 0.03, "seed {seed}");
        assert!(worst(&table, WHEELS, 1.0) < 0.03 + 5.0 * (scatter + 0.02), "seed {seed}");
    }
}

#[test]
fn a_standstill_has_no_rows_but_shows_in_the_time() {
    let table = align(Logger::default(), &options(DISTANCE, "400cm")).unwrap();
    let times = table["timestamp"].as_primitive::<TimestampNanosecondType>();
    let seconds = |metres: usize| times.value(metres / 4) as f64 / 1e9 - EPOCH_S;
    // It stops at 90 m after 10 s, and drives on at 13 s.
    assert!((seconds(88) - (10.0 - 0.8_f64.sqrt())).abs() < 0.002);
    assert!((seconds(92) - (13.0 + 2.0_f64.sqrt())).abs() < 0.002);
}

#[test]
fn the_points_of_a_gap_are_empty_unless_it_is_to_be_filled() {
    // From 8 m to 32 m.
    let logger = || Logger { dropouts: vec![3.01..4.99], ..Logger::default() };
    let mut options = options(DISTANCE, "5");
    let table = align(logger(), &options).unwrap();
    for name in ["timestamp", OPTICAL, WHEELS] {
        let empty: Vec<usize> = (1..table.num_rows()).filter(|row| table[name].is_null(*row)).collect();
        assert_eq!(empty, [2, 3, 4, 5, 6], "{name}");
    }
    options.max_gap = MaxGap::Unlimited;
    assert_eq!(align(logger(), &options).unwrap()[OPTICAL].null_count(), 0);
}

#[test]
fn a_speed_is_integrated_but_not_across_a_gap() {
    let table = align(Logger::default(), &options(WHEELS, "0.1")).unwrap();
    assert_eq!(numbers(&table, "distance_m")[3], Some(0.3));
    assert!(worst(&table, OPTICAL, 2.0) < 0.06);
    let error =
        align(Logger { dropouts: vec![3.0..5.0], ..Logger::default() }, &options(WHEELS, "1")).unwrap_err();
    assert!(error.to_string().contains("gap of 2.02 s"), "{error}");
    let blind =
        Bus { blind: 4.0..9.0, ..Bus::default() }.decode(&vehicle()).align(&options(OPTICAL, "1"), &());
    assert!(blind.unwrap_err().to_string().contains("faster than a vehicle can"));
}

#[test]
fn a_counter_of_whole_metres_is_interpolated_between_its_steps() {
    let table = align(Logger::default(), &options("car.Motion.Odometer", "0.25")).unwrap();
    // A step is seen up to a cycle late, in which the speed changes by 0.1 m/s. Within a step it changes by up to 1.
    assert!(worst(&table, OPTICAL, 5.0) < 0.15, "{}", worst(&table, OPTICAL, 5.0));
}

#[test]
fn what_is_no_distance_is_refused() {
    for (signal, step, reason) in [
        ("sensor.samples.distance_raw_mm", "1", "it falls from"),
        ("sensor.samples.angle_deg", "1", "its unit is `deg`"),
        ("sensor.samples.*_mps", "1", "several signals"),
        (DISTANCE, "0", "a positive number"),
        (DISTANCE, "10ms", "a positive number"),
        (DISTANCE, "0.0000001", "choose a longer step"),
    ] {
        let error = align(Logger::default(), &options(signal, step)).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
}
