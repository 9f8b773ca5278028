//! From raw bits to the values of an Arrow array.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, Int32Array, Int64Array, UInt64Array};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::datatypes::DataType;
use canmill_layout::{Encoding, Signal};

/// A factor is a decimal fraction if it has fewer than so many decimals, and its digits are below this.
const MAX_DECIMALS: i32 = 10;
const MAX_DIGITS: f64 = 1e6;
/// Just above `u64::MAX`. A larger factor or offset gives floats.
const BEYOND_INTEGERS: f64 = 2e19;

/// Multiplies by a factor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    /// The factor as it is.
    Times(f64),
    /// 0.01 has no exact double, and 35 × 0.01 is 0.35000000000000003. 35 / 100 is 0.35.
    Over(f64, f64),
}

impl Scale {
    /// A DBC's factor is applied as every other DBC tool applies it; a layout's is `decimal`.
    pub fn of(signal: &Signal, decimal: bool) -> Self {
        if decimal { Self::decimal(signal.scale) } else { Self::Times(signal.scale) }
    }

    /// The factor as a decimal fraction, so that each value is the double nearest to the true one.
    pub fn decimal(factor: f64) -> Self {
        let powers = (0..MAX_DECIMALS).map(|exponent| 10f64.powi(exponent));
        let mut fractions = powers.map(|power| ((factor * power).round(), power));
        let exact = fractions.find(|(count, power)| count / power == factor && count.abs() < MAX_DIGITS);
        exact.map_or(Self::Times(factor), |(count, power)| Self::Over(count, power))
    }

    /// `value` times the factor.
    #[inline]
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Times(factor) => value * factor,
            Self::Over(count, power) => value * count / power,
        }
    }
}

/// One signal's way from raw bits to its physical value.
#[derive(Clone, Debug, PartialEq)]
pub struct Conversion {
    encoding: Encoding,
    /// 64 less the signal's width.
    spare: u32,
    scale: Scale,
    offset: f64,
    /// The factor and the offset modulo 2^64, which is exact wherever the result fits the type.
    whole_scale: u64,
    whole_offset: u64,
    pub data_type: DataType,
}

impl Conversion {
    /// `decimal` is as for [`Scale::of`].
    pub fn new(signal: &Signal, decimal: bool) -> Self {
        let scale = signal.scale as i128;
        let offset = signal.offset as i128;
        let is_whole = |value: f64| value.fract() == 0.0 && value.abs() < BEYOND_INTEGERS;
        let (lowest, highest) = signal.raw_limits();
        let ends =
            [lowest, highest].map(|raw| raw.checked_mul(scale).and_then(|value| value.checked_add(offset)));
        let within =
            |low: i128, high: i128| ends.iter().all(|end| end.is_some_and(|end| (low..=high).contains(&end)));
        let data_type = match signal.encoding {
            Encoding::Flag => DataType::Boolean,
            Encoding::Bytes => DataType::Binary,
            Encoding::Float => DataType::Float64,
            _ if !is_whole(signal.scale) || !is_whole(signal.offset) => DataType::Float64,
            _ if within(i32::MIN.into(), i32::MAX.into()) => DataType::Int32,
            _ if within(i64::MIN.into(), i64::MAX.into()) => DataType::Int64,
            _ if within(0, u64::MAX.into()) => DataType::UInt64,
            _ => DataType::Float64,
        };
        Self {
            encoding: signal.encoding,
            spare: 64u32.saturating_sub(signal.width()),
            scale: Scale::of(signal, decimal),
            offset: signal.offset,
            whole_scale: scale as u64,
            whole_offset: offset as u64,
            data_type,
        }
    }

    #[inline]
    fn signed(&self, raw: u64) -> i64 {
        (raw << self.spare) as i64 >> self.spare
    }

    /// The low 64 bits of the physical value.
    #[inline]
    pub fn integer(&self, raw: u64) -> u64 {
        let value = if self.encoding == Encoding::Signed { self.signed(raw) as u64 } else { raw };
        value.wrapping_mul(self.whole_scale).wrapping_add(self.whole_offset)
    }

    #[inline]
    pub fn float(&self, raw: u64) -> f64 {
        let number = match self.encoding {
            Encoding::Float if self.spare == 0 => f64::from_bits(raw),
            Encoding::Float => f64::from(f32::from_bits(raw as u32)),
            Encoding::Signed => self.signed(raw) as f64,
            _ if self.spare > 0 => raw as i64 as f64,
            _ => raw as f64,
        };
        self.scale.apply(number) + self.offset
    }

    /// What [`Conversion::float`] gives for each of these integers, in loops that compile to vector instructions.
    fn short_floats(&self, raws: &[u16]) -> Vec<f64> {
        let spare = if self.encoding == Encoding::Signed { self.spare - i32::BITS } else { 0 };
        let numbers = raws.iter().map(|&raw| f64::from(i32::from(raw) << spare >> spare));
        let offset = self.offset;
        match self.scale {
            Scale::Times(factor) => numbers.map(|number| number * factor + offset).collect(),
            Scale::Over(count, power) => numbers.map(|number| number * count / power + offset).collect(),
        }
    }

    /// The physical value as text.
    pub fn text(&self, raw: u64) -> String {
        match self.data_type {
            DataType::Float64 => self.float(raw).to_string(),
            DataType::UInt64 => self.integer(raw).to_string(),
            _ => (self.integer(raw) as i64).to_string(),
        }
    }
}

/// A type that holds the values of both.
pub fn wider(a: DataType, b: &DataType) -> DataType {
    let rank = |data_type: &DataType| {
        [DataType::Boolean, DataType::Int32, DataType::Int64].iter().position(|t| t == data_type)
    };
    match (rank(&a), rank(b)) {
        _ if a == *b => a,
        (Some(first), Some(second)) if first > second => a,
        (Some(_), Some(_)) => b.clone(),
        _ => DataType::Float64,
    }
}

/// Flags as bits. Arrow's `collect` takes several times as long.
#[inline]
pub fn bits(flags: impl Iterator<Item = bool>) -> BooleanBuffer {
    pack(&flags.map(u8::from).collect::<Vec<_>>())
}

/// Each byte is 0 or 1.
fn pack(flags: &[u8]) -> BooleanBuffer {
    /// Multiplying by this brings the lowest bits of eight bytes together in the highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let (eights, rest) = flags.as_chunks();
    let mut last = [0; 8];
    last[..rest.len()].copy_from_slice(rest);
    let gather = |eight: &[u8; 8]| (u64::from_le_bytes(*eight).wrapping_mul(GATHER) >> 56) as u8;
    let packed: Vec<u8> = eights.iter().chain([&last]).map(gather).collect();
    BooleanBuffer::new(packed.into(), 0, flags.len())
}

/// An array of numbers, from raw values and the conversion of each.
#[inline]
pub fn numbers<'a>(
    data_type: &DataType,
    raws: impl Iterator<Item = (&'a Conversion, u64)>,
    nulls: Option<NullBuffer>,
) -> ArrayRef {
    match data_type {
        DataType::Boolean => Arc::new(BooleanArray::new(bits(raws.map(|(_, raw)| raw != 0)), nulls)),
        DataType::Int32 => {
            Arc::new(Int32Array::new(raws.map(|(c, raw)| c.integer(raw) as i32).collect(), nulls))
        }
        DataType::Int64 => {
            Arc::new(Int64Array::new(raws.map(|(c, raw)| c.integer(raw) as i64).collect(), nulls))
        }
        DataType::UInt64 => Arc::new(UInt64Array::new(raws.map(|(c, raw)| c.integer(raw)).collect(), nulls)),
        _ => Arc::new(Float64Array::new(raws.map(|(c, raw)| c.float(raw)).collect(), nulls)),
    }
}

/// The same from short raw values with one conversion.
pub fn short_numbers(
    data_type: &DataType,
    conversion: &Conversion,
    raws: &[u16],
    nulls: Option<NullBuffer>,
) -> ArrayRef {
    if *data_type == DataType::Float64 && conversion.encoding != Encoding::Float {
        return Arc::new(Float64Array::new(conversion.short_floats(raws).into(), nulls));
    }
    numbers(data_type, raws.iter().map(|&raw| (conversion, raw.into())), nulls)
}

/// The number that these binary-coded decimal digits spell, if all are digits.
pub fn from_bcd(raw: u64) -> Option<i64> {
    (0..16)
        .rev()
        .map(|place| (raw >> (4 * place) & 0xF) as i64)
        .try_fold(0, |n, digit| (digit < 10).then_some(n * 10 + digit))
}
