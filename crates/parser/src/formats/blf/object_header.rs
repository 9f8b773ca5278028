//! The header that every object starts with.

use std::ops::Range;

use super::layout::{
    BASE_HEADER_LEN, CONTAINER_HEADER_LEN, LOG_CONTAINER, OBJECT_SIGNATURE, V1_HEADER_LEN, V2_HEADER_LEN,
};
use crate::fields::Fields;
use crate::limits::MAX_BLF_OBJECT;

/// The part of the header that all objects share.
#[derive(Clone, Copy)]
pub(super) struct ObjectHeader {
    /// As stated. See [`ObjectHeader::body_start`].
    header_len: usize,
    pub version: u16,
    /// With the header, without padding.
    pub size: usize,
    pub object_type: u32,
}

impl ObjectHeader {
    /// The header at the start of `bytes`, whatever size it states.
    #[inline(always)]
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let mut fields = Fields(bytes.first_chunk::<BASE_HEADER_LEN>()?.strip_prefix(OBJECT_SIGNATURE)?);
        let header_len = usize::from(fields.u16()?);
        let version = fields.u16()?;
        let size = fields.u32()? as usize;
        let object_type = fields.u32()?;
        // No writer uses the upper half of these fields, which tells a header from a payload that spells LOBJ.
        let is_plausible = (BASE_HEADER_LEN..=0xFF).contains(&header_len)
            && version <= 0xFF
            && (1..=0xFFFF).contains(&object_type);
        is_plausible.then_some(Self { header_len, version, size, object_type })
    }

    #[inline(always)]
    pub fn is_container(self) -> bool {
        self.object_type == LOG_CONTAINER && self.header_len <= CONTAINER_HEADER_LEN
    }

    /// Where the body of an object with a time starts. Some writers state only the length of the part that
    /// all objects share, and write the usual header all the same.
    #[inline(always)]
    pub fn body_start(self) -> usize {
        match (self.header_len, self.version) {
            (BASE_HEADER_LEN, 2) => V2_HEADER_LEN,
            (BASE_HEADER_LEN, _) => V1_HEADER_LEN,
            (stated, _) => stated,
        }
    }

    #[inline(always)]
    pub fn has_possible_size(self) -> bool {
        (self.header_len..=MAX_BLF_OBJECT).contains(&self.size)
    }

    /// The first header in `bytes` that starts within `range` and has a possible size.
    pub fn find(bytes: &[u8], range: Range<usize>) -> Option<usize> {
        Self::find_where(bytes, range, Self::has_possible_size)
    }

    /// The first header in `bytes` that starts within `range` and is a container's.
    pub fn find_container(bytes: &[u8], range: Range<usize>) -> Option<usize> {
        Self::find_where(bytes, range, Self::is_container)
    }

    fn find_where(bytes: &[u8], range: Range<usize>, is_wanted: fn(Self) -> bool) -> Option<usize> {
        let end = bytes.len().min(range.end + OBJECT_SIGNATURE.len() - 1);
        memchr::memmem::find_iter(bytes.get(range.start..end)?, OBJECT_SIGNATURE)
            .map(|at| range.start + at)
            .find(|&at| Self::parse(&bytes[at..]).is_some_and(is_wanted))
    }
}
