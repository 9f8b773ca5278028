//! A vehicle's true motion, worked out in small steps.

use std::f64::consts::TAU;

use fastrand::Rng;

const STEP_S: f64 = 0.000_25;
pub const KPH: f64 = 1.0 / 3.6;

/// Built up phase by phase. Speeds are given in km/h, and held in m/s.
#[derive(Clone)]
pub struct Vehicle {
    /// One for each step. It is negative while the body rocks back.
    speeds: Vec<f64>,
    /// The path travelled up to each step.
    metres: Vec<f64>,
    /// When the brake pedal was pressed and released.
    pub pedal: Vec<(f64, f64)>,
}

/// The true figures of a run.
#[derive(Clone, Copy, Debug)]
pub struct Truth {
    pub duration_s: f64,
    pub distance_m: f64,
    pub mfdd_mps2: Option<f64>,
}

impl Vehicle {
    pub fn at(kph: f64) -> Self {
        Self { speeds: vec![kph * KPH], metres: vec![0.0], pedal: Vec::new() }
    }

    pub fn seconds(&self) -> f64 {
        (self.speeds.len() - 1) as f64 * STEP_S
    }

    fn now(&self) -> f64 {
        self.speeds[self.speeds.len() - 1]
    }

    fn step_to(&mut self, speed: f64) {
        self.metres.push(self.metres[self.metres.len() - 1] + self.now().midpoint(speed).abs() * STEP_S);
        self.speeds.push(speed);
    }

    /// Gains so many m/s² for so many seconds.
    pub fn coast(mut self, gain: f64, seconds: f64) -> Self {
        (0..(seconds / STEP_S) as usize).for_each(|_| self.step_to(self.now() + gain * STEP_S));
        self
    }

    pub fn hold(self, seconds: f64) -> Self {
        self.coast(0.0, seconds)
    }

    /// Goes to a speed, up or down. `rate` gives the m/s² for the seconds since it began.
    pub fn change_by(mut self, kph: f64, rate: impl Fn(f64) -> f64) -> Self {
        let began = self.seconds();
        while self.now() != kph * KPH {
            let most = rate(self.seconds() + STEP_S / 2.0 - began) * STEP_S;
            let rest = kph * KPH - self.now();
            self.step_to(if rest.abs() <= most { kph * KPH } else { self.now() + most.copysign(rest) });
        }
        self
    }

    pub fn change(self, kph: f64, rate: f64) -> Self {
        self.change_by(kph, |_| rate)
    }

    /// The body swings on its springs, at first with so many m/s.
    pub fn rock(mut self, amplitude: f64) -> Self {
        for step in 1..=(1.5 / STEP_S) as usize {
            let time = step as f64 * STEP_S;
            self.step_to(-amplitude * (-3.0 * time).exp() * (TAU * 2.0 * time).sin());
        }
        self.step_to(0.0);
        self
    }

    /// Keeps the pedal pressed during some phases.
    pub fn braking(self, phases: impl FnOnce(Self) -> Self) -> Self {
        let pressed = self.seconds();
        let mut after = phases(self);
        after.pedal.push((pressed, after.seconds()));
        after
    }

    /// A launch with two gear changes to over 100 km/h, and a stop with building pressure, ABS and rocking.
    pub fn random(random: &mut Rng) -> Self {
        let mut within = |low: f64, high: f64| low + (high - low) * random.f64();
        let first_gear = within(3.0, 7.0);
        let clutch_s = within(-0.1, 0.3).max(0.001);
        let full = within(6.0, 11.0);
        let pressure_s = within(0.1, 0.3);
        let ripple = within(0.0, 0.05);
        let brakes =
            move |time: f64| full * (time / pressure_s).min(1.0) * (1.0 + ripple * (TAU * 7.0 * time).sin());
        Self::at(0.0)
            .hold(within(2.0, 3.0))
            .change_by(within(45.0, 55.0), |time| first_gear * (time / clutch_s).min(1.0))
            .coast(-0.5, within(0.2, 0.6))
            .change(within(80.0, 95.0), 0.7 * first_gear)
            .coast(-0.7, within(0.2, 0.6))
            .change_by(within(105.0, 125.0), |time| 0.5 * first_gear / (1.0 + 0.1 * time))
            .hold(within(1.0, 2.0))
            .braking(|car| car.hold(0.06).change_by(0.0, brakes).rock(within(0.0, 0.4)))
            .hold(2.0)
    }

    fn interpolate(values: &[f64], time: f64) -> f64 {
        let before = ((time / STEP_S) as usize).min(values.len() - 2);
        values[before] + (values[before + 1] - values[before]) * (time / STEP_S - before as f64)
    }

    pub fn speed(&self, time: f64) -> f64 {
        Self::interpolate(&self.speeds, time)
    }

    pub fn travelled(&self, time: f64) -> f64 {
        Self::interpolate(&self.metres, time)
    }

    /// The first moment after `after` at which the speed passes or leaves a level, going up or down.
    fn passes(&self, level: f64, is_rising: bool, after: f64, must_leave: bool) -> f64 {
        let beyond = |at: usize| (self.speeds[at] - level) * if is_rising { 1.0 } else { -1.0 };
        let is_past = |at: usize| if must_leave { beyond(at) > 0.0 } else { beyond(at) >= 0.0 };
        let mut steps = (after / STEP_S) as usize + 1..self.speeds.len();
        let at = steps.find(|at| is_past(*at) && !is_past(at - 1)).expect("the vehicle passes this speed");
        (at as f64 - beyond(at) / (beyond(at) - beyond(at - 1))) * STEP_S
    }

    /// The first run between two speeds that starts after a time.
    pub fn truth(&self, from_kph: f64, to_kph: f64, after: f64) -> Truth {
        self.truth_from(self.passes(from_kph * KPH, to_kph > from_kph, after, true), to_kph)
    }

    /// The run from a moment to a speed.
    pub fn truth_from(&self, start: f64, to_kph: f64) -> Truth {
        let from_kph = self.speed(start) / KPH;
        let reaches = |kph: f64| self.passes(kph * KPH, to_kph > from_kph, start, false);
        let end = reaches(to_kph);
        // UN Regulation 13-H, annex 3, 1.1.2.
        let mfdd_mps2 = (to_kph == 0.0).then(|| {
            let (vb, ve) = (0.8 * from_kph, 0.1 * from_kph);
            (vb * vb - ve * ve) / (25.92 * (self.travelled(reaches(ve)) - self.travelled(reaches(vb))))
        });
        Truth { duration_s: end - start, distance_m: self.travelled(end) - self.travelled(start), mfdd_mps2 }
    }
}
