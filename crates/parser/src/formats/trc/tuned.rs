//! The tuned path for data frames on a bus with one digit.

use canmill_frame::{
    Batch, FD_LENGTHS, Flags, Frame, MAX_CLASSIC_LEN, MAX_EXTENDED_ID, MAX_FD_LEN, MAX_STANDARD_ID, dlc_of,
};

use super::columns::Columns;
use super::grammar::{STANDARD_ID_DIGITS, data_type};
use crate::channels::Channels;
use crate::swar::Window;
use crate::text::words::ONLY_CHANNEL;
use crate::time::{MICROSECOND, MILLISECOND};

/// Reads `1  250.000 DT 1  0123 Rx - 2  11 22`, as [`Dialect::tuned`](crate::text::Dialect::tuned) says.
#[inline(always)]
pub(super) fn line(
    columns: &Columns,
    window: Window<'_>,
    channels: &Channels,
    batch: &mut Batch,
) -> Option<usize> {
    let usual = columns.usual?;
    let mut at = window.skip_spaces(0);
    if usual.has_number {
        let end = window.skip_digits(at)?;
        let has_bracket = window.byte(end) == b')';
        at = window
            .spaces(end + usize::from(has_bracket))
            .filter(|_| has_bracket || !columns.need_bracket())?;
    }
    let (time, end) = offset(window, at)?;
    at = next_word(window, end)?;
    let mut flags = Flags::NONE;
    if usual.has_type {
        flags = data_type(&window.bytes::<2>(at))?;
        at = next_word(window, at + 2)?;
    }
    let mut bus = ONLY_CHANNEL.as_bytes()[0];
    if usual.has_bus {
        bus = window.byte(at);
        at = next_word(window, at + 1)?;
    }
    let channel = channels.numbered(bus)?;
    if usual.has_event {
        flags = flags | window.direction(at)?;
        at = next_word(window, at + 2)?;
    }
    let (id, end) = id(window, at)?;
    flags = flags | Flags::EXTENDED.when(end - at > STANDARD_ID_DIGITS || id > MAX_STANDARD_ID);
    at = next_word(window, end)?;
    if usual.has_direction {
        flags = flags | window.direction(at)?;
        at = next_word(window, at + 2)?;
    }
    for _ in 0..usual.dashes {
        at = next_word(window, at + 1).filter(|_| window.byte(at) == b'-')?;
    }
    let (size, end) = window.decimal(at, 2)?;
    let len = if usual.has_dlc { usize::from(*FD_LENGTHS.get(size as usize)?) } else { size as usize };

    // Each byte is read with the one space before it.
    let at = if len == 0 { end } else { window.spaces(end)? - 1 };
    if len > MAX_CLASSIC_LEN {
        return long(window, at, Frame::new(time, channel, id, flags, dlc_of(len)), len, batch);
    }
    // The full length has a branch of its own, in which the masks are constants.
    let (word, at) = if len == MAX_CLASSIC_LEN {
        window.spaced_hex(at, MAX_CLASSIC_LEN)
    } else {
        window.spaced_hex(at, len)
    }?;
    let end = line_end(window, at)?;
    batch.push_word(Frame::new(time, channel, id, flags, len as u8), word, len);
    Some(end)
}

/// The position after one or more spaces.
#[inline(always)]
fn next_word(window: Window<'_>, at: usize) -> Option<usize> {
    window.gap(at, 1)
}

/// The ID and the position after it.
#[inline(always)]
fn id(window: Window<'_>, at: usize) -> Option<(u32, usize)> {
    let high = window.pair(at);
    let low = window.pair(at + 2);
    // Four digits have a branch of their own so that what follows need not wait for the count.
    if high | low <= 0xFF && window.byte(at + STANDARD_ID_DIGITS) == b' ' {
        return Some((high << 8 | low, at + STANDARD_ID_DIGITS));
    }
    window.hex_number(at).filter(|&(id, _)| id <= MAX_EXTENDED_ID)
}

/// Milliseconds with three decimals, one or none, as nanoseconds, and the position after them.
#[inline(always)]
fn offset(window: Window<'_>, at: usize) -> Option<(i64, usize)> {
    let (milliseconds, point) = window.long_decimal(at)?;
    let digit = |index: usize| i64::from(window.digit(point + index));
    let (microseconds, end) = match window.bytes(point) {
        [b'.', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] => {
            (digit(1) * 100 + digit(2) * 10 + digit(3), point + 4)
        }
        [b'.', b'0'..=b'9', ..] => (digit(1) * 100, point + 2),
        _ => (0, point),
    };
    Some((milliseconds.checked_mul(MILLISECOND)?.checked_add(microseconds * MICROSECOND)?, end))
}

/// Appends a CAN FD frame whose `len` bytes stand at `at`.
#[inline(never)]
fn long(window: Window<'_>, mut at: usize, frame: Frame, len: usize, batch: &mut Batch) -> Option<usize> {
    let mut data = [0; MAX_FD_LEN];
    let data = data.get_mut(..len).filter(|_| frame.flags.has(Flags::FD))?;
    for piece in data.chunks_mut(8) {
        let word;
        (word, at) = window.spaced_hex(at, piece.len())?;
        piece.copy_from_slice(&word.to_le_bytes()[..piece.len()]);
    }
    let end = line_end(window, at)?;
    batch.push(frame, data);
    Some(end)
}

/// The position after any spaces and the line's end.
#[inline(always)]
fn line_end(window: Window<'_>, at: usize) -> Option<usize> {
    window
        .line_end(at)
        .or_else(|| window.line_end(at + 1).filter(|_| window.byte(at) == b' '))
        .or_else(|| window.line_end(window.skip_spaces(at)))
}
