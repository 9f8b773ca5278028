//! What a Parquet footer says of a table's columns. The numbers are those of the format's `parquet.thrift`.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use arrow::datatypes::{DataType, Field, Schema, SchemaRef, TimeUnit};
use arrow::ipc::writer::{DictionaryTracker, IpcDataGenerator, IpcWriteOptions};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::basic::Type as Physical;

use super::thrift::{self, Fields, Type};
use crate::table::format::SIGNATURE;

/// The fields of `FileMetaData`.
pub mod file {
    pub const VERSION: u8 = 1;
    pub const SCHEMA: u8 = 2;
    pub const NUM_ROWS: u8 = 3;
    pub const ROW_GROUPS: u8 = 4;
    pub const KEY_VALUE_METADATA: u8 = 5;
    pub const CREATED_BY: u8 = 6;
    pub const COLUMN_ORDERS: u8 = 7;
}

/// The fields of `SchemaElement`.
mod element {
    pub const TYPE: u8 = 1;
    pub const REPETITION_TYPE: u8 = 3;
    pub const NAME: u8 = 4;
    pub const NUM_CHILDREN: u8 = 5;
    pub const CONVERTED_TYPE: u8 = 6;
    pub const LOGICAL_TYPE: u8 = 10;
}

/// The members of the union `LogicalType`, and the fields of theirs.
mod logical {
    pub const STRING: u8 = 1;
    pub const TIMESTAMP: u8 = 8;
    pub const INTEGER: u8 = 10;
    pub const IS_ADJUSTED_TO_UTC: u8 = 1;
    pub const UNIT: u8 = 2;
    pub const MICROS: u8 = 2;
    pub const NANOS: u8 = 3;
    pub const BIT_WIDTH: u8 = 1;
    pub const IS_SIGNED: u8 = 2;
}

/// The values of `ConvertedType`, which old readers go by.
mod converted {
    pub const UTF8: i32 = 0;
    pub const TIMESTAMP_MICROS: i32 = 10;
    pub const UINT_8: i32 = 11;
    pub const UINT_32: i32 = 13;
    pub const UINT_64: i32 = 14;
}

/// The fields of `KeyValue`.
const KEY: u8 = 1;
const VALUE: u8 = 2;
/// The member of `ColumnOrder` that every reader knows. Polars before 1.43 refuses IEEE 754's total order.
const TYPE_DEFINED_ORDER: u8 = 1;

/// The parts of a footer that are the same in every file with one schema.
pub struct FileSchema {
    /// For each column, the type that its values are stored in.
    pub physical_types: Vec<Physical>,
    /// The footer's fields before the number of rows, and those after the row groups.
    pub footer_start: Vec<u8>,
    pub footer_end: Vec<u8>,
}

/// A campaign writes the same tables for every log, and for a short log this is much of the work.
struct Known {
    /// By the schema's address, which no other can have while the weak reference is held.
    schemas: BTreeMap<usize, (Weak<Schema>, Arc<FileSchema>)>,
    /// When there are more than so many, those that are no longer in use are dropped.
    prune_above: usize,
}

static KNOWN: Mutex<Known> = Mutex::new(Known { schemas: BTreeMap::new(), prune_above: 0 });

impl FileSchema {
    pub fn of(schema: &SchemaRef) -> io::Result<Arc<Self>> {
        let lock = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        let address = Arc::as_ptr(schema).addr();
        if let Some((_, found)) = lock().schemas.get(&address) {
            return Ok(found.clone());
        }
        let made = Arc::new(Self::new(schema)?);
        let mut known = lock();
        if known.schemas.len() > known.prune_above {
            known.schemas.retain(|_, (schema, _)| schema.strong_count() > 0);
            known.prune_above = 2 * known.schemas.len();
        }
        known.schemas.insert(address, (Arc::downgrade(schema), made.clone()));
        Ok(made)
    }

    fn new(schema: &Schema) -> io::Result<Self> {
        let types = schema.fields().iter().map(|field| physical_type(stored_type(field)));
        let physical_types = types.collect::<io::Result<Vec<_>>>()?;
        let footer_start = footer_start(schema, &physical_types);
        Ok(Self { physical_types, footer_start, footer_end: footer_end(schema) })
    }
}

/// A categorical is stored as its values.
pub fn stored_type(field: &Field) -> &DataType {
    match field.data_type() {
        DataType::Dictionary(_, values) => values,
        plain => plain,
    }
}

pub fn physical_type(data_type: &DataType) -> io::Result<Physical> {
    Ok(match data_type {
        DataType::Boolean => Physical::BOOLEAN,
        DataType::Int32 | DataType::UInt8 | DataType::UInt32 => Physical::INT32,
        DataType::Int64 | DataType::UInt64 => Physical::INT64,
        DataType::Timestamp(TimeUnit::Microsecond | TimeUnit::Nanosecond, _) => Physical::INT64,
        DataType::Float64 => Physical::DOUBLE,
        DataType::Utf8 | DataType::Binary => Physical::BYTE_ARRAY,
        other => {
            return Err(io::Error::other(format!("a column of type {other} cannot be written as Parquet")));
        }
    })
}

fn footer_start(schema: &Schema, physical_types: &[Physical]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut footer = Fields::after(0, &mut bytes);
    footer.i32(file::VERSION, 1);
    let elements = footer.list(file::SCHEMA, Type::Struct, 1 + physical_types.len());
    thrift::structure(elements, |root| {
        root.binary(element::NAME, b"arrow_schema");
        root.i32(element::NUM_CHILDREN, physical_types.len() as i32);
    });
    for (field, physical) in schema.fields().iter().zip(physical_types) {
        thrift::structure(elements, |column| {
            column.i32(element::TYPE, *physical as i32);
            // 0 is REQUIRED, and 1 OPTIONAL.
            column.i32(element::REPETITION_TYPE, field.is_nullable().into());
            column.binary(element::NAME, field.name().as_bytes());
            annotate(stored_type(field), column);
        });
    }
    bytes
}

/// Says what the stored values mean, where their physical type does not.
fn annotate(data_type: &DataType, column: &mut Fields) {
    let mut unsigned = |converted_type, bits| {
        column.i32(element::CONVERTED_TYPE, converted_type);
        logical_type(column, logical::INTEGER, |integer| {
            integer.byte(logical::BIT_WIDTH, bits);
            integer.bool(logical::IS_SIGNED, false);
        });
    };
    match data_type {
        DataType::UInt8 => unsigned(converted::UINT_8, 8),
        DataType::UInt32 => unsigned(converted::UINT_32, 32),
        DataType::UInt64 => unsigned(converted::UINT_64, 64),
        DataType::Utf8 => {
            column.i32(element::CONVERTED_TYPE, converted::UTF8);
            logical_type(column, logical::STRING, |_| {});
        }
        DataType::Timestamp(unit, zone) => {
            let is_micros = *unit == TimeUnit::Microsecond;
            if is_micros {
                column.i32(element::CONVERTED_TYPE, converted::TIMESTAMP_MICROS);
            }
            let member = if is_micros { logical::MICROS } else { logical::NANOS };
            logical_type(column, logical::TIMESTAMP, |timestamp| {
                timestamp.bool(logical::IS_ADJUSTED_TO_UTC, zone.is_some());
                timestamp.structure(logical::UNIT, |unit| unit.structure(member, |_| {}));
            });
        }
        _ => {}
    }
}

fn logical_type(column: &mut Fields, member: u8, fill: impl FnOnce(&mut Fields)) {
    column.structure(element::LOGICAL_TYPE, |union| union.structure(member, fill));
}

fn footer_end(schema: &Schema) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut footer = Fields::after(file::ROW_GROUPS, &mut bytes);
    thrift::structure(footer.list(file::KEY_VALUE_METADATA, Type::Struct, 1), |entry| {
        entry.binary(KEY, ARROW_SCHEMA_META_KEY.as_bytes());
        entry.binary(VALUE, arrow_schema_text(schema).as_bytes());
    });
    footer.binary(file::CREATED_BY, SIGNATURE.as_bytes());
    let orders = footer.list(file::COLUMN_ORDERS, Type::Struct, schema.fields().len());
    for _ in schema.fields() {
        thrift::structure(orders, |order| order.structure(TYPE_DEFINED_ORDER, |_| {}));
    }
    footer.end();
    bytes
}

/// The schema as a message of Arrow's IPC format, in Base64. The parquet crate has this too, but not optimised.
fn arrow_schema_text(schema: &Schema) -> String {
    const CONTINUATION: [u8; 4] = [0xFF; 4];
    let mut dictionaries = DictionaryTracker::new(true);
    let encoded = IpcDataGenerator::default().schema_to_bytes_with_dictionary_tracker(
        schema,
        &mut dictionaries,
        &IpcWriteOptions::default(),
    );
    let message = encoded.ipc_message;
    STANDARD.encode([&CONTINUATION[..], &(message.len() as u32).to_le_bytes(), &message].concat())
}
