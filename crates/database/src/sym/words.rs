//! The words of a line. Quotes keep spaces, commas and `//` in a word, and `\"` is a quote inside them.

use std::iter::from_fn;

/// The place of the first character outside quotes at which `is_wanted` holds for the rest of the text.
pub fn find_unquoted(text: &str, is_wanted: impl Fn(&str) -> bool) -> Option<usize> {
    let mut place = 0;
    while let Some(character) = text[place..].chars().next() {
        if is_wanted(&text[place..]) {
            return Some(place);
        }
        place += character.len_utf8();
        if character == '"' {
            place += quoted_length(&text[place..]).unwrap_or(0);
        }
    }
    None
}

/// The length up to and with the closing quote. A lone quote, as in the unit inch, has none.
fn quoted_length(text: &str) -> Option<usize> {
    let mut quotes = text.match_indices('"').map(|(place, _)| place);
    let unescaped = quotes.find(|&place| !text[..place].ends_with('\\'));
    unescaped.or_else(|| text.rfind('"')).map(|place| place + 1)
}

/// A line's statement and its comment, both trimmed.
pub fn split_comment(line: &str) -> (&str, &str) {
    match find_unquoted(line, |rest| rest.starts_with("//")) {
        Some(place) => (line[..place].trim(), line[place + 2..].trim()),
        None => (line.trim(), ""),
    }
}

/// The parts of a text between separators outside quotes. They are trimmed, and none is empty.
pub fn split(text: &str, is_separator: fn(char) -> bool) -> impl Iterator<Item = &str> {
    let mut rest = text;
    let parts = from_fn(move || {
        rest = rest.trim_start_matches(is_separator);
        let end = find_unquoted(rest, |rest| rest.starts_with(is_separator)).unwrap_or(rest.len());
        let (part, after) = rest.split_at(end);
        rest = after;
        (end > 0).then(|| part.trim())
    });
    parts.filter(|part| !part.is_empty())
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    split(text, char::is_whitespace)
}

pub fn unquoted(word: &str) -> String {
    match word.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) => inner.replace("\\\"", "\""),
        None => word.to_owned(),
    }
}

/// A whole number in decimal, or in hexadecimal as `1Ah` or `0x1A`.
pub fn integer(word: &str) -> Option<i128> {
    match word.trim().strip_suffix(['h', 'H']) {
        Some(hex) => i128::from_str_radix(hex, 16).ok(),
        None => canmill_layout::text::parse_integer(word),
    }
}

/// A whole number from 0 up. `what` is its name in the error.
pub fn count(word: Option<&str>, what: &str) -> Result<u64, String> {
    let word = word.ok_or_else(|| format!("its {what} is missing"))?;
    let number = integer(word).and_then(|number| number.try_into().ok());
    number.ok_or_else(|| format!("its {what} `{word}` is no whole number from 0 up"))
}
