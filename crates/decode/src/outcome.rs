//! What a recording turned out to hold.

use std::collections::BTreeMap;
use std::sync::Arc;

use canmill_layout::{Binding, CanId};

use crate::{NullCounts, Source, TransportOutcome, Warning};

/// How many frames there were. `read` is the sum of the next four.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct FrameCounts {
    /// All frames.
    pub read: u64,
    /// Data frames that a source claimed.
    pub decoded: u64,
    /// Data frames that none did.
    pub unmatched: u64,
    /// Remote frames.
    pub remote: u64,
    /// Error frames.
    pub error: u64,
    /// Decoded frames that were shorter than their layout.
    pub short: u64,
    /// Frames that were left out as repeats: a device's, and any where joined logs overlap.
    pub duplicate: u64,
}

/// Where one counter of a device ended, on one channel.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct CounterOutcome {
    /// The table's name.
    pub table: String,
    /// The column that holds the total.
    pub column: String,
    /// The channel's name.
    pub channel: String,
    /// The total from the first row with a count to the last. `None` if the column is null there.
    pub total: Option<f64>,
    /// How far the truth can be from that.
    pub uncertainty: Option<f64>,
    /// The unit of both.
    pub unit: String,
}

/// One source, given or detected.
#[derive(Clone, Debug)]
pub struct SourceOutcome {
    /// The source.
    pub source: Arc<Source>,
    /// Why it is taken to be on the bus, if it was detected.
    pub evidence: Option<String>,
    /// A device's settings: as given, by default, or as the log showed them.
    pub settings: serde_json::Map<String, serde_json::Value>,
    /// Every ID that a device's frames had in this recording.
    pub bindings: Vec<Binding>,
    /// The number of rows of each table that has any.
    pub tables: BTreeMap<String, u64>,
    /// A device's counters.
    pub counters: Vec<CounterOutcome>,
    /// For each table whose signals have codes for no value, how often they came.
    pub unavailable: Vec<Arc<NullCounts>>,
}

/// One ID on one channel.
#[derive(Clone, Debug)]
pub struct IdOutcome {
    /// The channel's name.
    pub channel: String,
    /// The ID.
    pub id: CanId,
    /// The data frames that no source claimed.
    pub unmatched: u64,
    /// The source that claims it, as an index into [`Outcome::sources`], and that source's frame.
    pub claim: Option<(usize, String)>,
}

/// The account of a whole recording.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// How many frames there were.
    pub frames: FrameCounts,
    /// The short frames and messages that lack a signal.
    pub cut: u64,
    /// The earliest and the latest time, in nanoseconds.
    pub span: Option<(i64, i64)>,
    /// The sources: first the given ones, then the detected.
    pub sources: Vec<SourceOutcome>,
    /// The IDs, by channel and number.
    pub ids: Vec<IdOutcome>,
    /// The messages of each transport, if the options ask for a survey.
    pub transports: Vec<TransportOutcome>,
    /// The number of events of each kind.
    pub events: BTreeMap<&'static str, u64>,
    /// Doubts and advice.
    pub warnings: Vec<Warning>,
}
