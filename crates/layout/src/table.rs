//! How frames make the rows of a table, and the counters that run across rows.

use crate::Selection;

/// The columns with which every table starts.
pub(crate) const LEADING_COLUMNS: [&str; 2] = ["timestamp", "channel"];

/// One table of the output.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// Its name, unique in the layout whatever the letter case.
    pub name: String,
    /// What a row is.
    pub comment: String,
    /// The kinds of row that it holds.
    pub rows: Vec<RowKind>,
    /// A column for the name of each row's kind.
    pub kind_column: Option<String>,
    /// The device's own wrapping clock.
    pub clock: Option<ClockSignal>,
    /// Other wrapping counters.
    pub counters: Vec<Counter>,
}

/// The frames that make one row, in the order in which they are sent.
#[derive(Clone, Debug, Default)]
pub struct RowKind {
    /// The value of the table's kind column.
    pub name: String,
    /// The frames.
    pub parts: Vec<Part>,
    /// The signal that says how many of the parts a row has, where that varies.
    pub count: Option<String>,
    /// The longest pause between two frames of one row.
    pub within_ms: u32,
    /// A break in the rows' rhythm is a gap.
    pub gaps: bool,
}

/// One frame of a row.
#[derive(Clone, Debug)]
pub struct Part {
    /// The frame's index in the layout.
    pub frame: usize,
    /// Only payloads with these values of a signal.
    pub when: Option<Selection>,
}

/// A signal that counts time and wraps.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a clock such as { signal = \"ticks\", column = \"time_s\", tick_s = 0.001 }"
)]
pub struct ClockSignal {
    /// The signal's name.
    pub signal: String,
    /// The column for the unwrapped time, in seconds.
    pub column: String,
    /// Seconds per count.
    pub tick_s: f64,
}

/// What a counter's signal means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Reading {
    /// A running total.
    #[default]
    Cumulative,
    /// The amount since the message before.
    Delta,
    /// Whichever of the two fits the rate.
    Auto,
}

impl Reading {
    /// The name that settings and files use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cumulative => "cumulative",
            Self::Delta => "delta",
            Self::Auto => "auto",
        }
    }
}

/// A signal that counts a quantity and wraps.
#[derive(Clone, Debug, serde::Deserialize)]
#[serde(deny_unknown_fields, expecting = "a counter, as under [[table.counter]]")]
pub struct Counter {
    /// The signal's name.
    pub signal: String,
    /// The column for the total since the first row.
    pub column: String,
    /// The total's unit.
    #[serde(default)]
    pub unit: String,
    /// What the total means.
    #[serde(default)]
    pub comment: String,
    /// One count, in the total's unit.
    pub scale: f64,
    /// What the signal means.
    #[serde(default)]
    pub reading: Reading,
    /// A device setting that overrides `reading`.
    pub setting: Option<String>,
    /// The signal that gives the total's growth per second.
    pub rate: Option<String>,
    /// The most that the rate is taken to change per second while unseen.
    pub rate_change: Option<f64>,
    /// A column that marks the rows whose step rests on an estimate.
    pub estimated_column: Option<String>,
}
