//! One column of one row group: a dictionary page where that pays, and one data page.

use std::cell::RefCell;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray};
use arrow::compute::{filter, take};
use arrow::datatypes::{ArrowNativeType, DataType, Int32Type, UInt16Type};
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

/// The values of a dictionary that some key stands for.
fn in_use<K: ArrowNativeType>(distinct: &ArrayRef, keys: &[K]) -> Result<ArrayRef> {
    let mut used = vec![false; distinct.len()];
    let mut unused = distinct.len();
    for key in keys {
        if !std::mem::replace(&mut used[key.as_usize()], true) {
            unused -= 1;
            if unused == 0 {
                return Ok(distinct.clone());
            }
        }
    }
    Ok(filter(distinct, &BooleanArray::from(used))?)
}

/// How a chunk's values went into its data page.
struct PageValues<'a> {
    encoding: Encoding,
    /// What the page's indices refer to, if it has indices.
    dictionary: Option<&'a ArrayRef>,
    /// Each value that the chunk has, once or more often, and no null.
    values: ArrayRef,
}

fn encode_values<'a>(array: &'a ArrayRef, page: &mut Vec<u8>) -> Result<PageValues<'a>> {
    let values = match array.as_any_dictionary_opt() {
        None => without_nulls(array)?,
        Some(coded) => {
            let keys = without_nulls(coded.keys())?;
            let distinct = coded.values();
            // Categorical readers expect text to stay a dictionary.
            let pays = 2 * distinct.len() <= keys.len() || *distinct.data_type() == DataType::Utf8;
            if pays && !keys.is_empty() {
                if let Some(keys) = keys.as_primitive_opt::<UInt16Type>() {
                    return encode_indices(keys.values(), distinct, page);
                }
                if let Some(keys) = keys.as_primitive_opt::<Int32Type>() {
                    return encode_indices(keys.values(), distinct, page);
                }
            }
            take(distinct, &keys, None)?
        }
    };
    Ok(PageValues { encoding: encodings::values(&values, page)?, dictionary: None, values })
}

fn encode_indices<'a, K: ArrowNativeType>(
    keys: &[K],
    distinct: &'a ArrayRef,
    page: &mut Vec<u8>,
) -> Result<PageValues<'a>> {
    encodings::indices(keys, distinct.len(), |key| key.as_usize() as u32, page);
    Ok(PageValues {
        encoding: Encoding::RLE_DICTIONARY,
        dictionary: Some(distinct),
        values: in_use(distinct, keys)?,
    })
}

/// If statistics tell pyarrow 18 that such a chunk is all null, its filter for nulls loses the rows.
fn is_categorical_without_values(array: &dyn Array) -> bool {
    let categorical =
        matches!(array.data_type(), DataType::Dictionary(_, values) if **values == DataType::Utf8);
    categorical && array.null_count() == array.len()
}

pub fn encode(descriptor: &ColumnDescPtr, array: &ArrayRef) -> Result<(Bytes, ColumnCloseResult)> {
    let mut page = Vec::new();
    if descriptor.max_def_level() > 0 {
        encodings::levels(array.len(), array.nulls(), &mut page);
    }
    let PageValues { encoding, dictionary, values } = encode_values(array, &mut page)?;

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
    let mut metadata = ColumnChunkMetaData::builder(descriptor.clone())
        .set_compression(Compression::ZSTD(Default::default()))
        .set_encodings(
            [Encoding::RLE, encoding].into_iter().chain(dictionary.map(|_| Encoding::PLAIN)).collect(),
        )
        .set_num_values(array.len() as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(written.iter().map(|page| page.uncompressed_size as i64).sum())
        .set_dictionary_page_offset(dictionary.map(|_| 0))
        .set_data_page_offset(written[written.len() - 1].offset as i64);
    if !is_categorical_without_values(array) {
        metadata = metadata.set_statistics(statistics::of(&values, array.null_count())?);
    }
    let metadata = metadata.build()?;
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
