//! A logger as untidy as real ones: it stamps in batches and late, swaps, repeats and loses frames, stalls,
//! and has its clock set.

use std::fmt::Write;
use std::ops::Range;

use fastrand::Rng;

const EPOCH_US: i64 = 1_700_000_000_000_000;
/// Frames further apart than this, in seconds, are not swapped: no driver holds one back for so long.
const SWAP_REACH: f64 = 0.025;

/// A frame on the bus.
#[derive(Clone, Debug)]
pub struct Sent {
    pub time: f64,
    /// As candump writes it.
    pub frame: String,
    pub from_host: bool,
}

impl Sent {
    pub fn new(time: f64, id: &str, bytes: &[u8]) -> Self {
        let hex: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
        Self { time, frame: format!("{id}#{hex}"), from_host: false }
    }

    pub fn remote(time: f64, id: &str) -> Self {
        Self { time, frame: format!("{id}#R"), from_host: true }
    }

    pub fn by_host(self) -> Self {
        Self { from_host: true, ..self }
    }
}

/// The default records every frame once, at its time. Times are in seconds.
#[derive(Clone, Debug, Default)]
pub struct Logger {
    /// Frames are stamped when their batch ends, so far apart.
    pub batch: f64,
    pub spacing: f64,
    /// A frame is stamped up to this late.
    pub jitter: f64,
    /// Stamps never fall, but for a step of the clock. Else a frame keeps its own.
    pub monotonic: bool,
    /// How much faster the log's clock runs.
    pub drift: f64,
    /// The chance that a frame changes places with the next.
    pub swaps: f64,
    /// The chance that a frame is logged twice, and whether the host's always are.
    pub repeats: f64,
    pub echoes_host: bool,
    /// The chance that any one frame is lost.
    pub loss: f64,
    /// It records nothing.
    pub dropouts: Vec<Range<f64>>,
    /// It holds all frames back, and stamps them when it goes on.
    pub stalls: Vec<Range<f64>>,
    /// From each time on, its clock is off by so much more.
    pub steps: Vec<(f64, f64)>,
    pub seed: u64,
}

/// A candump log.
pub struct Recording {
    pub text: String,
    /// For each frame sent: its first stamp in nanoseconds, unless it was lost.
    pub stamps: Vec<Option<i64>>,
    /// The data frames that the log has once too often.
    pub repeats: u64,
}

impl Logger {
    /// A logger with any mix of habits, for a recording of so many seconds. It loses nothing.
    pub fn random(random: &mut Rng, seconds: f64) -> Self {
        let mut pick = |choices: &[f64]| choices[random.usize(..choices.len())];
        let mut logger = Self {
            batch: pick(&[0.0, 0.0, 0.001, 0.008, 0.01, 0.015_625, 0.016, 0.02]),
            spacing: pick(&[0.0, 0.000_003]),
            jitter: pick(&[0.0, 0.0, 0.000_5, 0.005, 0.015]),
            monotonic: pick(&[0.0, 1.0]) > 0.0,
            drift: pick(&[0.0, -2e-4, 5e-5, 2e-4]),
            swaps: pick(&[0.0, 0.0, 0.002, 0.05]),
            repeats: pick(&[0.0, 0.0, 0.002, 0.05, 1.0]),
            echoes_host: pick(&[0.0, 0.0, 1.0]) > 0.0,
            ..Self::default()
        };
        let step = pick(&[0.0, 0.0, 0.0, 0.3, -0.3, 7.0, -20.0, 262.144, 3600.0, -3600.0, 86_400.0, 3e7]);
        logger.steps.extend((step != 0.0).then(|| (seconds * (0.1 + 0.3 * random.f64()), step)));
        let stall = seconds * (0.5 + 0.3 * random.f64());
        logger.stalls.extend((random.u8(..4) == 0).then_some(stall..stall + 0.5));
        logger.seed = random.u64(..);
        logger
    }

    /// How far its stamps scatter, stalls aside.
    pub fn noise(&self) -> f64 {
        self.batch + self.jitter
    }

    pub fn loses_frames(&self) -> bool {
        self.loss > 0.0 || !self.dropouts.is_empty()
    }

    fn stamp(&self, time: f64, delay: f64) -> f64 {
        let delivered =
            self.stalls.iter().find(|stall| stall.contains(&time)).map_or(time, |stall| stall.end);
        let own = (delivered + delay) * (1.0 + self.drift);
        if self.batch > 0.0 { (own / self.batch).ceil() * self.batch } else { own }
    }

    pub fn record(&self, sent: &[Sent]) -> Recording {
        let mut random = Rng::with_seed(self.seed);
        // Each line's frame, its time on the bus, and how late it is seen.
        let mut lines: Vec<(usize, f64, f64)> = Vec::new();
        let mut repeats = 0;
        for (index, frame) in sent.iter().enumerate() {
            if self.dropouts.iter().any(|dropout| dropout.contains(&frame.time)) || random.f64() < self.loss {
                continue;
            }
            let delay = random.f64() * self.jitter;
            lines.push((index, frame.time, delay));
            if random.f64() < self.repeats || (self.echoes_host && frame.from_host) {
                lines.push((index, frame.time + 0.000_02, delay));
                repeats += u64::from(!frame.frame.ends_with('R'));
            }
        }
        let mut line = 1;
        while line < lines.len() {
            let is_swapped = lines[line].1 - lines[line - 1].1 < SWAP_REACH && random.f64() < self.swaps;
            if is_swapped {
                lines.swap(line - 1, line);
            }
            line += 1 + usize::from(is_swapped);
        }

        let mut recording = Recording { text: String::new(), stamps: vec![None; sent.len()], repeats };
        let (mut last, mut now) = (f64::MIN, 0.0_f64);
        for (index, time, delay) in lines {
            let stamp = self.stamp(time, delay);
            last = if self.monotonic { stamp.max(last + self.spacing) } else { stamp };
            now = now.max(time);
            let offset: f64 = self.steps.iter().filter(|(from, _)| now >= *from).map(|(_, by)| by).sum();
            let micros = EPOCH_US + ((last + offset) * 1e6).round() as i64;
            let (seconds, frame) = (micros / 1_000_000, &sent[index].frame);
            writeln!(recording.text, "({seconds}.{:06}) can0 {frame}", micros % 1_000_000).expect("a string");
            recording.stamps[index].get_or_insert(micros * 1000);
        }
        recording
    }
}
