//! What is in a log: its IDs, their periods, and who claims them.

use std::collections::BTreeMap;
use std::path::Path;

use canmill_decode::census::{Census, IdCounts};
use canmill_decode::{FrameCounts, IdOutcome, Outcome, TransportOutcome};
use canmill_layout::CanId;
use serde::{Serialize, Serializer};

use crate::config::time;
use crate::decoder::Decoder;
use crate::summary::{FORMAT_VERSION, LogSummary, SourceSummary, id_text};
use crate::{Progress, Result};

const NS_PER_MS: f64 = 1e6;

/// The answer of `canmill inspect --json`. `docs/commands.md` explains the keys.
#[derive(Serialize)]
pub struct Inspection {
    pub format_version: u64,
    pub log: LogSummary,
    pub frames: FrameCounts,
    pub damaged: u64,
    pub skipped: BTreeMap<String, u64>,
    pub channels: Vec<InspectedChannel>,
    pub sources: Vec<SourceSummary>,
    pub events: BTreeMap<&'static str, u64>,
    pub ids: InspectedIds,
    pub transports: Vec<InspectedTransport>,
    pub warnings: Vec<String>,
}

/// The IDs of a log. There may be very many, so each is described only when its turn comes.
pub struct InspectedIds {
    census: Census,
    outcome: Outcome,
}

impl InspectedIds {
    pub fn iter(&self) -> impl Iterator<Item = InspectedId> + Clone {
        self.outcome.ids.iter().map(|id| {
            let counts = self.census.id(&id.channel, id.id);
            describe_id(id, counts.unwrap_or(&IdCounts::default()), &self.outcome)
        })
    }
}

impl Serialize for InspectedIds {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

#[derive(Serialize)]
pub struct InspectedChannel {
    pub name: String,
    pub frames: u64,
    pub error_frames: u64,
    pub rate_hz: Option<f64>,
}

#[derive(Serialize)]
pub struct InspectedId {
    pub channel: String,
    pub id: String,
    pub extended: bool,
    /// What an extended ID would mean under J1939, unless it is a device's.
    #[serde(flatten)]
    pub j1939: J1939Fields,
    pub fd: bool,
    /// Data frames.
    pub count: u64,
    pub remote: u64,
    pub min_length: Option<usize>,
    pub max_length: Option<usize>,
    pub rate_hz: Option<f64>,
    pub period_ms: Option<f64>,
    pub jitter_ms: Option<f64>,
    pub longest_gap_ms: Option<f64>,
    pub longest_gap_start: Option<String>,
    /// The source that claims the ID, and its name for the frame.
    pub source: Option<String>,
    pub frame: Option<String>,
}

#[derive(Default, Serialize)]
pub struct J1939Fields {
    pub pgn: Option<u32>,
    pub source_address: Option<u8>,
    pub destination_address: Option<u8>,
}

impl J1939Fields {
    fn of(id: CanId) -> Self {
        if !id.is_extended() {
            return Self::default();
        }
        Self {
            pgn: Some(id.pgn()),
            source_address: Some(id.source_address()),
            destination_address: id.destination_address(),
        }
    }
}

/// The messages that one transport protocol carried under one ID.
#[derive(Serialize)]
pub struct InspectedTransport {
    pub channel: String,
    pub protocol: &'static str,
    /// `None` for J1939 packets that nothing announced.
    pub id: Option<String>,
    pub extended: bool,
    #[serde(flatten)]
    pub j1939: J1939Fields,
    pub messages: u64,
    pub incomplete: u64,
    pub min_length: Option<usize>,
    pub max_length: Option<usize>,
}

pub fn inspect(decoder: &Decoder, log: &Path, progress: &dyn Progress) -> Result<Inspection> {
    let mut census = Census::default();
    let read = || decoder.read(&[log.into()], progress, |batch| census.add(batch), |_| Ok(()));
    let (recording, _) = decoder.pool.install(read)?;
    let outcome = &recording.outcome;

    let channels = census.channels().map(|(name, counts)| InspectedChannel {
        name: name.into(),
        frames: counts.frames,
        error_frames: counts.error_frames,
        rate_hz: rate_hz(counts.frames, outcome),
    });
    Ok(Inspection {
        format_version: FORMAT_VERSION,
        log: recording.log(),
        frames: outcome.frames,
        damaged: recording.damaged(),
        skipped: recording.skipped(),
        channels: channels.collect(),
        sources: recording.sources(),
        events: outcome.events.clone(),
        transports: outcome.transports.iter().map(describe_transport).collect(),
        warnings: recording.reading_warnings(decoder.warnings()),
        ids: InspectedIds { census, outcome: recording.outcome },
    })
}

fn describe_id(id: &IdOutcome, counts: &IdCounts, outcome: &Outcome) -> InspectedId {
    let regularity = counts.intervals.regularity();
    let longest = counts.intervals.longest();
    let is_of_a_device =
        id.claim.as_ref().is_some_and(|(source, _)| outcome.sources[*source].source.device().is_some());
    InspectedId {
        channel: id.channel.clone(),
        id: id_text(id.id),
        extended: id.id.is_extended(),
        j1939: if is_of_a_device { J1939Fields::default() } else { J1939Fields::of(id.id) },
        fd: counts.has_fd,
        count: counts.data_frames,
        remote: counts.remote_frames,
        min_length: counts.min_length.map(usize::from),
        max_length: counts.max_length.map(usize::from),
        rate_hz: rate_hz(counts.data_frames, outcome),
        period_ms: regularity.map(|regularity| regularity.period / NS_PER_MS),
        jitter_ms: regularity.map(|regularity| regularity.jitter / NS_PER_MS),
        longest_gap_ms: longest.map(|gap| gap.length as f64 / NS_PER_MS),
        longest_gap_start: longest.map(|gap| time::show(gap.start)),
        source: id.claim.as_ref().map(|(source, _)| outcome.sources[*source].source.name().into()),
        frame: id.claim.as_ref().map(|(_, frame)| frame.clone()),
    }
}

fn describe_transport(outcome: &TransportOutcome) -> InspectedTransport {
    InspectedTransport {
        channel: outcome.channel.clone(),
        protocol: outcome.transport.name(),
        id: outcome.id.map(id_text),
        extended: outcome.id.is_none_or(CanId::is_extended),
        j1939: outcome.id.map(J1939Fields::of).unwrap_or_default(),
        messages: outcome.whole,
        incomplete: outcome.incomplete,
        min_length: outcome.lengths.map(|(shortest, _)| shortest),
        max_length: outcome.lengths.map(|(_, longest)| longest),
    }
}

/// Frames per second of the whole log, to three decimals. `None` if the log takes no time.
fn rate_hz(frames: u64, outcome: &Outcome) -> Option<f64> {
    let (start, end) = outcome.span?;
    let seconds = time::seconds(start, end);
    (seconds > 0.0).then(|| (frames as f64 / seconds * 1000.0).round() / 1000.0)
}
