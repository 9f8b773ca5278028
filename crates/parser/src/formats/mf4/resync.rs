//! Tells a data group's records apart by their IDs, and finds their start again after damage.

use std::collections::HashMap;

use super::frame::FrameLayout;
use super::payloads::{LENGTH_LEN, MAX_PAYLOAD};
use crate::time::MINUTE;

/// How many bytes are looked at to judge whether records start at a place.
pub(super) const LOOKAHEAD: usize = 4 << 10;
/// So many records in a row with known IDs are no accident, if their times agree too.
const PROOF: usize = 8;
/// IDs below this are looked up in a table.
const SMALL_IDS: u64 = 1 << 10;

/// One channel group of a data group.
pub(super) struct Group {
    /// Where its CG block is.
    pub offset: u64,
    /// The length of a record without its ID. Absent if each record states its own.
    pub len: Option<usize>,
    pub role: Role,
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
    small: Vec<Option<u32>>,
    large: HashMap<u64, u32>,
}

impl RecordIds {
    /// `ids` are those of the groups, in their order.
    pub fn new(len: usize, ids: impl Iterator<Item = u64>) -> Self {
        let mut table = Self { len, small: Vec::new(), large: HashMap::new() };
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

    /// The index of the group whose ID `bytes` start with. They must be long enough for one.
    #[inline(always)]
    pub fn group_of(&self, bytes: &[u8]) -> Option<usize> {
        let id = match self.len {
            0 => 0,
            1 => bytes[0].into(),
            len => bytes[..len].iter().rev().fold(0, |id, &byte| id << 8 | u64::from(byte)),
        };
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

/// Whether `bytes` start with a frame's record: known IDs must follow one another, and the next frame's time must
/// be near its own. `reach_end` says that the stream ends with them.
pub(super) fn starts_records(mut bytes: &[u8], reach_end: bool, ids: &RecordIds, groups: &[Group]) -> bool {
    let mut times = Vec::new();
    let mut count = 0;
    while count < PROOF && bytes.len() > ids.len {
        let Some(group) = ids.group_of(bytes).map(|index| &groups[index]) else { return false };
        let rest = &bytes[ids.len..];
        let Some((record, rest)) = group.record_len(rest).and_then(|len| rest.split_at_checked(len)) else {
            break;
        };
        match &group.role {
            Role::Frames(layout, _) => {
                let Ok(stated) = layout.stated(record, 0) else { return false };
                // Most bytes, taken for a float, are next to zero.
                if layout.master.as_ref().is_some_and(|master| master.origin() == stated.time) {
                    return false;
                }
                times.push(stated.time);
            }
            _ if count == 0 || !group.allows(record.len()) => return false,
            _ => {}
        }
        bytes = rest;
        count += 1;
    }
    let is_long_enough = count == PROOF || (reach_end && bytes.is_empty());
    is_long_enough && matches!(times[..], [first, second, ..] if first.abs_diff(second) < MINUTE as u64)
}
