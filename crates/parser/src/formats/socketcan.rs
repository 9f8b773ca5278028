//! SocketCAN's flag bits, which candump prints and pcap holds as they are.

use canmill_frame::Flags;

/// The bits above the 29 of an ID.
pub(super) const ERROR_BIT: u32 = 1 << 29;
pub(super) const REMOTE_BIT: u32 = 1 << 30;
pub(super) const EXTENDED_BIT: u32 = 1 << 31;

/// Classes of error, which an error frame has in the place of its ID.
pub(super) const ERROR_CLASSES: u32 = 0x3FF;
const CONTROLLER_PROBLEM: u32 = 0x04;
pub(super) const BUS_ERROR: u32 = 0x80;
/// The bit of a controller problem's second byte that says that the receive buffer overflowed.
const RX_OVERFLOW: u8 = 0x01;

/// The bits of a CAN FD frame's flags, which are candump's digit after `##`.
pub(super) const BRS_BIT: u8 = 1;
pub(super) const ESI_BIT: u8 = 2;
pub(super) const FD_BIT: u8 = 4;

/// The meaning of those bits.
#[inline(always)]
pub(super) fn fd_flags(bits: u8) -> Flags {
    Flags::FD | Flags::BRS.when(bits & BRS_BIT != 0) | Flags::ESI.when(bits & ESI_BIT != 0)
}

/// Those bits for a frame with these flags.
pub(super) fn fd_bits(flags: Flags) -> u8 {
    (BRS_BIT * u8::from(flags.has(Flags::BRS))) | (ESI_BIT * u8::from(flags.has(Flags::ESI)))
}

/// Whether this is the error frame by which a controller says that it had no room for a frame.
pub(super) fn is_rx_overflow(flags: Flags, id: u32, data: &[u8]) -> bool {
    let overflowed = data.get(1).is_some_and(|problems| problems & RX_OVERFLOW != 0);
    flags.has(Flags::ERROR) && id & CONTROLLER_PROBLEM != 0 && overflowed
}
