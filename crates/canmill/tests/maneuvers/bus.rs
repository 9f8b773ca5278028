//! What an optical sensor and a car's own bus send of a vehicle's motion, and the decoded log of that.

use std::ops::Range;

use canmill::{Decoder, Maneuver, ManeuverOptions, Options, Run};
use fastrand::Rng;

use crate::logger::{Logger, Sent};
use crate::vehicle::{KPH, Truth, Vehicle};

/// When the simulated logger's clock starts.
pub const EPOCH_S: f64 = 1_700_000_000.0;
const TICK_S: f64 = 0.004;
const PEDAL_CYCLE_S: f64 = 0.01;

pub const OPTICAL: &str = "sensor.samples.speed_mps";
pub const WHEELS: &str = "car.Motion.Speed";
pub const PEDAL: &str = "car.Pedals.Brake";

const DBC: &str = r#"VERSION ""
BU_: Car
BO_ 256 Motion: 6 Car
 SG_ Speed : 0|16@1+ (0.01,0) [0|655.35] "km/h" Car
 SG_ Odometer : 16|32@1+ (1,0) [0|0] "m" Car
BO_ 257 Pedals: 1 Car
 SG_ Brake : 0|1@1+ (1,0) [0|1] "" Car
"#;

#[derive(Clone)]
pub struct Bus {
    pub cycle_s: f64,
    /// The standard deviation of both speeds, in m/s.
    pub noise: f64,
    /// What the sensors make of the speed, given the time too.
    pub distortion: fn(f64, f64) -> f64,
    /// The optical sensor sees no road: its speed is 0, and its distance stands.
    pub blind: Range<f64>,
    pub logger: Logger,
}

impl Default for Bus {
    fn default() -> Self {
        Self {
            cycle_s: 0.02,
            noise: 0.0,
            distortion: |_, speed| speed,
            blind: 0.0..0.0,
            logger: Logger::default(),
        }
    }
}

impl Bus {
    /// The frames of an S sensor, by its manual, and of the car.
    fn frames(&self, vehicle: &Vehicle) -> Vec<Sent> {
        let mut random = Rng::with_seed(self.logger.seed);
        let mut measured = |time: f64| {
            let normal = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
            ((self.distortion)(time, vehicle.speed(time)) + self.noise * normal).abs()
        };
        let cycles =
            |cycle_s: f64| (0..(vehicle.seconds() / cycle_s) as u32).map(move |n| f64::from(n) * cycle_s);
        let mut sent = Vec::new();
        for time in cycles(self.cycle_s) {
            let word = |value: f64| (value as u64 as u16).to_le_bytes();
            let clock = word((time / TICK_S).round() + 64_000.0);
            let speed = word(if self.blind.contains(&time) { 0.0 } else { (measured(time) * 100.0).round() });
            let unseen = vehicle.travelled(time.clamp(self.blind.start, self.blind.end))
                - vehicle.travelled(self.blind.start);
            sent.push(Sent::new(time, "7FA", &[0x39, 0x30, 0, 26, 2]));
            sent.push(Sent::new(time + 0.000_1, "7FB", &[clock, speed, [0; 2], [0; 2]].concat()));
            sent.push(Sent::new(
                time + 0.000_2,
                "7FC",
                &word((vehicle.travelled(time) - unseen) * 1000.0 + 12_345.0),
            ));

            let time = time + 0.000_7;
            let speed = word((measured(time) / KPH * 100.0).round());
            let odometer = (vehicle.travelled(time) as u32).to_le_bytes();
            sent.push(Sent::new(time, "100", &[&speed[..], &odometer].concat()));
        }
        for time in cycles(PEDAL_CYCLE_S).map(|time| time + 0.001_5) {
            let is_pressed =
                vehicle.pedal.iter().any(|(pressed, released)| (*pressed..*released).contains(&time));
            sent.push(Sent::new(time, "101", &[is_pressed.into()]));
        }
        sent.sort_by(|a, b| a.time.total_cmp(&b.time));
        sent
    }

    pub fn decode(&self, vehicle: &Vehicle) -> Run {
        let folder = tempfile::tempdir().expect("a folder");
        let log = folder.path().join("drive.log");
        let dbc = folder.path().join("car.dbc");
        std::fs::write(&log, self.logger.record(&self.frames(vehicle)).text).expect("a log");
        std::fs::write(&dbc, DBC).expect("a DBC file");
        let mut options = Options::default();
        options.devices.push("sensor=correvit-s".into());
        options.dbcs.push(dbc);
        Decoder::new(&options).and_then(|decoder| decoder.decode(&[log], &())).expect("a decoded log")
    }
}

/// Options for ranges of either kind, from a speed signal.
pub fn options(speed: &str, ranges: &[(f64, f64)]) -> ManeuverOptions {
    let mut options = ManeuverOptions::default();
    options.speed = Some(speed.to_owned());
    for (from, to) in ranges {
        let list = if from > to { &mut options.brake } else { &mut options.accelerate };
        list.push(format!("{from}-{to}").parse().expect("a range"));
    }
    options
}

/// How far a run's figures are from the truth: in metres, in seconds, and as a share.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    pub distance_m: f64,
    pub duration_s: f64,
    pub mfdd: f64,
}

impl Errors {
    /// What is promised for a cycle of 20 ms.
    pub const PROMISED: Self = Self { distance_m: 0.05, duration_s: 0.025, mfdd: 0.005 };

    pub fn of(run: &Maneuver, truth: &Truth) -> Self {
        assert_eq!(run.mfdd_mps2.is_some(), truth.mfdd_mps2.is_some(), "{run:?}");
        Self {
            distance_m: (run.distance_m - truth.distance_m).abs(),
            duration_s: (run.duration_s - truth.duration_s).abs(),
            mfdd: run.mfdd_mps2.zip(truth.mfdd_mps2).map_or(0.0, |(ours, truth)| (ours / truth - 1.0).abs()),
        }
    }

    pub fn are_within(self, bound: Self) -> bool {
        self.distance_m <= bound.distance_m && self.duration_s <= bound.duration_s && self.mfdd <= bound.mfdd
    }
}
