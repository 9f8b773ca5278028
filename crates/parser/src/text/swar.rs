//! The pieces of the tuned paths, which look at eight bytes in one integer at a time.

use crate::time::SECOND;

/// A tuned path stays below this offset, because each of its steps has a bounded length.
const REACH: usize = 2048;
/// How many bytes must follow the start of a line, whatever they are.
pub(crate) const WINDOW: usize = REACH + 24;

const ONES: u64 = 0x0101_0101_0101_0101;
const HIGH: u64 = 0x80 * ONES;

/// The value of each hex digit, and 0xFF for any other byte.
static HEX: [u8; 256] = {
    let mut table = [0xFF; 256];
    let mut byte = 0;
    while byte < 256 {
        if let Some(digit) = (byte as u8 as char).to_digit(16) {
            table[byte] = digit as u8;
        }
        byte += 1;
    }
    table
};

/// The high bit of each byte that lies in `low..=high`, both below 0x80.
#[inline(always)]
fn within(word: u64, low: u8, high: u8) -> u64 {
    let seven = word & !HIGH;
    (seven + u64::from(0x80 - low) * ONES) & !(seven + u64::from(0x7F - high) * ONES) & !word & HIGH
}

/// How many bytes come before the first whose high bit is clear.
#[inline(always)]
fn leading(matches: u64) -> usize {
    (!matches & HIGH).trailing_zeros() as usize / 8
}

/// The bytes from the start of a line on. Its fixed size and masked offsets spare all bounds checks.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a>(&'a [u8; WINDOW]);

impl<'a> Window<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        bytes.first_chunk().map(Self)
    }

    #[inline(always)]
    pub fn bytes<const N: usize>(self, at: usize) -> [u8; N] {
        let mut bytes = [0; N];
        bytes.copy_from_slice(&self.0[at % REACH..][..N]);
        bytes
    }

    #[inline(always)]
    pub fn byte(self, at: usize) -> u8 {
        self.0[at % REACH]
    }

    #[inline(always)]
    fn word(self, at: usize) -> u64 {
        u64::from_le_bytes(self.bytes(at))
    }

    /// The value of the hex digit at `at`, or 0xFF.
    #[inline(always)]
    pub fn digit(self, at: usize) -> u8 {
        HEX[usize::from(self.byte(at))]
    }

    /// How many of the eight bytes at `at` are leading hex digits, and the four bytes that they spell,
    /// first byte lowest. Bytes past the digits are arbitrary.
    #[inline(always)]
    pub fn hex(self, at: usize) -> (usize, u32) {
        let word = self.word(at);
        let letters = within(word | (0x20 * ONES), b'a', b'f');
        let nibbles = (word & (0x0F * ONES)) + (letters >> 7) * 9;
        let pairs = (nibbles << 4 | nibbles >> 8) & 0x00FF_00FF_00FF_00FF;
        let quads = (pairs | pairs >> 8) & 0x0000_FFFF_0000_FFFF;
        (leading(letters | within(word, b'0', b'9')), (quads | quads >> 16) as u32)
    }

    /// One to eight hex digits as a number, and the position after them.
    #[inline(always)]
    pub fn hex_number(self, at: usize) -> Option<(u32, usize)> {
        let (digits, bytes) = self.hex(at);
        (digits > 0).then(|| (bytes.swap_bytes() >> (32 - 4 * digits), at + digits))
    }

    /// Up to eight bytes, each a space and two hex digits, first byte lowest; and the position after them.
    #[inline(always)]
    pub fn spaced_hex(self, at: usize, count: usize) -> Option<(u64, usize)> {
        let text: [u8; 24] = self.bytes(at);
        let (mut word, mut faults) = (0, 0);
        let mut read = |index: usize| {
            let (high, low) = (HEX[usize::from(text[3 * index + 1])], HEX[usize::from(text[3 * index + 2])]);
            faults |= (high | low) & 0xF0 | text[3 * index] ^ b' ';
            word |= u64::from(high << 4 | low) << (8 * index);
        };
        if count == 8 {
            // The usual length, unrolled.
            (0..8).for_each(&mut read);
        } else {
            (0..count.min(8)).for_each(&mut read);
        }
        (faults == 0).then_some((word, at + 3 * count))
    }

    /// One to `most` decimal digits, for `most` up to 9, and the position after them.
    #[inline(always)]
    pub fn decimal(self, start: usize, most: usize) -> Option<(u32, usize)> {
        let (mut value, mut at) = (0, start);
        while at < start + most && self.digit(at) <= 9 {
            value = value * 10 + u32::from(self.digit(at));
            at += 1;
        }
        (at > start).then_some((value, at))
    }

    /// The position after one to eight decimal digits.
    #[inline(always)]
    pub fn skip_digits(self, at: usize) -> Option<usize> {
        Some(at + leading(within(self.word(at), b'0', b'9'))).filter(|&end| end > at)
    }

    /// The position after one or more spaces. Their `usual` number, up to 7, gets a branch of its own,
    /// so that what follows need not wait for the count.
    #[inline(always)]
    pub fn gap(self, at: usize, usual: usize) -> Option<usize> {
        let others = self.word(at) ^ (0x20 * ONES);
        if others << (64 - 8 * usual) == 0 && self.byte(at + usual) != b' ' {
            return Some(at + usual);
        }
        (others as u8 == 0).then(|| self.skip_spaces(at))
    }

    /// The position after the spaces at `at`, or after 48 of them.
    #[inline(always)]
    pub fn skip_spaces(self, mut at: usize) -> usize {
        for _ in 0..6 {
            let others = self.word(at) ^ (0x20 * ONES);
            if others != 0 {
                return at + others.trailing_zeros() as usize / 8;
            }
            at += 8;
        }
        at
    }

    /// The position of the first full stop or byte that is not printable ASCII, within 160 bytes.
    #[inline(always)]
    pub fn skip_plain(self, at: usize) -> Option<usize> {
        (at..at + 160).step_by(8).find_map(|at| {
            let word = self.word(at);
            let plain = within(word, b' ', b'~') & !within(word, b'.', b'.');
            (plain != HIGH).then(|| at + leading(plain))
        })
    }

    /// The position after the line end at `at`.
    #[inline(always)]
    pub fn line_end(self, at: usize) -> Option<usize> {
        match self.bytes(at) {
            [b'\n', _] => Some(at + 1),
            [b'\r', b'\n'] => Some(at + 2),
            [b'\r', _] => Some(at + 1),
            _ => None,
        }
    }

    /// One to nine decimals as nanoseconds, and the position after them.
    #[inline(always)]
    fn fraction(self, at: usize) -> Option<(i64, usize)> {
        let word = self.word(at);
        let digits = within(word, b'0', b'9');
        let value = |count: usize| {
            let word = word & ((0x0F * ONES) >> (64 - 8 * count));
            let pairs = (word.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
            let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
            (quads.wrapping_mul(10_000 << 32 | 1) >> 32) as i64 * 10
        };
        // Six has a branch of its own so that what follows need not wait for the count.
        if digits << 8 == (HIGH >> 16) << 8 {
            return Some((value(6), at + 6));
        }
        match (leading(digits), self.digit(at + 8)) {
            (0, _) => None,
            (8, ninth @ 0..=9) => Some((value(8) + i64::from(ninth), at + 9)),
            (count, _) => Some((value(count), at + count)),
        }
    }
}

/// Up to 16 bytes to compare with the text in one step.
#[derive(Clone, Copy)]
pub(crate) struct Prefix {
    bytes: u128,
    mask: u128,
    len: usize,
}

/// Matches nothing.
impl Default for Prefix {
    fn default() -> Self {
        Self { bytes: 1, mask: 0, len: 0 }
    }
}

impl Prefix {
    /// A longer `text` matches nothing.
    pub fn new(text: &[u8]) -> Self {
        if !(1..=16).contains(&text.len()) {
            return Self::default();
        }
        let mut bytes = [0; 16];
        bytes[..text.len()].copy_from_slice(text);
        Self { bytes: u128::from_le_bytes(bytes), mask: u128::MAX >> (128 - 8 * text.len()), len: text.len() }
    }

    /// The position after this prefix, if it stands at `at`.
    #[inline(always)]
    pub fn skip(&self, window: Window<'_>, at: usize) -> Option<usize> {
        (u128::from_le_bytes(window.bytes(at)) & self.mask == self.bytes).then_some(at + self.len)
    }
}

/// Reads times, and remembers the whole seconds, which most lines share with the one before.
#[derive(Default)]
pub(crate) struct Seconds {
    text: Prefix,
    nanos: i64,
}

impl Seconds {
    /// The time that stands at `at` after any spaces, and the position after it.
    #[inline(always)]
    pub fn read(&mut self, window: Window<'_>, at: usize) -> Option<(i64, usize)> {
        let decimals = self.text.skip(window, at).or_else(|| self.learn(window, at))?;
        let (nanos, end) = window.fraction(decimals)?;
        Some((self.nanos + nanos, end))
    }

    #[inline(never)]
    fn learn(&mut self, window: Window<'_>, at: usize) -> Option<usize> {
        let start = window.skip_spaces(at);
        let point = (start..start + 11).find(|&at| window.digit(at) > 9)?;
        let whole = (start..point).fold(0, |whole, at| whole * 10 + i64::from(window.digit(at)));
        if point == start || window.byte(point) != b'.' || whole >= i64::MAX / SECOND {
            return None;
        }
        *self = Self { text: Prefix::new(&window.0[at..=point]), nanos: whole * SECOND };
        Some(point + 1)
    }
}
