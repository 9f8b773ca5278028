//! One table, written some rows at a time in any format.

use std::io::{self, Write};
use std::path::PathBuf;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::SchemaRef;

use super::format::{Encoder, Rows, TableFormat};

/// A long batch is cut into row groups of this size.
const ROWS_PER_GROUP: usize = 1 << 18;

/// Writes one table. The output is flushed whenever rows have been written to it.
pub struct TableWriter<'a> {
    column_count: usize,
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
        Ok(Self { column_count: schema.fields().len(), encoder })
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
        if count == 0 {
            return Ok(());
        }
        self.encoder.write(Rows {
            count,
            column_count: self.column_count,
            make_column: Box::new(make_column),
        })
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
