//! The bounds of a column chunk.
//!
//! Readers skip row groups by them, and some answer `min` and `max` from them alone. So a bound is always
//! a value that the chunk has, or else it is left out.

use arrow::array::{Array, AsArray, BooleanArray};
use arrow::datatypes::{ArrowNativeType, DataType};
use parquet::data_type::ByteArray;
use parquet::errors::{ParquetError, Result};
use parquet::file::statistics::{Statistics, ValueStatistics};

/// The footer holds no longer text or bytes than this. Every reader loads all of it.
const MAX_BOUND_BYTES: usize = 256;

/// The lowest and the highest value.
type Bounds<T> = Option<(T, T)>;

/// `values` are the chunk's distinct values, or all of them, without nulls.
pub fn of(values: &dyn Array, nulls: usize) -> Result<Statistics> {
    Ok(match values.data_type() {
        DataType::Int32 => Statistics::Int32(with_nulls(numbers::<i32, _>(values, |value| value), nulls)),
        DataType::UInt8 => Statistics::Int32(with_nulls(numbers::<u8, _>(values, i32::from), nulls)),
        DataType::UInt32 => Statistics::Int32(with_nulls(numbers(values, u32::cast_signed), nulls)),
        DataType::UInt64 => Statistics::Int64(with_nulls(numbers(values, u64::cast_signed), nulls)),
        DataType::Int64 | DataType::Timestamp(..) => {
            Statistics::Int64(with_nulls(numbers::<i64, _>(values, |value| value), nulls))
        }
        DataType::Float64 => Statistics::Double(floats(values, nulls)),
        DataType::Boolean => Statistics::Boolean(with_nulls(booleans(values.as_boolean()), nulls)),
        DataType::Utf8 => {
            let texts = values.as_string::<i32>().iter().flatten();
            Statistics::ByteArray(with_nulls(byte_strings(texts.map(str::as_bytes)), nulls))
        }
        DataType::Binary => {
            Statistics::ByteArray(with_nulls(byte_strings(values.as_binary::<i32>().iter().flatten()), nulls))
        }
        other => return Err(ParquetError::NYI(format!("a column of type {other}"))),
    })
}

fn with_nulls<T>(bounds: Bounds<T>, nulls: usize) -> ValueStatistics<T> {
    let (low, high) = bounds.unzip();
    let distinct_count = None;
    let in_deprecated_fields = false;
    ValueStatistics::new(low, high, distinct_count, Some(nulls as u64), in_deprecated_fields)
}

/// Compares the values as `T`. `physical` gives the type that Parquet stores them in.
fn numbers<T: ArrowNativeType, U>(array: &dyn Array, physical: fn(T) -> U) -> Bounds<U> {
    let data = array.to_data();
    let values = &data.buffer::<T>(0)[..array.len()];
    let lower = |low: T, value: T| if value < low { value } else { low };
    let higher = |high: T, value: T| if value > high { value } else { high };
    // Several bounds side by side compile to vector instructions.
    const LANES: usize = 4;
    let first = *values.first()?;
    let mut lows = [first; LANES];
    let mut highs = [first; LANES];
    let (rows, rest) = values.as_chunks::<LANES>();
    for row in rows {
        for lane in 0..LANES {
            lows[lane] = lower(lows[lane], row[lane]);
            highs[lane] = higher(highs[lane], row[lane]);
        }
    }
    let low = lows.iter().chain(rest).copied().fold(first, lower);
    let high = highs.iter().chain(rest).copied().fold(first, higher);
    let has_nan = values.iter().fold(false, |has_nan, value| has_nan | value.partial_cmp(value).is_none());
    // Readers disagree on where NaN sorts, so a chunk that has one gets no bounds.
    (!has_nan).then(|| (physical(low), physical(high)))
}

fn floats(values: &dyn Array, nulls: usize) -> ValueStatistics<f64> {
    // The format asks for zero to be bounded from both signs.
    let bounds = numbers::<f64, _>(values, |value| value).map(|(low, high)| {
        let low = if low == 0.0 { -0.0 } else { low };
        let high = if high == 0.0 { 0.0 } else { high };
        (low, high)
    });
    // Other writers' bounds pass over NaN, so a careful reader uses them only if it is told that there is none.
    with_nulls(bounds, nulls).with_nan_count(bounds.map(|_| 0))
}

fn booleans(values: &BooleanArray) -> Bounds<bool> {
    let true_count = values.true_count();
    let all_true = true_count == values.len();
    let any_true = true_count > 0;
    (!values.is_empty()).then_some((all_true, any_true))
}

/// Text too is ordered by its bytes, as unsigned numbers.
fn byte_strings<'a>(mut values: impl Iterator<Item = &'a [u8]>) -> Bounds<ByteArray> {
    let mut low = values.next()?;
    let mut high = low;
    // The values are short, so a loop over their bytes is quicker than the `memcmp` behind `<`.
    for value in values {
        if value.iter().lt(low) {
            low = value;
        } else if value.iter().gt(high) {
            high = value;
        }
    }
    (low.len().max(high.len()) <= MAX_BOUND_BYTES).then(|| (low.to_vec().into(), high.to_vec().into()))
}
