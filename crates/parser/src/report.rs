//! What reading a log found, besides its frames.

use std::collections::BTreeMap;

use crate::format::Format;
use crate::tally::Findings;
use crate::time::Clock;

/// What reading a log found, besides its frames.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The log's format.
    pub format: &'static Format,
    /// What its times mean.
    pub clock: Clock,
    /// The start time in its header, in nanoseconds since 1970-01-01 UTC.
    pub start: Option<i64>,
    /// How many lines, or stretches of a BLF file, could not be read. A cut-off tail, NUL padding
    /// and a compressed stream that breaks off each count, and count once where they coincide.
    pub damaged: u64,
    /// How many times the logger noted that it lost frames. Each is a warning, and a
    /// [`Loss`](crate::Loss) in its batch.
    pub losses: u64,
    /// How many records were passed over on purpose, by kind.
    pub skipped: BTreeMap<String, u64>,
    /// Warnings about the whole log, then the first [`MAX_WARNINGS`](crate::limits::MAX_WARNINGS)
    /// with a place, then a count of the rest.
    pub warnings: Vec<String>,
}

impl Report {
    pub(crate) fn new(format: &'static Format, findings: Findings) -> Self {
        let Findings { clock, start, tally } = findings;
        let mut warnings = tally.warnings;
        if tally.unlisted > 0 {
            warnings.push(format!("and {} more not listed", tally.unlisted));
        }
        let skipped = tally.skipped.into_iter().map(|(kind, count)| (kind.to_owned(), count)).collect();
        Self { format, clock, start, damaged: tally.damaged, losses: tally.losses, skipped, warnings }
    }
}
