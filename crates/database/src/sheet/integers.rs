//! Whole numbers in the usual radixes.

/// The digits of a whole number that is marked as hexadecimal, as in `0x1A`, `$1A` or `1Ah`.
pub fn hex_digits(text: &str) -> Option<&str> {
    let after_prefix =
        ["0x", "0X", "$", "#", "&H", "&h", "16#"].iter().find_map(|prefix| text.strip_prefix(prefix));
    let before_suffix = |text: &'_ str| {
        ["hex", "(hex)", "(h)", "h", "H"].iter().find_map(|suffix| text.strip_suffix(suffix)).map(str::len)
    };
    let digits = after_prefix.unwrap_or(text);
    let end = before_suffix(digits).or(after_prefix.map(str::len))?;
    Some(digits[..end].trim())
}

/// A whole number that is marked as hexadecimal or binary, or else is in `radix`.
pub fn integer(text: &str, radix: u32) -> Option<i128> {
    let text = text.trim();
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let binary = unsigned
        .strip_prefix("0b")
        .or(unsigned.strip_suffix('b'))
        .filter(|digits| radix != 16 && !digits.is_empty());
    let (digits, radix) = match (hex_digits(unsigned), binary) {
        (Some(digits), _) => (digits, 16),
        (None, Some(digits)) => (digits, 2),
        (None, None) => (unsigned, radix),
    };
    let magnitude = i128::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with(['+', '-']))?;
    Some(if unsigned.len() < text.len() { -magnitude } else { magnitude })
}
