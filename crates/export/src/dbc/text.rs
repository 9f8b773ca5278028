//! Strings and numbers as Vector's tools accept them.

use std::ops::Range;

use encoding_rs::WINDOWS_1252;

/// Numbers of these sizes are written without an exponent. That includes every 64-bit integer.
const PLAIN_SIZES: Range<f64> = 1e-9..2e19;

/// A string on one line. The format has no escape that all tools share, so quotes and backslashes change.
pub fn quoted(text: &str) -> String {
    let safe = text.chars().map(|c| match c {
        '"' => '\'',
        '\\' => '/',
        _ if c.is_control() || c.is_whitespace() => ' ',
        _ if !is_encodable(c) => '?',
        _ => c,
    });
    format!("\"{}\"", safe.collect::<String>())
}

fn is_encodable(c: char) -> bool {
    let mut utf8 = [0; 4];
    let (_, _, had_errors) = WINDOWS_1252.encode(c.encode_utf8(&mut utf8));
    !had_errors
}

/// A number in at most 15 digits, without the noise that scaling leaves in its last places. An integer stays
/// whole.
pub fn rounded(value: f64) -> String {
    if value.fract() == 0.0 {
        return exact(value);
    }
    exact(format!("{value:.14e}").parse().unwrap_or(value))
}

/// A number that reads back as itself.
pub fn exact(value: f64) -> String {
    if value == 0.0 {
        // Also for a negative zero.
        "0".to_owned()
    } else if PLAIN_SIZES.contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:E}")
    }
}

/// The file's bytes: Windows-1252, with CRLF.
pub fn encode(text: &str) -> Vec<u8> {
    let text = text.replace('\n', "\r\n");
    let (bytes, ..) = WINDOWS_1252.encode(&text);
    bytes.into_owned()
}
