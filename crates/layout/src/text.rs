//! The text of DBC, layout and rig files, and errors that point into it.

use std::borrow::Cow;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::DeserializeOwned;

pub(crate) const MIB: u64 = 1 << 20;
/// The largest layout or rig file.
pub const MAX_TOML_BYTES: u64 = MIB;

/// A fault in a file, with its line where it has one. The caller adds the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct FileError {
    /// The line, counted from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl FileError {
    /// A fault of the file as a whole.
    pub fn whole(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }

    /// A fault on a line.
    pub fn on(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    /// A fault where this span of `text` starts.
    pub fn at(text: &str, span: Range<usize>, cause: impl Into<String>) -> Self {
        Self::on(1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count(), cause)
    }
}

/// Reads a file of at most `limit` bytes as [`decode`] does.
pub fn read(path: &Path, limit: u64) -> Result<String, FileError> {
    Ok(decode(&read_bytes(path, limit)?))
}

/// Reads a file of at most `limit` bytes.
pub(crate) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, FileError> {
    let unreadable = |error| FileError::whole(format!("cannot be read: {error}"));
    let file = std::fs::File::open(path).map_err(unreadable)?;
    // A file states its size. A pipe has to be read up to the limit.
    check_size(file.metadata().map_or(0, |metadata| metadata.len()), limit)?;
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    check_size(bytes.len() as u64, limit)?;
    Ok(bytes)
}

pub(crate) fn check_size(bytes: u64, limit: u64) -> Result<(), FileError> {
    if bytes > limit {
        return Err(FileError::whole(format!(
            "larger than the limit of {} MiB for such a file",
            limit / MIB
        )));
    }
    Ok(())
}

/// Reads a whole number, in decimal or after `0x`.
pub(crate) fn parse_integer(text: &str) -> Option<i128> {
    match text.trim().strip_prefix("0x") {
        Some(hex) => i128::from_str_radix(hex, 16).ok(),
        None => text.trim().parse().ok(),
    }
}

/// Text from UTF-8, UTF-16 or Windows-1252, with every line end as LF.
pub fn decode(bytes: &[u8]) -> String {
    let marked = Encoding::for_bom(bytes).or(match bytes {
        // These files start with an ASCII character, of which UTF-16 makes one byte zero.
        [1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    });
    let text = match marked {
        Some((encoding, mark)) if encoding != UTF_8 => encoding.decode_without_bom_handling(&bytes[mark..]).0,
        // Line by line, since a file that two tools have edited may be in both encodings.
        _ => {
            let lines = bytes[marked.map_or(0, |(_, mark)| mark)..].split_inclusive(|&byte| byte == b'\n');
            let decode = |line| match std::str::from_utf8(line) {
                Ok(text) => Cow::Borrowed(text),
                Err(_) => WINDOWS_1252.decode_without_bom_handling(line).0,
            };
            Cow::Owned(lines.map(decode).collect())
        }
    };
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches(['\0', '\x1A']);
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// Parses a TOML file that must say `format_version = 1`.
pub fn parse_toml<T: DeserializeOwned>(text: &str) -> Result<T, FileError> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        format_version: Option<toml::Spanned<u32>>,
    }
    let place = |error: toml::de::Error| match error.span() {
        // Text pasted from a web page has these, and they look like any other space.
        Some(span)
            if text
                .get(span.clone())
                .is_some_and(|at| at.starts_with('\u{A0}') || at.ends_with('\u{A0}')) =>
        {
            FileError::at(text, span, "TOML allows no no-break space (U+00A0) here; type a plain one")
        }
        Some(span) => FileError::at(text, span, error.message().trim_end()),
        None => FileError::whole(error.message().trim_end()),
    };
    // A later version may have keys that this one lacks, so the version is judged before them.
    let check = || match toml::from_str::<Versioned>(text).map_err(place)?.format_version {
        None => Err(FileError::on(1, "`format_version = 1` is missing at the top of the file")),
        Some(version) if *version.get_ref() != 1 => {
            let cause =
                format!("format version {} is unknown to this canmill, which reads 1", version.get_ref());
            Err(FileError::at(text, version.span(), cause))
        }
        Some(_) => Ok(()),
    };
    check()?;
    toml::from_str(text).map_err(place)
}
