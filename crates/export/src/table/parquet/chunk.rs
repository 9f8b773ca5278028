//! One column of one row group: a dictionary page where that pays, and one data page.

use arrow::array::{Array, ArrayRef, AsArray, UInt16Array};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::datatypes::{ArrowNativeType, DataType, Field, Int32Type, UInt16Type};
use parquet::basic::Encoding;
use parquet::errors::Result;
use parquet::file::statistics::Statistics;

use super::page::{Effort, Page, PageType};
use super::select::{filter, take};
use super::{encodings, statistics};
use crate::table::format::CodedColumn;

/// A dictionary pays once there are this many rows for each of its values.
const MIN_ROWS_PER_ENTRY: usize = 2;

/// A column chunk that is ready to be appended to a row group.
pub struct EncodedChunk {
    pub pages: Vec<u8>,
    /// The length that they would have without compression.
    pub plain_len: usize,
    /// 0 unless a dictionary page comes first.
    pub data_page_start: usize,
    /// Of the data page's values.
    pub encoding: Encoding,
    pub statistics: Option<Statistics>,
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
    effort: Effort,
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
    let (encoding, effort) = encodings::values(&values, page)?;
    Ok(PageValues { encoding, effort, dictionary: None, values })
}

fn encode_indices<'a, K: ArrowNativeType>(
    keys: &[K],
    distinct: &'a ArrayRef,
    page: &mut Vec<u8>,
) -> Result<PageValues<'a>> {
    encodings::indices(keys, distinct.len(), |key| key.as_usize() as u32, page);
    Ok(PageValues {
        encoding: Encoding::RLE_DICTIONARY,
        effort: Effort::Usual,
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

/// A data page starts with its definition levels, if the column can have nulls.
fn start_content(field: &Field, rows: usize, nulls: Option<&NullBuffer>) -> Vec<u8> {
    let mut content = Vec::new();
    if field.is_nullable() {
        encodings::levels(rows, nulls, &mut content);
    }
    content
}

pub fn encode(field: &Field, array: &ArrayRef) -> Result<EncodedChunk> {
    let mut content = start_content(field, array.len(), array.nulls());
    let values = encode_values(array, &mut content)?;
    let mut chunk = pack(&content, &values, array.len(), array.null_count())?;
    if is_categorical_without_values(array) {
        chunk.statistics = None;
    }
    Ok(chunk)
}

pub fn encode_coded(field: &Field, rows: usize, column: CodedColumn) -> Result<EncodedChunk> {
    let CodedColumn { keys, nulls, distinct } = column;
    let mut content = start_content(field, rows, nulls.as_ref());
    let null_count = rows - keys.len();
    let dictionary = Some(&distinct).filter(|distinct| keeps_dictionary(distinct, keys.len()));
    let (encoding, effort) = match dictionary {
        Some(_) => (Encoding::RLE_DICTIONARY, encodings::short_indices(&keys, distinct.len(), &mut content)),
        None => encodings::values(&take(&distinct, &UInt16Array::from(keys))?, &mut content)?,
    };
    pack(&content, &PageValues { encoding, effort, dictionary, values: distinct.clone() }, rows, null_count)
}

/// Makes the pages from the data page's content.
fn pack(content: &[u8], values: &PageValues, rows: usize, null_count: usize) -> Result<EncodedChunk> {
    let mut pages = Vec::new();
    let mut plain_len = 0;
    if let Some(distinct) = values.dictionary {
        let mut content = Vec::new();
        encodings::plain(distinct, &mut content)?;
        let page = Page {
            page_type: PageType::Dictionary,
            content: &content,
            values: distinct.len(),
            encoding: Encoding::PLAIN,
            effort: encodings::effort_for_plain(distinct),
        };
        plain_len += page.append_to(&mut pages)?;
    }
    let data_page_start = pages.len();
    let encoding = values.encoding;
    // The definition levels are then much of the page, and they are no noise.
    let is_mostly_null = 2 * null_count > rows;
    let effort = if is_mostly_null { Effort::Usual } else { values.effort };
    let page = Page { page_type: PageType::Data, content, values: rows, encoding, effort };
    plain_len += page.append_to(&mut pages)?;
    let statistics = Some(statistics::of(&values.values, null_count)?);
    Ok(EncodedChunk { pages, plain_len, data_page_start, encoding, statistics })
}
