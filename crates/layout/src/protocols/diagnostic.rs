//! The IDs and services of OBD-II, UDS and KWP2000.

use std::ops::RangeInclusive;

use crate::CanId;

/// What a positive answer adds to the number of the service.
pub const ANSWER_BIT: u8 = 0x40;

const OBD_REQUEST_TO_ALL: u32 = 0x7DF;
const OBD_IDS: RangeInclusive<u32> = 0x7E0..=0x7EF;
/// Makers put their own diagnostics here, and sometimes ordinary messages.
const MAKERS_IDS: RangeInclusive<u32> = 0x700..=0x7FF;
/// The parameter groups that J1939 leaves to ISO 15765, to one node and to several.
const ISO_15765_PGNS: [u32; 2] = [0xDA00, 0xDB00];

/// The services that read values: OBD's live data, freeze frame and vehicle information, and the fault codes,
/// identification, data by local and by common identifier, and routines of UDS and KWP2000.
const READING_SERVICES: [u8; 8] = [0x01, 0x02, 0x09, 0x19, 0x1A, 0x21, 0x22, 0x31];
const SERVICES: [RangeInclusive<u8>; 2] = [0x01..=0x3F, 0x81..=0x87];

/// Whether the standards keep this ID for ISO-TP.
pub fn is_reserved_id(id: CanId) -> bool {
    if id.is_extended() {
        ISO_15765_PGNS.contains(&id.pgn())
    } else {
        id.number() == OBD_REQUEST_TO_ALL || OBD_IDS.contains(&id.number())
    }
}

/// Whether ISO-TP is usual on this ID.
pub fn is_usual_id(id: CanId) -> bool {
    is_reserved_id(id) || (!id.is_extended() && MAKERS_IDS.contains(&id.number()))
}

/// Whether a request or an answer can start with this byte.
pub fn is_service(byte: u8) -> bool {
    SERVICES.iter().any(|services| services.contains(&(byte & !ANSWER_BIT)))
}

/// Whether this byte starts the answer of a service that reads values.
pub fn is_answer_with_values(byte: u8) -> bool {
    byte & ANSWER_BIT != 0 && READING_SERVICES.contains(&(byte & !ANSWER_BIT))
}
