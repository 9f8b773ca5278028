//! Strings and numbers as Vector's tools accept them.

use canmill_layout::{CodePage, numbers};
use encoding_rs::{Encoding, WINDOWS_1252};

/// A text as every tool reads it: on one line, in Windows-1252, and with no quote or backslash.
pub fn plain(text: &str) -> String {
    let safe = text.chars().map(|c| match c {
        '"' => '\'',
        '\\' => '/',
        _ if c.is_control() || c.is_whitespace() => ' ',
        _ if !is_encodable(c, WINDOWS_1252) => '?',
        _ => c,
    });
    safe.collect()
}

/// A string on one line.
pub fn quoted(text: &str) -> String {
    quoted_lines(&text.replace('\n', " "))
}

/// A string that keeps its lines, as only a comment may.
pub fn quoted_lines(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace(|c: char| c.is_control() && c != '\n' && c != '\t', " ");
    // A backslash at the end would escape the closing quote.
    let padding = if text.ends_with('\\') { " " } else { "" };
    format!("\"{}{padding}\"", text.replace('"', "\\\""))
}

fn is_encodable(c: char, encoding: &'static Encoding) -> bool {
    let mut utf8 = [0; 4];
    let (_, _, had_errors) = encoding.encode(c.encode_utf8(&mut utf8));
    !had_errors
}

/// As [`numbers::rounded`], but an integer stays whole.
pub fn rounded(value: f64) -> f64 {
    if value.fract() == 0.0 { value } else { numbers::rounded(value) }
}

/// A number that reads back as itself. Infinity becomes the largest number.
pub fn exact(value: f64) -> String {
    if value.is_nan() {
        return "0".to_owned();
    }
    numbers::without_exponent(value).unwrap_or_else(|| format!("{:E}", value.clamp(f64::MIN, f64::MAX)))
}

/// A DBC file.
#[derive(Debug)]
pub struct DbcBytes {
    /// Its content, with CRLF.
    pub bytes: Vec<u8>,
    /// The first character that its code page lacks. If that was given, all such have become `?`. Otherwise the
    /// file is in UTF-8 for their sake.
    pub foreign: Option<char>,
}

pub fn encode(text: &str, code_page: Option<CodePage>) -> DbcBytes {
    let text = text.replace('\n', "\r\n");
    let encoding = code_page.map_or(WINDOWS_1252, CodePage::encoding);
    let is_foreign = |c: char| !c.is_ascii() && !is_encodable(c, encoding);
    let foreign = text.chars().find(|&c| is_foreign(c));
    let bytes = match (foreign, code_page) {
        (None, _) => encoding.encode(&text).0.into_owned(),
        (Some(_), Some(_)) => encoding.encode(&text.replace(is_foreign, "?")).0.into_owned(),
        (Some(_), None) => text.into_bytes(),
    };
    DbcBytes { bytes, foreign }
}
