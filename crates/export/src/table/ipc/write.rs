//! Writes Arrow IPC files.
//!
//! Such a file has one dictionary for each categorical column, ahead of its rows, yet a late row may bring
//! a new label. So the rows wait in a scratch file until the dictionaries are whole.

use std::fs::{self, File};
use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::{Schema, SchemaRef};
use arrow::error::ArrowError;
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::{FileWriter, StreamWriter};

use super::labels::{Labels, is_categorical};
use crate::appender::Appender;
use crate::files::retry_while_held;
use crate::table::format::{Encoder, Rows, SIGNATURE, Sink};

/// The key in the footer's metadata that names the file's writer.
pub const WRITER_KEY: &str = "created_by";

pub fn start<'a>(schema: &SchemaRef, out: Sink<'a>, scratch: PathBuf) -> io::Result<Box<dyn Encoder + 'a>> {
    if schema.fields().iter().any(|field| is_categorical(field)) {
        Ok(Box::new(LabelledEncoder::new(schema, out, scratch)))
    } else {
        Ok(Box::new(FileEncoder::new(schema, out)?))
    }
}

/// Writes rows straight to the file.
struct FileEncoder<'a>(FileWriter<Sink<'a>>);

impl<'a> FileEncoder<'a> {
    fn new(schema: &Schema, out: Sink<'a>) -> io::Result<Self> {
        let mut file = FileWriter::try_new(out, schema).map_err(to_io)?;
        file.write_metadata(WRITER_KEY, SIGNATURE);
        file.flush().map_err(to_io)?;
        Ok(Self(file))
    }

    fn append(&mut self, columns: Vec<ArrayRef>) -> io::Result<()> {
        let batch = RecordBatch::try_new(self.0.schema().clone(), columns).map_err(to_io)?;
        self.0.write(&batch).map_err(to_io)?;
        self.0.flush().map_err(to_io)
    }
}

impl Encoder for FileEncoder<'_> {
    fn write(&mut self, rows: Rows) -> io::Result<()> {
        self.append(rows.columns(false))
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        self.0.into_inner().map_err(to_io)?.flush()
    }
}

/// For a table with a categorical column. In the scratch file, each batch has dictionaries of its own.
struct LabelledEncoder<'a> {
    out: Sink<'a>,
    schema: SchemaRef,
    scratch_path: PathBuf,
    scratch: Appender,
    /// The scratch file holds so many streams of one batch. A longer stream's writer would keep the last labels.
    batches: usize,
}

impl<'a> LabelledEncoder<'a> {
    fn new(schema: &SchemaRef, out: Sink<'a>, scratch_path: PathBuf) -> Self {
        let scratch = Appender::new(scratch_path.clone());
        Self { out, schema: schema.clone(), scratch_path, scratch, batches: 0 }
    }
}

impl Encoder for LabelledEncoder<'_> {
    fn write(&mut self, rows: Rows) -> io::Result<()> {
        let batch = RecordBatch::try_new(self.schema.clone(), rows.columns(false)).map_err(to_io)?;
        let mut stream = StreamWriter::try_new_buffered(&mut self.scratch, &self.schema).map_err(to_io)?;
        stream.write(&batch).map_err(to_io)?;
        self.batches += 1;
        stream.into_inner().map_err(to_io)?.flush()
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        let mut labels = Labels::new(&self.schema);
        read_back(&self.scratch_path, self.batches, |batch| {
            labels.add(batch);
            Ok(())
        })?;
        let dictionaries = labels.into_dictionaries();
        let mut file = Box::new(FileEncoder::new(&dictionaries.schema(&self.schema), self.out)?);
        read_back(&self.scratch_path, self.batches, |batch| file.append(dictionaries.columns(batch)))?;
        if self.batches > 0 {
            retry_while_held(|| fs::remove_file(&self.scratch_path))?;
        }
        file.finish()
    }
}

/// Gives `each` the batches of a scratch file, which exists only if it has any.
fn read_back(
    path: &Path,
    batches: usize,
    mut each: impl FnMut(&RecordBatch) -> io::Result<()>,
) -> io::Result<()> {
    if batches == 0 {
        return Ok(());
    }
    let mut file = BufReader::new(retry_while_held(|| File::open(path))?);
    for _ in 0..batches {
        for batch in StreamReader::try_new(&mut file, None).map_err(to_io)? {
            each(&batch.map_err(to_io)?)?;
        }
    }
    Ok(())
}

fn to_io(error: ArrowError) -> io::Error {
    match error {
        ArrowError::IoError(_, error) => error,
        other => io::Error::other(other),
    }
}
