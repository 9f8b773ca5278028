//! The summary as it is written. The keys come in the order of the fields, and `docs/output.md` explains them.
//!
//! Within a format version, a key may be added but never removed or changed.

use std::collections::BTreeMap;

use canmill_decode::{CounterOutcome, FrameCounts};
use canmill_layout::CanId;
use canmill_parser::Clock;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::columns::ColumnSummary;
use super::value_tables::PhysicalValueTables;
use crate::fingerprint::Fingerprint;

pub const FILE_NAME: &str = "summary.json";
/// The version of the output folder's format.
pub const FORMAT_VERSION: u64 = 1;
pub const GENERATOR: &str = concat!("canmill ", env!("CARGO_PKG_VERSION"));

/// The account of one recording. It holds no time of its own making, so the same input gives the same summary.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub format_version: u64,
    pub generator: &'static str,
    pub log: LogSummary,
    pub options: OptionsSummary,
    pub frames: FrameCounts,
    pub damaged: u64,
    /// The records that are no CAN frames, by kind.
    pub skipped: BTreeMap<String, u64>,
    pub sources: Vec<SourceSummary>,
    /// The number of events, by kind.
    pub events: BTreeMap<&'static str, u64>,
    pub unmatched_ids: Vec<UnmatchedId>,
    pub warnings: Vec<String>,
    /// Every other file in the folder, with forward slashes. `None` for a run in memory.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub files: Option<Vec<String>>,
    /// `None` for a run in memory.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checksums: Option<Checksums>,
}

impl Summary {
    pub fn to_json(&self) -> Value {
        serde_json::to_value(self).expect("every key of a summary is text")
    }

    /// The text of the file.
    pub fn to_text(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key of a summary is text") + "\n"
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LogSummary {
    /// The first log, as it was given.
    pub path: String,
    pub paths: Vec<String>,
    /// Of the first log. Standard input and pipes have none.
    pub absolute_path: Option<String>,
    /// One for each log. The first release wrote none.
    pub fingerprints: Vec<Fingerprint>,
    pub format: String,
    pub clock: String,
    /// In RFC 3339. The three are `None` if the log has no times.
    pub start: Option<String>,
    pub end: Option<String>,
    pub duration_s: Option<f64>,
}

impl LogSummary {
    pub fn has_wall_clock(&self) -> bool {
        self.clock == Clock::Absolute.name()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct OptionsSummary {
    pub signals: Vec<String>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub labels: bool,
    pub keep_unavailable: bool,
    pub diagnostics: bool,
    pub timezone: String,
    pub time_unit: String,
    /// The extension of the tables. `None` for a run in memory.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct SourceSummary {
    pub name: String,
    /// `None` unless it is a device.
    pub model: Option<String>,
    pub detected: bool,
    pub evidence: Option<String>,
    pub settings: Map<String, Value>,
    /// The number of rows of each table that has any.
    pub tables: BTreeMap<String, u64>,
    pub counters: Vec<CounterOutcome>,
    /// By table and column: the values that are null for a code of "error" or "not available".
    pub unavailable: BTreeMap<String, BTreeMap<String, u64>>,
    /// Always written, so that its absence tells a folder of an earlier release.
    pub physical_value_tables: PhysicalValueTables,
    /// The file of each table. `None` for a run in memory.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub files: Option<BTreeMap<String, String>>,
    /// The columns of each table, only if its file does not hold them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub columns: Option<BTreeMap<String, Vec<ColumnSummary>>>,
}

#[derive(Clone, Debug, Serialize)]
pub struct UnmatchedId {
    pub channel: String,
    pub id: String,
    pub extended: bool,
    pub count: u64,
}

/// Both are empty in a folder of the first release.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Checksums {
    /// By the names in [`Summary::files`].
    #[serde(flatten)]
    pub files: BTreeMap<String, String>,
    /// Of the summary's own text, with zeros in this place.
    #[serde(rename = "summary.json")]
    pub summary: Option<String>,
}

/// An ID in hex, without a mark for its format.
pub fn id_text(id: CanId) -> String {
    format!("0x{:03X}", id.number())
}
