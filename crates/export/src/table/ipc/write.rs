//! Writes Arrow IPC files.
//!
//! Such a file has one dictionary for each categorical column, ahead of its rows, yet a late row may bring
//! a new label. So the rows wait in a scratch file until the dictionaries are whole.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, DictionaryArray, Int32Array, RecordBatch, StringArray};
use arrow::datatypes::{DataType, Field, Int32Type, Schema, SchemaRef};
use arrow::error::ArrowError;
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::{FileWriter, StreamWriter};

use crate::appender::Appender;
use crate::files::retry_while_held;
use crate::table::format::{Encoder, Rows, SIGNATURE, Sink};

/// The key in the footer's metadata that names the file's writer.
pub const WRITER_KEY: &str = "created_by";

pub struct IpcEncoder<'a> {
    file: FileWriter<Sink<'a>>,
    /// Only for a table with a categorical column. All rows then go here first.
    scratch: Option<ScratchFile>,
}

impl<'a> IpcEncoder<'a> {
    pub fn new(schema: &SchemaRef, out: Sink<'a>, scratch: PathBuf) -> io::Result<Self> {
        let mut file = FileWriter::try_new(out, schema).map_err(to_io)?;
        file.write_metadata(WRITER_KEY, SIGNATURE);
        file.flush().map_err(to_io)?;
        let has_labels = schema.fields().iter().any(|field| is_categorical(field));
        let scratch = has_labels.then(|| ScratchFile::create(schema, scratch)).transpose()?;
        Ok(Self { file, scratch })
    }

    fn append(&mut self, columns: Vec<ArrayRef>) -> io::Result<()> {
        let batch = RecordBatch::try_new(self.file.schema().clone(), columns).map_err(to_io)?;
        self.file.write(&batch).map_err(to_io)?;
        self.file.flush().map_err(to_io)
    }
}

impl Encoder for IpcEncoder<'_> {
    fn write(&mut self, rows: Rows) -> io::Result<()> {
        let columns = rows.columns(false);
        match &mut self.scratch {
            Some(scratch) => scratch.append(columns),
            None => self.append(columns),
        }
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        if let Some(scratch) = self.scratch.take() {
            scratch.drain(|columns| self.append(columns))?;
        }
        self.file.into_inner().map_err(to_io)?.flush()
    }
}

/// The rows so far, with the keys of each categorical column as plain numbers.
struct ScratchFile {
    path: PathBuf,
    schema: SchemaRef,
    stream: StreamWriter<Appender>,
    /// One entry for each column, which is `None` unless the column is categorical.
    labels: Vec<Option<Labels>>,
}

impl ScratchFile {
    fn create(table: &Schema, path: PathBuf) -> io::Result<Self> {
        let plain_field = |field: &Field| {
            let data_type = if is_categorical(field) { DataType::Int32 } else { field.data_type().clone() };
            Field::new(field.name(), data_type, true)
        };
        let fields: Vec<_> = table.fields().iter().map(|field| plain_field(field)).collect();
        let schema = Arc::new(Schema::new(fields));
        let mut stream = StreamWriter::try_new(Appender::new(path.clone()), &schema).map_err(to_io)?;
        stream.flush().map_err(to_io)?;
        let labels = table.fields().iter().map(|field| is_categorical(field).then(Labels::default)).collect();
        Ok(Self { path, schema, stream, labels })
    }

    fn append(&mut self, mut columns: Vec<ArrayRef>) -> io::Result<()> {
        for (column, labels) in columns.iter_mut().zip(&mut self.labels) {
            if let Some(labels) = labels {
                *column = Arc::new(labels.keys_of(column.as_dictionary()));
            }
        }
        let batch = RecordBatch::try_new(self.schema.clone(), columns).map_err(to_io)?;
        self.stream.write(&batch).map_err(to_io)?;
        self.stream.flush().map_err(to_io)
    }

    /// Gives `each` the columns of every batch, now with the whole dictionaries, and removes the file.
    fn drain(self, mut each: impl FnMut(Vec<ArrayRef>) -> io::Result<()>) -> io::Result<()> {
        self.stream.into_inner().map_err(to_io)?.flush()?;
        let dictionaries: Vec<_> =
            self.labels.into_iter().map(|labels| labels.map(Labels::into_dictionary)).collect();
        for batch in StreamReader::try_new_buffered(File::open(&self.path)?, None).map_err(to_io)? {
            let mut columns = batch.map_err(to_io)?.columns().to_vec();
            for (column, dictionary) in columns.iter_mut().zip(&dictionaries) {
                if let Some(dictionary) = dictionary {
                    let keys = column.as_primitive::<Int32Type>().clone();
                    *column = Arc::new(DictionaryArray::new(keys, dictionary.clone()));
                }
            }
            each(columns)?;
        }
        retry_while_held(|| fs::remove_file(&self.path))
    }
}

/// The key of each label of one column. The keys count from 0, in the order in which the labels came.
#[derive(Default)]
struct Labels(HashMap<String, i32>);

impl Labels {
    /// Each row's key in the whole column, in place of its key in one batch's dictionary.
    fn keys_of(&mut self, column: &DictionaryArray<Int32Type>) -> Int32Array {
        let labels = column.values().as_string::<i32>().iter();
        let keys: Vec<i32> = labels.map(|label| self.key(label.unwrap_or_default())).collect();
        column.keys().iter().map(|own| Some(keys[own? as usize])).collect()
    }

    fn key(&mut self, label: &str) -> i32 {
        let next = self.0.len() as i32;
        *self.0.entry(label.to_owned()).or_insert(next)
    }

    fn into_dictionary(self) -> ArrayRef {
        let mut entries: Vec<_> = self.0.into_iter().collect();
        entries.sort_by_key(|(_, key)| *key);
        Arc::new(StringArray::from_iter_values(entries.into_iter().map(|(label, _)| label)))
    }
}

fn is_categorical(field: &Field) -> bool {
    matches!(field.data_type(), DataType::Dictionary(..))
}

fn to_io(error: ArrowError) -> io::Error {
    match error {
        ArrowError::IoError(_, error) => error,
        other => io::Error::other(other),
    }
}
