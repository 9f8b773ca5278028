//! Arrow IPC files.
//!
//! Such a file has one dictionary for each categorical column, ahead of its rows, yet a late row may bring
//! a new value. So the keys wait in a scratch file until the dictionaries are whole.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, DictionaryArray, Int32Array, RecordBatch, StringArray};
use arrow::datatypes::{DataType, Field, Int32Type, Schema, SchemaRef};
use arrow::error::ArrowError;
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::{FileWriter, StreamWriter};

use crate::Appender;

fn to_io(error: ArrowError) -> io::Error {
    match error {
        ArrowError::IoError(_, error) => error,
        other => io::Error::other(other),
    }
}

struct Scratch {
    path: PathBuf,
    schema: SchemaRef,
    writer: StreamWriter<Appender>,
    /// For each categorical column, the key of each value.
    keys: Vec<Option<HashMap<String, i32>>>,
}

pub struct IpcWriter<W: Write> {
    writer: FileWriter<W>,
    scratch: Option<Scratch>,
}

impl<W: Write> IpcWriter<W> {
    pub fn new(schema: &SchemaRef, out: W, path: PathBuf) -> io::Result<Self> {
        let mut writer = FileWriter::try_new(out, schema).map_err(to_io)?;
        writer.write_metadata("created_by", crate::SIGNATURE);
        writer.flush().map_err(to_io)?;
        let is_categorical = |field: &Field| matches!(field.data_type(), DataType::Dictionary(..));
        let keys: Vec<_> =
            schema.fields().iter().map(|field| is_categorical(field).then(HashMap::new)).collect();
        let mut scratch = None;
        if keys.iter().any(Option::is_some) {
            let data_type = |field: &Field| {
                if is_categorical(field) { DataType::Int32 } else { field.data_type().clone() }
            };
            let fields = schema.fields().iter().map(|field| Field::new(field.name(), data_type(field), true));
            let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
            let mut writer = StreamWriter::try_new(Appender::new(path.clone()), &schema).map_err(to_io)?;
            writer.flush().map_err(to_io)?;
            scratch = Some(Scratch { path, schema, writer, keys });
        }
        Ok(Self { writer, scratch })
    }

    pub fn write(&mut self, mut columns: Vec<ArrayRef>) -> io::Result<()> {
        let Some(scratch) = &mut self.scratch else {
            let batch = RecordBatch::try_new(self.writer.schema().clone(), columns).map_err(to_io)?;
            return self.writer.write(&batch).and_then(|()| self.writer.flush()).map_err(to_io);
        };
        for (column, keys) in columns.iter_mut().zip(&mut scratch.keys) {
            let Some(keys) = keys else { continue };
            let own = column.as_dictionary::<Int32Type>();
            let key = |value: Option<&str>| {
                let next = keys.len() as i32;
                *keys.entry(value.unwrap_or_default().to_owned()).or_insert(next)
            };
            let shared: Vec<i32> = own.values().as_string::<i32>().iter().map(key).collect();
            *column =
                Arc::new(own.keys().iter().map(|own| Some(shared[own? as usize])).collect::<Int32Array>());
        }
        let batch = RecordBatch::try_new(scratch.schema.clone(), columns).map_err(to_io)?;
        scratch.writer.write(&batch).and_then(|()| scratch.writer.flush()).map_err(to_io)
    }

    pub fn finish(mut self) -> io::Result<W> {
        if let Some(Scratch { path, writer, keys, .. }) = self.scratch.take() {
            writer.into_inner().map_err(to_io)?.flush()?;
            let values = |keys: HashMap<String, i32>| {
                let mut entries: Vec<_> = keys.into_iter().collect();
                entries.sort_by_key(|(_, key)| *key);
                Arc::new(StringArray::from_iter_values(entries.into_iter().map(|(value, _)| value)))
                    as ArrayRef
            };
            let dictionaries: Vec<_> = keys.into_iter().map(|keys| keys.map(values)).collect();
            for batch in StreamReader::try_new_buffered(File::open(&path)?, None).map_err(to_io)? {
                let restore = |(column, values): (&ArrayRef, &Option<ArrayRef>)| match values {
                    Some(values) => Arc::new(DictionaryArray::new(
                        column.as_primitive::<Int32Type>().clone(),
                        values.clone(),
                    )) as ArrayRef,
                    None => column.clone(),
                };
                self.write(batch.map_err(to_io)?.columns().iter().zip(&dictionaries).map(restore).collect())?;
            }
            crate::files::retry_while_held(|| std::fs::remove_file(&path))?;
        }
        self.writer.into_inner().map_err(to_io)
    }
}
