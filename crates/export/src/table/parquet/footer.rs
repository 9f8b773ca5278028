//! The footer of a Parquet file, which describes every row group.
//!
//! It grows with the table, so the descriptions of earlier row groups wait in a scratch file. The numbers are
//! those of the format's `parquet.thrift`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use parquet::basic::{Encoding, Type as Physical};
use parquet::file::statistics::Statistics;

use super::MAGIC;
use super::chunk::EncodedChunk;
use super::encodings::zigzag;
use super::schema::{FileSchema, file};
use super::thrift::{self, Fields, Type};
use crate::appender::Appender;
use crate::files::retry_while_held;

/// A table holds the description of its last row group, and so many bytes of earlier ones.
const MAX_HELD_BYTES: usize = 8 << 10;

/// The fields of `RowGroup`.
mod row_group {
    pub const COLUMNS: u8 = 1;
    pub const TOTAL_BYTE_SIZE: u8 = 2;
    pub const NUM_ROWS: u8 = 3;
    pub const FILE_OFFSET: u8 = 5;
    pub const TOTAL_COMPRESSED_SIZE: u8 = 6;
}

/// The fields of `ColumnChunk`. The offset is required, though no longer used.
const CHUNK_FILE_OFFSET: u8 = 2;
const CHUNK_META_DATA: u8 = 3;

/// The fields of `ColumnMetaData`.
mod column {
    pub const TYPE: u8 = 1;
    pub const ENCODINGS: u8 = 2;
    pub const PATH_IN_SCHEMA: u8 = 3;
    pub const CODEC: u8 = 4;
    pub const NUM_VALUES: u8 = 5;
    pub const TOTAL_UNCOMPRESSED_SIZE: u8 = 6;
    pub const TOTAL_COMPRESSED_SIZE: u8 = 7;
    pub const DATA_PAGE_OFFSET: u8 = 9;
    pub const DICTIONARY_PAGE_OFFSET: u8 = 11;
    pub const STATISTICS: u8 = 12;
}

/// The fields of `Statistics`.
mod statistic {
    pub const NULL_COUNT: u8 = 3;
    pub const MAX_VALUE: u8 = 5;
    pub const MIN_VALUE: u8 = 6;
    pub const IS_MAX_VALUE_EXACT: u8 = 7;
    pub const IS_MIN_VALUE_EXACT: u8 = 8;
    pub const NAN_COUNT: u8 = 9;
}

/// A value of `CompressionCodec`.
const ZSTD: i32 = 6;

pub struct Footer {
    schema: SchemaRef,
    file_schema: Arc<FileSchema>,
    rows: u64,
    groups: usize,
    /// Where the next row group starts in the file.
    offset: u64,
    /// The descriptions of the latest row groups.
    held: Vec<u8>,
    scratch_path: PathBuf,
    /// Has those of all earlier ones. `None` until there are any.
    scratch: Option<Appender>,
}

impl Footer {
    pub fn new(schema: &SchemaRef, scratch_path: PathBuf) -> io::Result<Self> {
        Ok(Self {
            schema: schema.clone(),
            file_schema: FileSchema::of(schema)?,
            rows: 0,
            groups: 0,
            offset: MAGIC.len() as u64,
            held: Vec::new(),
            scratch_path,
            scratch: None,
        })
    }

    /// Describes the next row group, whose chunks follow each other in the file.
    pub fn add_row_group(&mut self, rows: usize, chunks: &[&EncodedChunk]) -> io::Result<()> {
        if self.held.len() > MAX_HELD_BYTES {
            let scratch = self.scratch.get_or_insert_with(|| Appender::new(self.scratch_path.clone()));
            scratch.write_all(&self.held)?;
            scratch.flush()?;
            self.held.clear();
        }
        let start = self.offset;
        let columns = self.schema.fields().iter().zip(&self.file_schema.physical_types);
        thrift::structure(&mut self.held, |group| {
            let list = group.list(row_group::COLUMNS, Type::Struct, chunks.len());
            for (chunk, (field, &physical)) in chunks.iter().zip(columns) {
                let place = Place { name: field.name(), physical, rows, offset: self.offset };
                thrift::structure(list, |fields| {
                    fields.i64(CHUNK_FILE_OFFSET, 0);
                    fields.structure(CHUNK_META_DATA, |fields| describe_chunk(chunk, &place, fields));
                });
                self.offset += chunk.pages.len() as u64;
            }
            group.i64(row_group::TOTAL_BYTE_SIZE, chunks.iter().map(|chunk| chunk.plain_len as u64).sum());
            group.i64(row_group::NUM_ROWS, rows as u64);
            group.i64(row_group::FILE_OFFSET, start);
            group.i64(row_group::TOTAL_COMPRESSED_SIZE, self.offset - start);
        });
        self.rows += rows as u64;
        self.groups += 1;
        Ok(())
    }

    /// Writes all that follows the last row group.
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let mut start = self.file_schema.footer_start.clone();
        let mut fields = Fields::after(file::SCHEMA, &mut start);
        fields.i64(file::NUM_ROWS, self.rows);
        fields.list(file::ROW_GROUPS, Type::Struct, self.groups);
        out.write_all(&start)?;
        let mut len = start.len() as u64;
        if self.scratch.is_some() {
            len += io::copy(&mut retry_while_held(|| File::open(&self.scratch_path))?, out)?;
        }
        for part in [&self.held, &self.file_schema.footer_end] {
            out.write_all(part)?;
            len += part.len() as u64;
        }
        let len = i32::try_from(len).map_err(|_| io::Error::other("the Parquet footer exceeds 2 GiB"))?;
        out.write_all(&len.to_le_bytes())?;
        out.write_all(MAGIC)
    }
}

impl Drop for Footer {
    fn drop(&mut self) {
        if self.scratch.take().is_some() {
            drop(retry_while_held(|| fs::remove_file(&self.scratch_path)));
        }
    }
}

/// Which column a chunk belongs to, and where it starts in the file.
struct Place<'a> {
    name: &'a str,
    physical: Physical,
    rows: usize,
    offset: u64,
}

fn describe_chunk(chunk: &EncodedChunk, place: &Place, fields: &mut Fields) {
    let has_dictionary = chunk.data_page_start > 0;
    let encodings: &[Encoding] = match has_dictionary {
        true => &[Encoding::PLAIN, Encoding::RLE, chunk.encoding],
        false => &[Encoding::RLE, chunk.encoding],
    };
    fields.i32(column::TYPE, place.physical as i32);
    let list = fields.list(column::ENCODINGS, Type::I32, encodings.len());
    encodings.iter().for_each(|&encoding| zigzag(encoding as i64, list));
    thrift::binary(place.name.as_bytes(), fields.list(column::PATH_IN_SCHEMA, Type::Binary, 1));
    fields.i32(column::CODEC, ZSTD);
    fields.i64(column::NUM_VALUES, place.rows as u64);
    fields.i64(column::TOTAL_UNCOMPRESSED_SIZE, chunk.plain_len as u64);
    fields.i64(column::TOTAL_COMPRESSED_SIZE, chunk.pages.len() as u64);
    fields.i64(column::DATA_PAGE_OFFSET, place.offset + chunk.data_page_start as u64);
    if has_dictionary {
        fields.i64(column::DICTIONARY_PAGE_OFFSET, place.offset);
    }
    if let Some(statistics) = &chunk.statistics {
        fields.structure(column::STATISTICS, |fields| describe_values(statistics, fields));
    }
}

fn describe_values(statistics: &Statistics, fields: &mut Fields) {
    if let Some(nulls) = statistics.null_count_opt() {
        fields.i64(statistic::NULL_COUNT, nulls);
    }
    let bounds = statistics.min_bytes_opt().zip(statistics.max_bytes_opt());
    if let Some((low, high)) = bounds {
        fields.binary(statistic::MAX_VALUE, high);
        fields.binary(statistic::MIN_VALUE, low);
    }
    fields.bool(statistic::IS_MAX_VALUE_EXACT, bounds.is_some());
    fields.bool(statistic::IS_MIN_VALUE_EXACT, bounds.is_some());
    if let Some(nans) = statistics.nan_count_opt() {
        fields.i64(statistic::NAN_COUNT, nans);
    }
}
