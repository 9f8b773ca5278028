//! From the pages of one column of one row group to arrays.

use std::fs::File;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, DictionaryArray, Int32Array, UInt32Array, make_array, new_null_array};
use arrow::buffer::{BooleanBuffer, Buffer, NullBuffer};
use arrow::compute;
use arrow::datatypes::{DataType, FieldRef};
use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{Page, PageReader};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::decodings::{self, Runs, damaged};
use crate::table::format::ReadError;
use crate::table::parquet::schema::stored_type;
use crate::table::parquet::select::pick;

pub struct ColumnReader {
    field: FieldRef,
    pages: SerializedPageReader<File>,
    dictionary: Option<ArrayRef>,
    /// Absent if all rows of the last page have been read.
    page: Option<DataPage>,
    rows_in_later_pages: usize,
}

/// The rows of a page that are still to be read.
struct DataPage {
    /// For each row, whether it has a value.
    present: BooleanBuffer,
    /// The dictionary if there are `keys`, and otherwise the value of each row that has one.
    values: ArrayRef,
    /// For each row that has a value, its index in the dictionary.
    keys: Option<Runs>,
}

impl ColumnReader {
    pub fn new(
        file: &Arc<File>,
        chunk: &ColumnChunkMetaData,
        field: &FieldRef,
        rows: usize,
    ) -> Result<Self, ReadError> {
        // The crate would panic.
        if chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset()) < 0
            || chunk.compressed_size() < 0
        {
            return Err(damaged());
        }
        let pages = SerializedPageReader::new(file.clone(), chunk, rows, None)?;
        Ok(Self { field: field.clone(), pages, dictionary: None, page: None, rows_in_later_pages: rows })
    }

    /// Appends the next rows to `pieces`, one piece for each page that they are in.
    pub fn read(&mut self, mut rows: usize, pieces: &mut Vec<ArrayRef>) -> Result<(), ReadError> {
        while rows > 0 {
            let mut page = match self.page.take() {
                Some(page) => page,
                None => self.next_data_page()?,
            };
            let of_this_page = rows.min(page.present.len());
            pieces.push(page.read(of_this_page, self.field.data_type())?);
            rows -= of_this_page;
            self.page = Some(page).filter(|page| !page.present.is_empty());
        }
        Ok(())
    }

    fn next_data_page(&mut self) -> Result<DataPage, ReadError> {
        loop {
            match self.pages.get_next_page()?.ok_or_else(damaged)? {
                Page::DictionaryPage { buf, num_values, .. } => {
                    self.dictionary =
                        Some(decodings::plain(stored_type(&self.field), buf, num_values as usize)?);
                }
                Page::DataPage { buf, num_values, encoding, .. } => {
                    let rows = num_values as usize;
                    self.rows_in_later_pages =
                        self.rows_in_later_pages.checked_sub(rows).ok_or_else(damaged)?;
                    return self.open(buf, rows, encoding);
                }
                Page::DataPageV2 { .. } => return Err(damaged()),
            }
        }
    }

    fn open(&self, mut content: Bytes, rows: usize, encoding: Encoding) -> Result<DataPage, ReadError> {
        let present = if self.field.is_nullable() {
            decodings::levels(&mut content, rows)?
        } else {
            BooleanBuffer::new_set(rows)
        };
        let count = present.count_set_bits();
        let data_type = stored_type(&self.field);
        let (values, keys) = match encoding {
            Encoding::PLAIN => (decodings::plain(data_type, content, count)?, None),
            Encoding::DELTA_BINARY_PACKED => (decodings::deltas(data_type, content, count)?, None),
            Encoding::RLE_DICTIONARY => {
                (self.dictionary.clone().ok_or_else(damaged)?, Some(Runs::of_indices(content)?))
            }
            _ => return Err(damaged()),
        };
        Ok(DataPage { present, values, keys })
    }
}

impl DataPage {
    fn read(&mut self, rows: usize, data_type: &DataType) -> Result<ArrayRef, ReadError> {
        let present = NullBuffer::new(self.present.slice(0, rows));
        self.present = self.present.slice(rows, self.present.len() - rows);
        let count = rows - present.null_count();
        if count == 0 {
            return Ok(new_null_array(data_type, rows));
        }
        let Some(keys) = &mut self.keys else {
            let values = self.values.slice(0, count);
            self.values = self.values.slice(count, self.values.len() - count);
            if count == rows && values.data_type() == data_type {
                return Ok(values);
            }
            return gather(values, (0..count as u32).collect(), present, data_type);
        };
        let indices = keys.read(count)?;
        let highest = indices.iter().copied().fold(0, u32::max);
        if highest as usize >= self.values.len() {
            return Err(damaged());
        }
        gather(self.values.clone(), indices, present, data_type)
    }
}

/// An array with a row for each of `present`. Those that are not null get the `values` at `indices` in turn.
fn gather(
    values: ArrayRef,
    mut indices: Vec<u32>,
    present: NullBuffer,
    data_type: &DataType,
) -> Result<ArrayRef, ReadError> {
    let nulls = Some(present).filter(|present| present.null_count() > 0);
    if let Some(nulls) = &nulls {
        let mut of_each_row = vec![0; nulls.len()];
        for (row, index) in nulls.valid_indices().zip(indices) {
            of_each_row[row] = index;
        }
        indices = of_each_row;
    }
    if matches!(data_type, DataType::Dictionary(..)) {
        let keys = Int32Array::try_new(Buffer::from_vec(indices).into(), nulls)?;
        return Ok(Arc::new(DictionaryArray::try_new(keys, values)?));
    }
    Ok(match pick(&values, &indices) {
        Some(picked) if nulls.is_none() => picked,
        Some(picked) => make_array(picked.to_data().into_builder().nulls(nulls).build()?),
        None => compute::take(&values, &UInt32Array::try_new(indices.into(), nulls)?, None)?,
    })
}
