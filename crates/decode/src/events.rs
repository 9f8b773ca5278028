//! Events and warnings, as the devices note them.

use std::sync::Arc;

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
        if self.warnings.len() < MAX_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
            if self.warnings.len() == MAX_WARNINGS {
                self.warnings.push(Warning::Text("further warnings about the decoding are left out".into()));
            }
        }
    }
}

/// The journal, as one device on one channel writes to it.
pub struct Notes<'a> {
    pub journal: &'a mut Journal,
    pub source: &'a Arc<str>,
    /// Named once the device has spoken on more than one.
    pub channel: Option<&'a str>,
}

impl Notes<'_> {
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
