//! The keys of a layout file, as written. `docs/layouts.md` explains each.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use crate::{ByteOrder, ClockSignal, Counter, Encoding, Sender};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LayoutFile {
    #[serde(rename = "format_version")]
    pub _version: u32,
    pub model: Spanned<String>,
    #[serde(default)]
    pub title: String,
    #[serde(default)]
    pub aliases: Vec<String>,
    pub baudrate: Option<u32>,
    #[serde(default)]
    pub byte_order: ByteOrder,
    pub internal_ids: Option<Spanned<(u32, u32)>>,
    #[serde(default)]
    pub ids: BTreeMap<Spanned<String>, IdEntry>,
    #[serde(default)]
    pub values: BTreeMap<String, ValueTable>,
    #[serde(default)]
    pub groups: BTreeMap<String, Vec<Spanned<SignalEntry>>>,
    #[serde(default)]
    pub frame: Vec<Spanned<FrameEntry>>,
    #[serde(default)]
    pub table: Vec<Spanned<TableEntry>>,
}

/// Raw values, in decimal or after `0x`, and their names.
pub type ValueTable = BTreeMap<Spanned<String>, String>;

/// A multiplexer's name, and some of its values.
pub type Condition = BTreeMap<String, Vec<u64>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an ID setting such as { default = 0x100 }")]
pub struct IdEntry {
    pub default: Option<u32>,
    pub extended_default: Option<u32>,
    #[serde(default)]
    pub comment: String,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "an ID such as 0x123, or a setting such as \"id + 1\"")]
pub enum FrameIdEntry {
    Number(u32),
    Text(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a frame, as under [[frame]]")]
pub struct FrameEntry {
    pub name: String,
    pub id: Spanned<FrameIdEntry>,
    pub length: Spanned<usize>,
    #[serde(default)]
    pub sender: Sender,
    pub cycle_ms: Option<u32>,
    #[serde(default)]
    pub shared: bool,
    #[serde(default)]
    pub comment: String,
    #[serde(default)]
    pub signals: Vec<Spanned<SignalEntry>>,
    #[serde(default)]
    pub groups: Vec<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "bits such as { byte = 2, bit = 0, bits = 4 }")]
pub struct BitsEntry {
    pub byte: u8,
    #[serde(default)]
    pub bit: u8,
    pub bits: u8,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a column name, or false")]
pub enum ColumnEntry {
    Shown(bool),
    Named(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a signal such as { name = \"speed\", byte = 0, bits = 16 }")]
pub struct SignalEntry {
    pub name: String,
    pub byte: u8,
    #[serde(default)]
    pub bit: u8,
    pub bits: Option<u8>,
    pub high: Option<BitsEntry>,
    pub byte_order: Option<ByteOrder>,
    #[serde(default, rename = "type")]
    pub encoding: Encoding,
    pub scale: Option<f64>,
    #[serde(default)]
    pub offset: f64,
    #[serde(default)]
    pub unit: String,
    #[serde(default)]
    pub comment: String,
    pub range: Option<(f64, f64)>,
    pub values: Option<String>,
    pub when: Option<Condition>,
    pub unless: Option<Condition>,
    #[serde(default)]
    pub discrete: bool,
    #[serde(default)]
    pub fault: Vec<u64>,
    pub column: Option<ColumnEntry>,
    pub label_column: Option<String>,
    pub unit_column: Option<String>,
    pub bcd_column: Option<String>,
}

impl SignalEntry {
    /// Each multiplexer that `when` or `unless` names, with its values.
    pub fn conditions(&self) -> impl Iterator<Item = (&String, &Vec<u64>)> {
        self.when.iter().chain(&self.unless).flatten()
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table, as under [[table]]")]
pub struct TableEntry {
    pub name: String,
    #[serde(default)]
    pub comment: String,
    /// Short for one entry of `rows`.
    pub frames: Option<Vec<Spanned<String>>>,
    #[serde(default)]
    pub rows: Vec<RowEntry>,
    pub kind_column: Option<String>,
    pub count: Option<Spanned<String>>,
    pub within_ms: Option<u32>,
    pub gaps: Option<bool>,
    pub clock: Option<Spanned<ClockSignal>>,
    #[serde(default)]
    pub counter: Vec<Spanned<Counter>>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a kind of row such as { frames = [\"first\"] }")]
pub struct RowEntry {
    pub kind: Option<String>,
    pub frames: Vec<Spanned<String>>,
}
