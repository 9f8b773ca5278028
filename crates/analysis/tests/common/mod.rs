//! Small tables for the tests.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray, TimestampNanosecondArray};
use arrow::datatypes::{Field, Schema};

/// 2024-05-01 12:00:00 UTC, where a float no longer holds nanoseconds.
pub const START: i64 = 1_714_564_800_000_000_000;

pub fn floats(values: impl Into<Float64Array>) -> ArrayRef {
    Arc::new(values.into())
}

pub fn texts(values: impl Into<StringArray>) -> ArrayRef {
    Arc::new(values.into())
}

pub fn timestamps(milliseconds: &[i64]) -> ArrayRef {
    let nanoseconds = milliseconds.iter().map(|ms| START + ms * 1_000_000);
    Arc::new(TimestampNanosecondArray::from_iter_values(nanoseconds).with_timezone("UTC"))
}

/// A table on `can0`, at so many milliseconds after [`START`].
pub fn table(milliseconds: &[i64], columns: Vec<(&str, ArrayRef)>) -> RecordBatch {
    let leading =
        [("timestamp", timestamps(milliseconds)), ("channel", texts(vec!["can0"; milliseconds.len()]))];
    RecordBatch::try_from_iter_with_nullable(
        leading.into_iter().chain(columns).map(|(name, c)| (name, c, true)),
    )
    .unwrap()
}

pub fn with_column(batch: &RecordBatch, name: &str, column: ArrayRef) -> RecordBatch {
    let names = batch.schema_ref().fields().iter().map(|field| field.name());
    let columns =
        names.zip(batch.columns()).map(|(n, old)| (n, if n == name { column.clone() } else { old.clone() }));
    RecordBatch::try_from_iter(columns).unwrap()
}

pub fn with_metadata(batch: &RecordBatch, name: &str, key: &str, value: &str) -> RecordBatch {
    let mut fields: Vec<Field> =
        batch.schema_ref().fields().iter().map(|field| field.as_ref().clone()).collect();
    fields[batch.schema_ref().index_of(name).unwrap()]
        .metadata_mut()
        .insert(key.to_owned(), value.to_owned());
    RecordBatch::try_new(Arc::new(Schema::new(fields)), batch.columns().to_vec()).unwrap()
}
