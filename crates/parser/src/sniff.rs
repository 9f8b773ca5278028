//! Recognises a log's format by its first bytes.

use std::io::Read;

use crate::input::Input;
use crate::limits::HEAD;
use crate::text::{self, Dialect, Line, Mark};
use crate::{Error, Format, ReaderBuilder, asc, blf, candump};

/// Formats that are taken for logs or hold them: the offset of the signature, the signature, the name.
const OTHERS: &[(usize, &[u8], &str)] = &[
    (0, b"MDF     ", "MF4 (ASAM MDF)"),
    (0, b"UnFinMF ", "MF4 (ASAM MDF)"),
    (0, b";$FILEVERSION", "TRC (PEAK trace)"),
    (0, b"\xD4\xC3\xB2\xA1", "pcap"),
    (0, b"\xA1\xB2\xC3\xD4", "pcap"),
    (0, b"\x4D\x3C\xB2\xA1", "pcap"),
    (0, b"\xA1\xB2\x3C\x4D", "pcap"),
    (0, b"\n\r\r\n", "pcapng"),
    (0, b"***BUSMASTER", "BUSMASTER"),
    (0, b"PK\x03\x04", "zip"),
    (0, b"7z\xBC\xAF", "7z"),
    (0, b"\xFD7zXZ", "xz"),
    (4, b"1AY&SY", "bzip2"),
    (0, b"\x04\x22\x4D\x18", "lz4"),
    (257, b"ustar", "tar"),
];

/// The format of `input`, from its first [`HEAD`] bytes after decompression.
pub fn sniff(input: impl Read + Send) -> Result<Format, Error> {
    format(&Input::open(input)?)
}

pub(crate) fn format(input: &Input<'_>) -> Result<Format, Error> {
    if blf::is_blf(input.head()) {
        return Ok(Format::Blf);
    }
    let head = input.head().strip_prefix(text::BOM).unwrap_or(input.head());
    let has = |at: usize, signature| head.get(at..).is_some_and(|rest| rest.starts_with(signature));
    if let Some((.., name)) = OTHERS.iter().find(|(at, signature, _)| has(*at, signature)) {
        return Err(Error::Unsupported(name));
    }
    let options = ReaderBuilder::new();
    // Every candump frame has one of these and ASC seldom does, which spares parsing its head in vain.
    let may_be_candump = memchr::memchr3(b'#', b'[', b'{', head).is_some();
    if may_be_candump && is_log(head, candump::Candump::new(&options, &candump::Habits::of(head))) {
        return Ok(Format::Candump);
    }
    if is_log(head, asc::Asc::new(&options, asc::Habits::of(head, &options))) {
        return Ok(Format::Asc);
    }
    Err(if let Some(cause) = input.broken() {
        Error::Compression(cause.to_owned())
    } else if head.starts_with(b";") && memchr::memmem::find(head, b"Message Number").is_some() {
        // Version 1.0 has no line that names it.
        Error::Unsupported("TRC (PEAK trace)")
    } else if input.head().len() < HEAD && head.iter().all(|&byte| byte == 0 || byte.is_ascii_whitespace()) {
        Error::Empty
    } else {
        Error::Unrecognised
    })
}

/// Tells a log, perhaps damaged or with a note on top, from a document that quotes a few lines of one.
fn is_log(head: &[u8], mut dialect: impl Dialect) -> bool {
    let (mut above, mut records, mut below) = (0, 0, 0);
    for line in text::head_lines(head) {
        if line.starts_with(b"```") {
            return false;
        }
        match dialect.line(&line, text::Ending::Newline) {
            Line::Frame(_) => records += 1,
            Line::Mark(mark, _) if mark.is_proof() => records += 1,
            Line::Mark(Mark::Text, _) if records > 0 => below += 1,
            Line::Mark(Mark::Text | Mark::Comment, _) if records == 0 => above += 1,
            _ => {}
        }
        // No document starts with a record, or quotes this many in a row.
        if (records > 0 && above == 0) || (records > 100 && below == 0) {
            return true;
        }
    }
    records > 0 && below <= records && above <= 8 + 4 * records
}
