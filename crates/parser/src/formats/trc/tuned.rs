//! The tuned path for data frames on a bus with one digit.

use canmill_frame::{
    Batch, FD_LENGTHS, Flags, Frame, MAX_CLASSIC_LEN, MAX_EXTENDED_ID, MAX_FD_LEN, MAX_STANDARD_ID, dlc_of,
};

use super::columns::{Column, Columns};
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
    let mut time = 0;
    let mut bus = ONLY_CHANNEL.as_bytes()[0];
    let mut id = 0;
    let mut flags = Flags::NONE;
    let mut len = 0;
    // The position after the last column that has been read.
    let mut end = 0;
    for column in columns.list() {
        let at = next_word(window, end)?;
        end = match column {
            Column::Number => {
                let end = window.skip_digits(at)?;
                if window.byte(end) == b')' {
                    end + 1
                } else {
                    Some(end).filter(|_| *columns != Columns::default())?
                }
            }
            Column::Offset => {
                let end;
                (time, end) = offset(window, at)?;
                end
            }
            Column::Type => {
                flags = flags | data_type(&window.bytes::<2>(at))?;
                at + 2
            }
            Column::Event | Column::Direction => {
                flags = flags | window.direction(at)?;
                at + 2
            }
            Column::Bus => {
                bus = Some(window.byte(at)).filter(u8::is_ascii_digit)?;
                at + 1
            }
            Column::Id => {
                let end;
                (id, end) = window.hex_number(at).filter(|&(id, _)| id <= MAX_EXTENDED_ID)?;
                flags = flags | Flags::EXTENDED.when(end - at > STANDARD_ID_DIGITS || id > MAX_STANDARD_ID);
                end
            }
            Column::Reserved | Column::Unused => (window.byte(at) == b'-').then_some(at + 1)?,
            Column::Length | Column::Dlc => {
                let (size, end) = window.decimal(at, 2)?;
                let size = size as usize;
                len = if *column == Column::Dlc { usize::from(*FD_LENGTHS.get(size)?) } else { size };
                end
            }
        };
    }
    let channel = channels.numbered(bus)?;
    // Each byte is read with the one space before it.
    let at = if len == 0 { end } else { window.spaces(end)? - 1 };
    if len > MAX_CLASSIC_LEN {
        return long(window, at, Frame::new(time, channel, id, flags, dlc_of(len)), len, batch);
    }
    let (word, at) = window.spaced_hex(at, len)?;
    let end = line_end(window, at)?;
    batch.push_word(Frame::new(time, channel, id, flags, len as u8), word, len);
    Some(end)
}

/// The start of the word after the spaces at `at`. Only the first word of a line needs none.
#[inline(always)]
fn next_word(window: Window<'_>, at: usize) -> Option<usize> {
    match window.bytes(at) {
        // One space has a branch of its own so that what follows need not wait for the count.
        [b' ', next] if next != b' ' => Some(at + 1),
        [b' ', _] => Some(window.skip_spaces(at)),
        _ => (at == 0).then_some(at),
    }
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
