//! The errors on random runs. With `--nocapture` it prints the table of `docs/maneuvers.md`.
//!
//! `CANMILL_DRIVES` sets how many drives each row has.

use fastrand::Rng;

use crate::bus::{Bus, Errors, OPTICAL, WHEELS, options};
use crate::logger::Logger;
use crate::vehicle::{KPH, Vehicle};

const DRIVES: u64 = 10;
const RANGES: [(f64, f64); 2] = [(0.0, 100.0), (100.0, 0.0)];

struct Row {
    speed: &'static str,
    cycle_ms: u32,
    noise_kph: f64,
    is_untidy: bool,
    /// For the launch, and for the stop.
    bounds: [Errors; 2],
}

impl Row {
    /// The largest errors of the launch and of the stop.
    fn worst(&self, drives: u64) -> [Errors; 2] {
        let mut worst = [Errors::default(); 2];
        for seed in 0..drives {
            let mut random = Rng::with_seed(seed);
            let vehicle = Vehicle::random(&mut random);
            let mut logger = Logger { seed, ..Logger::default() };
            if self.is_untidy {
                logger = Logger::random(&mut random, vehicle.seconds());
            }
            if self.speed == WHEELS {
                // Without a clock in the frames, a step of the log's is a dropout.
                logger.steps.clear();
            }
            let cycle_s = f64::from(self.cycle_ms) / 1000.0;
            let bus = Bus { cycle_s, noise: self.noise_kph * KPH, logger, ..Bus::default() };
            let found = bus.decode(&vehicle).maneuvers(&options(self.speed, &RANGES), &()).expect("runs");
            assert_eq!(
                found.runs.len(),
                RANGES.len(),
                "seed {seed}: {:?} by {:?}",
                found.warnings,
                bus.logger
            );
            for ((run, (from, to)), worst) in found.runs.iter().zip(RANGES).zip(&mut worst) {
                let errors = Errors::of(run, &vehicle.truth(from, to, 0.0));
                worst.distance_m = worst.distance_m.max(errors.distance_m);
                worst.duration_s = worst.duration_s.max(errors.duration_s);
                worst.mfdd = worst.mfdd.max(errors.mfdd);
            }
        }
        worst
    }

    fn check(&self) {
        let drives = std::env::var("CANMILL_DRIVES").map_or(DRIVES, |count| count.parse().expect("a number"));
        let [launch, stop] = self.worst(drives);
        println!(
            "| {} | {} ms | {} km/h | {} | {:.1} cm | {:.0} ms | {:.2}% | {:.1} cm | {:.0} ms |",
            if self.speed == OPTICAL { "optical" } else { "DBC" },
            self.cycle_ms,
            self.noise_kph,
            if self.is_untidy { "untidy" } else { "exact" },
            stop.distance_m * 100.0,
            stop.duration_s * 1000.0,
            stop.mfdd * 100.0,
            launch.distance_m * 100.0,
            launch.duration_s * 1000.0,
        );
        let [launch_bound, stop_bound] = self.bounds;
        assert!(launch.are_within(launch_bound) && stop.are_within(stop_bound), "{launch:?} {stop:?}");
    }
}

const fn bound(distance_m: f64, duration_s: f64) -> Errors {
    Errors { distance_m, duration_s, mfdd: Errors::PROMISED.mfdd }
}

const CLEAN: Row =
    Row { speed: OPTICAL, cycle_ms: 20, noise_kph: 0.0, is_untidy: true, bounds: [Errors::PROMISED; 2] };

#[test]
fn the_optical_sensor_keeps_the_promise_through_any_logger() {
    Row { is_untidy: false, ..CLEAN }.check();
    CLEAN.check();
}

#[test]
fn so_does_a_dbc_signal_with_exact_stamps() {
    Row { speed: WHEELS, is_untidy: false, ..CLEAN }.check();
}

// The bounds below are those of the physics. A launch passes 100 km/h with a gain of 1 m/s² at the least, where an error
// of 0.1 km/h is 28 ms and 77 cm. A stop passes it with 6 m/s², which makes 5 ms and 13 cm.

#[test]
fn scattered_stamps_of_a_dbc_signal_cost_less_than_their_own_size() {
    // They scatter by up to 35 ms, in which the vehicle goes a metre.
    Row { speed: WHEELS, bounds: [bound(0.25, 0.1), bound(0.1, 0.025)], ..CLEAN }.check();
}

#[test]
fn noise_costs_no_more_than_its_size_at_the_threshold() {
    // Noise also hides the first tenths of a second in which the clutch takes up.
    Row { noise_kph: 0.1, bounds: [bound(0.77, 0.2), bound(0.13, 0.025)], ..CLEAN }.check();
    Row { noise_kph: 0.3, bounds: [bound(2.31, 0.3), bound(0.39, 0.025)], ..CLEAN }.check();
}

#[test]
fn the_factory_cycle_costs_about_a_cycle_at_most() {
    let factory = Row { cycle_ms: 128, bounds: [bound(0.25, 0.128), bound(0.13, 0.128)], ..CLEAN };
    factory.check();
    let mfdd = 0.01;
    Row { noise_kph: 0.1, bounds: [bound(1.54, 0.3), Errors { mfdd, ..bound(0.26, 0.3) }], ..factory }
        .check();
}
