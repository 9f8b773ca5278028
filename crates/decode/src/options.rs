//! What shapes the tables: which rows and columns they have, and in which form.

use std::sync::Arc;

/// Says whether to keep a column, given its source, table and name.
pub type SignalFilter = Arc<dyn Fn(&str, &str, &str) -> bool + Send + Sync>;

/// A point in a recording.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    /// Nanoseconds after its first frame.
    Offset(i64),
    /// Nanoseconds since 1970.
    At(i64),
}

impl Moment {
    /// The times from one moment up to another, in a recording whose first frame has the time `start`.
    pub fn window(from: Option<Self>, to: Option<Self>, start: i64) -> std::ops::Range<i64> {
        let time = |moment| match moment {
            Self::Offset(offset) => start.saturating_add(offset),
            Self::At(time) => time,
        };
        // A frame with no time is in no window.
        from.map_or(canmill_frame::Frame::NO_TIME + 1, time)..to.map_or(i64::MAX, time)
    }
}

/// What shapes the tables.
#[derive(Clone, Default)]
pub struct Options {
    /// Look for built-in devices among the unclaimed IDs.
    pub detect: bool,
    /// Give the names of a value table in place of its numbers.
    pub labels: bool,
    /// Give timestamps in microseconds.
    pub microseconds: bool,
    /// Keep only these columns, and the tables that have one.
    pub signals: Option<SignalFilter>,
    /// Keep only the rows from this time on.
    pub from: Option<Moment>,
    /// Keep only the rows before this time.
    pub to: Option<Moment>,
    /// Look for transport protocols on every ID, and count their messages.
    pub survey: bool,
}

impl Options {
    pub(crate) fn chooses_times(&self) -> bool {
        self.from.is_some() || self.to.is_some()
    }
}
