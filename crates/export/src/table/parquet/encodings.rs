//! Parquet's value encodings, tuned for the zstd pass that follows them.
//!
//! A writer may pack numbers in more bits than they need. Packed into whole bytes they are quick to write,
//! and zstd sees equal numbers as equal bytes, so that the page ends up smaller than with tight packing.
//! Only [noise](super::noise) is packed tightly.

use arrow::array::{Array, AsArray};
use arrow::buffer::NullBuffer;
use arrow::datatypes::{DataType, Float64Type, UInt8Type};
use parquet::basic::Encoding;
use parquet::errors::{ParquetError, Result};

use super::noise;
use super::page::Effort;

/// The values in a block of deltas, and in each of its miniblocks.
const BLOCK: usize = 1024;
const MINIBLOCK: usize = 128;
const MINIBLOCKS_PER_BLOCK: usize = BLOCK / MINIBLOCK;
/// A bit-packed run holds whole groups of this many values.
const PACKED_GROUP: usize = 8;
/// Fewer timestamps make a page that is too short to need compression, whereas a miniblock is padded.
const MIN_ROWS_FOR_DELTAS: usize = 31;
/// What the step from one timestamp to the next mostly takes.
const USUAL_DELTA_BYTES: usize = 3;

/// ULEB128: seven bits to a byte, whose top bit says that more follow.
pub fn varint(mut value: u64, out: &mut Vec<u8>) {
    const MORE: u8 = 0x80;
    while value >= u64::from(MORE) {
        out.push(value as u8 | MORE);
        value >>= 7;
    }
    out.push(value as u8);
}

/// A signed number, with its sign in the lowest bit.
pub fn zigzag(value: i64, out: &mut Vec<u8>) {
    varint(((value << 1) ^ (value >> 63)) as u64, out);
}

/// The header of a run of `count` equal values. Its lowest bit is clear.
fn repeated_run(count: usize, out: &mut Vec<u8>) {
    varint((count << 1) as u64, out);
}

/// The header of a run of `count` bit-packed values. Its lowest bit is set.
fn packed_run(count: usize, out: &mut Vec<u8>) {
    varint(((count.div_ceil(PACKED_GROUP) << 1) | 1) as u64, out);
}

/// Definition levels, after their length in bytes. A validity bitmap is already their bit-packed form.
pub fn levels(rows: usize, nulls: Option<&NullBuffer>, out: &mut Vec<u8>) {
    let length_field = out.len()..out.len() + size_of::<u32>();
    out.resize(length_field.end, 0);
    let null_count = nulls.map_or(0, NullBuffer::null_count);
    match nulls {
        Some(nulls) if 0 < null_count && null_count < rows => {
            packed_run(rows, out);
            out.extend_from_slice(&nulls.inner().sliced()[..rows.div_ceil(8)]);
        }
        _ => {
            repeated_run(rows, out);
            out.push(u8::from(null_count == 0));
        }
    }
    let length = (out.len() - length_field.end) as u32;
    out[length_field].copy_from_slice(&length.to_le_bytes());
}

/// Appends the low `N` bytes of each number.
#[inline]
fn low_bytes<const N: usize>(numbers: impl ExactSizeIterator<Item = u64>, out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + N * numbers.len(), 0);
    for (place, number) in out[start..].as_chunks_mut::<N>().0.iter_mut().zip(numbers) {
        place.copy_from_slice(&number.to_le_bytes()[..N]);
    }
}

/// Appends the low `width` bytes of each number.
#[inline]
fn whole_bytes(width: usize, numbers: impl ExactSizeIterator<Item = u64>, out: &mut Vec<u8>) {
    match width {
        0 => {}
        1 => low_bytes::<1>(numbers, out),
        2 => low_bytes::<2>(numbers, out),
        3 => low_bytes::<3>(numbers, out),
        4 => low_bytes::<4>(numbers, out),
        5 => low_bytes::<5>(numbers, out),
        6 => low_bytes::<6>(numbers, out),
        7 => low_bytes::<7>(numbers, out),
        _ => low_bytes::<8>(numbers, out),
    }
}

/// Appends numbers of `bits` each, lowest bit first, and pads them to a multiple of 8 bytes.
#[inline]
fn tight_bits(bits: u32, numbers: impl Iterator<Item = u64>, out: &mut Vec<u8>) {
    let mut word = 0;
    let mut used = 0;
    for number in numbers {
        word |= number << used;
        used += bits;
        if used >= u64::BITS {
            out.extend_from_slice(&u64::to_le_bytes(word));
            used -= u64::BITS;
            word = number.unbounded_shr(bits - used);
        }
    }
    if used > 0 {
        out.extend_from_slice(&word.to_le_bytes());
    }
}

fn bits_of(number: u64) -> u32 {
    u64::BITS - number.leading_zeros()
}

/// Packs `BITS` to a value, which divides 8.
fn pack_bits<const BITS: usize, K: Copy>(keys: &[K], number: impl Fn(K) -> u32, out: &mut Vec<u8>) {
    let pack = |keys: &[K]| {
        keys.iter().enumerate().fold(0, |byte, (i, &key)| byte | (number(key) as u8) << (i * BITS))
    };
    let whole = keys.chunks_exact(8 / BITS);
    let rest = whole.remainder();
    out.extend(whole.map(pack));
    if !rest.is_empty() {
        out.push(pack(rest));
    }
}

/// Indices into a dictionary of `distinct` values: their width in bits, and one run.
pub fn indices<K: Copy>(keys: &[K], distinct: usize, number: impl Fn(K) -> u32, out: &mut Vec<u8>) {
    if distinct == 1 {
        let bits = 1;
        let only_index = 0;
        out.push(bits);
        repeated_run(keys.len(), out);
        out.push(only_index);
        return;
    }
    let needed = (distinct - 1).ilog2() as usize + 1;
    let bits = if needed <= 8 { needed.next_power_of_two() } else { needed.next_multiple_of(8) };
    out.push(bits as u8);
    packed_run(keys.len(), out);
    // A group of eight takes as many bytes as a value takes bits. The last group is padded.
    let end = out.len() + keys.len().div_ceil(PACKED_GROUP) * bits;
    out.reserve(end - out.len());
    match bits {
        1 => pack_bits::<1, K>(keys, number, out),
        2 => pack_bits::<2, K>(keys, number, out),
        4 => pack_bits::<4, K>(keys, number, out),
        _ => whole_bytes(bits / 8, keys.iter().map(|&key| number(key).into()), out),
    }
    out.resize(end, 0);
}

/// The same for keys that may be noise.
pub fn short_indices(keys: &[u16], distinct: usize, out: &mut Vec<u8>) -> Effort {
    let bits = bits_of(distinct as u64 - 1);
    let is_noise = bits > u8::BITS
        && noise::sample_places(keys.len()).is_some_and(|places| {
            let samples = places.map(|place| (keys[place - 1].into(), keys[place].into()));
            f64::from(bits) <= noise::bits_to_beat(samples, size_of::<u16>())
        });
    if !is_noise {
        indices(keys, distinct, u32::from, out);
        return Effort::Usual;
    }
    out.push(bits as u8);
    packed_run(keys.len(), out);
    let end = out.len() + keys.len().div_ceil(PACKED_GROUP) * bits as usize;
    out.reserve(end - out.len() + size_of::<u64>());
    // Four keys are packed as one number, which is quicker.
    let join = |four: &[u16]| four.iter().rev().fold(0, |joined, &key| joined << bits | u64::from(key));
    let (fours, rest) = keys.as_chunks::<4>();
    tight_bits(4 * bits, fours.iter().map(|four| join(four)).chain([join(rest)]), out);
    out.resize(end, 0);
    Effort::LongRepeats
}

#[derive(Clone, Copy, PartialEq)]
enum Packing {
    WholeBytes,
    Tight,
}

/// What is taken off each delta of a block, so that none is negative.
///
/// It need not be the least delta. With 0, a delta has the same bytes in every block.
#[inline]
fn base_of(deltas: &[i64]) -> i64 {
    let first = deltas[0];
    let mut set_bits = 0;
    let mut differing_bits = 0;
    for delta in deltas {
        set_bits |= delta;
        differing_bits |= delta ^ first;
    }
    let all_equal = differing_bits == 0;
    let any_negative = set_bits < 0;
    if all_equal {
        first
    } else if any_negative {
        deltas.iter().copied().min().unwrap_or(0)
    } else {
        0
    }
}

/// DELTA_BINARY_PACKED: a header with the first value, and then blocks of the steps between values.
///
/// A block has its base, the width of each miniblock in bits, and the miniblocks.
fn deltas(values: &[i64], packing: Packing, out: &mut Vec<u8>) {
    for count in [BLOCK, MINIBLOCKS_PER_BLOCK, values.len()] {
        varint(count as u64, out);
    }
    zigzag(values[0], out);
    out.reserve(USUAL_DELTA_BYTES * values.len());
    let mut block = [0i64; BLOCK];
    for (before, after) in values.chunks(BLOCK).zip(values[1..].chunks(BLOCK)) {
        let used = after.len();
        for (delta, (earlier, later)) in block.iter_mut().zip(before.iter().zip(after)) {
            *delta = later.wrapping_sub(*earlier);
        }
        let base = match packing {
            Packing::WholeBytes => base_of(&block[..used]),
            Packing::Tight => block[..used].iter().copied().min().unwrap_or(0),
        };
        // The last miniblock is padded with what becomes 0.
        block[used..].fill(base);
        zigzag(base, out);
        let widths_at = out.len();
        out.extend([0; MINIBLOCKS_PER_BLOCK]);
        for (index, miniblock) in block.chunks(MINIBLOCK).take(used.div_ceil(MINIBLOCK)).enumerate() {
            let numbers = miniblock.iter().map(|delta| delta.wrapping_sub(base) as u64);
            let set_bits = numbers.clone().fold(0, |bits, number| bits | number);
            let bits = match packing {
                Packing::WholeBytes => bits_of(set_bits).next_multiple_of(u8::BITS),
                Packing::Tight => bits_of(set_bits),
            };
            out[widths_at + index] = bits as u8;
            match packing {
                Packing::WholeBytes => whole_bytes((bits / u8::BITS) as usize, numbers, out),
                Packing::Tight => tight_bits(bits, numbers, out),
            }
        }
    }
}

/// If the steps between these times look like noise, the most bytes that they may take when packed tightly.
fn room_for_noisy_deltas(times: &[i64]) -> Option<usize> {
    let step = |place: usize| times[place + 1].wrapping_sub(times[place]) as u64;
    let places = noise::sample_places(times.len() - 1)?;
    let shortest = places.clone().map(step).min()?;
    let longest = places.clone().map(step).max()?;
    let width = bits_of(longest).div_ceil(u8::BITS) as usize;
    let bits = noise::bits_to_beat(places.map(|place| (step(place - 1), step(place))), width);
    (f64::from(bits_of(longest - shortest)) < bits).then_some((bits / 8.0 * times.len() as f64) as usize)
}

fn timestamps(times: &[i64], out: &mut Vec<u8>) -> Effort {
    let start = out.len();
    if let Some(room) = room_for_noisy_deltas(times) {
        deltas(times, Packing::Tight, out);
        // Gaps that the sample has missed widen their miniblocks.
        if out.len() - start <= room {
            return Effort::LongRepeats;
        }
        out.truncate(start);
    }
    deltas(times, Packing::WholeBytes, out);
    Effort::Usual
}

/// Values without nulls, in the encoding that suits their type.
pub fn values(array: &dyn Array, out: &mut Vec<u8>) -> Result<(Encoding, Effort)> {
    if matches!(array.data_type(), DataType::Timestamp(..)) && array.len() >= MIN_ROWS_FOR_DELTAS {
        let effort = timestamps(&array.to_data().buffer::<i64>(0)[..array.len()], out);
        return Ok((Encoding::DELTA_BINARY_PACKED, effort));
    }
    plain(array, out)?;
    Ok((Encoding::PLAIN, effort_for_plain(array)))
}

/// How hard zstd should try on these values, once they are [`plain`].
pub fn effort_for_plain(array: &dyn Array) -> Effort {
    // What the repeats leave of long fractions has every byte about as often.
    let doubles = array.as_primitive_opt::<Float64Type>();
    let is_even = doubles.is_some_and(|doubles| noise::are_long_fractions(doubles.values()));
    if is_even { Effort::Repeats } else { Effort::Usual }
}

/// PLAIN. Parquet has no integers of less than 4 bytes.
pub fn plain(array: &dyn Array, out: &mut Vec<u8>) -> Result<()> {
    let rows = array.len();
    let mut with_length = |value: &[u8]| {
        out.extend((value.len() as u32).to_le_bytes());
        out.extend_from_slice(value);
    };
    match (array.data_type(), array.data_type().primitive_width()) {
        (DataType::Utf8, _) => {
            array.as_string::<i32>().iter().for_each(|text| with_length(text.unwrap_or("").as_bytes()))
        }
        (DataType::Binary, _) => {
            array.as_binary::<i32>().iter().for_each(|value| with_length(value.unwrap_or(&[])))
        }
        (DataType::Boolean, _) => {
            out.extend_from_slice(&array.as_boolean().values().sliced()[..rows.div_ceil(8)])
        }
        (DataType::UInt8, _) => {
            low_bytes::<4>(array.as_primitive::<UInt8Type>().values().iter().map(|&v| v.into()), out)
        }
        (_, Some(4)) => {
            low_bytes::<4>(array.to_data().buffer::<u32>(0)[..rows].iter().map(|&v| v.into()), out)
        }
        (_, Some(8)) => {
            out.extend(array.to_data().buffer::<u64>(0)[..rows].iter().flat_map(|value| value.to_le_bytes()))
        }
        (other, _) => return Err(ParquetError::NYI(format!("a column of type {other}"))),
    }
    Ok(())
}
