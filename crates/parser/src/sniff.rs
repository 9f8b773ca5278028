//! Recognises a log's format by its first bytes.

use std::io::Read;

use crate::error::Error;
use crate::format::{Format, Recognise};
use crate::formats;
use crate::input::{BOM, Input};
use crate::limits::HEAD;

/// A kind of file that is taken for a log or holds one, and is refused by name.
struct Refused {
    name: &'static str,
    /// As for a [`Format`]. Archives have none, since most that lie beside logs hold something else.
    extensions: &'static [&'static str],
    /// It has one of the `signatures` at this offset.
    offset: usize,
    signatures: &'static [&'static [u8]],
}

const TRC: &str = "TRC (PEAK trace)";
/// For either byte order, with times in microseconds and in nanoseconds.
const PCAP: &[&[u8]] = &[b"\xD4\xC3\xB2\xA1", b"\xA1\xB2\xC3\xD4", b"\x4D\x3C\xB2\xA1", b"\xA1\xB2\x3C\x4D"];

const REFUSED: &[Refused] = &[
    Refused::log("MF4 (ASAM MDF)", &["mf4", "mdf"], &[b"MDF     ", b"UnFinMF "]),
    Refused::log(TRC, &["trc"], &[b";$FILEVERSION"]),
    Refused::log("pcap", &["pcap"], PCAP),
    Refused::log("pcapng", &["pcapng"], &[b"\n\r\r\n"]),
    Refused::log("BUSMASTER", &["log"], &[b"***BUSMASTER"]),
    Refused::archive("zip", 0, &[b"PK\x03\x04"]),
    Refused::archive("7z", 0, &[b"7z\xBC\xAF"]),
    Refused::archive("xz", 0, &[b"\xFD7zXZ"]),
    Refused::archive("bzip2", 4, &[b"1AY&SY"]),
    Refused::archive("lz4", 0, &[b"\x04\x22\x4D\x18"]),
    Refused::archive("tar", 257, &[b"ustar"]),
];

impl Refused {
    const fn log(name: &'static str, extensions: &'static [&str], signatures: &'static [&[u8]]) -> Self {
        Self { name, extensions, offset: 0, signatures }
    }

    const fn archive(name: &'static str, offset: usize, signatures: &'static [&[u8]]) -> Self {
        Self { name, extensions: &[], offset, signatures }
    }

    fn matches(&self, head: &[u8]) -> bool {
        let rest = head.get(self.offset..).unwrap_or_default();
        self.signatures.iter().any(|signature| rest.starts_with(signature))
    }
}

/// Whether a file with this extension, in lower case, is meant to be a log, even of a format that is refused.
pub fn is_log_extension(extension: &str) -> bool {
    formats::ALL.iter().any(|format| format.extensions.contains(&extension))
        || REFUSED.iter().any(|refused| refused.extensions.contains(&extension))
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
        return Err(unsupported(refused.name));
    }
    if let Some(format) = by_lines(text, candidates) {
        return Ok(format);
    }
    let is_whole_file = input.head().len() < HEAD;
    let is_blank = text.iter().all(|&byte| byte == 0 || byte.is_ascii_whitespace());
    Err(if let Some(cause) = input.broken() {
        Error::Compression(cause.to_owned())
    } else if is_first_trc_version(text) {
        unsupported(TRC)
    } else if is_whole_file && is_blank {
        Error::Empty
    } else {
        Error::Unrecognised { supported: formats::list(" or ") }
    })
}

/// TRC 1.0 has no line that names it.
fn is_first_trc_version(text: &[u8]) -> bool {
    text.starts_with(b";") && memchr::memmem::find(text, b"Message Number").is_some()
}

fn unsupported(name: &'static str) -> Error {
    Error::Unsupported { name, supported: formats::list(" and ") }
}
