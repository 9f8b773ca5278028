//! The tuned path for data frames in log form.

use super::grammar::fd_flags;
use crate::channels::Channels;
use crate::frame::{MAX_EXTENDED_ID, MAX_STANDARD_ID, dlc_of};
use crate::text::swar::{Seconds, Window};
use crate::{Batch, Flags, Frame};

#[inline(always)]
pub(super) fn line(
    window: Window<'_>,
    seconds: &mut Seconds,
    channels: &Channels,
    batch: &mut Batch,
) -> Option<usize> {
    if window.byte(0) != b'(' {
        return None;
    }
    let (time, at) = seconds.read(window, 1)?;
    if window.bytes(at) != *b") " {
        return None;
    }
    // candump aligns channel names of different lengths to the right.
    let at = if window.byte(at + 2) == b' ' { window.skip_spaces(at + 2) } else { at + 2 };
    let (channel, at) = channels.find(window, at)?;

    let (digits, id) = window.hex(at);
    let id = id.swap_bytes();
    let (id, flags, at) = if window.byte(at + 3) == b'#' && digits == 3 && id >> 20 <= MAX_STANDARD_ID {
        (id >> 20, Flags::NONE, at + 4)
    } else if window.byte(at + 8) == b'#' && digits == 8 && id <= MAX_EXTENDED_ID {
        (id, Flags::EXTENDED, at + 9)
    } else {
        return None;
    };
    if window.byte(at) == b'#' {
        return fd(window, at + 1, Frame::new(time, channel, id, flags, 0), batch);
    }

    let ((first, low), (second, high)) = (window.hex(at), window.hex(at + 8));
    let digits = if first == 8 { 8 + second } else { first };
    let (direction, end) = tail(window, at + digits).filter(|_| digits % 2 == 0)?;
    let frame = Frame::new(time, channel, id, flags | direction, digits as u8 / 2);
    batch.push_word(frame, u64::from(high) << 32 | u64::from(low), digits / 2);
    Some(end)
}

/// What follows `##`.
fn fd(window: Window<'_>, at: usize, frame: Frame, batch: &mut Batch) -> Option<usize> {
    let bits = window.digit(at);
    let (mut data, mut digits) = ([0; 64], 0);
    for four in data.chunks_exact_mut(4) {
        let (count, bytes) = window.hex(at + 1 + digits);
        four.copy_from_slice(&bytes.to_le_bytes());
        if count < 8 {
            digits += count;
            break;
        }
        digits += 8;
    }
    let (direction, end) = tail(window, at + 1 + digits).filter(|_| bits < 16 && digits % 2 == 0)?;
    let flags = frame.flags | fd_flags(bits) | direction;
    batch.push(Frame { flags, dlc: dlc_of(digits / 2), ..frame }, &data[..digits / 2]);
    Some(end)
}

/// The direction, if any, and the position after the line's end.
#[inline(always)]
fn tail(window: Window<'_>, at: usize) -> Option<(Flags, usize)> {
    match window.bytes(at) {
        [b'\n', _] => Some((Flags::NONE, at + 1)),
        [b' ', b'R'] => Some((Flags::RX, window.line_end(at + 2)?)),
        [b' ', b'T'] => Some((Flags::TX, window.line_end(at + 2)?)),
        _ => Some((Flags::NONE, window.line_end(at)?)),
    }
}
