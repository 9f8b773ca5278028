//! The text of database, layout and rig files, and errors that point into it.

use std::borrow::Cow;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::DeserializeOwned;

use crate::{CodePage, FileWarnings, code_page};

/// A mebibyte.
pub const MIB: u64 = 1 << 20;
/// The largest layout or rig file.
pub const MAX_TOML_BYTES: u64 = MIB;

/// The only `format_version` of layout and rig files.
const FORMAT_VERSION: u32 = 1;

const BYTE_ORDER_MARK: char = '\u{FEFF}';
const NO_BREAK_SPACE: char = '\u{A0}';
/// What some tools leave at the end of a file: padding, or the end mark of DOS.
const END_FILLERS: [char; 2] = ['\0', '\x1A'];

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
        let lines_before = text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
        Self::on(lines_before + 1, cause)
    }
}

/// Reads a file of at most `limit` bytes as [`decode`] does.
pub fn read(path: &Path, limit: u64) -> Result<String, FileError> {
    Ok(decode(&read_bytes(path, limit)?))
}

/// Reads a file of at most `limit` bytes.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, FileError> {
    let unreadable = |error| FileError::whole(format!("cannot be read: {error}"));
    let file = std::fs::File::open(path).map_err(unreadable)?;
    // A file states its size. A pipe has to be read up to the limit.
    let stated_size = file.metadata().map_or(0, |metadata| metadata.len());
    check_size(stated_size, limit)?;
    let mut bytes = Vec::with_capacity(stated_size as usize);
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    check_size(bytes.len() as u64, limit)?;
    Ok(bytes)
}

/// Refuses a file of more than `limit` bytes.
pub fn check_size(bytes: u64, limit: u64) -> Result<(), FileError> {
    if bytes > limit {
        return Err(FileError::whole(format!(
            "larger than the limit of {} MiB for such a file",
            limit / MIB
        )));
    }
    Ok(())
}

/// Reads a whole number, in decimal or after `0x`.
pub fn parse_integer(text: &str) -> Option<i128> {
    match text.trim().strip_prefix("0x") {
        Some(hex) => i128::from_str_radix(hex, 16).ok(),
        None => text.trim().parse().ok(),
    }
}

/// The text of a database file, with every line end as LF. It is in Unicode, or in the code page that is
/// `given` or detected. A detection that is in doubt adds a warning.
pub fn decode_database(bytes: &[u8], given: Option<CodePage>, warnings: &mut FileWarnings) -> String {
    if Encoding::for_bom(bytes).is_some() || unmarked_encoding(bytes) != UTF_8 {
        return decode(bytes);
    }
    if let Some(CodePage(encoding)) = given {
        let (text, had_errors) = encoding.decode_without_bom_handling(bytes);
        if had_errors {
            let cause =
                format!("some of its text is not {}; see if --dbc-encoding is right", encoding.name());
            warnings.add(FileError::whole(cause));
        }
        return tidy(&text);
    }
    let is_utf8 = |line: &&[u8]| std::str::from_utf8(line).is_ok();
    let detected = code_page::detect(lines(bytes).filter(|line| !is_utf8(line)));
    if detected.is_in_doubt {
        warnings.add(FileError::whole(format!(
            "its text is read as {}, which is a guess; if names or units look wrong, give its code page with \
             --dbc-encoding, such as gbk, shift-jis, euc-kr, big5, windows-1251 or windows-1252",
            detected.encoding.name()
        )));
    }
    // A short line in an Asian code page may be UTF-8 by chance.
    let (utf8, others): (Vec<_>, Vec<_>) = lines(bytes).filter(|line| !line.is_ascii()).partition(is_utf8);
    if detected.encoding != WINDOWS_1252 && utf8.len() <= others.len() {
        return tidy(&decode_as(detected.encoding, bytes));
    }
    tidy(&utf8_or(detected.encoding, bytes))
}

/// Text from UTF-8, UTF-16 or Windows-1252, with every line end as LF.
pub fn decode(bytes: &[u8]) -> String {
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or((unmarked_encoding(bytes), 0));
    let bytes = &bytes[mark_length..];
    if encoding == UTF_8 { tidy(&utf8_or(WINDOWS_1252, bytes)) } else { tidy(&decode_as(encoding, bytes)) }
}

/// The text without marks and padding, and with every line end as LF.
fn tidy(text: &str) -> String {
    let text = text.trim_start_matches(BYTE_ORDER_MARK).trim_end_matches(END_FILLERS);
    // CR CR LF is a CRLF that has been converted once more.
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split_inclusive(|&byte| byte == b'\n')
}

/// These files start with an ASCII character, of which UTF-16 makes one byte zero.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

/// Decodes line by line, since a file that two tools have edited may be in both encodings.
fn utf8_or(other: &'static Encoding, bytes: &[u8]) -> String {
    lines(bytes)
        .map(|line| std::str::from_utf8(line).map_or_else(|_| decode_as(other, line), Cow::Borrowed))
        .collect()
}

fn decode_as<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Cow<'a, str> {
    let (text, _had_errors) = encoding.decode_without_bom_handling(bytes);
    text
}

/// Parses a TOML file that must say `format_version = 1`.
pub fn parse_toml<T: DeserializeOwned>(text: &str) -> Result<T, FileError> {
    // A later version may have keys that this one lacks, so the version is judged before them.
    check_version(text)?;
    toml::from_str(text).map_err(|error| toml_error(text, &error))
}

fn check_version(text: &str) -> Result<(), FileError> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        format_version: Option<toml::Spanned<u32>>,
    }

    let file: Versioned = toml::from_str(text).map_err(|error| toml_error(text, &error))?;
    let Some(written) = file.format_version else {
        return Err(FileError::on(
            1,
            format!("`format_version = {FORMAT_VERSION}` is missing at the top of the file"),
        ));
    };
    let version = *written.get_ref();
    if version != FORMAT_VERSION {
        let cause =
            format!("format version {version} is unknown to this canmill, which reads {FORMAT_VERSION}");
        return Err(FileError::at(text, written.span(), cause));
    }
    Ok(())
}

fn toml_error(text: &str, error: &toml::de::Error) -> FileError {
    let cause = without_rust_types(error.message().trim_end());
    let Some(span) = error.span() else { return FileError::whole(cause) };
    let culprit = text.get(span.clone()).unwrap_or_default();
    // Text pasted from a web page has these, and they look like any other space.
    if culprit.starts_with(NO_BREAK_SPACE) || culprit.ends_with(NO_BREAK_SPACE) {
        return FileError::at(text, span, "TOML allows no no-break space (U+00A0) here; type a plain one");
    }
    FileError::at(text, span, cause)
}

/// serde ends its complaint about a value with the Rust type that it expected. This says it in a user's words.
fn without_rust_types(message: &str) -> String {
    let Some((found, rust_type)) = message.rsplit_once(", expected ") else { return message.into() };
    let expected = match rust_type {
        "u8" => format!("a whole number from 0 to {}", u8::MAX),
        "u32" => format!("a whole number from 0 to {}", u32::MAX),
        "u64" | "usize" => "a whole number from 0 up".into(),
        "f64" => "a number".into(),
        _ if rust_type.starts_with("struct ") => "a table of keys and values".into(),
        _ => return message.into(),
    };
    format!("{found}, expected {expected}")
}
