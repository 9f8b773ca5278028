//! One table, written a stretch of rows at a time in any of three formats.

mod csv;
mod ipc;

use std::io::{self, Write};
use std::path::PathBuf;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::SchemaRef;
use rayon::prelude::*;

use crate::parquet::ParquetWriter;

/// A batch is written in stretches of this many rows.
const STRETCH: usize = 1 << 18;

/// A file format for tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableFormat {
    /// Parquet, compressed with zstd.
    Parquet,
    /// CSV in UTF-8, with a header.
    Csv,
    /// The Arrow IPC file format, also known as Feather.
    Arrow,
}

enum Inner<W: Write + Send> {
    Parquet(Box<ParquetWriter<W>>),
    Csv(W),
    Arrow(Box<ipc::IpcWriter<W>>),
}

/// Writes one table. The output is flushed after every stretch.
pub struct TableWriter<W: Write + Send> {
    schema: SchemaRef,
    inner: Inner<W>,
}

impl<W: Write + Send> TableWriter<W> {
    /// Starts a table. An Arrow file with categorical columns goes by way of a new file at `scratch`.
    pub fn new(format: TableFormat, schema: SchemaRef, mut out: W, scratch: PathBuf) -> io::Result<Self> {
        let inner = match format {
            TableFormat::Parquet => Inner::Parquet(ParquetWriter::new(&schema, out)?.into()),
            TableFormat::Arrow => Inner::Arrow(ipc::IpcWriter::new(&schema, out, scratch)?.into()),
            TableFormat::Csv => {
                out.write_all(&csv::header(&schema))?;
                out.flush()?;
                Inner::Csv(out)
            }
        };
        Ok(Self { schema, inner })
    }

    /// Takes so many rows. `columns` gives the column with an index; if its flag is set, that may be a
    /// dictionary over the field's type.
    ///
    /// The columns are made and encoded in parallel. For Parquet that happens while the caller goes on,
    /// and the rows are held until the next call.
    pub fn write(
        &mut self,
        rows: usize,
        columns: impl Fn(usize, bool) -> ArrayRef + Send + Sync + 'static,
    ) -> io::Result<()> {
        let all = |compact| {
            (0..self.schema.fields().len()).into_par_iter().map(|i| columns(i, compact)).collect::<Vec<_>>()
        };
        match &mut self.inner {
            _ if rows == 0 => Ok(()),
            Inner::Parquet(writer) => writer.write(rows, Box::new(columns)),
            Inner::Arrow(writer) => writer.write(all(false)),
            Inner::Csv(out) => csv::write(&all(true), rows, out),
        }
    }

    /// Writes the rows that are still held.
    pub fn settle(&mut self) -> io::Result<()> {
        match &mut self.inner {
            Inner::Parquet(writer) => writer.settle(),
            Inner::Arrow(_) | Inner::Csv(_) => Ok(()),
        }
    }

    /// Writes a batch of any length.
    pub fn write_batch(&mut self, batch: &RecordBatch) -> io::Result<()> {
        (0..batch.num_rows()).step_by(STRETCH).try_for_each(|start| {
            let stretch = batch.slice(start, STRETCH.min(batch.num_rows() - start));
            self.write(stretch.num_rows(), move |index, _| stretch.column(index).clone())
        })
    }

    /// Ends the table, and gives the output back.
    pub fn finish(self) -> io::Result<W> {
        let mut out = match self.inner {
            Inner::Parquet(writer) => writer.finish()?,
            Inner::Arrow(writer) => writer.finish()?,
            Inner::Csv(out) => out,
        };
        out.flush()?;
        Ok(out)
    }
}
