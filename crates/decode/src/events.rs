//! Events and warnings, as the devices note them.

use std::sync::Arc;

use canmill_frame::SortSeldom;
use canmill_layout::FrameLayout;

use crate::message::Stamp;
use crate::warning::Warning;

const MAX_WARNINGS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    Gap,
    Reset,
    IdChanged,
    FaultSet,
    FaultCleared,
    OutOfRange,
    Incomplete,
    ChecksumMismatch,
    ClockStep,
    Lost,
}

impl EventKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gap => "gap",
            Self::Reset => "reset",
            Self::IdChanged => "id_changed",
            Self::FaultSet => "fault_set",
            Self::FaultCleared => "fault_cleared",
            Self::OutOfRange => "out_of_range",
            Self::Incomplete => "incomplete",
            Self::ChecksumMismatch => "checksum_mismatch",
            Self::ClockStep => "clock_step",
            Self::Lost => "lost",
        }
    }
}

pub struct Event {
    pub at: Stamp,
    pub source: Arc<str>,
    pub kind: EventKind,
    pub detail: String,
}

/// What a recording has given besides rows.
#[derive(Default)]
pub struct Journal {
    pub events: Vec<Event>,
    pub warnings: Vec<Warning>,
    /// The number in the recording of the frame that is being worked on.
    pub now: u64,
    /// What `now` was for each of the warnings since the last [`Journal::absorb`], which are the last ones.
    warned_at: Vec<u64>,
    /// Messages shorter than their layout, and those of them that lack a signal for it.
    pub short: u64,
    pub cut: u64,
}

impl Journal {
    /// Counts a payload if it is short.
    pub fn note_length(&mut self, frame: &FrameLayout, payload: &[u8]) {
        let is_cut = frame.cuts_a_signal(payload);
        self.cut += u64::from(is_cut);
        self.short += u64::from(is_cut || frame.lacks_bytes(payload));
    }

    /// Adds a warning, once.
    pub fn warn(&mut self, warning: impl Into<Warning>) {
        let warning = warning.into();
        if let Some(from_end) = self.warnings.iter().rev().position(|known| *known == warning) {
            if let Some(at) = self.warned_at.iter_mut().nth_back(from_end) {
                *at = self.now.min(*at);
            }
        } else if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(warning);
            self.warned_at.push(self.now);
            if self.warnings.len() == MAX_WARNINGS {
                self.warnings.push(Warning::Text("further warnings about the decoding are left out".into()));
                self.warned_at.push(u64::MAX);
            }
        }
    }

    /// Empties the journals that were kept beside this one up to the frame with the number `end`. The warnings
    /// come in the order of their frames, so its own from there on wait for the next call.
    pub fn absorb<'a>(&mut self, others: impl Iterator<Item = &'a mut Self>, end: Option<u64>) {
        let is_due = |(at, _): &(u64, Warning)| end.is_none_or(|end| *at < end);
        let (mut warnings, later): (Vec<_>, Vec<_>) = self.take_new_warnings().partition(is_due);
        for other in others {
            self.events.extend(std::mem::take(&mut other.events));
            self.short += std::mem::take(&mut other.short);
            self.cut += std::mem::take(&mut other.cut);
            warnings.extend(other.take_new_warnings());
        }
        warnings.sort_seldom_by_key(|(at, _)| *at);
        warnings.into_iter().for_each(|(_, warning)| self.warn(warning));
        self.warned_at.clear();
        self.warn_each_at(later);
    }

    /// Takes over the events and warnings of a journal that was kept in its place.
    pub fn append(&mut self, other: &mut Self) {
        self.events.append(&mut other.events);
        self.warn_each_at(other.take_new_warnings());
    }

    /// Adds warnings, each with the number of the frame that caused it.
    fn warn_each_at(&mut self, warnings: impl IntoIterator<Item = (u64, Warning)>) {
        let now = self.now;
        for (at, warning) in warnings {
            self.now = at;
            self.warn(warning);
        }
        self.now = now;
    }

    fn take_new_warnings(&mut self) -> impl Iterator<Item = (u64, Warning)> {
        let first_new = self.warnings.len() - self.warned_at.len();
        self.warned_at.drain(..).zip(self.warnings.drain(first_new..))
    }
}

/// The journal, as one device on one channel writes to it.
pub struct Notes<'a> {
    pub journal: &'a mut Journal,
    pub source: &'a Arc<str>,
    /// Named once the device has spoken on more than one.
    pub channel: Option<&'a str>,
}

/// The device and the channel of some [`Notes`], for notes that another thread makes.
#[derive(Clone)]
pub struct Author {
    source: Arc<str>,
    channel: Option<String>,
}

impl Author {
    pub fn notes<'a>(&'a self, journal: &'a mut Journal) -> Notes<'a> {
        Notes { journal, source: &self.source, channel: self.channel.as_deref() }
    }
}

impl Notes<'_> {
    pub fn author(&self) -> Author {
        Author { source: self.source.clone(), channel: self.channel.map(str::to_owned) }
    }

    pub fn event(&mut self, at: Stamp, kind: EventKind, detail: String) {
        let detail = match self.channel {
            Some(channel) => format!("{detail} (channel {channel})"),
            None => detail,
        };
        self.journal.events.push(Event { at, source: self.source.clone(), kind, detail });
    }

    pub fn warn(&mut self, warning: &str) {
        self.journal.warn(format!("{}: {warning}", self.source));
    }
}
