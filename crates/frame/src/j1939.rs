//! The fields of an extended ID under J1939, which NMEA 2000 and ISO 11783 share.
//!
//! From the top: 3 bits of priority, 2 of data page, the PDU format, the PDU specific byte and the source
//! address. Below PDU format 240 (PDU1) the PDU specific byte is the destination address.

use std::ops::RangeInclusive;

use crate::CanId;

/// The address of no node. DBC files give it to a message that any node may send.
pub const NULL_ADDRESS: u8 = 0xFE;
/// The address of all nodes.
pub const GLOBAL_ADDRESS: u8 = 0xFF;

const FIRST_PDU2_FORMAT: u32 = 240;
const PGN_BITS: u32 = 0x3_FFFF;
const PRIORITY_BITS: u32 = 0b111 << 26;
const PGN_AND_ADDRESS_BITS: u32 = (1 << 26) - 1;
const DATA_PAGE: u32 = 0x1_0000;

const PROPRIETARY_A: u32 = 0xEF00;
const PROPRIETARY_B: RangeInclusive<u32> = 0xFF00..=0xFFFF;

fn is_pdu1(pgn: u32) -> bool {
    (pgn >> 8) & 0xFF < FIRST_PDU2_FORMAT
}

/// Whether each maker gives this parameter group a meaning of its own.
pub fn is_proprietary(pgn: u32) -> bool {
    let on_page_0 = pgn & !DATA_PAGE;
    on_page_0 == PROPRIETARY_A || PROPRIETARY_B.contains(&on_page_0)
}

/// Whether an address in a database stands for any node.
pub fn is_any_node(address: u8) -> bool {
    matches!(address, NULL_ADDRESS | GLOBAL_ADDRESS)
}

impl CanId {
    /// The J1939 parameter group number. It holds no address.
    pub fn pgn(self) -> u32 {
        let pgn = (self.number() >> 8) & PGN_BITS;
        if is_pdu1(pgn) { pgn & !0xFF } else { pgn }
    }

    /// The J1939 sender.
    pub fn source_address(self) -> u8 {
        self.number() as u8
    }

    /// The J1939 receiver, if the parameter group has one.
    pub fn destination_address(self) -> Option<u8> {
        is_pdu1(self.pgn()).then_some((self.number() >> 8) as u8)
    }

    /// The extended ID with this one's parameter group and addresses, and the priority 0.
    #[inline]
    pub fn without_priority(self) -> Self {
        Self::on_wire(self.number() & PGN_AND_ADDRESS_BITS, true)
    }

    /// The ID that a parameter group has with this ID's priority and addresses.
    pub fn with_pgn(self, pgn: u32) -> Self {
        let pgn = pgn & PGN_BITS;
        let destination = self.destination_address().unwrap_or(GLOBAL_ADDRESS);
        let middle = if is_pdu1(pgn) { pgn & !0xFF | u32::from(destination) } else { pgn };
        Self::on_wire(self.number() & PRIORITY_BITS | middle << 8 | u32::from(self.source_address()), true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id(number: u32) -> CanId {
        CanId::on_wire(number, true)
    }

    #[test]
    fn a_pgn_holds_no_address() {
        assert_eq!(id(0x0CF0_0400).pgn(), 61444);
        assert_eq!(id(0x18EA_17F9).pgn(), 59904);
        assert_eq!(id(0x09F8_0103).pgn(), 129_025);
    }

    #[test]
    fn only_a_pdu1_group_takes_the_destination() {
        let announcement = id(0x1CEC_9080);
        assert_eq!(announcement.with_pgn(0xEF00), id(0x1CEF_9080));
        assert_eq!(announcement.with_pgn(0xFECA), id(0x1CFE_CA80));
        assert_eq!(id(0x1CEF_9080).destination_address(), Some(0x90));
        assert_eq!(id(0x1CFE_CA80).destination_address(), None);
    }
}
