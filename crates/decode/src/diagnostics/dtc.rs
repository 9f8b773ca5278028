//! A diagnostic trouble code of J1939-73, in its four bytes.

use std::fmt;

use crate::message::hex;

const FMI_BITS: u32 = 5;
/// In the last byte, above the number of occurrences.
const OLD_LAYOUT_BIT: u8 = 0x80;
const OCCURRENCES_UNKNOWN: u8 = 0x7F;
/// Neither is a fault: senders fill an empty list with zeros or with ones.
const NO_SPN: [u32; 2] = [0, 0x7_FFFF];

#[derive(Clone, Copy)]
pub struct Dtc(pub [u8; 4]);

/// What tells one fault from another: all but the number of occurrences.
pub type FaultKey = [u8; 4];

impl Dtc {
    fn spn_bits(self) -> u32 {
        u32::from_le_bytes([self.0[0], self.0[1], self.0[2] >> FMI_BITS, 0])
    }

    pub fn is_fault(self) -> bool {
        !NO_SPN.contains(&self.spn_bits())
    }

    /// The suspect parameter number. There are three older layouts, and nothing says which a sender means.
    pub fn spn(self) -> Option<u32> {
        (self.0[3] & OLD_LAYOUT_BIT == 0).then(|| self.spn_bits())
    }

    /// The failure mode identifier.
    pub fn fmi(self) -> u8 {
        self.0[2] % (1 << FMI_BITS)
    }

    pub fn occurrences(self) -> Option<u8> {
        Some(self.0[3] & !OLD_LAYOUT_BIT).filter(|&count| count != OCCURRENCES_UNKNOWN)
    }

    pub fn key(self) -> FaultKey {
        [self.0[0], self.0[1], self.0[2], self.0[3] & OLD_LAYOUT_BIT]
    }
}

impl fmt::Display for Dtc {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.spn() {
            Some(spn) => write!(formatter, "SPN {spn} FMI {}", self.fmi()),
            None => write!(
                formatter,
                "code {} (an older layout of the SPN) FMI {}",
                hex(&self.0[..3]),
                self.fmi()
            ),
        }
    }
}
