//! Names, strings and numbers as Vector's tools accept them.

use std::collections::HashSet;

use encoding_rs::WINDOWS_1252;

const MAX_NAME: usize = 32;

/// Words that a DBC parser would not take for a name.
const RESERVED: [&str; 9] =
    ["VERSION", "FILTER", "INT", "HEX", "FLOAT", "STRING", "ENUM", "Vector__XXX", "_"];

/// Gives out C identifiers of at most 32 characters, no two alike in any letter case.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// The name `prefix_name`. The prefix is shortened first, since the name says more.
    pub fn claim(&mut self, prefix: &str, name: &str) -> String {
        let plain = |text: &str| {
            text.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect::<String>()
        };
        let (prefix, name) = (plain(prefix), plain(name));
        let prefix = &prefix[..prefix.len().min(MAX_NAME.saturating_sub(name.len() + 1))];
        let mut base = if prefix.is_empty() { name } else { format!("{prefix}_{name}") };
        let is_keyword =
            RESERVED.contains(&base.as_str()) || (base.ends_with('_') && base == base.to_uppercase());
        if is_keyword || !base.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            base.insert_str(0, "x_");
        }
        let numbered = |number: usize| {
            let suffix = if number > 1 { format!("_{number}") } else { String::new() };
            format!("{}{suffix}", &base[..base.len().min(MAX_NAME - suffix.len())])
        };
        (1..).map(numbered).find(|name| self.0.insert(name.to_lowercase())).unwrap_or_default()
    }
}

/// A string on one line. The format has no escape that all tools share, so quotes and backslashes change.
pub fn quoted(text: &str) -> String {
    let safe = text.chars().map(|c| match c {
        '"' => '\'',
        '\\' => '/',
        _ if c.is_control() || c.is_whitespace() => ' ',
        _ if !c.is_ascii() && WINDOWS_1252.encode(c.encode_utf8(&mut [0; 4])).2 => '?',
        _ => c,
    });
    format!("\"{}\"", safe.collect::<String>())
}

/// A number in few digits, without the noise that scaling leaves in its last places.
pub fn number(value: f64) -> String {
    let tidy = format!("{value:.14e}").parse().ok().filter(|tidy: &f64| tidy.is_finite()).unwrap_or(value);
    exact(if value.fract() == 0.0 { value } else { tidy })
}

/// A number that reads back as itself.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-9..2e19).contains(&value.abs()) {
        (value + 0.0).to_string()
    } else {
        format!("{value:E}")
    }
}

/// The file's bytes: Windows-1252, with CRLF.
pub fn encode(text: &str) -> Vec<u8> {
    WINDOWS_1252.encode(&text.replace('\n', "\r\n")).0.into_owned()
}
