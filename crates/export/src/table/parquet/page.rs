//! One page: its header, and its content as a zstd frame. The numbers are those of `parquet.thrift`.

use std::cell::RefCell;
use std::io;

use parquet::basic::Encoding;
use zstd::bulk::Compressor;
use zstd::zstd_safe::CParameter;

use super::thrift;

/// How hard zstd tries. The values are its levels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effort {
    /// It looks for repeats, and codes the other bytes by how often they come.
    Usual = 1,
    /// It only looks for repeats.
    Repeats = -1,
    /// It only looks for long ones.
    LongRepeats = -20,
}

/// What zstd chooses for a short page suits long pages of fractions too, and is a twentieth quicker.
const SEARCH_AS_IF_SHORT: [CParameter; 3] =
    [CParameter::WindowLog(17), CParameter::HashLog(12), CParameter::MinMatch(5)];
/// 0 leaves a choice to the level and the page's size.
const USUAL_SEARCH: [CParameter; 3] =
    [CParameter::WindowLog(0), CParameter::HashLog(0), CParameter::MinMatch(0)];

/// The fields of `PageHeader`.
const TYPE: u8 = 1;
const UNCOMPRESSED_PAGE_SIZE: u8 = 2;
const COMPRESSED_PAGE_SIZE: u8 = 3;
const DATA_PAGE_HEADER: u8 = 5;
const DICTIONARY_PAGE_HEADER: u8 = 7;

/// The fields of those two headers. The last two are only in a data page's.
const NUM_VALUES: u8 = 1;
const ENCODING: u8 = 2;
const DEFINITION_LEVEL_ENCODING: u8 = 3;
const REPETITION_LEVEL_ENCODING: u8 = 4;

/// The values of `PageType`.
#[derive(Clone, Copy, PartialEq)]
pub enum PageType {
    Data = 0,
    Dictionary = 2,
}

pub struct Page<'a> {
    pub page_type: PageType,
    pub content: &'a [u8],
    /// The number of its values, nulls included.
    pub values: usize,
    pub encoding: Encoding,
    pub effort: Effort,
}

impl Page<'_> {
    /// Appends the page, and returns the length that it would have without compression.
    pub fn append_to(&self, out: &mut Vec<u8>) -> io::Result<usize> {
        let as_i32 = |len: usize| i32::try_from(len).map_err(|_| io::Error::other("a page exceeds 2 GiB"));
        let packed = compress(self.content, self.effort)?;
        let plain_len = as_i32(self.content.len())?;
        let packed_len = as_i32(packed.len())?;
        let values = as_i32(self.values)?;
        let is_data = self.page_type == PageType::Data;

        let start = out.len();
        thrift::structure(out, |header| {
            header.i32(TYPE, self.page_type as i32);
            header.i32(UNCOMPRESSED_PAGE_SIZE, plain_len);
            header.i32(COMPRESSED_PAGE_SIZE, packed_len);
            header.structure(if is_data { DATA_PAGE_HEADER } else { DICTIONARY_PAGE_HEADER }, |inner| {
                inner.i32(NUM_VALUES, values);
                inner.i32(ENCODING, self.encoding as i32);
                if is_data {
                    inner.i32(DEFINITION_LEVEL_ENCODING, Encoding::RLE as i32);
                    inner.i32(REPETITION_LEVEL_ENCODING, Encoding::RLE as i32);
                }
            });
        });
        let header_len = out.len() - start;
        out.extend_from_slice(&packed);
        Ok(header_len + self.content.len())
    }
}

thread_local! {
    static ZSTD: RefCell<Option<Compressor<'static>>> = const { RefCell::new(None) };
}

fn compress(bytes: &[u8], effort: Effort) -> io::Result<Vec<u8>> {
    // Building zstd's tables for so few bytes takes longer than all else that is done to them.
    if let Ok(len) = u8::try_from(bytes.len()) {
        return Ok(stored_frame(bytes, len));
    }
    ZSTD.with_borrow_mut(|slot| {
        let compressor = match slot {
            Some(compressor) => compressor,
            None => slot.insert(Compressor::new(effort as i32)?),
        };
        compressor.set_parameter(CParameter::CompressionLevel(effort as i32))?;
        let search = if effort == Effort::Repeats { SEARCH_AS_IF_SHORT } else { USUAL_SEARCH };
        for parameter in search {
            compressor.set_parameter(parameter)?;
        }
        compressor.compress(bytes)
    })
}

/// A zstd frame that holds the bytes as they are, in one raw block (RFC 8878, section 3.1.1).
fn stored_frame(bytes: &[u8], len: u8) -> Vec<u8> {
    const MAGIC: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];
    /// The frame header's flag after which one byte gives the content's size.
    const SINGLE_SEGMENT: u8 = 1 << 5;
    const LAST_RAW_BLOCK: u32 = 1;
    let [block_header @ .., _] = (u32::from(len) << 3 | LAST_RAW_BLOCK).to_le_bytes();
    [&MAGIC[..], &[SINGLE_SEGMENT, len], &block_header, bytes].concat()
}
