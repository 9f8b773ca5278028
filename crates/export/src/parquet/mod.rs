//! Parquet files.
//!
//! The parquet crate lays out the file: schema, page headers, row groups and footer. The values are
//! encoded here, a whole column chunk at once, because they arrive with their dictionary already made
//! and the crate's own encoders would hash every value again.

mod chunk;
mod encodings;
mod statistics;

use std::io::{self, Write};
use std::sync::Arc;

use arrow::datatypes::Schema;
use parquet::arrow::{ArrowSchemaConverter, add_encoded_arrow_schema_to_metadata};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use rayon::prelude::*;

use crate::Columns;

/// The cells that are encoded before any is written, which bounds the memory for a very wide table.
const CELLS_AT_ONCE: usize = 1 << 23;

fn to_io(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => inner.downcast().map_or_else(io::Error::other, |error| *error),
        other => io::Error::other(other),
    }
}

pub struct ParquetWriter<W: Write + Send>(SerializedFileWriter<W>);

impl<W: Write + Send> ParquetWriter<W> {
    pub fn new(schema: &Schema, out: W) -> io::Result<Self> {
        let mut properties = WriterProperties::builder().set_created_by(crate::SIGNATURE.into()).build();
        add_encoded_arrow_schema_to_metadata(schema, &mut properties);
        let root = ArrowSchemaConverter::new().convert(schema).map_err(to_io)?.root_schema_ptr();
        SerializedFileWriter::new(out, root, Arc::new(properties)).map(Self).map_err(to_io)
    }

    /// Writes one row group.
    pub fn write(&mut self, rows: usize, columns: Columns) -> io::Result<()> {
        let descriptors: Vec<_> = self.0.schema_descr().columns().iter().cloned().enumerate().collect();
        let mut group = self.0.next_row_group().map_err(to_io)?;
        for some in descriptors.chunks(CELLS_AT_ONCE.div_ceil(rows)) {
            let encoded = some
                .par_iter()
                .with_max_len(1)
                .map(|(i, descriptor)| chunk::encode(descriptor, &columns(*i, true)));
            for (bytes, close) in encoded.collect::<Result<Vec<_>, _>>().map_err(to_io)? {
                group.append_column(&bytes, close).map_err(to_io)?;
            }
        }
        group.close().map_err(to_io)?;
        self.0.flush()
    }

    pub fn finish(self) -> io::Result<W> {
        self.0.into_inner().map_err(to_io)
    }
}
