//! SocketCAN's flag bits, which candump prints as they are.

use canmill_frame::Flags;

/// The bits above the 29 of an ID.
pub(super) const ERROR_BIT: u32 = 1 << 29;
pub(super) const EXTENDED_BIT: u32 = 1 << 31;

/// Classes of error, which an error frame has in the place of its ID.
pub(super) const CONTROLLER_PROBLEM: u32 = 0x04;
pub(super) const BUS_ERROR: u32 = 0x80;
/// The bit of a controller problem's second byte that says that the receive buffer overflowed.
pub(super) const RX_OVERFLOW: u8 = 0x01;

/// The bits of the digit after `##`.
const BRS_BIT: u8 = 1;
const ESI_BIT: u8 = 2;

/// The meaning of that digit.
#[inline(always)]
pub(super) fn fd_flags(bits: u8) -> Flags {
    Flags::FD | Flags::BRS.when(bits & BRS_BIT != 0) | Flags::ESI.when(bits & ESI_BIT != 0)
}

/// That digit for a frame with these flags.
pub(super) fn fd_bits(flags: Flags) -> u8 {
    (BRS_BIT * u8::from(flags.has(Flags::BRS))) | (ESI_BIT * u8::from(flags.has(Flags::ESI)))
}
