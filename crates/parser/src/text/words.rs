//! The parts of a frame as most text formats spell them, each in a word or cell of its own.

use canmill_frame::{
    FD_LENGTHS, Flags, MAX_CLASSIC_LEN, MAX_DLC, MAX_EXTENDED_ID, MAX_FD_LEN, MAX_STANDARD_ID, dlc_of,
    is_fd_length,
};
use nom::combinator::{eof, opt};

use super::line::{CUT_OFF, Ending, Line, NonFrame, Record};
use crate::limits::MAX_CHANNEL_NAME;
use crate::time::SECOND;
use crate::tokens::{Rest, fraction, number, value_of};

/// Why a line is damaged.
pub(crate) type Cause = &'static str;

pub(crate) const BAD_TIME: Cause = "the time cannot be read";
pub(crate) const BAD_CHANNEL: Cause = "the channel cannot be read";
pub(crate) const BAD_ID: Cause = "the ID is no number of up to 29 bits";
pub(crate) const BAD_DIRECTION: Cause = "the direction is neither Rx nor Tx";
pub(crate) const BAD_LENGTH: Cause = "the length cannot be read";
pub(crate) const BAD_BYTE: Cause = "a data byte cannot be read";
pub(crate) const WRONG_LENGTH: Cause = "the data does not have the stated length";

/// The channel of a log that names none.
pub(crate) const ONLY_CHANNEL: &str = "1";

/// The words of a line, from the first on.
#[derive(Clone, Copy)]
pub(crate) struct Words<'a>(pub &'a [u8]);

impl<'a> Iterator for Words<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let text = self.0.trim_ascii_start();
        let (word, rest) = text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()));
        self.0 = rest;
        (!word.is_empty()).then_some(word)
    }
}

impl<'a> Words<'a> {
    /// The next word, which the line must have.
    pub fn need(&mut self) -> Result<&'a [u8], Cause> {
        self.next().ok_or(CUT_OFF)
    }
}

/// The line that a grammar has read, or its damage. A bad line without an end is taken to be cut.
pub(crate) fn or_damage<H>(line: Result<Line<'_, H>, Cause>, ending: Ending) -> Line<'_, H> {
    line.unwrap_or_else(|cause| {
        NonFrame::Damage(if ending == Ending::Newline { cause } else { CUT_OFF }).into()
    })
}

/// What follows `prefix` in `text`, in either case.
pub(crate) fn after<'a>(text: &'a [u8], prefix: &str) -> Option<&'a [u8]> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix.as_bytes()).then_some(rest)
}

/// Whether `word` is `name`, in either case.
pub(crate) fn is(word: &[u8], name: &str) -> bool {
    word.eq_ignore_ascii_case(name.as_bytes())
}

pub(crate) fn is_digits(word: &[u8]) -> bool {
    !word.is_empty() && word.iter().all(u8::is_ascii_digit)
}

/// A word of digits in this radix.
pub(crate) fn whole(word: &[u8], radix: u32) -> Option<u64> {
    value_of(word, radix).filter(|_| !word.is_empty())
}

/// The same, but in hex if it starts with `0x`.
pub(crate) fn prefixed(word: &[u8], radix: u32) -> Option<u64> {
    after(word, "0x").map_or_else(|| whole(word, radix), |digits| whole(digits, 16))
}

/// A number of some `unit` of time, up to a second, as nanoseconds. It may have a minus sign and a fraction.
pub(crate) fn time_in(unit: i64, word: &[u8]) -> Option<i64> {
    let digits = word.strip_prefix(b"-");
    let (units, billionths, _) =
        Rest(digits.unwrap_or(word)).take((number::<i64>(10, 1, 20), opt(fraction), eof))?;
    let time = units.checked_mul(unit)?.checked_add(billionths.unwrap_or(0) / (SECOND / unit))?;
    Some(if digits.is_some() { -time } else { time })
}

/// A channel that is named by its number.
pub(crate) fn bus(word: &[u8]) -> Result<&str, Cause> {
    str::from_utf8(word).ok().filter(|_| is_digits(word) && word.len() <= MAX_CHANNEL_NAME).ok_or(BAD_CHANNEL)
}

pub(crate) fn direction(word: &[u8]) -> Option<Flags> {
    if is(word, "Rx") { Some(Flags::RX) } else { is(word, "Tx").then_some(Flags::TX) }
}

/// A byte of exactly two hex digits.
pub(crate) fn hex_byte(word: &[u8]) -> Result<u8, Cause> {
    value_of(word, 16).filter(|_| word.len() == 2).map(|byte| byte as u8).ok_or(BAD_BYTE)
}

/// A byte in this radix, which may lack its leading zeros.
pub(crate) fn unpadded_byte(word: &[u8], radix: u32) -> Result<u8, Cause> {
    let byte = whole(word, radix).filter(|_| word.len() <= byte_width(radix));
    byte.and_then(|byte| byte.try_into().ok()).ok_or(BAD_BYTE)
}

/// Whether the last byte of `line` may have lost digits with the line's end.
pub(crate) fn may_end_within_byte(line: &[u8], radix: u32, ending: Ending) -> bool {
    let digits = line.iter().rev().take_while(|byte| byte.is_ascii_hexdigit()).count();
    ending != Ending::Newline && (1..byte_width(radix)).contains(&digits)
}

fn byte_width(radix: u32) -> usize {
    if radix == 16 { 2 } else { 3 }
}

/// What the number before a frame's data is meant to be. Writers mix the two up, so the bytes decide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Size {
    Bytes(u64),
    Dlc(u64),
}

impl Size {
    pub fn number(self) -> u64 {
        let (Self::Bytes(number) | Self::Dlc(number)) = self;
        number
    }
}

impl Record<'_> {
    pub fn add(&mut self, flags: Flags) {
        self.flags = self.flags | flags;
    }

    /// Sets the ID. One above 7FF is extended, whatever the log says.
    pub fn set_id(&mut self, id: Option<u64>, is_extended: bool) -> Result<(), Cause> {
        self.id = id.filter(|&id| id <= MAX_EXTENDED_ID.into()).ok_or(BAD_ID)? as u32;
        self.add(Flags::EXTENDED.when(is_extended || self.id > MAX_STANDARD_ID));
        Ok(())
    }

    /// Makes it a remote frame that asks for this size.
    pub fn set_remote(&mut self, size: Size) -> Result<(), Cause> {
        self.dlc = u8::try_from(size.number()).ok().filter(|&dlc| dlc <= MAX_DLC).ok_or(BAD_LENGTH)?;
        self.add(Flags::REMOTE);
        self.data.clear();
        Ok(())
    }

    /// Sets the DLC, if the data fits `size`. More than 8 bytes make the frame CAN FD.
    pub fn set_size(&mut self, size: Size, ending: Ending) -> Result<(), Cause> {
        let len = self.data.len();
        let is_whole_line = ending == Ending::Newline;
        let is_fd = self.flags.has(Flags::FD);
        let coded_len = usize::try_from(size.number()).ok().and_then(|dlc| FD_LENGTHS.get(dlc));
        let fits_as_dlc = coded_len.is_some_and(|&coded| usize::from(coded) == len);
        let fits_as_length = size.number() == len as u64
            && match size {
                Size::Bytes(_) => len <= MAX_FD_LEN,
                // A line with DLC 12 may be cut after 12 of its 24 bytes.
                Size::Dlc(_) => is_fd_length(len) && (is_whole_line || coded_len.is_none()),
            };
        let may_be_long_classic = !is_fd && (is_whole_line || matches!(size, Size::Dlc(_)));
        self.dlc = if fits_as_dlc || fits_as_length {
            dlc_of(len)
        } else if may_be_long_classic
            && len == MAX_CLASSIC_LEN
            && coded_len.is_some()
            && size.number() > len as u64
        {
            size.number() as u8
        } else {
            return Err(WRONG_LENGTH);
        };
        self.add(Flags::FD.when(len > MAX_CLASSIC_LEN));
        Ok(())
    }
}
