//! One way in which a sheet may count bytes and bits, and where its signals then lie.

use std::collections::HashMap;

use canmill_frame::MAX_MESSAGE_LEN;
use canmill_layout::{Bits, ByteOrder, SignalDef};

use super::positions::Position;
use super::words::Order;
use crate::StartBits;
use crate::start_bits::mirrored;

/// The bits of a longer signal that are held against other signals'.
const MAX_COMPARED_BITS: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counting {
    /// The number of the first byte, 0 or 1.
    pub first_byte: u32,
    /// The number of the first bit, 0 or 1.
    pub first_bit: u32,
    /// Bits are counted anew in each byte, and not through the frame.
    pub bits_are_in_byte: bool,
    /// For the Motorola signals whose own cell does not say.
    pub motorola: StartBits,
}

impl Counting {
    /// Where a signal lies. `None` if it would start before the frame, or is not one run of bits.
    pub fn place(self, position: &Position) -> Option<Bits> {
        let start_bits = match position.order? {
            Order::Intel => StartBits::Intel,
            Order::Motorola(own) => own.unwrap_or(self.motorola),
        };
        let length = position.length;
        let byte = match position.byte.filter(|_| self.bits_are_in_byte || position.bit.is_none()) {
            // Of several bytes, the last has a Motorola signal's least significant bit.
            Some(bytes)
                if start_bits == StartBits::Lsb && position.bit.is_some_and(|bit| bit.high.is_none()) =>
            {
                bytes.high.unwrap_or(bytes.low).checked_sub(self.first_byte)?
            }
            Some(bytes) => bytes.low.checked_sub(self.first_byte)?,
            None => 0,
        };
        let bit = position.bit.map_or(Some(0), |bit| bit.low.checked_sub(self.first_bit))?;
        let start = byte.checked_mul(8)?.checked_add(bit)?;
        let is_range = position.bit.or(position.byte)?.high.is_some();
        let is_whole_bytes = start.is_multiple_of(8) && length.is_multiple_of(8);
        let bits = match start_bits {
            StartBits::Intel => Bits::from_dbc(start, length, ByteOrder::Little),
            StartBits::Sequential => from_sequential(start, length),
            _ if is_range && is_whole_bytes => from_sequential(start, length),
            _ if is_range && start % 8 + length <= 8 => {
                Bits::from_dbc(start + length - 1, length, ByteOrder::Big)
            }
            _ if is_range => return None,
            StartBits::Msb if position.bit.is_none() => from_sequential(start, length),
            StartBits::Msb => Bits::from_dbc(start, length, ByteOrder::Big),
            StartBits::Lsb => from_sequential((mirrored(start) + 1).checked_sub(length)?, length),
        };
        (bits.end() <= 2 * MAX_MESSAGE_LEN).then_some(bits)
    }
}

fn from_sequential(start: u32, length: u32) -> Bits {
    Bits::from_dbc(mirrored(start), length, ByteOrder::Big)
}

/// Why a signal does not fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Misfit {
    Outside,
    Overlaps,
}

/// The signals of one message that do not fit if they lie at `places`, by their index.
pub fn misfits(signals: &[SignalDef], places: &[Option<Bits>], length: usize) -> Vec<(usize, Misfit)> {
    let mut misfits = Vec::new();
    // By bit: the last signal that has it.
    let mut owners: HashMap<usize, usize> = HashMap::new();
    for (index, place) in places.iter().enumerate() {
        let Some(bits) = place.filter(|bits| bits.end() <= length) else {
            misfits.push((index, Misfit::Outside));
            continue;
        };
        let mut others: Vec<usize> =
            bits.positions().take(MAX_COMPARED_BITS).filter_map(|bit| owners.insert(bit, index)).collect();
        others.dedup();
        if others.into_iter().any(|other| SignalDef::coexist(signals, index, other)) {
            misfits.push((index, Misfit::Overlaps));
        }
    }
    misfits
}
