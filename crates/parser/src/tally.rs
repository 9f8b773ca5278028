//! What a reader counts and warns of while it reads.

use std::collections::BTreeMap;
use std::fmt;

use crate::limits::MAX_WARNINGS;
use crate::time::Clock;

/// What the reader of a format has found by the end of a log. It becomes the [`Report`](crate::Report).
pub struct Findings {
    pub(crate) clock: Clock,
    /// The start time in the log's header.
    pub(crate) start: Option<i64>,
    pub(crate) tally: Tally,
}

impl Findings {
    /// Those of a log with no start time and nothing to warn of.
    pub fn clean(clock: Clock) -> Self {
        Self { clock, start: None, tally: Tally::default() }
    }
}

/// A place in a log, after any gzip or zstd compression is undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Line(u64),
    Byte(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Byte(offset) => write!(f, "byte {offset}"),
        }
    }
}

/// The counts and warnings of a [`Report`](crate::Report) in the making.
#[derive(Default)]
pub(crate) struct Tally {
    pub damaged: u64,
    pub losses: u64,
    pub skipped: BTreeMap<&'static str, u64>,
    pub warnings: Vec<String>,
    /// How many warnings came after the first [`MAX_WARNINGS`].
    pub unlisted: u64,
}

impl Tally {
    pub fn warn(&mut self, place: Place, cause: impl fmt::Display) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(format!("{place}: {cause}"));
        } else {
            self.unlisted += 1;
        }
    }

    /// Warns of something that concerns the whole log. That comes first, and is always listed.
    pub fn warn_of_all(&mut self, cause: &str) {
        self.warnings.insert(0, cause.to_owned());
    }

    pub fn damage(&mut self, place: Place, cause: impl fmt::Display) {
        self.damaged += 1;
        self.warn(place, cause);
    }

    /// Notes a compressed stream that breaks off. If the reader has found damage, this is the same.
    pub fn broken_off(&mut self, place: Place, cause: &str) {
        self.damaged = self.damaged.max(1);
        self.warn(place, cause);
    }

    /// Counts a logger's note that it lost frames, and how many if it says so.
    pub fn loss(&mut self, place: Place, frames: Option<u64>) {
        self.losses += 1;
        match frames {
            None => self.warn(place, "the logger lost frames here, and does not say how many"),
            Some(1) => self.warn(place, "the logger lost 1 frame here"),
            Some(count) => self.warn(place, format_args!("the logger lost {count} frames here")),
        }
    }

    pub fn skip(&mut self, kind: &'static str) {
        *self.skipped.entry(kind).or_default() += 1;
    }
}
