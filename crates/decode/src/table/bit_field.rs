//! Where a signal lies in a raw row, so that reading it is one load, shift and mask.

use std::ops::Range;

use canmill_layout::{ByteOrder, Signal};

/// The bytes that one load reads.
const WORD: usize = size_of::<u64>();

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BitField {
    /// The first of the eight bytes.
    at: usize,
    is_big_endian: bool,
    shift: u32,
    pub mask: u64,
}

impl BitField {
    /// The eight bytes of a payload's slot that hold a signal, unless no eight do.
    pub fn of(signal: &Signal, slot: &Range<usize>) -> Option<Self> {
        let bits = &signal.bits;
        if signal.high.is_some() || bits.span() > WORD || bits.end() > slot.len() {
            return None;
        }
        let first = bits.byte.min(slot.len() - WORD);
        let below = match bits.order {
            ByteOrder::Little => bits.byte - first,
            ByteOrder::Big => first + WORD - bits.end(),
        };
        Some(Self {
            at: slot.start + first,
            is_big_endian: bits.order == ByteOrder::Big,
            shift: u8::BITS * below as u32 + bits.shift,
            mask: bits.mask(),
        })
    }

    #[inline]
    pub fn read(self, row: &[u8]) -> u64 {
        self.read_word(self.bytes_in(row))
    }

    #[inline]
    fn bytes_in(self, row: &[u8]) -> [u8; WORD] {
        let mut bytes = [0; WORD];
        bytes.copy_from_slice(&row[self.at..][..WORD]);
        bytes
    }

    /// The same from just the eight bytes that hold it.
    #[inline]
    pub fn read_word(self, bytes: [u8; WORD]) -> u64 {
        let word = if self.is_big_endian { u64::from_be_bytes(bytes) } else { u64::from_le_bytes(bytes) };
        word >> self.shift & self.mask
    }

    /// Whether it has at most 16 bits.
    pub fn is_short(self) -> bool {
        self.mask <= u16::MAX.into()
    }

    /// A short field, from each of these rows of `stride` bytes.
    pub fn read_short(self, rows: &[u8], stride: usize) -> Vec<u16> {
        let cut = |word: u64| (word >> self.shift) as u16 & self.mask as u16;
        let words = rows.as_chunks::<WORD>().0.iter();
        assert!(self.at < stride && WORD <= stride - self.at, "a field lies within its row");
        let wide_words = rows.chunks_exact(stride).map(|row| self.bytes_in(row));
        // The rows of classic frames have loops of their own, which compile to vector instructions.
        match (stride, self.is_big_endian) {
            (WORD, false) => words.map(|&row| cut(u64::from_le_bytes(row))).collect(),
            (WORD, true) => words.map(|&row| cut(u64::from_be_bytes(row))).collect(),
            (_, false) => wide_words.map(|word| cut(u64::from_le_bytes(word))).collect(),
            (_, true) => wide_words.map(|word| cut(u64::from_be_bytes(word))).collect(),
        }
    }
}
