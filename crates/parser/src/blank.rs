//! What a medium holds where a logger never wrote: zeros after a power loss, or the 0xFF of erased flash.

use std::ops::Range;

use memchr::memmem;

pub(crate) const ERASED: u8 = 0xFF;
/// So many in a row are no text in any code page.
pub(crate) const ERASED_RUN: [u8; 8] = [ERASED; 8];

/// The causes given for such a run in a log of any format.
pub(crate) const NUL_BYTES: &str = "NUL bytes, as a power loss leaves them";
pub(crate) const ERASED_BYTES: &str = "0xFF bytes, as erased flash memory has them";

/// Whether there are bytes, and all are zero or all are 0xFF.
pub(crate) fn is_blank(bytes: &[u8]) -> bool {
    matches!(bytes.first(), Some(&first @ (0 | ERASED)) if bytes.iter().all(|&byte| byte == first))
}

/// The cause to give for a run of this byte.
pub(crate) fn cause(filler: u8) -> &'static str {
    if filler == ERASED { ERASED_BYTES } else { NUL_BYTES }
}

/// The cause to give for these bytes, if they are blank.
pub(crate) fn cause_of(bytes: &[u8]) -> Option<&'static str> {
    is_blank(bytes).then(|| cause(bytes[0]))
}

/// The first run of erased bytes in a text.
pub(crate) fn first_erased_run(text: &[u8]) -> Option<Range<usize>> {
    // Few lines have even one, and that is quicker to find out.
    let first = memchr::memchr(ERASED, text)?;
    let start = first + memmem::find(&text[first..], &ERASED_RUN)?;
    let len = text[start..].iter().take_while(|&&byte| byte == ERASED).count();
    Some(start..start + len)
}
