//! Reading Parquet files.
//!
//! The parquet crate reads the footer and the pages. It is not optimised, to keep the build short, so the values in
//! the pages of our own files are decoded here. Any other file is left to the crate.

mod column;
mod decodings;
mod join;

use std::fs::File;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{Field, SchemaRef};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::basic::{Compression, Encoding};
use parquet::file::metadata::{
    ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader,
    ParquetStatisticsPolicy,
};

use super::schema::{physical_type, stored_type};
use crate::table::format::{Batches, ReadError, is_signature};
use column::ColumnReader;
use join::join;

/// Those that `column` decodes. RLE is that of the definition levels.
const ENCODINGS: [Encoding; 4] =
    [Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY, Encoding::DELTA_BINARY_PACKED];

pub fn schema(file: File) -> Result<SchemaRef, ReadError> {
    let options = ArrowReaderOptions::new().with_column_stats_policy(ParquetStatisticsPolicy::SkipAll);
    Ok(ParquetRecordBatchReaderBuilder::try_new_with_options(file, options)?.schema().clone())
}

pub fn is_signed(file: &File) -> bool {
    footer(file).is_ok_and(|footer| has_signature(&footer))
}

pub fn batches(
    file: File,
    schema: &SchemaRef,
    columns: &[usize],
    batch_rows: usize,
) -> Result<Batches, ReadError> {
    let footer = footer(&file)?;
    check_compression(&footer)?;
    if !columns.is_empty() && is_as_we_write(&footer, schema, columns) {
        let mut reader = Reader {
            file: Arc::new(file),
            footer,
            schema: Arc::new(schema.project(columns)?),
            columns: columns.to_vec(),
            batch_rows,
            next_group: 0,
            readers: Vec::new(),
            rows_left: 0,
        };
        return Ok(Box::new(std::iter::from_fn(move || reader.next_batch().transpose())));
    }
    let builder = ParquetRecordBatchReaderBuilder::try_new(file)?;
    let mask = ProjectionMask::roots(builder.parquet_schema(), columns.iter().copied());
    let batches = builder.with_projection(mask).with_batch_size(batch_rows).build()?;
    Ok(Box::new(batches.map(|batch| Ok(batch?))))
}

fn footer(file: &File) -> Result<ParquetMetaData, ReadError> {
    let options = ParquetMetaDataOptions::new().with_column_stats_policy(ParquetStatisticsPolicy::SkipAll);
    Ok(ParquetMetaDataReader::new().with_metadata_options(Some(options)).parse_and_finish(file)?)
}

/// Only zstd is built in, and pyarrow and pandas write Snappy by default.
fn check_compression(footer: &ParquetMetaData) -> Result<(), ReadError> {
    let mut chunks = footer.row_groups().iter().flat_map(|group| group.columns());
    if chunks.all(|chunk| matches!(chunk.compression(), Compression::ZSTD(_) | Compression::UNCOMPRESSED)) {
        return Ok(());
    }
    Err("another tool has rewritten it with a compression that canmill does not read; write it with zstd"
        .into())
}

fn has_signature(footer: &ParquetMetaData) -> bool {
    footer.file_metadata().created_by().is_some_and(is_signature)
}

/// Whether the file is ours, and these columns hold nothing that only a later release writes.
fn is_as_we_write(footer: &ParquetMetaData, schema: &SchemaRef, columns: &[usize]) -> bool {
    has_signature(footer)
        && footer.row_groups().iter().all(|group| {
            group.num_columns() == schema.fields().len()
                && columns.iter().all(|&index| is_known(group.column(index), schema.field(index)))
        })
}

fn is_known(chunk: &ColumnChunkMetaData, field: &Field) -> bool {
    let stored = chunk.column_descr();
    let has_type = physical_type(stored_type(field)).is_ok_and(|usual| usual == stored.physical_type());
    let is_flat = stored.max_rep_level() == 0 && stored.max_def_level() == i16::from(field.is_nullable());
    has_type && is_flat && chunk.encodings().all(|encoding| ENCODINGS.contains(&encoding))
}

/// Reads some columns of a file, one row group after the other.
struct Reader {
    file: Arc<File>,
    footer: ParquetMetaData,
    /// Of the columns that are read.
    schema: SchemaRef,
    /// Their indices in the file.
    columns: Vec<usize>,
    batch_rows: usize,
    next_group: usize,
    /// One for each column, in the row group before `next_group`.
    readers: Vec<ColumnReader>,
    /// The rows of that group that are still to be read.
    rows_left: usize,
}

impl Reader {
    /// Only the last batch has fewer than `batch_rows`, wherever row groups and pages end.
    fn next_batch(&mut self) -> Result<Option<RecordBatch>, ReadError> {
        let mut pieces = vec![Vec::new(); self.columns.len()];
        let mut room = self.batch_rows;
        while room > 0 && self.has_rows()? {
            let rows = room.min(self.rows_left);
            for (reader, pieces) in self.readers.iter_mut().zip(&mut pieces) {
                reader.read(rows, pieces)?;
            }
            self.rows_left -= rows;
            room -= rows;
        }
        if room == self.batch_rows {
            return Ok(None);
        }
        let arrays = pieces.into_iter().map(|pieces| join(&pieces)).collect::<Result<_, _>>()?;
        Ok(Some(RecordBatch::try_new(self.schema.clone(), arrays)?))
    }

    /// Goes on to a row group with rows left, if there is one.
    fn has_rows(&mut self) -> Result<bool, ReadError> {
        while self.rows_left == 0 && self.next_group < self.footer.num_row_groups() {
            self.open_next_group()?;
        }
        Ok(self.rows_left > 0)
    }

    fn open_next_group(&mut self) -> Result<(), ReadError> {
        let group = self.footer.row_group(self.next_group);
        self.next_group += 1;
        self.rows_left = group.num_rows().try_into()?;
        self.readers.clear();
        for (&index, field) in self.columns.iter().zip(self.schema.fields()) {
            self.readers.push(ColumnReader::new(&self.file, group.column(index), field, self.rows_left)?);
        }
        Ok(())
    }
}
