//! Takes a channel's number out of a record.

use super::blocks::{Blocks, Fault};
use super::channel::{Channel, RecordSize, VARIABLE_LENGTH, Validity};
use super::conversion::Conversion;

/// The value of a member that the group lacks, or that the record marks as invalid.
pub(super) const ABSENT: u64 = u64::MAX;
/// The value of a member that is negative or no whole number. It is too large for any use.
const UNFIT: u64 = u64::MAX - 1;

/// The data type that is no number, but can stand for one.
const BYTE_ARRAY: u8 = 10;

const WORD: usize = 8;

/// A number before its conversion.
#[derive(Clone, Copy)]
pub(super) enum Raw {
    Integer(i128),
    Float(f64),
}

impl Raw {
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Integer(value) => value as f64,
            Self::Float(value) => value,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Unsigned,
    Signed,
    Float,
    /// The number of the record within its group.
    Index,
}

/// Where a channel's bits are, in any of the standard's forms.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Field {
    pub encoding: Encoding,
    is_big_endian: bool,
    start: usize,
    len: usize,
    shift: u32,
    pub bit_count: u32,
}

impl Field {
    pub fn new(channel: &Channel, size: RecordSize) -> Result<Self, Fault> {
        let bit_count = channel.bit_count;
        // A channel without bits has only its conversion to give it a value.
        if channel.is_virtual() || bit_count == 0 {
            let encoding = if channel.is_virtual() { Encoding::Index } else { Encoding::Unsigned };
            return Ok(Self { encoding, is_big_endian: false, start: 0, len: 0, shift: 0, bit_count: 0 });
        }
        // Each type comes little-endian and then big-endian.
        let encoding = match (channel.data_type, bit_count) {
            (0 | 1, ..=64) => Encoding::Unsigned,
            (2 | 3, ..=64) => Encoding::Signed,
            (4 | 5, 32 | 64) => Encoding::Float,
            (BYTE_ARRAY, ..=8) => Encoding::Unsigned,
            _ => return Err(channel.fault("is no number")),
        };
        Self::of_bits(channel, size, encoding, channel.data_type % 2 == 1)
    }

    /// The offset that a channel of variable length has in the record, whatever the type of its data.
    pub fn of_offset(channel: &Channel, size: RecordSize) -> Result<Self, Fault> {
        Self::of_bits(channel, size, Encoding::Unsigned, false)
    }

    fn of_bits(
        channel: &Channel,
        size: RecordSize,
        encoding: Encoding,
        is_big_endian: bool,
    ) -> Result<Self, Fault> {
        let bit_count = channel.bit_count;
        if !(1..=u64::BITS).contains(&bit_count) {
            return Err(channel.fault("has a number of bits that cannot be"));
        }
        // The standard keeps the bit offset below 8, but not every writer does.
        let spare_bytes = usize::from(channel.bit_offset / 8);
        let shift = u32::from(channel.bit_offset % 8);
        let len = (shift + bit_count).div_ceil(8) as usize;
        channel.check_fit(spare_bytes + len, size)?;
        let start = channel.byte_offset + if is_big_endian { 0 } else { spare_bytes };
        Ok(Self { encoding, is_big_endian, start, len, shift, bit_count })
    }

    fn mask(self) -> u64 {
        ((1u128 << self.bit_count) - 1) as u64
    }

    pub fn bits(self, record: &[u8]) -> u64 {
        let bytes = record[self.start..self.start + self.len].iter();
        let append = |value: u128, byte: &u8| value << 8 | u128::from(*byte);
        let value = if self.is_big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) };
        (value >> self.shift) as u64 & self.mask()
    }

    pub fn raw(self, record: &[u8], index: u64) -> Raw {
        let bits = self.bits(record);
        let unused = u64::BITS - self.bit_count;
        match self.encoding {
            Encoding::Unsigned => Raw::Integer(bits.into()),
            Encoding::Signed => Raw::Integer((((bits << unused) as i64) >> unused).into()),
            Encoding::Float if self.bit_count == 32 => Raw::Float(f32::from_bits(bits as u32).into()),
            Encoding::Float => Raw::Float(f64::from_bits(bits)),
            Encoding::Index => Raw::Integer(index.into()),
        }
    }

    /// The same bits as one load, if they can be had so.
    pub fn as_word(self) -> Option<Word> {
        let is_in_order = !self.is_big_endian || self.len == 1;
        let word = Word { start: self.start.try_into().ok()?, shift: self.shift as u8, mask: self.mask() };
        (is_in_order && self.len <= WORD).then_some(word)
    }
}

/// A short record and the bytes after it, so many that a [`Word`] lies within them wherever it starts.
pub(super) type Window = [u8; SHORT_RECORD + WORD];
pub(super) const SHORT_RECORD: usize = 1 << u8::BITS;

/// Little-endian bits within eight bytes of a short record.
#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    pub start: u8,
    pub shift: u8,
    pub mask: u64,
}

impl Word {
    #[inline(always)]
    pub fn bits(self, record: &Window) -> u64 {
        let bytes = record[self.start.into()..].first_chunk();
        bytes.map_or(0, |&bytes| u64::from_le_bytes(bytes)) >> self.shift & self.mask
    }
}

/// A member of a frame that is a whole number. By default it is one that the group lacks.
#[derive(Default)]
pub(super) struct Member(Option<Stored>);

struct Stored {
    field: Field,
    conversion: Conversion,
    validity: Validity,
}

impl Member {
    pub fn read(blocks: &mut Blocks<'_, '_>, channel: &Channel, size: RecordSize) -> Result<Self, Fault> {
        let conversion = Conversion::read(blocks, channel)?;
        Ok(Self(Some(Stored {
            field: Field::new(channel, size)?,
            conversion,
            validity: channel.validity(size),
        })))
    }

    /// Like [`Member::read`], for a direction, which may be the text `Rx` or `Tx`.
    pub fn read_direction(
        blocks: &mut Blocks<'_, '_>,
        channel: &Channel,
        size: RecordSize,
    ) -> Result<Self, Fault> {
        if !channel.is_text() {
            return Self::read(blocks, channel, size);
        }
        if channel.channel_type == VARIABLE_LENGTH {
            return Ok(Self::default());
        }
        let mut initial = channel.clone();
        initial.bit_count = u8::BITS;
        let field = Field::of_bits(&initial, size, Encoding::Unsigned, false)?;
        Ok(Self(Some(Stored {
            field,
            conversion: Conversion::of_initials(),
            validity: channel.validity(size),
        })))
    }

    pub fn value(&self, record: &[u8]) -> u64 {
        let Some(stored) = self.0.as_ref().filter(|stored| stored.validity.holds(record)) else {
            return ABSENT;
        };
        // No member of a frame counts records, so a virtual one keeps the value that it has in the first.
        match stored.field.raw(record, 0) {
            // An ID whose top bit marks it as extended is negative in a signed channel.
            Raw::Integer(_) if stored.conversion == Conversion::NONE => stored.field.bits(record),
            raw => whole(stored.conversion.apply(raw.as_f64())),
        }
    }

    /// Whether a member of one bit is there and set.
    pub fn is_set(&self, record: &[u8]) -> bool {
        !matches!(self.value(record), 0 | ABSENT)
    }

    /// Its bits, if they are its value wherever it is valid.
    pub fn as_word(&self) -> Option<Word> {
        let stored = self.0.as_ref()?;
        let is_plain = stored.field.encoding != Encoding::Float && stored.conversion == Conversion::NONE;
        stored.field.as_word().filter(|_| is_plain)
    }

    /// Sets the bits of `record` that its value depends on.
    pub fn mark(&self, record: &mut [u8]) {
        self.mark_bits(u64::MAX, record);
    }

    /// Sets the bits of `record` that hold these of its raw value, and the one that says whether it is valid.
    pub fn mark_bits(&self, bits: u64, record: &mut [u8]) {
        let Some(Stored { field, validity, .. }) = self.0 else { return };
        validity.mark(record);
        let bits = (u128::from(field.mask() & bits) << field.shift).to_le_bytes();
        for (index, byte) in record[field.start..][..field.len].iter_mut().enumerate() {
            *byte |= bits[if field.is_big_endian { field.len - 1 - index } else { index }];
        }
    }
}

fn whole(value: f64) -> u64 {
    const TOLERANCE: f64 = 1e-6;
    let rounded = value.round();
    let is_whole = (value - rounded).abs() < TOLERANCE && (0.0..=f64::from(u32::MAX)).contains(&rounded);
    if is_whole { rounded as u64 } else { UNFIT }
}
