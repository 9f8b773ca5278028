//! Recognises a log's format by its first bytes.

use std::io::Read;

use crate::error::Error;
use crate::format::{Format, Recognise};
use crate::formats;
use crate::input::{BOM, Input};
use crate::limits::HEAD;

/// A kind of archive, which may hold a log and is refused by name.
struct Archive {
    name: &'static str,
    /// It has the `signature` at this offset.
    offset: usize,
    signature: &'static [u8],
}

const REFUSED: &[Archive] = &[
    Archive { name: "zip", offset: 0, signature: b"PK\x03\x04" },
    Archive { name: "7z", offset: 0, signature: b"7z\xBC\xAF" },
    Archive { name: "xz", offset: 0, signature: b"\xFD7zXZ" },
    Archive { name: "bzip2", offset: 4, signature: b"1AY&SY" },
    Archive { name: "lz4", offset: 0, signature: b"\x04\x22\x4D\x18" },
    Archive { name: "tar", offset: 257, signature: b"ustar" },
];

impl Archive {
    fn matches(&self, head: &[u8]) -> bool {
        head.get(self.offset..).is_some_and(|rest| rest.starts_with(self.signature))
    }
}

/// Whether a file with this extension, in lower case, is meant to be a log.
pub fn is_log_extension(extension: &str) -> bool {
    formats::extension(extension).is_some()
}

/// The format of `input`, from its first [`HEAD`] bytes after decompression.
pub fn sniff(input: impl Read + Send) -> Result<&'static Format, Error> {
    recognise(&Input::open(input)?, formats::ALL)
}

/// The first of `candidates` whose signature `head` has.
pub(crate) fn by_signature(head: &[u8], candidates: &[&'static Format]) -> Option<&'static Format> {
    let has_it = |format: &&Format| matches!(format.recognise, Recognise::Signature(test) if test(head));
    candidates.iter().copied().find(has_it)
}

fn by_lines(text: &[u8], candidates: &[&'static Format]) -> Option<&'static Format> {
    let has_them = |format: &&Format| matches!(format.recognise, Recognise::Lines(test) if test(text));
    candidates.iter().copied().find(has_them)
}

/// Which of `candidates` the format of `input` is.
pub(crate) fn recognise(input: &Input<'_>, candidates: &[&'static Format]) -> Result<&'static Format, Error> {
    if let Some(format) = by_signature(input.head(), candidates) {
        return Ok(format);
    }
    let text = input.head().strip_prefix(BOM).unwrap_or(input.head());
    if let Some(refused) = REFUSED.iter().find(|refused| refused.matches(text)) {
        return Err(Error::Unsupported { name: refused.name, supported: formats::list(" and ") });
    }
    if let Some(format) = by_lines(text, candidates) {
        return Ok(format);
    }
    let is_whole_file = input.head().len() < HEAD;
    let is_blank = text.iter().all(|&byte| byte == 0 || byte.is_ascii_whitespace());
    Err(if let Some(cause) = input.broken() {
        Error::Compression(cause.to_owned())
    } else if let Some(what) = formats::lookalike(text) {
        Error::NoCanLog(what.to_owned())
    } else if is_whole_file && is_blank {
        Error::Empty
    } else {
        Error::Unrecognised { supported: formats::list(" or ") }
    })
}
