//! GMLAN's extended IDs: 3 bits of priority, 13 of parameter ID and 13 that name the sender.

use crate::CanId;

const FIELD_BITS: u32 = 13;
const FIELD_MASK: u32 = (1 << FIELD_BITS) - 1;

/// What the frame means, whoever sends it.
pub fn parameter_id(id: CanId) -> u32 {
    id.number() >> FIELD_BITS & FIELD_MASK
}

/// The node that sends it.
pub fn sender(id: CanId) -> u32 {
    id.number() & FIELD_MASK
}
