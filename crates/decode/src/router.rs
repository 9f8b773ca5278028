//! Who claims each ID on each channel. An ID is looked up in the sources once, when it is first seen.

use canmill_layout::CanId;
use foldhash::HashMap;

use crate::MAX_IDS;
use crate::held::Held;

const STANDARD_IDS: usize = 1 << 11;

/// Where the frames of an ID go.
#[derive(Clone, Debug, Default)]
pub enum Target {
    /// Not looked up since a device's IDs last changed.
    #[default]
    Unknown,
    Unclaimed,
    /// The index of a DBC message's table.
    Message(usize),
    /// Devices and their frames. Only a shared frame has several.
    Devices(Vec<(usize, usize)>),
}

pub struct Slot {
    pub channel: u8,
    pub id: CanId,
    pub target: Target,
    /// The last source that took a frame, and its frame.
    pub claim: Option<(usize, usize)>,
    pub unmatched: u64,
    /// The data frames that were passed over where joined logs overlap.
    pub repeated: u64,
    /// The latest unclaimed frames, for detection.
    pub held: Vec<Held>,
}

#[derive(Default)]
pub struct Router {
    /// One more than each slot's index, by channel and standard ID.
    standard: Vec<u32>,
    other: HashMap<(u8, CanId), u32>,
    pub slots: Vec<Slot>,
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
            None => self.other.get(&(channel, id)),
        };
        Some(entry?.checked_sub(1)? as usize)
    }

    /// Adds a slot, unless the limit is reached.
    #[cold]
    pub fn add(&mut self, channel: u8, id: CanId) -> Option<usize> {
        if self.slots.len() == MAX_IDS {
            return None;
        }
        self.slots.push(Slot {
            channel,
            id,
            target: Target::Unknown,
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
            None => drop(self.other.insert((channel, id), entry)),
        }
        Some(self.slots.len() - 1)
    }

    /// Has an ID looked up again at its next frame.
    pub fn forget(&mut self, channel: u8, id: CanId) {
        if let Some(slot) = self.find(channel, id) {
            self.slots[slot].target = Target::Unknown;
        }
    }
}
