//! Parquet files.
//!
//! They are read with the parquet crate, and written here. The values arrive with their dictionary already
//! made, where the crate's encoders would hash each again. And its writer keeps the description of every row
//! group in memory, which grows with the log.

mod chunk;
mod encodings;
mod footer;
mod noise;
mod page;
mod read;
mod schema;
mod select;
mod statistics;
mod thrift;
mod write;

use std::fs::File;
use std::io;
use std::path::PathBuf;

use arrow::datatypes::SchemaRef;

use super::format::{Batches, Encoder, ReadError, Sink, TableFormat};

const MAGIC: &[u8] = b"PAR1";

/// Parquet, compressed with zstd.
pub struct Parquet;

impl TableFormat for Parquet {
    fn extension(&self) -> &'static str {
        "parquet"
    }

    fn start<'a>(
        &self,
        schema: &SchemaRef,
        out: Sink<'a>,
        scratch: PathBuf,
    ) -> io::Result<Box<dyn Encoder + 'a>> {
        Ok(Box::new(write::ParquetEncoder::new(schema, out, scratch)?))
    }

    fn holds_whole_columns(&self) -> bool {
        false
    }

    fn describes_itself(&self) -> bool {
        true
    }

    fn read_schema(&self, file: File) -> Result<SchemaRef, ReadError> {
        read::schema(file)
    }

    fn is_signed(&self, file: &File) -> bool {
        read::is_signed(file)
    }

    fn read(
        &self,
        file: File,
        schema: &SchemaRef,
        columns: &[usize],
        batch_rows: usize,
    ) -> Result<Batches, ReadError> {
        read::batches(file, schema, columns, batch_rows)
    }
}
