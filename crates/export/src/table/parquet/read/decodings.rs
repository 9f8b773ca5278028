//! The reverse of `encodings`, for runs and blocks of any length and width that the format allows.

use std::sync::Arc;

use arrow::array::{
    ArrayData, ArrayRef, BinaryArray, BinaryBuilder, BooleanArray, BooleanBufferBuilder, StringArray,
    make_array,
};
use arrow::buffer::{BooleanBuffer, Buffer};
use arrow::datatypes::{ArrowNativeType, DataType};
use bytes::{Buf, Bytes};

use crate::table::format::ReadError;

/// A bit-packed run holds whole groups of this many values.
const PACKED_GROUP: usize = 8;

pub fn damaged() -> ReadError {
    "a page of it is damaged".into()
}

/// Takes `count` items of `size` bytes from the front.
fn take(data: &mut Bytes, count: usize, size: usize) -> Result<Bytes, ReadError> {
    let length = count.checked_mul(size).filter(|&length| length <= data.len()).ok_or_else(damaged)?;
    Ok(data.split_to(length))
}

/// Takes bytes that follow their number.
fn take_counted(data: &mut Bytes) -> Result<Bytes, ReadError> {
    let length = data.try_get_u32_le().map_err(|_| damaged())?;
    take(data, length as usize, 1)
}

/// ULEB128: seven bits to a byte, whose top bit says that more follow.
fn varint(data: &mut Bytes) -> Result<u64, ReadError> {
    const MORE: u8 = 0x80;
    let mut value = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = data.try_get_u8().map_err(|_| damaged())?;
        value |= u64::from(byte & !MORE) << shift;
        if byte & MORE == 0 {
            return Ok(value);
        }
    }
    Err(damaged())
}

/// A signed number, with its sign in the lowest bit.
fn zigzag(data: &mut Bytes) -> Result<i64, ReadError> {
    let value = varint(data)?;
    Ok((value >> 1).cast_signed() ^ -(value & 1).cast_signed())
}

/// The number with this index among those of `width` bits, which is at most 64. Missing bytes count as 0.
#[inline]
fn unpack(packed: &[u8], width: usize, index: usize) -> u64 {
    const WINDOW: usize = size_of::<u128>();
    let first_bit = index * width;
    let rest = packed.get(first_bit / 8..).unwrap_or_default();
    let window = rest.first_chunk::<WINDOW>().copied().unwrap_or_else(|| {
        let mut padded = [0; WINDOW];
        padded[..rest.len()].copy_from_slice(rest);
        padded
    });
    let mask = (1u128 << width) - 1;
    ((u128::from_le_bytes(window) >> (first_bit % 8)) & mask) as u64
}

/// Numbers in runs that are either repeated or bit-packed.
pub struct Runs {
    /// The runs after `run`.
    data: Bytes,
    /// The bits of a number, at most 32.
    width: usize,
    run: Run,
    /// How many numbers of `run` have been read.
    done: usize,
}

#[derive(Default)]
struct Run {
    count: usize,
    /// Its one number, unless it is bit-packed.
    repeated: Option<u32>,
    packed: Bytes,
}

impl Run {
    fn take(data: &mut Bytes, width: usize) -> Result<Self, ReadError> {
        let header = u32::try_from(varint(data)?).map_err(|_| damaged())?;
        let length = (header >> 1) as usize;
        let is_packed = header & 1 == 1;
        if is_packed {
            // A group of eight takes as many bytes as a number takes bits.
            let packed = take(data, length, width)?;
            return Ok(Self { count: length.saturating_mul(PACKED_GROUP), repeated: None, packed });
        }
        let number = unpack(&take(data, width.div_ceil(8), 1)?, width, 0);
        Ok(Self { count: length, repeated: Some(number as u32), packed: Bytes::new() })
    }
}

impl Runs {
    /// Indices into a dictionary, which follow their width.
    pub fn of_indices(mut data: Bytes) -> Result<Self, ReadError> {
        let width =
            data.try_get_u8().ok().filter(|&width| u32::from(width) <= u32::BITS).ok_or_else(damaged)?;
        Ok(Self { data, width: width.into(), run: Run::default(), done: 0 })
    }

    pub fn read(&mut self, count: usize) -> Result<Vec<u32>, ReadError> {
        let mut numbers = Vec::with_capacity(count);
        while numbers.len() < count {
            if self.done == self.run.count {
                self.run = Run::take(&mut self.data, self.width)?;
                self.done = 0;
            }
            let wanted = self.done..self.run.count.min(self.done + count - numbers.len());
            self.done = wanted.end;
            let packed = &self.run.packed[..];
            match (self.run.repeated, self.width) {
                (Some(number), _) => numbers.resize(numbers.len() + wanted.len(), number),
                (None, 8) => numbers.extend(packed[wanted].iter().copied().map(u32::from)),
                (None, 16) => {
                    let pairs = &packed.as_chunks().0[wanted];
                    numbers.extend(pairs.iter().map(|&pair| u32::from(u16::from_le_bytes(pair))));
                }
                (None, width @ (1 | 2 | 4)) => {
                    let mask = (1 << width) - 1;
                    let first_bits = wanted.map(|index| index * width);
                    numbers.extend(first_bits.map(|bit| u32::from(packed[bit / 8] >> (bit % 8)) & mask));
                }
                (None, width) => numbers.extend(wanted.map(|index| unpack(packed, width, index) as u32)),
            }
        }
        Ok(numbers)
    }
}

/// Takes the definition levels from the front of a page: for each row, whether it has a value.
pub fn levels(page: &mut Bytes, rows: usize) -> Result<BooleanBuffer, ReadError> {
    let mut runs = take_counted(page)?;
    let mut present = BooleanBufferBuilder::new(rows);
    while present.len() < rows {
        let run = Run::take(&mut runs, 1)?;
        let count = run.count.min(rows - present.len());
        match run.repeated {
            Some(level) => present.append_n(count, level == 1),
            None => present.append_packed_range(0..count, &run.packed),
        }
    }
    Ok(present.finish())
}

/// DELTA_BINARY_PACKED, for a type of 64 bits.
pub fn deltas(data_type: &DataType, mut data: Bytes, count: usize) -> Result<ArrayRef, ReadError> {
    let mut size = || Ok::<_, ReadError>(u32::try_from(varint(&mut data)?).map_err(|_| damaged())? as usize);
    let block = size()?;
    let miniblocks = size()?;
    let stated_count = size()?;
    let miniblock = block.checked_div(miniblocks).ok_or_else(damaged)?;
    let is_sound = miniblock > 0 && miniblock.is_multiple_of(PACKED_GROUP) && stated_count == count;
    if !is_sound || data_type.primitive_width() != Some(size_of::<i64>()) {
        return Err(damaged());
    }
    let mut value = zigzag(&mut data)?;
    let mut values = Vec::with_capacity(count);
    values.push(value);
    while values.len() < count {
        let base = zigzag(&mut data)?;
        for width in take(&mut data, miniblocks, 1)?.iter().copied().map(usize::from) {
            let used = miniblock.min(count - values.len());
            // The last block has widths for the miniblocks that it lacks.
            if used == 0 {
                break;
            }
            let length = miniblock / PACKED_GROUP * width;
            if width > u64::BITS as usize || length > data.len() {
                return Err(damaged());
            }
            values.extend((0..used).map(|index| {
                value = value.wrapping_add(base).wrapping_add_unsigned(unpack(&data, width, index));
                value
            }));
            data.advance(length);
        }
    }
    numbers(data_type, values, count)
}

/// PLAIN, for a type that `encodings::plain` writes.
pub fn plain(data_type: &DataType, mut data: Bytes, count: usize) -> Result<ArrayRef, ReadError> {
    match data_type {
        DataType::Utf8 => Ok(Arc::new(StringArray::try_from_binary(byte_arrays(data, count)?)?)),
        DataType::Binary => Ok(Arc::new(byte_arrays(data, count)?)),
        DataType::Boolean => {
            let bits = Buffer::from(take(&mut data, count.div_ceil(8), 1)?);
            Ok(Arc::new(BooleanArray::new(BooleanBuffer::new(bits, 0, count), None)))
        }
        DataType::UInt8 => numbers(data_type, each(data, count, |bytes: [u8; 4]| bytes[0])?, count),
        DataType::Int32 | DataType::UInt32 => {
            numbers(data_type, each(data, count, u32::from_le_bytes)?, count)
        }
        _ => numbers(data_type, each(data, count, u64::from_le_bytes)?, count),
    }
}

fn byte_arrays(data: Bytes, count: usize) -> Result<BinaryArray, ReadError> {
    let mut rest = &data[..];
    let mut values = BinaryBuilder::with_capacity(count.min(rest.len()), rest.len());
    for _ in 0..count {
        let (length, after) = rest.split_first_chunk().ok_or_else(damaged)?;
        let (value, after) =
            after.split_at_checked(u32::from_le_bytes(*length) as usize).ok_or_else(damaged)?;
        values.append_value(value);
        rest = after;
    }
    Ok(values.finish())
}

/// The first `count` values of `N` bytes each.
fn each<const N: usize, T>(
    mut data: Bytes,
    count: usize,
    value: impl Fn([u8; N]) -> T,
) -> Result<Vec<T>, ReadError> {
    Ok(take(&mut data, count, N)?.as_chunks().0.iter().copied().map(value).collect())
}

/// An array of the first `count` values, whose bits are taken as this type.
fn numbers<T: ArrowNativeType>(
    data_type: &DataType,
    values: Vec<T>,
    count: usize,
) -> Result<ArrayRef, ReadError> {
    let data = ArrayData::builder(data_type.clone()).len(count).add_buffer(Buffer::from_vec(values));
    Ok(make_array(data.build()?))
}
