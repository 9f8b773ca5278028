//! The bounds of a column chunk, by which readers skip row groups.

use arrow::array::Array;
use arrow::datatypes::{ArrowNativeType, DataType};
use parquet::file::statistics::Statistics;

fn bounds<T: ArrowNativeType, U>(array: &dyn Array, physical: fn(T) -> U) -> (Option<U>, Option<U>) {
    let data = array.to_data();
    let values = &data.buffer::<T>(0)[..array.len()];
    let Some(&first) = values.first() else { return (None, None) };
    let (mut low, mut high, mut ordered) = (first, first, true);
    for &value in values {
        low = if value < low { value } else { low };
        high = if value > high { value } else { high };
        ordered &= value.partial_cmp(&value).is_some();
    }
    // Readers disagree on where NaN sorts, so a chunk that has one gets no bounds.
    (ordered.then(|| physical(low)), ordered.then(|| physical(high)))
}

/// `values` are the chunk's distinct values, or all of them, without nulls.
pub fn of(values: &dyn Array, nulls: usize) -> Statistics {
    let nulls = Some(nulls as u64);
    let int32 = |(low, high)| Statistics::int32(low, high, None, nulls, false);
    let int64 = |(low, high)| Statistics::int64(low, high, None, nulls, false);
    match values.data_type() {
        DataType::Int32 => int32(bounds::<i32, _>(values, |value| value)),
        DataType::UInt8 => int32(bounds::<u8, _>(values, i32::from)),
        DataType::UInt32 => int32(bounds::<u32, _>(values, |value| value as i32)),
        DataType::UInt64 => int64(bounds::<u64, _>(values, |value| value as i64)),
        DataType::Float64 => {
            // The format asks for zero to be bounded from both signs.
            let (low, high) = bounds::<f64, _>(values, |value| value);
            let signed =
                |bound: Option<f64>, zero| bound.map(|value| if value == 0.0 { zero } else { value });
            Statistics::double(signed(low, -0.0), signed(high, 0.0), None, nulls, false)
        }
        DataType::Boolean => Statistics::boolean(None, None, None, nulls, false),
        DataType::Utf8 | DataType::Binary => Statistics::byte_array(None, None, None, nulls, false),
        _ => int64(bounds::<i64, _>(values, |value| value)),
    }
}
