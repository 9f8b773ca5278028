//! One column of one row group: a dictionary page where that pays, and one data page.

use std::cell::RefCell;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::buffer::BooleanBuffer;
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

use super::select::{filter, take};
use super::{encodings, statistics};

const ZSTD_LEVEL: i32 = 1;
/// More than the header of a page takes.
const PAGE_HEADER_ROOM: usize = 64;
/// A dictionary pays once there are this many rows for each of its values.
const MIN_ROWS_PER_ENTRY: usize = 2;

/// A column chunk that is ready to be appended to a row group.
pub struct EncodedChunk {
    pub pages: Bytes,
    /// What the footer will say of it. Its offsets count from the start of `pages`.
    pub description: ColumnCloseResult,
}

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
        Some(nulls) => filter(array, nulls.inner())?,
        None => array.slice(0, array.len()),
    })
}

/// The values of a dictionary that some key stands for.
fn in_use<K: ArrowNativeType>(distinct: &ArrayRef, keys: &[K]) -> Result<ArrayRef> {
    let mut used = vec![false; distinct.len()];
    let mut unused = distinct.len();
    for key in keys {
        let was_used = std::mem::replace(&mut used[key.as_usize()], true);
        if !was_used {
            unused -= 1;
            if unused == 0 {
                return Ok(distinct.clone());
            }
        }
    }
    Ok(filter(distinct, &BooleanBuffer::collect_bool(used.len(), |index| used[index]))?)
}

/// How a chunk's values went into its data page.
struct PageValues<'a> {
    encoding: Encoding,
    /// What the page's indices refer to, if it has indices.
    dictionary: Option<&'a ArrayRef>,
    /// Each value that the chunk has, once or more often, and no null.
    values: ArrayRef,
}

fn keeps_dictionary(distinct: &ArrayRef, rows: usize) -> bool {
    let pays = MIN_ROWS_PER_ENTRY * distinct.len() <= rows;
    // Categorical readers expect text to stay a dictionary.
    let is_text = *distinct.data_type() == DataType::Utf8;
    rows > 0 && (pays || is_text)
}

fn encode_values<'a>(array: &'a ArrayRef, page: &mut Vec<u8>) -> Result<PageValues<'a>> {
    let values = match array.as_any_dictionary_opt() {
        None => without_nulls(array)?,
        Some(dictionary) => {
            let keys = without_nulls(dictionary.keys())?;
            let distinct = dictionary.values();
            if keeps_dictionary(distinct, keys.len()) {
                if let Some(keys) = keys.as_primitive_opt::<UInt16Type>() {
                    return encode_indices(keys.values(), distinct, page);
                }
                if let Some(keys) = keys.as_primitive_opt::<Int32Type>() {
                    return encode_indices(keys.values(), distinct, page);
                }
            }
            take(distinct, &keys)?
        }
    };
    let encoding = encodings::values(&values, page)?;
    Ok(PageValues { encoding, dictionary: None, values })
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

fn dictionary_page(distinct: &ArrayRef) -> Result<CompressedPage> {
    let mut plain = Vec::new();
    encodings::plain(distinct, &mut plain)?;
    let page = Page::DictionaryPage {
        buf: compress(&plain)?,
        num_values: distinct.len() as u32,
        encoding: Encoding::PLAIN,
        is_sorted: false,
    };
    Ok(CompressedPage::new(page, plain.len()))
}

fn data_page(content: &[u8], rows: usize, encoding: Encoding) -> Result<CompressedPage> {
    let page = Page::DataPage {
        buf: compress(content)?,
        num_values: rows as u32,
        encoding,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    Ok(CompressedPage::new(page, content.len()))
}

pub fn encode(descriptor: &ColumnDescPtr, array: &ArrayRef) -> Result<EncodedChunk> {
    let mut content = Vec::new();
    let is_nullable = descriptor.max_def_level() > 0;
    if is_nullable {
        encodings::levels(array.len(), array.nulls(), &mut content);
    }
    let PageValues { encoding, dictionary, values } = encode_values(array, &mut content)?;

    let mut pages = Vec::new();
    let mut used_encodings = vec![Encoding::RLE, encoding];
    if let Some(distinct) = dictionary {
        pages.push(dictionary_page(distinct)?);
        used_encodings.push(Encoding::PLAIN);
    }
    pages.push(data_page(&content, array.len(), encoding)?);

    let capacity = pages.iter().map(|page| page.compressed_size() + PAGE_HEADER_ROOM).sum();
    let mut sink = TrackedWrite::new(Vec::with_capacity(capacity));
    let mut writer = SerializedPageWriter::new(&mut sink);
    let written = pages.into_iter().map(|page| writer.write_page(page)).collect::<Result<Vec<_>>>()?;
    let pages = Bytes::from(sink.into_inner()?);

    let mut metadata = ColumnChunkMetaData::builder(descriptor.clone())
        .set_compression(Compression::ZSTD(Default::default()))
        .set_encodings(used_encodings)
        .set_num_values(array.len() as i64)
        .set_total_compressed_size(pages.len() as i64)
        .set_total_uncompressed_size(written.iter().map(|page| page.uncompressed_size as i64).sum())
        .set_dictionary_page_offset(dictionary.map(|_| 0))
        .set_data_page_offset(written[written.len() - 1].offset as i64);
    if !is_categorical_without_values(array) {
        metadata = metadata.set_statistics(statistics::of(&values, array.null_count())?);
    }
    let description = ColumnCloseResult {
        bytes_written: pages.len() as u64,
        rows_written: array.len() as u64,
        metadata: metadata.build()?,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    Ok(EncodedChunk { pages, description })
}
