//! Payload lengths and the data length codes (DLC) that stand for them.

/// The most bytes that a classic frame carries.
pub const MAX_CLASSIC_LEN: usize = 8;
/// The most bytes that a CAN FD frame carries.
pub const MAX_FD_LEN: usize = 64;
/// The longest message that a transport protocol is followed through.
pub const MAX_MESSAGE_LEN: usize = 16 << 20;
/// The highest length code, which has four bits.
pub const MAX_DLC: u8 = 15;

/// The payload length that each CAN FD length code stands for.
pub const FD_LENGTHS: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];

/// The smallest length code that holds `len` bytes, or the highest if none does.
#[inline]
pub fn dlc_of(len: usize) -> u8 {
    FD_LENGTHS.iter().position(|&holds| usize::from(holds) >= len).map_or(MAX_DLC, |dlc| dlc as u8)
}

/// Whether a CAN FD frame can have `len` bytes.
#[inline]
pub fn is_fd_length(len: usize) -> bool {
    FD_LENGTHS.iter().any(|&holds| usize::from(holds) == len)
}
