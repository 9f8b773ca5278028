//! Writes a Parquet file, a row group at a time. The thread pool encodes one while the caller makes the next.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use arrow::datatypes::Schema;
use parquet::arrow::{ArrowSchemaConverter, add_encoded_arrow_schema_to_metadata};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::ColumnDescPtr;

use super::chunk::{self, EncodedChunk};
use super::footer::FooterSink;
use crate::table::format::{Encoder, Rows, SIGNATURE, Sink};

/// A column with fewer rows is encoded sooner than another thread is woken for it.
const MIN_ROWS_FOR_A_TASK: usize = 4096;

/// A row group whose columns are encoded by whichever thread gets to each first.
struct PendingGroup {
    rows: Rows,
    columns: Vec<PendingColumn>,
}

struct PendingColumn {
    descriptor: ColumnDescPtr,
    encoded: OnceLock<Result<EncodedChunk, ParquetError>>,
}

impl PendingGroup {
    /// Encoding never waits for other work, so waiting here for a thread that is at it cannot deadlock.
    fn encode(&self, index: usize) -> &Result<EncodedChunk, ParquetError> {
        let column = &self.columns[index];
        column.encoded.get_or_init(|| chunk::encode(&column.descriptor, &self.rows.column(index, true)))
    }

    /// Has the thread pool encode a column.
    ///
    /// Nobody waits for a spawned task, so rayon aborts the process if it panics, and with it a Python
    /// interpreter. Here a panic only leaves the column undone. The writer then encodes it again, and that
    /// panic reaches its caller.
    fn encode_ahead(self: &Arc<Self>, index: usize) {
        // A task that is overtaken must not keep the rows alive.
        let group = Arc::downgrade(self);
        rayon::spawn(move || {
            if let Some(group) = group.upgrade() {
                drop(catch_unwind(AssertUnwindSafe(|| group.encode(index))));
            }
        });
    }
}

pub struct ParquetEncoder<'a> {
    file: SerializedFileWriter<FooterSink<Sink<'a>>>,
    /// The rows of the last `write`, until they are in the file.
    pending: Option<Arc<PendingGroup>>,
}

impl<'a> ParquetEncoder<'a> {
    pub fn new(schema: &Schema, out: Sink<'a>) -> io::Result<Self> {
        let mut properties = WriterProperties::builder().set_created_by(SIGNATURE.into()).build();
        add_encoded_arrow_schema_to_metadata(schema, &mut properties);
        let root = ArrowSchemaConverter::new().convert(schema).map_err(to_io)?.root_schema_ptr();
        let file =
            SerializedFileWriter::new(FooterSink::new(out), root, Arc::new(properties)).map_err(to_io)?;
        Ok(Self { file, pending: None })
    }
}

impl Encoder for ParquetEncoder<'_> {
    fn write(&mut self, rows: Rows) -> io::Result<()> {
        self.settle()?;
        let pending_column = |descriptor: &ColumnDescPtr| PendingColumn {
            descriptor: descriptor.clone(),
            encoded: OnceLock::new(),
        };
        let columns = self.file.schema_descr().columns().iter().map(pending_column).collect();
        let group = self.pending.insert(Arc::new(PendingGroup { rows, columns }));
        if group.rows.count >= MIN_ROWS_FOR_A_TASK {
            for index in 0..group.columns.len() {
                group.encode_ahead(index);
            }
        }
        Ok(())
    }

    fn settle(&mut self) -> io::Result<()> {
        let Some(pending) = self.pending.take() else { return Ok(()) };
        // Other threads steal the tasks from the first on, so this one starts at the last.
        let last_to_first: Vec<_> =
            (0..pending.columns.len()).rev().map(|index| pending.encode(index)).collect();
        let mut group = self.file.next_row_group().map_err(to_io)?;
        for chunk in last_to_first.into_iter().rev() {
            let chunk = chunk.as_ref().map_err(|error| io::Error::other(error.to_string()))?;
            group.append_column(&chunk.pages, chunk.description.clone()).map_err(to_io)?;
        }
        group.close().map_err(to_io)?;
        self.file.flush()
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.settle()?;
        let column_count = self.file.schema_descr().num_columns();
        self.file.flush()?;
        self.file.inner_mut().begin_footer();
        self.file.into_inner().map_err(to_io)?.finish(column_count)
    }
}

fn to_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => inner.downcast().map_or_else(io::Error::other, |error| *error),
        other => io::Error::other(other),
    }
}
