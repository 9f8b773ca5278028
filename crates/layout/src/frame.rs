//! One kind of frame and its signals.

use std::collections::HashMap;

use crate::{CanId, Framing, Selection, Signal, signal};

/// Where a frame's ID comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameId {
    /// It cannot be changed.
    Fixed(CanId),
    /// It follows one of the layout's ID settings.
    Setting {
        /// The setting's index.
        index: usize,
        /// What is added to the setting.
        offset: u32,
    },
    /// A J1939 message: any ID with this one's parameter group number.
    J1939(CanId),
    /// A GMLAN message: any ID with this one's parameter ID.
    Gmlan(CanId),
}

impl FrameId {
    /// The ID, given the value of each setting.
    pub fn resolve(self, ids: &[Option<CanId>]) -> Option<CanId> {
        match self {
            Self::Fixed(id) | Self::J1939(id) | Self::Gmlan(id) => Some(id),
            Self::Setting { index, offset } => ids.get(index).copied().flatten()?.plus(offset),
        }
    }
}

/// Who sends a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sender {
    /// The device.
    #[default]
    Device,
    /// Whatever controls the device.
    Host,
}

/// One kind of frame.
#[derive(Clone, Debug)]
pub struct FrameLayout {
    /// Its name, unique in the layout.
    pub name: String,
    /// Its ID.
    pub id: FrameId,
    /// The number of payload bytes; the most, where a code decides it.
    pub length: usize,
    /// Who sends it.
    pub sender: Sender,
    /// Its default period.
    pub cycle_ms: Option<u32>,
    /// Several devices on a bus may have this frame at one ID.
    pub shared: bool,
    /// What it is for.
    pub comment: String,
    /// Its signals. None is its own multiplexer, directly or through others.
    pub signals: Vec<Signal>,
    /// How it lies in the frames on the bus.
    pub framing: Framing,
}

impl FrameLayout {
    /// The index of the signal with this name.
    pub fn signal(&self, name: &str) -> Option<usize> {
        self.signals.iter().position(|signal| signal.name == name)
    }

    /// The conditions under which a signal is present, innermost first.
    pub fn conditions(&self, signal: usize) -> impl Iterator<Item = &Selection> {
        signal::conditions(|index| &self.signals[index], signal)
    }

    /// Whether the payload's multiplexers select a signal.
    pub fn selects(&self, signal: usize, payload: &[u8]) -> bool {
        self.conditions(signal)
            .all(|when| self.signals[when.selector].raw(payload).is_some_and(|value| when.contains(value)))
    }

    /// A signal's raw bits, if the payload selects and holds them.
    #[inline(always)]
    pub fn read(&self, signal: usize, payload: &[u8]) -> Option<u64> {
        let own = &self.signals[signal];
        own.raw(payload).filter(|_| own.when.is_none() || self.selects(signal, payload))
    }

    /// Like [`FrameLayout::read`], by name.
    pub fn get(&self, name: &str, payload: &[u8]) -> Option<u64> {
        self.read(self.signal(name)?, payload)
    }

    /// Whether two signals can be present in one payload.
    pub fn coexist(&self, a: usize, b: usize) -> bool {
        signal::coexist(|index| &self.signals[index], a, b)
    }

    /// Whether a signal decides which others are present.
    pub fn is_selector(&self, signal: usize) -> bool {
        self.signals.iter().any(|other| other.selector() == Some(signal))
    }

    /// The length of the shortest payload that holds every signal.
    pub fn extent(&self) -> usize {
        self.signals.iter().map(Signal::end).max().unwrap_or(0)
    }

    /// Whether another frame has the same signals, in whatever order. Comments and ranges do not count.
    pub fn decodes_like(&self, other: &Self) -> bool {
        let condition = |frame: &Self, signal: &Signal| {
            signal.when.as_ref().map(|when| (frame.signals[when.selector].bits, when.values.clone()))
        };
        let is_alike = |own: &Signal, theirs: &Signal| {
            own.decodes_like(theirs) && condition(self, own) == condition(other, theirs)
        };
        let theirs: HashMap<_, _> = other.signals.iter().map(|signal| (&signal.name, signal)).collect();
        self.signals.len() == other.signals.len()
            && self
                .signals
                .iter()
                .all(|own| theirs.get(&own.name).is_some_and(|theirs| is_alike(own, theirs)))
    }

    /// Whether its stated length or its signals go beyond 8 bytes.
    pub fn exceeds_a_classic_frame(&self) -> bool {
        self.length.max(self.extent()) > canmill_frame::MAX_CLASSIC_LEN
    }

    /// Whether a payload selects any multiplexed signal that is not itself a multiplexer.
    pub fn selects_a_value(&self, payload: &[u8]) -> bool {
        let is_selected = |index: usize| self.signals[index].when.is_some() && self.selects(index, payload);
        (0..self.signals.len()).any(|index| is_selected(index) && !self.is_selector(index))
    }

    /// Whether a payload ends before a signal that it selects.
    pub fn cuts_a_signal(&self, payload: &[u8]) -> bool {
        let is_cut_off =
            |index: usize| self.signals[index].end() > payload.len() && self.selects(index, payload);
        (0..self.signals.len()).any(is_cut_off)
    }

    /// Whether a payload is below the stated length. A multiplexed frame needs only what is selected.
    pub fn lacks_bytes(&self, payload: &[u8]) -> bool {
        payload.len() < self.length && self.signals.iter().all(|signal| signal.when.is_none())
    }

    /// Whether a payload is shorter than it should be.
    pub fn is_short(&self, payload: &[u8]) -> bool {
        self.cuts_a_signal(payload) || self.lacks_bytes(payload)
    }
}
