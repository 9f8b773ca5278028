//! A simulated drive and what a sensor sends of it. The bytes follow the manual, not our layout files.

use std::fmt::Write;
use std::ops::Range;

pub const TICK_S: f64 = 0.004;
const EPOCH_US: i64 = 1_700_000_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    L,
    S,
    HsCe,
    Lf,
    Sf,
}

impl Model {
    pub const ALL: [Self; 5] = [Self::L, Self::S, Self::HsCe, Self::Lf, Self::Sf];

    pub fn name(self) -> &'static str {
        ["correvit-l", "correvit-s", "correvit-hs-ce", "correvit-lf", "correvit-sf"][self as usize]
    }

    /// Only these may send the distance since the last message.
    pub fn has_id_frame(self) -> bool {
        !matches!(self, Self::Lf | Self::Sf)
    }

    /// The frames of one cycle, each with whether it holds the clock and whether it holds the distance.
    fn frames(self, clock: u16, speed: u16, distance: u16) -> Vec<(u32, Vec<u8>, bool, bool)> {
        let words = |words: &[u16]| -> Vec<u8> {
            words
                .iter()
                .flat_map(|w| if self.has_id_frame() { w.to_le_bytes() } else { w.to_be_bytes() })
                .collect()
        };
        let identity = |kind| (0x7FA, vec![0x39, 0x30, 0, kind, 2], false, false);
        let motion = |id| (id, words(&[clock, speed, 0, 0]), true, false);
        let status = |id| (id, words(&[distance, 0xEA05, 0x64FF, 0xFFFF]), false, true);
        match self {
            Self::L => vec![identity(25), (0x7FB, words(&[clock, speed, distance]), true, true)],
            Self::S => vec![identity(26), motion(0x7FB), (0x7FC, words(&[distance]), false, true)],
            Self::HsCe => {
                vec![identity(3), motion(0x7FB), (0x7FC, words(&[3500, 0, 0, distance]), false, true)]
            }
            Self::Lf => vec![motion(0x7FA), status(0x7FE)],
            Self::Sf => vec![motion(0x7FA), status(0x7FB)],
        }
    }
}

/// What really happened in a cycle of which the log has at least one frame.
#[derive(Clone, Debug)]
pub struct Truth {
    /// The time of its first logged frame.
    pub time_ns: i64,
    /// Since power-on, if the frame with the clock was logged.
    pub ticks: Option<u64>,
    /// Since the start of the drive, if the frame with the distance was logged.
    pub distance_mm: Option<u64>,
    /// The number of the cycle, and of restarts so far.
    pub cycle: usize,
    pub restarts: usize,
    pub complete: bool,
}

#[derive(Clone, Debug)]
pub struct Drive {
    pub model: Model,
    pub delta: bool,
    pub seconds: f64,
    /// The ticks from one cycle to the next, used in turn.
    pub periods: Vec<u64>,
    /// A remote frame, or a control frame for LF and SF, comes before each cycle.
    pub polled: bool,
    /// Times and speeds in m/s, joined by straight lines.
    pub speeds: Vec<(f64, f64)>,
    pub first_ticks: u64,
    pub first_mm: u64,
    /// The logger records nothing.
    pub dropouts: Vec<Range<f64>>,
    /// The sensor has no power.
    pub outages: Vec<Range<f64>>,
    /// The chance that any one frame is lost.
    pub loss: f64,
    /// How late a cycle may be logged, and how much faster the log's clock runs.
    pub jitter_s: f64,
    pub drift: f64,
    /// From this time on the log's clock is off by so many seconds.
    pub clock_step: Option<(f64, f64)>,
    pub seed: u64,
}

impl Drive {
    /// A steady 30 m/s, sampled every 20 ms, with nothing lost.
    pub fn steady(model: Model, seconds: f64) -> Self {
        Self {
            model,
            delta: false,
            seconds,
            periods: vec![5],
            polled: false,
            speeds: vec![(0.0, 30.0)],
            first_ticks: 1000,
            first_mm: 12_345,
            dropouts: vec![],
            outages: vec![],
            loss: 0.0,
            jitter_s: 0.0,
            drift: 0.0,
            clock_step: None,
            seed: 0,
        }
    }

    fn speed(&self, time: f64) -> f64 {
        let next = self.speeds.partition_point(|(at, _)| *at <= time);
        match (self.speeds[next.max(1) - 1], self.speeds.get(next)) {
            ((t0, v0), Some((t1, v1))) if next > 0 => v0 + (v1 - v0) * (time - t0) / (t1 - t0),
            ((_, speed), _) => speed,
        }
    }

    /// The candump log, and the truth of each row that it should give.
    pub fn record(&self) -> (String, Vec<Truth>) {
        let mut random = fastrand::Rng::with_seed(self.seed);
        let (mut log, mut truth) = (String::new(), Vec::new());
        let (mut travelled, mut ticks, mut sent_mm, mut zero_mm) =
            (self.first_mm as f64, self.first_ticks, self.first_mm, 0);
        let (mut cycle, mut due, mut restarts, mut was_off) = (0, 0, 0, false);
        for step in 0..(self.seconds / TICK_S) as u64 {
            let time = step as f64 * TICK_S;
            if step > 0 {
                travelled += self.speed(time - TICK_S / 2.0) * TICK_S * 1000.0;
                ticks += 1;
            }
            let whole_mm = travelled as u64;
            let off = self.outages.iter().any(|outage| outage.contains(&time));
            if std::mem::replace(&mut was_off, off) && !off {
                (ticks, zero_mm, sent_mm, restarts) = (0, whole_mm, whole_mm, restarts + 1);
                due = step + self.periods[0];
            }
            if off || step < due {
                continue;
            }
            due = step + self.periods[cycle % self.periods.len()];
            cycle += 1;
            let count = whole_mm - if self.delta { sent_mm } else { zero_mm };
            sent_mm = whole_mm;

            let stepped = self.clock_step.filter(|(from, _)| time >= *from).map_or(0.0, |(_, by)| by);
            let logged = time * (1.0 + self.drift) + random.f64() * self.jitter_s + stepped;
            let mut line = |slot: usize, frame: String| {
                let after = slot as f64 * 0.000_2;
                if self.dropouts.iter().any(|dropout| dropout.contains(&(time + after)))
                    || random.f64() < self.loss
                {
                    return None;
                }
                let micros = EPOCH_US + ((logged + after) * 1e6).round() as i64;
                writeln!(log, "({}.{:06}) can0 {frame}", micros / 1_000_000, micros % 1_000_000).ok()?;
                Some(micros * 1000)
            };
            if self.polled {
                line(0, if self.model.has_id_frame() { "7FA#R" } else { "700#0000000000000000" }.into());
            }
            let mut row =
                Truth { time_ns: 0, ticks: None, distance_mm: None, cycle, restarts, complete: true };
            let frames =
                self.model.frames(ticks as u16, (self.speed(time) * 100.0).round() as u16, count as u16);
            for (slot, (id, bytes, has_clock, has_distance)) in frames.into_iter().enumerate() {
                let hex: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
                let Some(time_ns) = line(slot + 1, format!("{id:03X}#{hex}")) else {
                    row.complete = false;
                    continue;
                };
                row.time_ns = if row.time_ns == 0 { time_ns } else { row.time_ns };
                row.ticks = row.ticks.or(has_clock.then_some(ticks));
                row.distance_mm = row.distance_mm.or(has_distance.then_some(whole_mm));
            }
            truth.extend((row.time_ns != 0).then_some(row));
        }
        (log, truth)
    }
}
