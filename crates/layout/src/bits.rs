//! Where a signal lies in a payload.

/// Which byte of a value comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ByteOrder {
    /// The least significant (Intel).
    #[default]
    Little,
    /// The most significant (Motorola).
    Big,
}

/// A run of bits. Changing only `order` swaps the bytes of a value that fills whole bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bits {
    /// The first byte that it touches.
    pub byte: usize,
    /// The place of its least significant bit in the byte that holds that bit, 0 to 7.
    pub shift: u32,
    /// The number of bits.
    pub len: u32,
    /// The byte order.
    pub order: ByteOrder,
}

impl Bits {
    /// From a DBC start bit: the least significant bit for Intel order, the most significant for Motorola.
    pub fn from_dbc(start: u32, len: u32, order: ByteOrder) -> Self {
        let shift = match order {
            ByteOrder::Little => start % 8,
            ByteOrder::Big => (start % 8 + 9 - len % 8) % 8,
        };
        Self { byte: start as usize / 8, shift, len, order }
    }

    /// The start bit as a DBC file gives it.
    pub fn dbc_start(&self) -> usize {
        let bit = match self.order {
            ByteOrder::Little => self.shift,
            ByteOrder::Big => (self.shift + self.len - 1) % 8,
        };
        self.byte * 8 + bit as usize
    }

    /// The number of bytes that it touches.
    #[inline]
    pub fn span(&self) -> usize {
        (self.shift + self.len).div_ceil(8) as usize
    }

    /// The length of the shortest payload that holds it.
    #[inline]
    pub fn end(&self) -> usize {
        self.byte + self.span()
    }

    /// The highest raw value.
    #[inline]
    pub fn mask(&self) -> u64 {
        u64::MAX >> 64u32.saturating_sub(self.len).min(63)
    }

    /// The raw value (the lowest 64 bits of a longer one), unless the payload is too short.
    #[inline(always)]
    pub fn read(&self, payload: &[u8]) -> Option<u64> {
        let value = match (payload.get(self.byte..self.end())?, self.order) {
            // Nearly every flag, code and measurement.
            (&[only], _) => u64::from(only) >> self.shift,
            (&[low, high], ByteOrder::Little) | (&[high, low], ByteOrder::Big) => {
                u64::from(u16::from_le_bytes([low, high])) >> self.shift
            }
            (bytes, _) => self.read_long(bytes),
        };
        Some(value & self.mask())
    }

    fn read_long(&self, bytes: &[u8]) -> u64 {
        let append = |value: u128, byte: &u8| value << 8 | u128::from(*byte);
        let value = match self.order {
            ByteOrder::Little => bytes.iter().rev().fold(0, append),
            ByteOrder::Big => bytes.iter().fold(0, append),
        };
        (value >> self.shift) as u64
    }

    /// Whether it starts and ends between bytes.
    pub fn is_whole_bytes(&self) -> bool {
        self.shift == 0 && self.len.is_multiple_of(8)
    }

    /// Whether some bit is in both.
    pub fn overlaps(&self, other: Self) -> bool {
        let mut common_bytes = self.byte.max(other.byte)..self.end().min(other.end());
        common_bytes.any(|byte| self.mask_in(byte) & other.mask_in(byte) != 0)
    }

    /// The bits that it takes of one of its bytes.
    fn mask_in(&self, byte: usize) -> u8 {
        let (lowest_byte, highest_byte) = match self.order {
            ByteOrder::Little => (self.byte, self.end() - 1),
            ByteOrder::Big => (self.end() - 1, self.byte),
        };
        let unused_below = if byte == lowest_byte { self.shift } else { 0 };
        let unused_above = if byte == highest_byte { 7 - (self.shift + self.len - 1) % 8 } else { 0 };
        (u8::MAX << unused_below) & (u8::MAX >> unused_above)
    }

    /// Each bit as byte × 8 + bit, least significant first.
    pub fn positions(&self) -> impl Iterator<Item = usize> + use<> {
        let bits = *self;
        (bits.shift as usize..(bits.shift + bits.len) as usize).map(move |bit| {
            let byte = match bits.order {
                ByteOrder::Little => bits.byte + bit / 8,
                ByteOrder::Big => bits.end() - 1 - bit / 8,
            };
            byte * 8 + bit % 8
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Walks the bits one at a time, as the DBC format defines them.
    fn by_definition(payload: &[u8], start: usize, len: usize, order: ByteOrder) -> Option<u64> {
        let (mut at, mut value) = (start, 0);
        for i in 0..len {
            let bit = u64::from(payload.get(at / 8)? >> (at % 8) & 1);
            match order {
                ByteOrder::Little => (value, at) = (value | bit << i, at + 1),
                ByteOrder::Big => {
                    (value, at) = (value << 1 | bit, if at % 8 == 0 { at + 15 } else { at - 1 })
                }
            }
        }
        Some(value)
    }

    #[test]
    fn every_position_reads_as_the_dbc_format_defines() {
        let mut random = fastrand::Rng::with_seed(1);
        let payload: Vec<u8> = (0..12).map(|_| random.u8(..)).collect();
        for order in [ByteOrder::Little, ByteOrder::Big] {
            for (start, len) in (0..96).flat_map(|start| (1..=64).map(move |len| (start, len))) {
                let bits = Bits::from_dbc(start as u32, len as u32, order);
                assert_eq!(bits.read(&payload), by_definition(&payload, start, len, order), "{bits:?}");
                assert_eq!(bits.dbc_start(), start);
            }
        }
    }

    #[test]
    fn two_signals_share_a_bit_if_their_positions_do() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut bits = || {
            let order = if random.bool() { ByteOrder::Big } else { ByteOrder::Little };
            Bits::from_dbc(random.u32(..40), random.u32(1..20), order)
        };
        for _ in 0..5000 {
            let a = bits();
            let b = bits();
            let by_positions = a.positions().any(|own| b.positions().any(|other| own == other));
            assert_eq!(a.overlaps(b), by_positions, "{a:?} {b:?}");
        }
    }
}
