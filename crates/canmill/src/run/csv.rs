//! Reads back the CSV tables that canmill wrote, with the types that their summary gives.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BinaryArray, RecordBatch, StringBuilder, TimestampNanosecondArray};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use serde_json::{Value, json};

type AnyError = Box<dyn std::error::Error>;

/// The summary's own names for types, which stay the same whatever Arrow calls them.
fn types() -> [(&'static str, DataType); 10] {
    let time = |microseconds| canmill_decode::time_field(microseconds).data_type().clone();
    [
        ("timestamp[ns]", time(false)),
        ("timestamp[us]", time(true)),
        ("bool", DataType::Boolean),
        ("int32", DataType::Int32),
        ("int64", DataType::Int64),
        ("uint64", DataType::UInt64),
        ("float64", DataType::Float64),
        ("string", DataType::Utf8),
        ("binary", DataType::Binary),
        ("categorical", DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into())),
    ]
}

/// Each column's name, type and metadata.
pub fn describe_columns(schema: &Schema) -> Value {
    let describe = |field: &Arc<Field>| {
        let type_name =
            types().into_iter().find(|(_, data_type)| data_type == field.data_type()).map(|(name, _)| name);
        json!({ "name": field.name(), "type": type_name, "metadata": field.metadata().iter().collect::<BTreeMap<_, _>>() })
    };
    schema.fields().iter().map(describe).collect()
}

pub fn parse_columns(columns: &Value) -> Option<SchemaRef> {
    let field = |column: &Value| {
        let (_, data_type) = types().into_iter().find(|(name, _)| column["type"] == *name)?;
        let metadata: HashMap<String, String> = serde_json::from_value(column["metadata"].clone()).ok()?;
        Some(Field::new(column["name"].as_str()?, data_type, true).with_metadata(metadata))
    };
    Some(Arc::new(Schema::new(columns.as_array()?.iter().map(field).collect::<Option<Vec<_>>>()?)))
}

/// Undoes the guard against spreadsheet formulas.
fn unguarded(text: &str) -> &str {
    let guarded =
        |rest: &&str| rest.starts_with(['\t', '\r']) || rest.trim_start().starts_with(['=', '+', '-', '@']);
    text.strip_prefix('\'').filter(guarded).unwrap_or(text)
}

pub fn read(file: std::fs::File, schema: &SchemaRef, indices: &[usize]) -> Result<RecordBatch, AnyError> {
    let mut reader = csv::Reader::from_reader(file);
    if !reader.headers()?.iter().map(unguarded).eq(schema.fields().iter().map(|field| field.name().as_str()))
    {
        return Err("its header is not the one in summary.json".into());
    }
    let (mut texts, mut record) =
        (indices.iter().map(|_| StringBuilder::new()).collect::<Vec<_>>(), csv::StringRecord::new());
    while reader.read_record(&mut record)? {
        for (texts, &index) in texts.iter_mut().zip(indices) {
            texts.append_option(record.get(index).filter(|text| !text.is_empty()).map(unguarded));
        }
    }
    let columns = texts
        .iter_mut()
        .zip(indices)
        .map(|(texts, &index)| typed(Arc::new(texts.finish()), schema.field(index).data_type()));
    Ok(RecordBatch::try_new(schema.project(indices)?.into(), columns.collect::<Result<_, _>>()?)?)
}

fn typed(column: ArrayRef, data_type: &DataType) -> Result<ArrayRef, AnyError> {
    let texts = column.as_string::<i32>().iter();
    let column: ArrayRef = match data_type {
        DataType::Binary => {
            let byte =
                |text: &str, at: usize| text.get(at..at + 2).and_then(|hex| u8::from_str_radix(hex, 16).ok());
            let bytes = |text: &str| {
                (0..text.len())
                    .step_by(2)
                    .map(|at| byte(text, at).ok_or("a value is not hexadecimal"))
                    .collect()
            };
            Arc::new(
                texts
                    .map(|text| text.map(bytes).transpose())
                    .collect::<Result<Vec<Option<Vec<u8>>>, _>>()?
                    .into_iter()
                    .collect::<BinaryArray>(),
            )
        }
        DataType::Timestamp(..) => {
            let time = |text: &str| {
                Ok::<_, AnyError>(i64::try_from(text.parse::<jiff::Timestamp>()?.as_nanosecond())?)
            };
            Arc::new(
                texts
                    .map(|text| text.map(time).transpose())
                    .collect::<Result<TimestampNanosecondArray, _>>()?
                    .with_timezone("UTC"),
            )
        }
        _ => column,
    };
    Ok(cast_with_options(&column, data_type, &CastOptions { safe: false, ..CastOptions::default() })?)
}
