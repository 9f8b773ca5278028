//! Numbers as text, without the cost of `fmt` on every frame.

use super::changes::{Change, Changes};
use crate::time::{MICROSECOND, SECOND};

const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
/// Enough for any `u64` in decimal.
const MAX_DIGITS: usize = 20;

/// Appends `value` in `RADIX`, filled on the left with `fill` to at least `width` digits.
#[inline]
pub(crate) fn number<const RADIX: u64>(out: &mut Vec<u8>, mut value: u64, width: usize, fill: u8) {
    let mut digits = [fill; MAX_DIGITS];
    let mut at = digits.len();
    while value > 0 || at == digits.len() {
        at -= 1;
        digits[at] = DIGITS[(value % RADIX) as usize];
        value /= RADIX;
    }
    out.extend_from_slice(&digits[at.min(digits.len() - width)..]);
}

/// Appends each byte as two hex digits, after `gap`.
#[inline]
pub(crate) fn bytes(out: &mut Vec<u8>, data: &[u8], gap: &[u8]) {
    for &byte in data {
        out.extend_from_slice(gap);
        out.extend_from_slice(&[byte >> 4, byte & 0xF].map(|digit| DIGITS[usize::from(digit)]));
    }
}

/// Appends nanoseconds as seconds, with `width` places before the point. There are always six decimals,
/// since can-utils reads them as a number of microseconds. What is finer is dropped, and counted.
#[inline]
pub(crate) fn seconds(out: &mut Vec<u8>, nanos: u64, width: usize, changes: &mut Changes) {
    let fraction = nanos % SECOND as u64;
    changes.count_if(Change::Nanoseconds, !fraction.is_multiple_of(MICROSECOND as u64));
    number::<10>(out, nanos / SECOND as u64, width, b' ');
    out.push(b'.');
    number::<10>(out, fraction / MICROSECOND as u64, 6, b'0');
}

/// Appends spaces until `out` is `len` bytes long.
#[inline]
pub(crate) fn pad(out: &mut Vec<u8>, len: usize) {
    out.resize(out.len().max(len), b' ');
}
