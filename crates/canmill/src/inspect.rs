//! What is in a log: its IDs, their rhythms, and who claims them.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use canmill_frame::{Batch, Flags, Frame, Kind};
use canmill_layout::CanId;
use serde_json::{Value, json};

use crate::config::time;
use crate::summary::{FORMAT_VERSION, id_text};
use crate::{Decoder, Progress, Result};

/// The intervals kept of each ID. Beyond that they are an even sample.
const SAMPLE: usize = 512;

#[derive(Default)]
struct IdStats {
    data: u64,
    remote: u64,
    fd: bool,
    lengths: Option<(usize, usize)>,
    last: Option<i64>,
    /// The longest interval, and when it began.
    longest: Option<(i64, i64)>,
    intervals: Vec<i64>,
    seen: u64,
}

impl IdStats {
    fn add(&mut self, frame: &Frame) {
        let length = frame.payload_len();
        self.data += 1;
        self.fd |= frame.flags.has(Flags::FD);
        self.lengths = Some(
            self.lengths.map_or((length, length), |(least, most)| (least.min(length), most.max(length))),
        );
        let Some(last) = (frame.time != Frame::NO_TIME).then(|| self.last.replace(frame.time)).flatten()
        else {
            return;
        };
        let interval = frame.time.saturating_sub(last);
        if self.longest.is_none_or(|(longest, _)| interval > longest) {
            self.longest = Some((interval, last));
        }
        self.seen += 1;
        if self.intervals.len() < SAMPLE {
            return self.intervals.push(interval);
        }
        // Reservoir sampling, with a hash of the count for chance so that every run gives the same figures.
        let chance = self.seen.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let chance = (chance ^ chance >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 16;
        if let Some(place) = self.intervals.get_mut((chance % self.seen) as usize) {
            *place = interval;
        }
    }

    /// In ms: the median interval, and the standard deviation of the intervals within half of it.
    fn rhythm(&mut self) -> Option<(f64, f64)> {
        self.intervals.sort_unstable();
        let period = *self.intervals.get(self.intervals.len().checked_sub(1)? / 2)? as f64;
        let usual: Vec<f64> = self
            .intervals
            .iter()
            .map(|&ns| ns as f64)
            .filter(|ns| (ns - period).abs() <= period.abs() / 2.0)
            .collect();
        let mean = usual.iter().sum::<f64>() / usual.len() as f64;
        let variance = usual.iter().map(|ns| (ns - mean).powi(2)).sum::<f64>() / usual.len() as f64;
        Some((period / 1e6, variance.sqrt().round() / 1e6))
    }
}

#[derive(Default)]
struct Census {
    channels: Vec<String>,
    /// All frames and error frames, by channel.
    totals: BTreeMap<u8, (u64, u64)>,
    ids: HashMap<(u8, CanId), IdStats>,
}

impl Census {
    fn add(&mut self, batch: &Batch) {
        batch.channels().clone_into(&mut self.channels);
        for frame in batch.frames() {
            let totals = self.totals.entry(frame.channel).or_default();
            totals.0 += 1;
            let key = (frame.channel, CanId::on_wire(frame.id, frame.flags.has(Flags::EXTENDED)));
            match frame.kind() {
                Kind::Error => totals.1 += 1,
                Kind::Remote => self.ids.entry(key).or_default().remote += 1,
                Kind::Data => self.ids.entry(key).or_default().add(frame),
            }
        }
    }
}

/// The answer of `canmill inspect --json`.
pub fn inspect(decoder: &Decoder, log: &Path, progress: &dyn Progress) -> Result<Value> {
    let mut census = Census::default();
    let read = || decoder.read(&[log.into()], progress, |batch| census.add(batch), |_| Ok(()));
    let (recording, _) = decoder.pool.install(read)?;
    let outcome = &recording.outcome;
    let duration =
        outcome.span.map(|(start, end)| time::seconds(start, end)).filter(|seconds| *seconds > 0.0);
    let rate = |count: u64| duration.map(|seconds| (count as f64 / seconds * 1000.0).round() / 1000.0);
    let mut ids = Vec::new();
    for id in &outcome.ids {
        let channel = census.channels.iter().position(|name| *name == id.channel).unwrap_or(0) as u8;
        let mut stats = census.ids.remove(&(channel, id.id)).unwrap_or_default();
        let rhythm = stats.rhythm();
        ids.push(json!({
            "channel": id.channel,
            "id": id_text(id.id),
            "extended": id.id.is_extended(),
            "fd": stats.fd,
            "count": stats.data,
            "remote": stats.remote,
            "min_length": stats.lengths.map(|lengths| lengths.0),
            "max_length": stats.lengths.map(|lengths| lengths.1),
            "rate_hz": rate(stats.data),
            "period_ms": rhythm.map(|rhythm| rhythm.0),
            "jitter_ms": rhythm.map(|rhythm| rhythm.1),
            "longest_gap_ms": stats.longest.map(|(interval, _)| interval as f64 / 1e6),
            "longest_gap_start": stats.longest.map(|(_, start)| time::show(start)),
            "source": id.claim.as_ref().map(|(source, _)| outcome.sources[*source].source.name()),
            "frame": id.claim.as_ref().map(|(_, frame)| frame),
        }));
    }
    let channels = census.totals.iter().map(|(&channel, &(frames, errors))| {
        json!({ "name": census.channels[usize::from(channel)], "frames": frames, "error_frames": errors, "rate_hz": rate(frames) })
    });
    Ok(json!({
        "format_version": FORMAT_VERSION,
        "log": recording.log(),
        "frames": outcome.frames,
        "damaged": recording.damaged(),
        "skipped": recording.skipped(),
        "channels": channels.collect::<Vec<_>>(),
        "sources": recording.sources(),
        "events": outcome.events,
        "ids": ids,
        "warnings": recording.read_warnings(decoder.warnings()),
    }))
}
