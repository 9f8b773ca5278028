//! Who claims each ID on each channel. An ID is looked up in the sources once, when it is first seen.

use canmill_layout::CanId;
use foldhash::HashMap;

use crate::MAX_IDS;
use crate::held::Held;

const STANDARD_IDS: usize = 1 << 11;

/// A frame of a source: indices into the recording's sources and into that source's layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Claim {
    pub source: usize,
    pub frame: usize,
}

/// A frame of a device: indices into the decoder's devices and into that device's layout.
#[derive(Clone, Copy, Debug)]
pub struct Taker {
    pub device: usize,
    pub frame: usize,
}

/// Where the messages of an ID go.
#[derive(Clone, Debug, Default)]
pub enum Route {
    /// Not looked up since a device's IDs last changed.
    #[default]
    Unknown,
    Unclaimed,
    /// The index of a DBC message's table.
    Message(usize),
    /// Only a shared frame has several.
    Devices(Vec<Taker>),
}

/// Whether an ID's data frames go through the reassembly first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tapping {
    /// None has come yet.
    Unknown,
    None,
    /// The index of its tap.
    Tap(u32),
}

/// One ID on one channel.
pub struct IdSlot {
    pub channel: u8,
    pub id: CanId,
    pub tapping: Tapping,
    pub route: Route,
    /// The last source that took a message.
    pub claim: Option<Claim>,
    /// The data frames that no source took.
    pub unmatched: u64,
    /// The data frames that were passed over where joined logs overlap.
    pub repeated: u64,
    /// The latest unclaimed frames, for detection, oldest first.
    pub held: Vec<Held>,
}

#[derive(Default)]
pub struct Router {
    /// One more than each slot's index, by channel and standard ID; 0 where there is none.
    standard: Vec<u32>,
    /// The same for extended IDs.
    extended: HashMap<(u8, CanId), u32>,
    /// In the order of first use. None is ever removed.
    pub slots: Vec<IdSlot>,
}

impl Router {
    #[inline]
    fn place(channel: u8, id: CanId) -> Option<usize> {
        ((id.flagged() as usize) < STANDARD_IDS)
            .then(|| usize::from(channel) * STANDARD_IDS + id.flagged() as usize)
    }

    #[inline]
    pub fn find(&self, channel: u8, id: CanId) -> Option<usize> {
        let entry = match Self::place(channel, id) {
            Some(place) => self.standard.get(place),
            None => self.extended.get(&(channel, id)),
        };
        Some(entry?.checked_sub(1)? as usize)
    }

    /// Adds a slot, unless the limit is reached.
    #[cold]
    pub fn add(&mut self, channel: u8, id: CanId) -> Option<usize> {
        if self.slots.len() == MAX_IDS {
            return None;
        }
        self.slots.push(IdSlot {
            channel,
            id,
            tapping: Tapping::Unknown,
            route: Route::Unknown,
            claim: None,
            unmatched: 0,
            repeated: 0,
            held: Vec::new(),
        });
        let entry = self.slots.len() as u32;
        match Self::place(channel, id) {
            Some(place) => {
                self.standard.resize(self.standard.len().max(place + 1), 0);
                self.standard[place] = entry;
            }
            None => drop(self.extended.insert((channel, id), entry)),
        }
        Some(self.slots.len() - 1)
    }

    /// Has an ID looked up again at its next frame.
    pub fn forget(&mut self, channel: u8, id: CanId) {
        if let Some(slot) = self.find(channel, id) {
            self.slots[slot].route = Route::Unknown;
        }
    }
}
