//! Finds a record that a restarted logger wrote onto a cut line.

use nom::combinator::eof;

use crate::tokens::{Rest, field, seconds};

/// Times of up to 999 s leave a space in their column.
const PADDED_DIGITS: usize = 3;

/// The space before the last number with a point in `line`, if that number may be a record's time.
pub(super) fn last_start(line: &[u8]) -> Option<usize> {
    let point = memchr::memrchr(b'.', line)?;
    let space = line[..point].iter().rposition(|byte| !byte.is_ascii_digit())?;
    let (before, record) = line.split_at(space);
    let is_one_space = !before.ends_with(b" ");
    // A longer time fills its column, so digits of the cut line may have run into it.
    let whole_digits = point - space - 1;
    let is_apart = line[space] == b' ' && (whole_digits <= PADDED_DIGITS || !is_one_space);
    // After a lone time, a number that is one space away or has other decimals is a stray column.
    let follows_lone_time = Rest(before.trim_ascii()).sees((field(seconds), eof));
    let is_column = follows_lone_time && (is_one_space || decimals(line) != decimals(record));
    (is_apart && !is_column).then_some(space)
}

/// How many digits follow the first point in `text`.
fn decimals(text: &[u8]) -> usize {
    text.iter().skip_while(|&&byte| byte != b'.').skip(1).take_while(|byte| byte.is_ascii_digit()).count()
}
