//! The nom parsers that the text grammars are built from.

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_till1, take_while_m_n};
use nom::character::complete::{char, digit1, one_of, space1};
use nom::combinator::{eof, map_opt, opt};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use crate::time::SECOND;

/// What a parser returns. The grammars name causes themselves, through [`Rest::need`].
pub(crate) type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

/// A parser of bytes that gives a `T`.
pub(crate) trait Token<'a, T>: Parser<&'a [u8], Output = T, Error = ()> {}

impl<'a, T, P: Parser<&'a [u8], Output = T, Error = ()>> Token<'a, T> for P {}

/// The unread part of a line.
#[derive(Clone, Copy)]
pub(crate) struct Rest<'a>(pub &'a [u8]);

impl<'a> Rest<'a> {
    /// Reads `token` if it comes next.
    pub fn take<T>(&mut self, mut token: impl Token<'a, T>) -> Option<T> {
        let (rest, value) = token.parse_complete(self.0).ok()?;
        self.0 = rest;
        Some(value)
    }

    /// Reads `token`, or fails with `cause`.
    pub fn need<T>(&mut self, token: impl Token<'a, T>, cause: &'static str) -> Result<T, &'static str> {
        self.take(token).ok_or(cause)
    }

    /// Whether `token` comes next.
    pub fn sees<T>(mut self, token: impl Token<'a, T>) -> bool {
        self.take(token).is_some()
    }
}

/// `token` as a whole word, and the white space after it.
pub(crate) fn field<'a, T>(token: impl Token<'a, T>) -> impl Token<'a, T> {
    terminated(token, alt((space1, eof)))
}

/// This word in either case.
pub(crate) fn keyword<'a>(word: &'static str) -> impl Token<'a, &'a [u8]> {
    field(tag_no_case(word))
}

/// Any word.
pub(crate) fn word(input: &[u8]) -> Parsed<'_, &[u8]> {
    field(take_till1(|byte| byte == b' ' || byte == b'\t')).parse_complete(input)
}

/// A number of `min` to `max` digits in this radix.
pub(crate) fn number<'a, T: TryFrom<u64>>(radix: u32, min: usize, max: usize) -> impl Token<'a, T> {
    let digits = take_while_m_n(min, max, move |byte| char::from(byte).is_digit(radix));
    map_opt(digits, move |digits| value_of(digits, radix)?.try_into().ok())
}

/// The value of `digits`, if they are digits and it fits.
pub(crate) fn value_of(digits: &[u8], radix: u32) -> Option<u64> {
    digits.iter().try_fold(0u64, |value, &digit| {
        value.checked_mul(radix.into())?.checked_add(char::from(digit).to_digit(radix)?.into())
    })
}

/// A decimal point or comma and its digits, as nanoseconds. Finer digits are dropped.
pub(crate) fn fraction(input: &[u8]) -> Parsed<'_, i64> {
    map_opt(preceded(one_of(".,"), digit1), |digits: &[u8]| {
        let digits = &digits[..digits.len().min(9)];
        Some(value_of(digits, 10)? as i64 * 10i64.pow(9 - digits.len() as u32))
    })
    .parse_complete(input)
}

/// Seconds with a fraction and perhaps a minus sign, as nanoseconds.
pub(crate) fn seconds(input: &[u8]) -> Parsed<'_, i64> {
    map_opt((opt(char('-')), number::<i64>(10, 1, 20), fraction), |(minus, whole, nanos)| {
        let time = whole.checked_mul(SECOND)?.checked_add(nanos)?;
        Some(if minus.is_some() { -time } else { time })
    })
    .parse_complete(input)
}

/// Hours, minutes and seconds, joined by colons.
pub(crate) fn time_of_day(input: &[u8]) -> Parsed<'_, [u16; 3]> {
    let later = || preceded(char(':'), number(10, 1, 2));
    (number(10, 1, 2), later(), later()).map(Into::into).parse_complete(input)
}
