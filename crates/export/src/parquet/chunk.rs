//! One column of one row group: a dictionary page where that pays, and one data page.

use std::cell::RefCell;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray};
use arrow::compute::{filter, take};
use arrow::datatypes::{DataType, Int32Type, UInt16Type};
use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;
use zstd::bulk::Compressor;

use super::{encodings, statistics};

const ZSTD_LEVEL: i32 = 1;

thread_local! {
    static ZSTD: RefCell<Option<Compressor<'static>>> = const { RefCell::new(None) };
}

fn compress(bytes: &[u8]) -> std::io::Result<Bytes> {
    ZSTD.with_borrow_mut(|slot| {
        let compressor = match slot {
            Some(compressor) => compressor,
            None => slot.insert(Compressor::new(ZSTD_LEVEL)?),
        };
        Ok(compressor.compress(bytes)?.into())
    })
}

fn without_nulls(array: &dyn Array) -> Result<ArrayRef> {
    Ok(match array.nulls().filter(|nulls| nulls.null_count() > 0) {
        Some(nulls) => filter(array, &BooleanArray::new(nulls.inner().clone(), None))?,
        None => array.slice(0, array.len()),
    })
}

pub fn encode(descriptor: &ColumnDescPtr, array: &ArrayRef) -> Result<(Bytes, ColumnCloseResult)> {
    let mut page = Vec::new();
    if descriptor.max_def_level() > 0 {
        encodings::levels(array.len(), array.nulls(), &mut page);
    }
    let (mut values, mut dictionary) = (None, None);
    if let Some(coded) = array.as_any_dictionary_opt() {
        let (keys, distinct) = (without_nulls(coded.keys())?, coded.values());
        // Categorical readers expect text to stay a dictionary.
        let pays = 2 * distinct.len() <= keys.len() || *distinct.data_type() == DataType::Utf8;
        match (keys.as_primitive_opt::<UInt16Type>(), keys.as_primitive_opt::<Int32Type>()) {
            _ if keys.is_empty() || !pays => values = Some(take(distinct, &keys, None)?),
            (Some(keys), _) => encodings::indices(keys.values(), distinct.len(), |key| key.into(), &mut page),
            (_, Some(keys)) => encodings::indices(keys.values(), distinct.len(), |key| key as u32, &mut page),
            _ => values = Some(take(distinct, &keys, None)?),
        }
        dictionary = values.is_none().then_some(distinct);
    }
    let (values, encoding) = match (dictionary, values) {
        (Some(distinct), _) => (distinct.clone(), Encoding::RLE_DICTIONARY),
        (None, values) => {
            let values = values.map_or_else(|| without_nulls(array), Ok)?;
            let encoding = encodings::values(&values, &mut page)?;
            (values, encoding)
        }
    };

    let mut pages = Vec::new();
    if let Some(distinct) = dictionary {
        let mut plain = Vec::new();
        encodings::plain(distinct, &mut plain)?;
        let (buf, num_values) = (compress(&plain)?, distinct.len() as u32);
        pages.push(CompressedPage::new(
            Page::DictionaryPage { buf, num_values, encoding: Encoding::PLAIN, is_sorted: false },
            plain.len(),
        ));
    }
    let data = Page::DataPage {
        buf: compress(&page)?,
        num_values: array.len() as u32,
        encoding,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    pages.push(CompressedPage::new(data, page.len()));

    let size = pages.iter().map(|page| page.compressed_size() + 64).sum();
    let mut sink = TrackedWrite::new(Vec::with_capacity(size));
    let mut writer = SerializedPageWriter::new(&mut sink);
    let written = pages.into_iter().map(|page| writer.write_page(page)).collect::<Result<Vec<_>>>()?;
    let bytes = Bytes::from(sink.into_inner()?);
    let metadata = ColumnChunkMetaData::builder(descriptor.clone())
        .set_compression(Compression::ZSTD(Default::default()))
        .set_encodings(
            [Encoding::RLE, encoding].into_iter().chain(dictionary.map(|_| Encoding::PLAIN)).collect(),
        )
        .set_num_values(array.len() as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(written.iter().map(|page| page.uncompressed_size as i64).sum())
        .set_dictionary_page_offset(dictionary.map(|_| 0))
        .set_data_page_offset(written[written.len() - 1].offset as i64)
        .set_statistics(statistics::of(&values, array.null_count()))
        .build()?;
    let (bytes_written, rows_written) = (bytes.len() as u64, array.len() as u64);
    Ok((
        bytes,
        ColumnCloseResult {
            bytes_written,
            rows_written,
            metadata,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        },
    ))
}
