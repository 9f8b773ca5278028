//! A simulated drive and what a sensor sends of it. The bytes follow the manual, not our layout files.

use std::ops::Range;

use crate::logger::{Logger, Sent};

pub const TICK_S: f64 = 0.004;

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
    fn frames(self, clock: u16, speed: u16, distance: u16, height: u16) -> Vec<(u32, Vec<u8>, bool, bool)> {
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
                vec![identity(3), motion(0x7FB), (0x7FC, words(&[height, 0, 0, distance]), false, true)]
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
    /// The time on the bus, and the distance and the HS-CE's height as sent.
    pub time: f64,
    pub count: u16,
    pub height: u16,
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
    /// The sensor has no power.
    pub outages: Vec<Range<f64>>,
    pub logger: Logger,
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
            outages: vec![],
            logger: Logger::default(),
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
        // Each cycle's truth, and its frames: their index, and whether they hold the clock and the distance.
        let (mut sent, mut cycles) = (Vec::new(), Vec::new());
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

            if self.polled {
                sent.push(match self.model.has_id_frame() {
                    true => Sent::remote(time, "7FA"),
                    false => Sent::new(time, "700", &[0; 8]).by_host(),
                });
            }
            let speed = (self.speed(time) * 100.0).round() as u16;
            let height = 3000 + (cycle * 37 % 1000) as u16;
            let mut parts = Vec::new();
            for (id, bytes, has_clock, has_distance) in
                self.model.frames(ticks as u16, speed, count as u16, height)
            {
                parts.push((sent.len(), has_clock, has_distance));
                sent.push(Sent::new(time + parts.len() as f64 * 0.000_2, &format!("{id:03X}"), &bytes));
            }
            let (ticks, distance_mm, count) = (Some(ticks), Some(whole_mm), count as u16);
            cycles.push((
                Truth {
                    time_ns: 0,
                    ticks,
                    distance_mm,
                    time,
                    count,
                    height,
                    cycle,
                    restarts,
                    complete: true,
                },
                parts,
            ));
        }

        let recording = self.logger.record(&sent);
        let logged = |(whole, parts): (Truth, Vec<(usize, bool, bool)>)| {
            let kept: Vec<_> = parts.iter().filter(|part| recording.stamps[part.0].is_some()).collect();
            Some(Truth {
                time_ns: recording.stamps[kept.first()?.0]?,
                ticks: whole.ticks.filter(|_| kept.iter().any(|part| part.1)),
                distance_mm: whole.distance_mm.filter(|_| kept.iter().any(|part| part.2)),
                complete: kept.len() == parts.len(),
                ..whole
            })
        };
        let truth = cycles.into_iter().filter_map(logged).collect();
        (recording.text, truth)
    }
}
