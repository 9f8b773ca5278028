//! Parquet files.
//!
//! The parquet crate reads them, and they are written here. The values arrive with their dictionary already
//! made, where the crate's encoders would hash each again. And its writer keeps the description of every row
//! group in memory, which grows with the log.

mod chunk;
mod encodings;
mod footer;
mod page;
mod schema;
mod select;
mod statistics;
mod thrift;
mod write;

use std::fs::File;
use std::io;
use std::path::PathBuf;

use arrow::datatypes::SchemaRef;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::metadata::ParquetMetaDataReader;

use super::format::{Batches, Encoder, ReadError, Sink, TableFormat, is_signature};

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
        Ok(ParquetRecordBatchReaderBuilder::try_new(file)?.schema().clone())
    }

    fn is_signed(&self, file: &File) -> bool {
        let footer = ParquetMetaDataReader::new().parse_and_finish(file);
        footer.is_ok_and(|footer| footer.file_metadata().created_by().is_some_and(is_signature))
    }

    fn read(
        &self,
        file: File,
        _: &SchemaRef,
        columns: &[usize],
        batch_rows: usize,
    ) -> Result<Batches, ReadError> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(file)?;
        let mask = ProjectionMask::roots(builder.parquet_schema(), columns.iter().copied());
        let batches = builder.with_projection(mask).with_batch_size(batch_rows).build()?;
        Ok(Box::new(batches.map(|batch| Ok(batch?))))
    }
}
