//! Splits a line into cells.

use std::borrow::Cow;

use crate::text::words::is_digits;

/// What may stand between cells.
pub(super) const DELIMITERS: [u8; 4] = *b",;\t|";

/// The cells of a line, without their quotes and the spaces around them.
pub(super) struct Cells<'a> {
    /// Absent after the last cell.
    rest: Option<&'a [u8]>,
    delimiter: u8,
}

impl<'a> Cells<'a> {
    pub fn new(line: &'a [u8], delimiter: u8) -> Self {
        // A spreadsheet that expects another delimiter takes the line for one cell, and may quote that.
        let is_one_cell = |inner: &&[u8]| !inner.contains(&b'"');
        let inner = line.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).filter(is_one_cell);
        Self { rest: Some(inner.unwrap_or(line)), delimiter }
    }
}

impl<'a> Iterator for Cells<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let text = self.rest?;
        let mut is_quoted = false;
        let end = text.iter().position(|&byte| {
            is_quoted ^= byte == b'"';
            byte == self.delimiter && !is_quoted
        });
        self.rest = end.map(|end| &text[end + 1..]);
        // `="0012"` and `'0012` are the ways to tell a spreadsheet that a cell is text.
        let cell = match text[..end.unwrap_or(text.len())].trim_ascii() {
            [b'"', inner @ .., b'"'] | [b'=', b'"', inner @ .., b'"'] => inner.trim_ascii(),
            cell => cell,
        };
        Some(cell.strip_prefix(b"'").unwrap_or(cell))
    }
}

/// A cell's text before its decimal point or comma, and after it.
pub(super) fn split_at_point(cell: &[u8]) -> (&[u8], &[u8]) {
    let point = cell.iter().position(|byte| matches!(byte, b'.' | b','));
    point.map_or((cell, &[]), |point| (&cell[..point], &cell[point + 1..]))
}

/// A whole number without the `.0` or `.00` of a column of floats. Three zeros may be thousands, and stay.
pub(super) fn without_zero_decimals(cell: &[u8]) -> &[u8] {
    match split_at_point(cell) {
        (digits, b"0" | b"00") if is_digits(digits) => digits,
        _ => cell,
    }
}

/// A number without the marks between its thousands. A single point or comma stays, since it may start decimals.
pub(super) fn without_thousands(cell: &[u8]) -> Cow<'_, [u8]> {
    let Some(&mark) = cell.iter().take(4).skip(1).find(|byte| b",. '".contains(byte)) else {
        return cell.into();
    };
    let point = cell.iter().position(|&byte| b",.".contains(&byte) && byte != mark);
    let (whole, decimals) = cell.split_at(point.unwrap_or(cell.len()));
    let groups = || whole.split(|&byte| byte == mark);
    let are_thousands = groups().all(is_digits) && groups().skip(1).all(|group| group.len() == 3);
    let may_be_decimals = b",.".contains(&mark) && point.is_none() && groups().count() == 2;
    if !are_thousands || may_be_decimals {
        return cell.into();
    }
    groups().flatten().chain(decimals).copied().collect()
}

/// A number in exponent form, such as `1.25E+05`.
pub(super) struct Scientific<'a> {
    /// The digits before the point, and after it.
    pub whole: &'a [u8],
    pub decimals: &'a [u8],
    pub exponent: i32,
}

impl<'a> Scientific<'a> {
    /// It needs a point or a sign, since `1E5` is hex as well.
    pub fn read(cell: &'a [u8]) -> Option<Self> {
        let (mantissa, exponent) = cell.split_at(cell.iter().position(|byte| matches!(byte, b'e' | b'E'))?);
        let (whole, decimals) = split_at_point(mantissa);
        let is_number = is_digits(whole) && decimals.iter().all(u8::is_ascii_digit);
        let is_hex = cell.iter().all(u8::is_ascii_hexdigit);
        let exponent = i32::from(str::from_utf8(&exponent[1..]).ok()?.parse::<i16>().ok()?);
        (is_number && !is_hex).then_some(Self { whole, decimals, exponent })
    }
}
