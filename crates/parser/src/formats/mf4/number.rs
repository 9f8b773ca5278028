//! Takes a channel's number out of a record.

use super::blocks::{Blocks, Fault};
use super::channel::{Channel, RecordSize, Validity};
use super::conversion::Conversion;

/// The value of a member that the group lacks, or that the record marks as invalid.
pub(super) const ABSENT: u64 = u64::MAX;
/// The value of a member that is negative or no whole number. It is too large for any use.
const UNFIT: u64 = u64::MAX - 1;

const WORD: usize = 8;
/// A member of up to so many bits gets a table of its converted values.
const MAX_TABLE_BITS: u32 = 8;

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
    pub fn as_word(self, size: RecordSize) -> Option<Word> {
        let start = self.start.min(size.total().checked_sub(WORD)?);
        let shift = self.shift + 8 * (self.start - start) as u32;
        let is_in_order = !self.is_big_endian || self.len == 1;
        (is_in_order && self.len <= WORD).then_some(Word { start, shift, mask: self.mask() })
    }
}

/// Little-endian bits within eight bytes of the record.
#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    start: usize,
    shift: u32,
    mask: u64,
}

impl Word {
    /// The default has no bits, and gives 0 for any record.
    #[inline(always)]
    pub fn bits(self, record: &[u8]) -> u64 {
        let bytes = record.get(self.start..).and_then(|rest| rest.first_chunk());
        bytes.map_or(0, |&bytes| u64::from_le_bytes(bytes)) >> self.shift & self.mask
    }
}

/// A member of a frame that is a whole number. Its value is that of `word` or `constant`, of which one is
/// always 0, unless it has a `detour`.
pub(super) struct Member {
    word: Word,
    constant: u64,
    detour: Option<Box<Detour>>,
}

/// For a member that has a conversion, an invalidation bit or an unusual form.
struct Detour {
    field: Field,
    conversion: Conversion,
    validity: Validity,
    /// The value for each of the bits of `word`, or empty.
    table: Vec<u64>,
}

impl Member {
    pub fn constant(constant: u64) -> Self {
        Self { word: Word::default(), constant, detour: None }
    }

    pub fn read(blocks: &mut Blocks<'_, '_>, channel: &Channel, size: RecordSize) -> Result<Self, Fault> {
        let conversion = Conversion::read(blocks, channel)?;
        Ok(Self::new(Field::new(channel, size)?, conversion, channel.validity(size), size))
    }

    pub fn new(mut field: Field, conversion: Conversion, validity: Validity, size: RecordSize) -> Self {
        // No member of a frame counts records, so a virtual one keeps the value that it has in the first.
        if field.encoding == Encoding::Index {
            field.encoding = Encoding::Unsigned;
        }
        if field.bit_count == 0 && validity == Validity::Always {
            return Self::constant(whole(conversion.apply(0.0)));
        }
        let word = field.as_word(size).filter(|_| field.encoding == Encoding::Unsigned);
        let is_plain = conversion == Conversion::NONE && validity == Validity::Always;
        let table = match word {
            Some(word) if is_plain => return Self { word, constant: 0, detour: None },
            Some(word) if field.bit_count <= MAX_TABLE_BITS => {
                (0..=word.mask).map(|raw| whole(conversion.apply(raw as f64))).collect()
            }
            _ => Vec::new(),
        };
        let detour = Some(Box::new(Detour { field, conversion, validity, table }));
        Self { word: word.unwrap_or_default(), constant: 0, detour }
    }

    #[inline(always)]
    pub fn value(&self, record: &[u8]) -> u64 {
        let bits = self.word.bits(record);
        match &self.detour {
            None => bits | self.constant,
            Some(detour) => detour.value(record, bits),
        }
    }

    /// Whether a member of one bit is there and set.
    #[inline(always)]
    pub fn is_set(&self, record: &[u8]) -> bool {
        !matches!(self.value(record), 0 | ABSENT)
    }
}

impl Detour {
    #[inline]
    fn value(&self, record: &[u8], bits: u64) -> u64 {
        if !self.validity.holds(record) {
            return ABSENT;
        }
        self.table.get(bits as usize).copied().unwrap_or_else(|| self.convert(record))
    }

    #[inline(never)]
    fn convert(&self, record: &[u8]) -> u64 {
        match self.field.raw(record, 0) {
            // An ID whose top bit marks it as extended is negative in a signed channel.
            Raw::Integer(_) if self.conversion == Conversion::NONE => self.field.bits(record),
            raw => whole(self.conversion.apply(raw.as_f64())),
        }
    }
}

fn whole(value: f64) -> u64 {
    const TOLERANCE: f64 = 1e-6;
    let rounded = value.round();
    let is_whole = (value - rounded).abs() < TOLERANCE && (0.0..=f64::from(u32::MAX)).contains(&rounded);
    if is_whole { rounded as u64 } else { UNFIT }
}
