//! One table, written some rows at a time in any format.

use std::io::{self, Write};
use std::path::PathBuf;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::SchemaRef;

use super::format::{ColumnSource, Encoder, Rows, TableFormat};

/// A long batch is cut into row groups of this size.
const ROWS_PER_GROUP: usize = 1 << 18;
/// The most cells at a time for a format that holds them all. Each takes about 8 bytes, twice over.
const MAX_CELLS: usize = 1 << 20;

/// Writes one table. The output is flushed whenever rows have been written to it.
pub struct TableWriter<'a> {
    column_count: usize,
    max_rows: usize,
    encoder: Box<dyn Encoder + 'a>,
}

impl<'a> TableWriter<'a> {
    /// Starts a table. `scratch` is a free path, in case the format needs a temporary file.
    pub fn new(
        format: &dyn TableFormat,
        schema: &SchemaRef,
        out: impl Write + Send + 'a,
        scratch: PathBuf,
    ) -> io::Result<Self> {
        let encoder = format.start(schema, Box::new(out), scratch)?;
        let column_count = schema.fields().len();
        let max_rows =
            if format.holds_whole_columns() { MAX_CELLS.div_ceil(column_count.max(1)) } else { usize::MAX };
        Ok(Self { column_count, max_rows, encoder })
    }

    /// How many rows to give at a time, at most, so that the memory stays bounded however wide the table is.
    pub fn max_rows(&self) -> usize {
        self.max_rows
    }

    /// Takes `count` rows. `make_column` gives the column with an index; if its flag is set, that may be a
    /// dictionary over the field's type.
    ///
    /// The columns are made and encoded in parallel. That may happen while the caller goes on, and the rows
    /// are then held until the next call.
    pub fn write(
        &mut self,
        count: usize,
        make_column: impl Fn(usize, bool) -> ArrayRef + Send + Sync + 'static,
    ) -> io::Result<()> {
        self.write_from(count, make_column)
    }

    /// The same for a source that may have columns as keys.
    pub fn write_from(&mut self, count: usize, source: impl ColumnSource + 'static) -> io::Result<()> {
        if count == 0 {
            return Ok(());
        }
        self.encoder.write(Rows { count, column_count: self.column_count, source: Box::new(source) })
    }

    /// Writes the rows that are still held.
    pub fn settle(&mut self) -> io::Result<()> {
        self.encoder.settle()
    }

    /// Writes a batch of any length.
    pub fn write_batch(&mut self, batch: &RecordBatch) -> io::Result<()> {
        for start in (0..batch.num_rows()).step_by(ROWS_PER_GROUP) {
            let group = batch.slice(start, ROWS_PER_GROUP.min(batch.num_rows() - start));
            self.write(group.num_rows(), move |index, _| group.column(index).clone())?;
        }
        Ok(())
    }

    /// Ends the table.
    pub fn finish(self) -> io::Result<()> {
        self.encoder.finish()
    }
}
