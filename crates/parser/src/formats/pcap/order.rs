//! Numbers in the byte order of the machine that made a capture.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum ByteOrder {
    #[default]
    Little,
    Big,
}

/// Each method reads the number at an offset, and gives `None` if the bytes end before it does.
impl ByteOrder {
    pub fn u16(self, bytes: &[u8], at: usize) -> Option<u16> {
        self.little_endian(bytes, at).map(u16::from_le_bytes)
    }

    pub fn u32(self, bytes: &[u8], at: usize) -> Option<u32> {
        self.little_endian(bytes, at).map(u32::from_le_bytes)
    }

    pub fn u64(self, bytes: &[u8], at: usize) -> Option<u64> {
        self.little_endian(bytes, at).map(u64::from_le_bytes)
    }

    fn little_endian<const N: usize>(self, bytes: &[u8], at: usize) -> Option<[u8; N]> {
        let mut number: [u8; N] = *bytes.get(at..)?.first_chunk()?;
        if self == Self::Big {
            number.reverse();
        }
        Some(number)
    }
}
