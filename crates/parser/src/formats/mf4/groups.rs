//! The channel groups of a data group as it is read, and how their records are told apart.

use std::collections::HashMap;

use super::frame::FrameLayout;
use super::payloads::{LENGTH_LEN, MAX_PAYLOAD};
use super::tuned::TunedGroup;

/// IDs below this are looked up in a table.
const SMALL_IDS: u64 = 1 << 10;

/// One channel group of a data group.
pub(super) struct Group {
    /// Where its CG block is.
    pub offset: u64,
    /// The length of a record without its ID. Absent if each record states its own.
    pub len: Option<usize>,
    pub role: Role,
    /// Present if its frames can take the tuned path.
    pub tuned: Option<TunedGroup>,
    /// How many records the file says it has, if that can be trusted, and how many have been passed.
    pub count: Option<u64>,
    pub seen: u64,
}

pub(super) enum Role {
    Frames(Box<FrameLayout>, PayloadSource),
    /// Its records are the payloads of the payload group with this index.
    Payloads(usize),
    Skipped(&'static str),
    Ignored,
}

/// Where a group's payloads are, if not in its records.
#[derive(Clone, Copy)]
pub(super) enum PayloadSource {
    None,
    /// An index into the data group's streams of SD blocks.
    Stream(usize),
    /// An index into its payload groups.
    Group(usize),
}

/// Finds the group of a record.
pub(super) struct RecordIds {
    /// The size of the ID before each record.
    pub len: usize,
    /// Its bits in the eight bytes that start with it.
    pub mask: u64,
    small: Vec<Option<u32>>,
    large: HashMap<u64, u32>,
}

impl RecordIds {
    /// `ids` are those of the groups, in their order.
    pub fn new(len: usize, ids: impl Iterator<Item = u64>) -> Self {
        let mask = ((1u128 << (8 * len)) - 1) as u64;
        let mut table = Self { len, mask, small: Vec::new(), large: HashMap::new() };
        for (index, id) in (0..).zip(ids) {
            let id = if len == 0 { 0 } else { id };
            if id < SMALL_IDS {
                table.small.resize(table.small.len().max(id as usize + 1), None);
                table.small[id as usize] = Some(index);
            } else {
                table.large.insert(id, index);
            }
        }
        table
    }

    /// The ID that `bytes` start with. They must be long enough for one.
    #[inline(always)]
    fn id_of(&self, bytes: &[u8]) -> u64 {
        match bytes.first_chunk() {
            Some(&word) => u64::from_le_bytes(word) & self.mask,
            None => bytes[..self.len].iter().rev().fold(0, |id, &byte| id << 8 | u64::from(byte)),
        }
    }

    /// The bytes after this ID, if `bytes` start with it.
    #[inline(always)]
    pub fn after<'b>(&self, id: u64, bytes: &'b [u8]) -> Option<&'b [u8]> {
        bytes.get(self.len..).filter(|_| self.id_of(bytes) == id)
    }

    /// The index of the group with that ID.
    #[inline(always)]
    pub fn group_of(&self, bytes: &[u8]) -> Option<usize> {
        let id = self.id_of(bytes);
        let index = if id < SMALL_IDS { *self.small.get(id as usize)? } else { self.large.get(&id).copied() };
        index.map(|index| index as usize)
    }
}

impl Group {
    /// The length of the record that `bytes` start with, after its ID. `None` if they are too few to tell.
    #[inline(always)]
    pub fn record_len(&self, bytes: &[u8]) -> Option<usize> {
        self.len
            .or_else(|| Some(LENGTH_LEN.saturating_add(u32::from_le_bytes(*bytes.first_chunk()?) as usize)))
    }

    /// Whether a record of its can have this length.
    #[inline(always)]
    pub fn allows(&self, len: usize) -> bool {
        !matches!(self.role, Role::Payloads(_)) || len <= LENGTH_LEN + MAX_PAYLOAD
    }
}
