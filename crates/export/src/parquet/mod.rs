//! Parquet files.
//!
//! The parquet crate lays out the file: schema, page headers, row groups and footer. The values are
//! encoded here, a whole column chunk at once, because they arrive with their dictionary already made
//! and the crate's own encoders would hash every value again.

mod chunk;
mod encodings;
mod footer;
mod statistics;

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use arrow::array::ArrayRef;
use arrow::datatypes::Schema;
use bytes::Bytes;
use parquet::arrow::{ArrowSchemaConverter, add_encoded_arrow_schema_to_metadata};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::ColumnDescPtr;

/// A column with fewer rows is encoded sooner than another thread is woken for it.
const WORTH_A_TASK: usize = 4096;

fn to_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => inner.downcast().map_or_else(io::Error::other, |error| *error),
        other => io::Error::other(other),
    }
}

type Columns = Box<dyn Fn(usize, bool) -> ArrayRef + Send + Sync>;
type Encoded = Result<(Bytes, ColumnCloseResult), ParquetError>;

/// A row group whose columns are encoded by whichever thread gets to each first.
struct Pending {
    columns: Columns,
    encoded: Vec<(ColumnDescPtr, OnceLock<Encoded>)>,
}

impl Pending {
    /// Encoding never waits for other work, so waiting here for a thread that is at it cannot deadlock.
    fn column(&self, index: usize) -> &Encoded {
        let (descriptor, encoded) = &self.encoded[index];
        encoded.get_or_init(|| chunk::encode(descriptor, &(self.columns)(index, true)))
    }

    /// The work of a spawned task. Nobody waits for such a task, so rayon aborts the process if it panics,
    /// and with it a Python interpreter. Here a panic only leaves the column undone. The writer then
    /// encodes it again, and that panic reaches its caller.
    fn encode_ahead(&self, index: usize) {
        drop(catch_unwind(AssertUnwindSafe(|| self.column(index))));
    }
}

pub struct ParquetWriter<W: Write + Send> {
    file: SerializedFileWriter<footer::Output<W>>,
    pending: Option<Arc<Pending>>,
}

impl<W: Write + Send> ParquetWriter<W> {
    pub fn new(schema: &Schema, out: W) -> io::Result<Self> {
        let mut properties = WriterProperties::builder().set_created_by(crate::SIGNATURE.into()).build();
        add_encoded_arrow_schema_to_metadata(schema, &mut properties);
        let root = ArrowSchemaConverter::new().convert(schema).map_err(to_io)?.root_schema_ptr();
        let file =
            SerializedFileWriter::new(footer::Output::new(out), root, Arc::new(properties)).map_err(to_io)?;
        Ok(Self { file, pending: None })
    }

    /// Hands a row group's columns to the thread pool, and returns without waiting for them.
    pub fn write(&mut self, rows: usize, columns: Columns) -> io::Result<()> {
        self.settle()?;
        let descriptors = self.file.schema_descr().columns().iter();
        let encoded = descriptors.map(|descriptor| (descriptor.clone(), OnceLock::new())).collect();
        let pending = self.pending.insert(Arc::new(Pending { columns, encoded }));
        for index in (0..pending.encoded.len()).filter(|_| rows >= WORTH_A_TASK) {
            // A task that is overtaken must not keep the rows alive.
            let pending = Arc::downgrade(pending);
            rayon::spawn(move || {
                if let Some(pending) = pending.upgrade() {
                    pending.encode_ahead(index);
                }
            });
        }
        Ok(())
    }

    /// Appends the pending row group, after encoding what is left of it.
    pub fn settle(&mut self) -> io::Result<()> {
        let Some(pending) = self.pending.take() else { return Ok(()) };
        // Other threads steal the tasks from the first on, so this one starts at the last.
        let encoded: Vec<_> = (0..pending.encoded.len()).rev().map(|index| pending.column(index)).collect();
        let mut group = self.file.next_row_group().map_err(to_io)?;
        for column in encoded.into_iter().rev() {
            let (bytes, close) = column.as_ref().map_err(|error| io::Error::other(error.to_string()))?;
            group.append_column(bytes, close.clone()).map_err(to_io)?;
        }
        group.close().map_err(to_io)?;
        self.file.flush()
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.settle()?;
        footer::write(self.file)
    }
}
