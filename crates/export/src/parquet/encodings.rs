//! Parquet's value encodings, tuned for the zstd pass that follows them.
//!
//! A writer may pack numbers in more bits than they need. Packed into whole bytes they are quick to write,
//! and zstd sees equal numbers as equal bytes, so that the page ends up smaller than with tight packing.

use arrow::array::{Array, AsArray};
use arrow::buffer::NullBuffer;
use arrow::datatypes::{DataType, UInt8Type};
use parquet::basic::Encoding;
use parquet::errors::{ParquetError, Result};

/// The values in a block of deltas, and in each of its miniblocks.
const BLOCK: usize = 1024;
const MINIBLOCK: usize = 128;

fn varint(mut value: u64, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

fn zigzag(value: i64, out: &mut Vec<u8>) {
    varint((value << 1 ^ value >> 63) as u64, out);
}

/// The header of a run of `count` equal values, or of `count` bit-packed ones.
fn run(count: usize, packed: bool, out: &mut Vec<u8>) {
    varint(if packed { count.div_ceil(8) << 1 | 1 } else { count << 1 } as u64, out);
}

/// Definition levels. A validity bitmap is already their bit-packed form.
pub fn levels(rows: usize, nulls: Option<&NullBuffer>, out: &mut Vec<u8>) {
    let start = out.len();
    out.extend([0; 4]);
    match nulls.filter(|nulls| (1..rows).contains(&nulls.null_count())) {
        Some(nulls) => {
            run(rows, true, out);
            out.extend_from_slice(&nulls.inner().sliced()[..rows.div_ceil(8)]);
        }
        None => {
            run(rows, false, out);
            out.push(nulls.is_none_or(|nulls| nulls.null_count() == 0).into());
        }
    }
    let length = (out.len() - start - 4) as u32;
    out[start..start + 4].copy_from_slice(&length.to_le_bytes());
}

/// Appends the low `N` bytes of each number.
#[inline]
fn bytes<const N: usize>(numbers: impl ExactSizeIterator<Item = u64>, out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + N * numbers.len(), 0);
    for (place, number) in out[start..].as_chunks_mut::<N>().0.iter_mut().zip(numbers) {
        place.copy_from_slice(&number.to_le_bytes()[..N]);
    }
}

#[inline]
fn whole_bytes(width: usize, numbers: impl ExactSizeIterator<Item = u64>, out: &mut Vec<u8>) {
    match width {
        0 => {}
        1 => bytes::<1>(numbers, out),
        2 => bytes::<2>(numbers, out),
        3 => bytes::<3>(numbers, out),
        4 => bytes::<4>(numbers, out),
        5 => bytes::<5>(numbers, out),
        6 => bytes::<6>(numbers, out),
        7 => bytes::<7>(numbers, out),
        _ => bytes::<8>(numbers, out),
    }
}

/// Packs `BITS` to a value, which divides 8.
fn small<const BITS: usize, K: Copy>(keys: &[K], number: impl Fn(K) -> u32, out: &mut Vec<u8>) {
    let pack = |keys: &[K]| {
        keys.iter().enumerate().fold(0, |byte, (i, &key)| byte | (number(key) as u8) << (i * BITS))
    };
    let whole = keys.chunks_exact(8 / BITS);
    let rest = whole.remainder();
    out.extend(whole.map(pack));
    out.extend((!rest.is_empty()).then(|| pack(rest)));
}

/// Indices into a dictionary of `distinct` values.
pub fn indices<K: Copy>(keys: &[K], distinct: usize, number: impl Fn(K) -> u32, out: &mut Vec<u8>) {
    if distinct == 1 {
        out.push(1);
        run(keys.len(), false, out);
        return out.push(0);
    }
    let needed = (distinct - 1).ilog2() as usize + 1;
    let bits = if needed <= 8 { needed.next_power_of_two() } else { needed.next_multiple_of(8) };
    out.push(bits as u8);
    run(keys.len(), true, out);
    let end = out.len() + keys.len().div_ceil(8) * bits;
    out.reserve(end - out.len());
    match bits {
        1 => small::<1, K>(keys, number, out),
        2 => small::<2, K>(keys, number, out),
        4 => small::<4, K>(keys, number, out),
        _ => whole_bytes(bits / 8, keys.iter().map(|&key| number(key).into()), out),
    }
    out.resize(end, 0);
}

/// DELTA_BINARY_PACKED.
fn deltas(values: &[i64], out: &mut Vec<u8>) {
    for count in [BLOCK, BLOCK / MINIBLOCK, values.len()] {
        varint(count as u64, out);
    }
    zigzag(values[0], out);
    out.reserve(3 * values.len());
    let mut block = [0i64; BLOCK];
    for (before, after) in values.chunks(BLOCK).zip(values[1..].chunks(BLOCK)) {
        block
            .iter_mut()
            .zip(before.iter().zip(after))
            .for_each(|(delta, (a, b))| *delta = b.wrapping_sub(*a));
        let used = &block[..after.len()];
        // The base need not be the least delta. With 0, a delta has the same bytes in every block.
        let base = match used
            .iter()
            .fold((0, 0), |(any, differ), delta| (any | delta, differ | (delta ^ used[0])))
        {
            (_, 0) => used[0],
            (..0, _) => used.iter().copied().min().unwrap_or(0),
            _ => 0,
        };
        block[after.len()..].fill(base);
        zigzag(base, out);
        let widths = out.len();
        out.extend([0; BLOCK / MINIBLOCK]);
        for (i, miniblock) in block.chunks(MINIBLOCK).take(after.len().div_ceil(MINIBLOCK)).enumerate() {
            let numbers = miniblock.iter().map(|delta| delta.wrapping_sub(base) as u64);
            let width =
                (64 - numbers.clone().fold(0, |any, number| any | number).leading_zeros()).div_ceil(8);
            out[widths + i] = 8 * width as u8;
            whole_bytes(width as usize, numbers, out);
        }
    }
}

/// Values without nulls, in the encoding that suits their type.
pub fn values(array: &dyn Array, out: &mut Vec<u8>) -> Result<Encoding> {
    if matches!(array.data_type(), DataType::Timestamp(..)) && array.len() > 1 {
        deltas(&array.to_data().buffer::<i64>(0)[..array.len()], out);
        return Ok(Encoding::DELTA_BINARY_PACKED);
    }
    plain(array, out).map(|()| Encoding::PLAIN)
}

pub fn plain(array: &dyn Array, out: &mut Vec<u8>) -> Result<()> {
    let rows = array.len();
    let mut sized = |value: &[u8]| {
        out.extend((value.len() as u32).to_le_bytes());
        out.extend_from_slice(value);
    };
    match (array.data_type(), array.data_type().primitive_width()) {
        (DataType::Utf8, _) => {
            array.as_string::<i32>().iter().for_each(|text| sized(text.unwrap_or("").as_bytes()))
        }
        (DataType::Binary, _) => {
            array.as_binary::<i32>().iter().for_each(|value| sized(value.unwrap_or(&[])))
        }
        (DataType::Boolean, _) => {
            out.extend_from_slice(&array.as_boolean().values().sliced()[..rows.div_ceil(8)])
        }
        (DataType::UInt8, _) => {
            bytes::<4>(array.as_primitive::<UInt8Type>().values().iter().map(|&v| v.into()), out)
        }
        (_, Some(4)) => bytes::<4>(array.to_data().buffer::<u32>(0)[..rows].iter().map(|&v| v.into()), out),
        (_, Some(8)) => bytes::<8>(array.to_data().buffer::<u64>(0)[..rows].iter().copied(), out),
        (other, _) => return Err(ParquetError::NYI(format!("a column of type {other}"))),
    }
    Ok(())
}
