//! Copying chosen rows of a column.
//!
//! Arrow's `take` is built without optimisation, to keep the build short. So the usual types of
//! signals are copied here, and only the others are left to it.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, DictionaryArray, PrimitiveArray, UInt32Array, new_null_array,
};
use arrow::buffer::BooleanBuffer;
use arrow::compute::take;
use arrow::datatypes::{ArrowPrimitiveType, DataType, Float64Type, Int32Type, Int64Type, UInt64Type};
use arrow::error::ArrowError;

/// The column's value in each of `rows`, and null where that is null. The column is not null in any.
pub fn copy_rows(column: &dyn Array, rows: &UInt32Array) -> Result<ArrayRef, ArrowError> {
    if column.is_empty() {
        return Ok(new_null_array(column.data_type(), rows.len()));
    }
    if let Some(labels) = column.as_dictionary_opt::<Int32Type>() {
        let keys = numbers(labels.keys(), rows);
        return Ok(Arc::new(DictionaryArray::try_new(keys, labels.values().clone())?));
    }
    Ok(match column.data_type() {
        DataType::Float64 => Arc::new(numbers::<Float64Type>(column.as_primitive(), rows)),
        DataType::Int32 => Arc::new(numbers::<Int32Type>(column.as_primitive(), rows)),
        DataType::Int64 => Arc::new(numbers::<Int64Type>(column.as_primitive(), rows)),
        DataType::UInt64 => Arc::new(numbers::<UInt64Type>(column.as_primitive(), rows)),
        DataType::Boolean => Arc::new(flags(column.as_boolean(), rows)),
        _ => take(column, rows, None)?,
    })
}

/// A null of `rows` must hide a row number that the column has, as the 0 that Arrow's builders put there.
fn numbers<T: ArrowPrimitiveType>(column: &PrimitiveArray<T>, rows: &UInt32Array) -> PrimitiveArray<T> {
    let values: &[T::Native] = column.values();
    let copied: Vec<T::Native> = rows.values().iter().map(|row| values[*row as usize]).collect();
    PrimitiveArray::new(copied.into(), rows.nulls().cloned())
}

fn flags(column: &BooleanArray, rows: &UInt32Array) -> BooleanArray {
    let is_set = |at: usize| rows.is_valid(at) && column.value(rows.value(at) as usize);
    BooleanArray::new(BooleanBuffer::collect_bool(rows.len(), is_set), rows.nulls().cloned())
}
