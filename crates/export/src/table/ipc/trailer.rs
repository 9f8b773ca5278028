//! An Arrow file ends with a footer, its length as a little-endian `u32`, and a magic word.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

/// Where the footer lies in a file, unless the file does not end in this way.
pub fn find_footer(mut file: &File, magic: &[u8]) -> Option<Range<u64>> {
    let mut trailer = vec![0; size_of::<u32>() + magic.len()];
    let end = file.seek(SeekFrom::End(-(trailer.len() as i64))).ok()?;
    file.read_exact(&mut trailer).ok()?;
    let len = u32::from_le_bytes(trailer.strip_suffix(magic)?.try_into().ok()?);
    Some(end.checked_sub(len.into())?..end)
}
