//! What reading a log found, besides its frames.

use std::collections::BTreeMap;
use std::fmt;

use crate::limits::MAX_WARNINGS;

/// The format of a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// The output of can-utils' `candump`, in log or screen form.
    Candump,
    /// Vector's text format.
    Asc,
    /// Vector's binary format.
    Blf,
}

impl Format {
    /// `candump`, `asc` or `blf`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Candump => "candump",
            Self::Asc => "asc",
            Self::Blf => "blf",
        }
    }
}

/// What a log's times mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// They are wall-clock times.
    Absolute,
    /// The log has no wall clock, so they count from 1970-01-01.
    Relative,
    /// The log has no times: every frame has [`Frame::NO_TIME`](crate::Frame::NO_TIME).
    Missing,
}

impl Clock {
    /// `absolute`, `relative` or `none`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Absolute => "absolute",
            Self::Relative => "relative",
            Self::Missing => "none",
        }
    }
}

/// What reading a log found, besides its frames.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The log's format.
    pub format: Format,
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
    /// Warnings about the whole log, then the first [`MAX_WARNINGS`] with a place, then a count of the rest.
    pub warnings: Vec<String>,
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

/// The counts and warnings of a [`Report`] in the making.
#[derive(Default)]
pub(crate) struct Tally {
    damaged: u64,
    losses: u64,
    skipped: BTreeMap<&'static str, u64>,
    warnings: Vec<String>,
    unlisted: u64,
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

    pub fn into_report(mut self, format: Format, clock: Clock, start: Option<i64>) -> Report {
        if self.unlisted > 0 {
            self.warnings.push(format!("and {} more not listed", self.unlisted));
        }
        let skipped = self.skipped.into_iter().map(|(kind, count)| (kind.to_owned(), count)).collect();
        Report {
            format,
            clock,
            start,
            damaged: self.damaged,
            losses: self.losses,
            skipped,
            warnings: self.warnings,
        }
    }
}
