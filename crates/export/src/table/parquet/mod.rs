//! Parquet files.
//!
//! The parquet crate reads them, and lays them out: schema, page headers, row groups and footer. The values
//! are encoded here, a whole column chunk at once, because they arrive with their dictionary already made
//! and the crate's own encoders would hash every value again.

mod chunk;
mod encodings;
mod footer;
mod select;
mod statistics;
mod write;

use std::fs::File;
use std::io;
use std::path::PathBuf;

use arrow::datatypes::SchemaRef;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::metadata::ParquetMetaDataReader;

use super::format::{Batches, Encoder, ReadError, Sink, TableFormat, is_signature};
use super::trailer::find_footer;

const MAGIC: &[u8] = b"PAR1";

/// Parquet, compressed with zstd.
pub struct Parquet;

impl Parquet {
    /// The number of bytes before a file's footer, which hold its rows. `None` if it is no Parquet file.
    pub fn len_before_footer(file: &File) -> Option<u64> {
        find_footer(file, MAGIC).map(|footer| footer.start)
    }
}

impl TableFormat for Parquet {
    fn extension(&self) -> &'static str {
        "parquet"
    }

    fn start<'a>(&self, schema: &SchemaRef, out: Sink<'a>, _: PathBuf) -> io::Result<Box<dyn Encoder + 'a>> {
        Ok(Box::new(write::ParquetEncoder::new(schema, out)?))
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
