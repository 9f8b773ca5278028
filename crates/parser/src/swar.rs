//! The pieces of the tuned paths, which look at eight bytes in one integer at a time.

use canmill_frame::Flags;

use crate::time::SECOND;

/// A tuned path stays below this offset, because each of its steps has a bounded length.
const REACH: usize = 2048;
/// How many bytes must follow the start of a line, whatever they are.
pub(crate) const WINDOW: usize = REACH + 24;

/// The lowest bit of each byte, and the highest. A byte times `ONES` fills a word with it.
const ONES: u64 = 0x0101_0101_0101_0101;
const HIGH: u64 = 0x80 * ONES;
const SPACES: u64 = b' ' as u64 * ONES;
const FULL_STOPS: u64 = b'.' as u64 * ONES;
/// The bit of each byte that makes a letter lower case.
const LOWER_CASE: u64 = 0x20 * ONES;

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

/// The byte that each two hex digits spell, and 0xFF00 for any other two bytes. Text touches only a
/// few dozen of its cache lines.
static PAIRS: [u16; 1 << 16] = {
    let digits = b"0123456789ABCDEFabcdef";
    let mut table = [0xFF00; 1 << 16];
    let mut index = 0;
    while index < digits.len() * digits.len() {
        let high = digits[index / digits.len()];
        let low = digits[index % digits.len()];
        table[u16::from_le_bytes([high, low]) as usize] =
            (HEX[high as usize] << 4 | HEX[low as usize]) as u16;
        index += 1;
    }
    table
};

/// The low `count` bytes, up to 8.
#[inline(always)]
fn low_bytes(count: usize) -> u64 {
    ((1u128 << (8 * count)) - 1) as u64
}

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

/// The number whose decimal digits are the bytes of `word`, highest digit in the lowest byte.
#[inline(always)]
fn eight_digits(word: u64) -> i64 {
    // Neighbours are joined into pairs, fours and all eight.
    let pairs = (word.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    (quads.wrapping_mul(10_000 << 32 | 1) >> 32) as i64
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

    /// The byte that the two hex digits at `at` spell, or 0xFF00.
    #[inline(always)]
    pub fn pair(self, at: usize) -> u32 {
        PAIRS[usize::from(u16::from_le_bytes(self.bytes(at)))].into()
    }

    /// The eight bytes spelt by the pairs of hex digits that start `STEP` apart, first byte lowest; and
    /// a word with 0xFF for each pair that is not hex.
    #[inline(always)]
    pub fn pairs<const STEP: usize>(self, at: usize) -> (u64, u64) {
        const LANES: u64 = 0x00FF_00FF_00FF_00FF;
        /// A closure would not always be inlined.
        #[inline(always)]
        fn pair(text: &[u8], at: usize) -> u64 {
            let digits = text[at..].first_chunk().copied().unwrap_or_default();
            u64::from(PAIRS[usize::from(u16::from_le_bytes(digits))])
        }
        let text = &self.0[at % REACH..][..24];
        let even = pair(text, 0)
            | pair(text, 2 * STEP) << 16
            | pair(text, 4 * STEP) << 32
            | pair(text, 6 * STEP) << 48;
        let odd = pair(text, STEP)
            | pair(text, 3 * STEP) << 16
            | pair(text, 5 * STEP) << 32
            | pair(text, 7 * STEP) << 48;
        if (even | odd) & !LANES == 0 {
            return (even | odd << 8, 0);
        }
        (even & LANES | (odd & LANES) << 8, even >> 8 & LANES | odd & !LANES)
    }

    /// One to eight hex digits as a number, and the position after them.
    #[inline(always)]
    pub fn hex_number(self, at: usize) -> Option<(u32, usize)> {
        // A standard ID mostly has three.
        let high = self.pair(at);
        let low = self.digit(at + 2);
        if high <= 0xFF && low <= 0xF && self.byte(at + 3) == b' ' {
            return Some((high << 4 | u32::from(low), at + 3));
        }
        let word = self.word(at);
        let letters = within(word | LOWER_CASE, b'a', b'f');
        let digits = leading(letters | within(word, b'0', b'9'));
        // Each digit becomes its value. Neighbours are then joined into bytes, into 16 bits and into 32.
        let nibbles = (word & (0x0F * ONES)) + (letters >> 7) * 9;
        let pairs = (nibbles << 4 | nibbles >> 8) & 0x00FF_00FF_00FF_00FF;
        let quads = (pairs | pairs >> 8) & 0x0000_FFFF_0000_FFFF;
        let value = ((quads | quads >> 16) as u32).swap_bytes();
        (digits > 0).then(|| (value >> (32 - 4 * digits), at + digits))
    }

    /// Up to eight bytes, each a space and two hex digits, first byte lowest; and the position after them.
    /// The word's other bytes are arbitrary.
    #[inline(always)]
    pub fn spaced_hex(self, at: usize, count: usize) -> Option<(u64, usize)> {
        self.separated_hex(at, count, b' ')
    }

    /// The same with any `separator` in place of the space.
    #[inline(always)]
    pub fn separated_hex(self, at: usize, count: usize, separator: u8) -> Option<(u64, usize)> {
        /// Where the separators stand, for each count.
        static GAPS: [[u64; 3]; 9] = {
            let mut gaps = [[0; 3]; 9];
            let mut index = 0;
            while index < 8 {
                gaps[index + 1] = gaps[index];
                gaps[index + 1][3 * index / 8] |= 0xFF << (3 * index % 8 * 8);
                index += 1;
            }
            gaps
        };
        let gaps = GAPS.get(count)?;
        let (word, faults) = self.pairs::<3>(at + 1);
        let others = |index: usize| (self.word(at + 8 * index) ^ (u64::from(separator) * ONES)) & gaps[index];
        let is_hex = faults == 0 || faults & low_bytes(count) == 0;
        (is_hex && others(0) | others(1) | others(2) == 0).then_some((word, at + 3 * count))
    }

    /// One to `most` decimal digits, for `most` up to 9, and the position after them.
    #[inline(always)]
    pub fn decimal(self, start: usize, most: usize) -> Option<(u32, usize)> {
        let mut value = 0;
        let mut at = start;
        while at < start + most && self.digit(at) <= 9 {
            value = value * 10 + u32::from(self.digit(at));
            at += 1;
        }
        (at > start).then_some((value, at))
    }

    /// One to 16 decimal digits as a number, and the position after them.
    #[inline(always)]
    pub fn long_decimal(self, at: usize) -> Option<(i64, usize)> {
        const POWERS_OF_TEN: [i64; 9] =
            [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
        let up_to_eight = |at: usize| {
            let word = self.word(at);
            let count = leading(within(word, b'0', b'9'));
            // The shift drops what follows the digits, and puts zeros before them.
            (eight_digits((word & (0x0F * ONES)).unbounded_shl(64 - 8 * count as u32)), count)
        };
        match up_to_eight(at) {
            (_, 0) => None,
            (high, 8) => {
                let (low, count) = up_to_eight(at + 8);
                Some((high * POWERS_OF_TEN[count] + low, at + 8 + count))
            }
            (value, count) => Some((value, at + count)),
        }
    }

    /// The position after one to eight decimal digits.
    #[inline(always)]
    pub fn skip_digits(self, at: usize) -> Option<usize> {
        Some(at + leading(within(self.word(at), b'0', b'9'))).filter(|&end| end > at)
    }

    /// The position after one or more spaces.
    #[inline(always)]
    pub fn spaces(self, at: usize) -> Option<usize> {
        Some(self.skip_spaces(at)).filter(|&end| end > at)
    }

    /// The same, with a branch for their `usual` number, up to 7, so that what follows need not wait
    /// for the count.
    #[inline(always)]
    pub fn gap(self, at: usize, usual: usize) -> Option<usize> {
        let others = self.word(at) ^ SPACES;
        if others & low_bytes(usual) == 0 && others & low_bytes(usual + 1) != 0 {
            Some(at + usual)
        } else {
            self.spaces(at)
        }
    }

    /// The position after the spaces at `at`, or after 48 of them.
    #[inline(always)]
    pub fn skip_spaces(self, mut at: usize) -> usize {
        for _ in 0..6 {
            let others = self.word(at) ^ SPACES;
            if others != 0 {
                return at + others.trailing_zeros() as usize / 8;
            }
            at += 8;
        }
        at
    }

    /// The position of the first full stop or control character, within 160 bytes.
    #[inline(always)]
    pub fn skip_plain(self, start: usize) -> Option<usize> {
        let mut at = start;
        while at < start + 160 {
            let word = self.word(at);
            // A borrow may spoil the bytes above the first hit, but never those below.
            let hits = (word.wrapping_sub(SPACES) | (word ^ FULL_STOPS).wrapping_sub(ONES)) & !word & HIGH;
            if hits != 0 {
                return Some(at + hits.trailing_zeros() as usize / 8);
            }
            at += 8;
        }
        None
    }

    /// The flag for the `Rx` or `Tx` at `at`.
    #[inline(always)]
    pub fn direction(self, at: usize) -> Option<Flags> {
        match &self.bytes(at) {
            b"Rx" => Some(Flags::RX),
            b"Tx" => Some(Flags::TX),
            _ => None,
        }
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

    /// One to nine decimals as nanoseconds, and the position after them. Seven only if it `takes_seven`.
    #[inline(always)]
    fn fraction(self, at: usize, takes_seven: bool) -> Option<(i64, usize)> {
        let word = self.word(at);
        let digits = within(word, b'0', b'9');
        // The first `count` digits as nanoseconds.
        let value = |count: usize| eight_digits(word & ((0x0F * ONES) >> (64 - 8 * count))) * 10;
        // Six has a branch of its own so that what follows need not wait for the count.
        if digits << 8 == (HIGH >> 16) << 8 {
            return Some((value(6), at + 6));
        }
        match (leading(digits), self.digit(at + 8)) {
            (0, _) => None,
            (7, _) if !takes_seven => None,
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
    /// The last whole seconds as written, with the spaces before and the point after.
    text: Prefix,
    /// Their value.
    nanos: i64,
}

impl Seconds {
    /// The time that stands at `at` after any spaces, and the position after it.
    /// One with seven decimals is left to the grammar, unless it `takes_seven`.
    #[inline(always)]
    pub fn read(&mut self, window: Window<'_>, at: usize, takes_seven: bool) -> Option<(i64, usize)> {
        let decimals = self.text.skip(window, at).or_else(|| self.learn(window, at))?;
        let (nanos, end) = window.fraction(decimals, takes_seven)?;
        Some((self.nanos + nanos, end))
    }

    /// Reads and remembers new whole seconds, of up to ten digits. Returns the position after the point.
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
