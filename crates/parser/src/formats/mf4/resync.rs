//! Finds the start of a record again after damage.

use super::groups::{Group, RecordIds, Role};
use crate::time::MINUTE;

/// How many bytes are looked at to judge whether records start at a place.
pub(super) const LOOKAHEAD: usize = 4 << 10;
/// So many records in a row with known IDs are no accident, if their times agree too.
const PROOF: usize = 8;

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
