//! Numbers as people type them: with a decimal comma, in groups of thousands, as fractions or before a unit.

use canmill_layout::FileError;

use super::fields::Field;
use super::matrix::{Entry, Matrix};
use super::superscripts::{is_raised, leading_power};
use super::words::half_width;

const GROUP_DIGITS: usize = 3;
/// After any other number, raised digits are the mark of a footnote.
const USUAL_BASES: [f64; 2] = [2.0, 10.0];
pub const TIMES: [&str; 3] = ["*", "×", "·"];
const REAL_FIELDS: [Field; 8] = [
    Field::Factor,
    Field::FactorAndUnit,
    Field::Divisor,
    Field::Offset,
    Field::Formula,
    Field::Minimum,
    Field::Maximum,
    Field::Range,
];

/// The decimal marks that a sheet's text uses beyond doubt, as in `0,125` or `1,000.5`.
#[derive(Clone, Copy, Debug, Default)]
pub struct DecimalMarks {
    point: bool,
    comma: bool,
}

impl DecimalMarks {
    pub fn of(matrix: &Matrix) -> Self {
        let mut marks = Self::default();
        let entries = REAL_FIELDS.into_iter().flat_map(|field| matrix.entries(field));
        // A bracket opens a range, as in `[0,15]`. An exponent is also how numbers in other formats come here.
        for entry in entries.filter(|entry| {
            !entry.is_number && !entry.text.starts_with(['[', '(']) && !entry.text.ends_with(" %")
        }) {
            let is_part = |letter: char| letter.is_ascii_digit() || letter == '.' || letter == ',';
            for digits in entry.text.split("..").flat_map(|part| part.split(|letter| !is_part(letter))) {
                match notation(digits.trim_end_matches(['.', ','])) {
                    Some(Notation::Decimal('.')) => marks.point = true,
                    Some(Notation::Decimal(_)) => marks.comma = true,
                    _ => {}
                }
            }
        }
        marks
    }
}

/// What the points and commas among some digits mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Notation {
    /// There are none.
    Whole,
    /// This is the decimal mark, and the other one groups thousands.
    Decimal(char),
    /// This mark could be either, as in `1,000`.
    Doubtful(char),
}

fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// `None` if the marks make no number, as in a date.
fn notation(digits: &str) -> Option<Notation> {
    let Some(last) = digits.chars().rfind(|letter| !letter.is_ascii_digit()) else {
        return Some(Notation::Whole);
    };
    let is_grouped = |text: &str, mark: char| {
        let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let mut groups = text.split(mark);
        let first = groups.next().unwrap_or_default();
        (1..=GROUP_DIGITS).contains(&first.len())
            && !first.starts_with('0')
            && is_digits(first)
            && groups.all(|group| group.len() == GROUP_DIGITS && is_digits(group))
    };
    let (whole, _) = digits.rsplit_once(last)?;
    if whole.contains(last) {
        return is_grouped(digits, last).then_some(Notation::Decimal(other_mark(last)));
    }
    if whole.contains(other_mark(last)) {
        return is_grouped(whole, other_mark(last)).then_some(Notation::Decimal(last));
    }
    Some(if is_grouped(digits, last) { Notation::Doubtful(last) } else { Notation::Decimal(last) })
}

/// Reads the numbers of one cell from left to right.
pub struct Scanner<'a> {
    matrix: &'a Matrix<'a>,
    entry: Entry<'a>,
    /// What has not been read, with no space before it.
    rest: String,
}

impl<'a> Scanner<'a> {
    pub fn new(matrix: &'a Matrix<'a>, entry: Entry<'a>) -> Self {
        Self::of_part(matrix, entry, entry.text)
    }

    pub fn of_part(matrix: &'a Matrix<'a>, entry: Entry<'a>, part: &str) -> Self {
        Self { matrix, entry, rest: half_width(part).trim().to_owned() }
    }

    pub fn rest(&self) -> &str {
        &self.rest
    }

    fn advance(&mut self, bytes: usize) {
        self.rest = self.rest[bytes..].trim_start().to_owned();
    }

    /// Passes over the first of these words that comes next, if any does.
    pub fn skip(&mut self, words: &[&str]) -> bool {
        let found = words.iter().find(|word| self.rest.starts_with(**word));
        found.inspect(|word| self.advance(word.len())).is_some()
    }

    /// A number, a fraction such as `1/256`, or a power such as `2^-8` or `5×10⁻³`.
    pub fn quantity(&mut self) -> Result<f64, FileError> {
        let mut value = self.power()?;
        let after_times = TIMES.iter().chain(&["x"]).find_map(|times| self.rest.strip_prefix(times));
        let after_ten = after_times.and_then(|after| after.trim_start().strip_prefix("10"));
        if after_ten.is_some_and(|after| after.starts_with(|letter| letter == '^' || is_raised(letter))) {
            self.skip(&TIMES);
            self.skip(&["x"]);
            let exponent = self.power()?.log10().round();
            // Moving the exponent is exact, where multiplying is not.
            value = format!("{value}e{exponent}").parse().map_err(|_| self.no_number())?;
        }
        let after_slash = self.rest.strip_prefix(['/', '÷']).map(str::trim_start);
        if after_slash.is_some_and(|after| after.starts_with(|letter: char| letter.is_ascii_digit())) {
            self.skip(&["/", "÷"]);
            let divisor = self.power()?;
            // `0.1/0.5` is a choice of two.
            if value.fract() != 0.0 && divisor.fract() != 0.0 {
                return Err(self.no_number());
            }
            value /= divisor;
        }
        if value.is_finite() { Ok(value) } else { Err(self.no_number()) }
    }

    /// A number or a power, with its sign.
    pub fn power(&mut self) -> Result<f64, FileError> {
        let sign = if self.skip(&["-"]) { -1.0 } else { 1.0 };
        self.skip(&["+"]);
        let base = self.unsigned()?;
        if self.rest.starts_with(is_raised) {
            let power = leading_power(&self.rest).filter(|_| USUAL_BASES.contains(&base));
            let (exponent, end) = power.ok_or_else(|| self.no_number())?;
            self.advance(end);
            let power = base.powf(exponent.unsigned_abs().into());
            return Ok(sign * if exponent < 0 { 1.0 / power } else { power });
        }
        if !self.skip(&["^", "**"]) {
            return Ok(sign * base);
        }
        let is_bracketed = self.skip(&["("]);
        let is_inverse = self.skip(&["-"]);
        let power = base.powf(self.unsigned()?);
        if is_bracketed {
            self.skip(&[")"]);
        }
        Ok(sign * if is_inverse { 1.0 / power } else { power })
    }

    fn unsigned(&mut self) -> Result<f64, FileError> {
        if self.skip(&["0x", "0X"]) {
            let end = self.rest.find(|letter: char| !letter.is_ascii_hexdigit()).unwrap_or(self.rest.len());
            let value = u64::from_str_radix(&self.rest[..end], 16).map_err(|_| self.no_number())?;
            self.advance(end);
            return Ok(value as f64);
        }
        let (digits, end) = leading_digits(&self.rest);
        let exponent = leading_exponent(&self.rest[end..]);
        let decimal_mark = match notation(&digits).ok_or_else(|| self.no_number())? {
            Notation::Whole => '.',
            Notation::Decimal(mark) => mark,
            Notation::Doubtful(mark) if self.entry.is_number || !exponent.is_empty() => mark,
            Notation::Doubtful(mark) => self.decimal_mark_in_doubt(mark, &digits)?,
        };
        let plain = digits.replace(other_mark(decimal_mark), "").replace(',', ".") + exponent;
        let value = plain.parse().map_err(|_| self.no_number())?;
        self.advance(end + exponent.len());
        Ok(value)
    }

    /// The decimal mark of `digits`, whose one `mark` stands before three digits.
    fn decimal_mark_in_doubt(&self, mark: char, digits: &str) -> Result<char, FileError> {
        let DecimalMarks { point, comma } = self.matrix.decimal_marks;
        let is_decimal_elsewhere = if mark == '.' { point } else { comma };
        let other_is_decimal = if mark == '.' { comma } else { point };
        // Excel separates cells with semicolons where the decimal mark is a comma.
        let has_semicolons = self.matrix.sheet.separator == Some(';');
        // A factor of 3125 is far less likely than a slip of the pen for 3.125.
        let is_odd_factor = self.entry.column.field == Some(Field::Factor) && !digits.ends_with("00");
        match (is_decimal_elsewhere, other_is_decimal) {
            (true, false) => return Ok(mark),
            (_, false) if mark == '.' && self.matrix.is_own => return Ok(mark),
            // We write no 0 at the end of a fraction.
            _ if mark == '.' && self.matrix.is_own && !digits.ends_with('0') => {}
            (false, false) if mark == '.' && !has_semicolons => return Ok(mark),
            (false, true) if !is_odd_factor => {
                self.matrix
                    .warn(self.entry, "is read as thousands, since other cells have another decimal mark");
                return Ok(other_mark(mark));
            }
            (false, false) if has_semicolons => {}
            (true, true) if mark == '.' => {}
            _ => {
                let whole = digits.replace(mark, "");
                let cause = format!("could have thousands or decimals; write {whole} or {digits}0");
                return Err(self.matrix.error(self.entry, cause));
            }
        }
        self.matrix.warn(self.entry, "is read with decimals; write thousands without a mark");
        Ok(mark)
    }

    /// All that is left, which has to be a unit or nothing.
    pub fn unit(self) -> Result<String, FileError> {
        // canmatrix writes `0.01 -` for a factor with no unit. Elsewhere the dash may be a sign.
        let is_no_unit = self.rest == "-" && self.entry.column.field == Some(Field::FactorAndUnit);
        let unit = if is_no_unit { "" } else { &self.rest };
        let is_arithmetic =
            unit.starts_with(|letter: char| letter.is_ascii_digit() || "+-*^.,:;~×".contains(letter));
        let is_times = unit
            .strip_prefix(['/', 'x'])
            .is_some_and(|rest| rest.trim_start().starts_with(|letter: char| letter.is_ascii_digit()));
        if (is_arithmetic || is_times) && !unit.starts_with("1/") {
            return Err(self.no_number());
        }
        Ok(unit.to_owned())
    }

    fn no_number(&self) -> FileError {
        self.matrix.error(self.entry, "is not a number")
    }
}

/// The digits and marks that a text starts with, without spaces between thousands, and their length in bytes.
fn leading_digits(text: &str) -> (String, usize) {
    let mut digits = String::new();
    for (offset, letter) in text.char_indices() {
        let digits_after =
            || text[offset + letter.len_utf8()..].bytes().take_while(u8::is_ascii_digit).count();
        match letter {
            '0'..='9' => digits.push(letter),
            '.' | ',' if digits_after() > 0 => digits.push(letter),
            ' ' | '\'' | '’'
                if digits_after() == GROUP_DIGITS
                    && !digits.is_empty()
                    && !digits.starts_with('0')
                    && !digits.contains(['.', ',']) => {}
            _ => return (digits, offset),
        }
    }
    (digits, text.len())
}

/// Such as `E-05`, or nothing.
fn leading_exponent(text: &str) -> &str {
    let Some(signed) = text.strip_prefix(['e', 'E']) else { return "" };
    let unsigned = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    match unsigned.bytes().take_while(u8::is_ascii_digit).count() {
        0 => "",
        digits => &text[..text.len() - unsigned.len() + digits],
    }
}

impl Matrix<'_> {
    /// The number in a cell, and the unit after it.
    pub fn quantity(&self, entry: Entry) -> Result<(f64, String), FileError> {
        // Someone who types decimal commas may type points between thousands.
        let is_in_doubt = self.decimal_marks.comma
            && notation(entry.text.trim_start_matches('-')) == Some(Notation::Doubtful('.'));
        if self.is_own
            && !is_in_doubt
            && let Ok(number) = entry.text.parse()
        {
            return Ok((number, String::new()));
        }
        let mut scanner = Scanner::new(self, entry);
        Ok((scanner.quantity()?, scanner.unit()?))
    }

    pub fn number(&self, entry: Entry) -> Result<f64, FileError> {
        Ok(self.quantity(entry)?.0)
    }

    /// The count in a cell, and the unit after it.
    pub fn count(&self, entry: Entry) -> Result<(u32, String), FileError> {
        let (number, unit) = self.quantity(entry)?;
        if number.fract() != 0.0 || !(0.0..=f64::from(u32::MAX)).contains(&number) {
            return Err(self.error(entry, "is not a whole number from 0 up"));
        }
        Ok((number as u32, unit))
    }
}
