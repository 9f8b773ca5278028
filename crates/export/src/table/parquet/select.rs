//! Picking values out of a column.
//!
//! Arrow's `filter` and `take` are built without optimisation, to keep the build short. So numbers and
//! flags are picked here, and only text and bytes are left to them.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, PrimitiveArray};
use arrow::buffer::BooleanBuffer;
use arrow::compute;
use arrow::datatypes::{
    ArrowPrimitiveType, DataType, Float64Type, Int32Type, Int64Type, TimeUnit, TimestampMicrosecondType,
    TimestampNanosecondType, UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow::error::ArrowError;

/// The values at which `keep` is set. None of them may be null.
pub fn filter(array: &dyn Array, keep: &BooleanBuffer) -> Result<ArrayRef, ArrowError> {
    let mut indices = Vec::with_capacity(keep.count_set_bits());
    indices.extend(keep.set_indices_u32());
    match pick(array, &indices) {
        Some(picked) => Ok(picked),
        None => compute::filter(array, &BooleanArray::new(keep.clone(), None)),
    }
}

/// The value that each key stands for. Neither keys nor values may be null.
pub fn take(distinct: &dyn Array, keys: &dyn Array) -> Result<ArrayRef, ArrowError> {
    let picked = keys.as_primitive_opt::<UInt16Type>().and_then(|keys| {
        let indices: Vec<u32> = keys.values().iter().copied().map(u32::from).collect();
        pick(distinct, &indices)
    });
    picked.map_or_else(|| compute::take(distinct, keys, None), Ok)
}

/// `None` if the values are neither numbers nor flags.
pub fn pick(array: &dyn Array, indices: &[u32]) -> Option<ArrayRef> {
    Some(match array.data_type() {
        DataType::Float64 => numbers::<Float64Type>(array, indices),
        DataType::Int32 => numbers::<Int32Type>(array, indices),
        DataType::Int64 => numbers::<Int64Type>(array, indices),
        DataType::UInt8 => numbers::<UInt8Type>(array, indices),
        DataType::UInt16 => numbers::<UInt16Type>(array, indices),
        DataType::UInt32 => numbers::<UInt32Type>(array, indices),
        DataType::UInt64 => numbers::<UInt64Type>(array, indices),
        DataType::Timestamp(TimeUnit::Microsecond, _) => numbers::<TimestampMicrosecondType>(array, indices),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => numbers::<TimestampNanosecondType>(array, indices),
        DataType::Boolean => flags(array.as_boolean().values(), indices),
        _ => return None,
    })
}

fn numbers<T: ArrowPrimitiveType>(array: &dyn Array, indices: &[u32]) -> ArrayRef {
    let values: &[T::Native] = array.as_primitive::<T>().values();
    let picked: Vec<T::Native> = indices.iter().map(|index| values[*index as usize]).collect();
    Arc::new(PrimitiveArray::<T>::new(picked.into(), None).with_data_type(array.data_type().clone()))
}

fn flags(values: &BooleanBuffer, indices: &[u32]) -> ArrayRef {
    let picked = BooleanBuffer::collect_bool(indices.len(), |at| values.value(indices[at] as usize));
    Arc::new(BooleanArray::new(picked, None))
}
