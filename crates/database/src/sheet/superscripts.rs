//! Raised digits and signs, which are powers, as in 10⁻³, or marks of footnotes.

const PLAIN: &str = "0123456789+-";
const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻";

/// The twin of a character that a font's property raises, or the character itself.
pub fn raised(letter: char) -> char {
    let letter = if matches!(letter, '\u{2013}' | '\u{2212}') { '-' } else { letter };
    PLAIN.find(letter).and_then(|place| RAISED.chars().nth(place)).unwrap_or(letter)
}

pub fn is_raised(letter: char) -> bool {
    !letter.is_ascii() && RAISED.contains(letter)
}

/// The raised number that a text starts with, and its length in bytes.
pub fn leading_power(text: &str) -> Option<(i32, usize)> {
    let end = text.find(|letter| !is_raised(letter)).unwrap_or(text.len());
    let lowered = |letter| PLAIN.chars().nth(RAISED.chars().position(|own| own == letter)?);
    let digits: String = text[..end].chars().filter_map(lowered).collect();
    Some((digits.parse().ok()?, end))
}
