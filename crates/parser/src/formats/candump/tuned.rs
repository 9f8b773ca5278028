//! The tuned path for data frames and remote frames in log form.

use canmill_frame::{
    Batch, Flags, Frame, MAX_CLASSIC_LEN, MAX_EXTENDED_ID, MAX_FD_LEN, MAX_STANDARD_ID, dlc_of,
};

use crate::channels::Channels;
use crate::formats::socketcan::fd_flags;
use crate::swar::{Seconds, Window};

/// Reads `(1700000000.123456) can0 123#1122`, as [`Dialect::tuned`](crate::text::Dialect::tuned) says.
#[inline(always)]
pub(super) fn line(
    window: Window<'_>,
    seconds: &mut Seconds,
    takes_seven_decimals: bool,
    channels: &Channels,
    batch: &mut Batch,
) -> Option<usize> {
    if window.byte(0) != b'(' {
        return None;
    }
    let (time, at) = seconds.read(window, 1, takes_seven_decimals)?;
    if window.bytes(at) != *b") " {
        return None;
    }
    // candump aligns channel names of different lengths to the right.
    let at = if window.byte(at + 2) == b' ' { window.skip_spaces(at + 2) } else { at + 2 };
    let (channel, at) = channels.find(window, at)?;

    // The ID has three digits or eight.
    let (id, flags, at) = if window.byte(at + 3) == b'#' {
        let high = window.pair(at);
        let low = window.digit(at + 2);
        let is_id = high <= MAX_STANDARD_ID >> 4 && low <= 0xF;
        is_id.then_some((high << 4 | u32::from(low), Flags::NONE, at + 4))?
    } else {
        let [a, b, c, d] = [0, 2, 4, 6].map(|offset| window.pair(at + offset));
        let is_id = a <= MAX_EXTENDED_ID >> 24 && b | c | d <= 0xFF && window.byte(at + 8) == b'#';
        is_id.then_some((a << 24 | b << 16 | c << 8 | d, Flags::EXTENDED, at + 9))?
    };
    let frame = Frame::new(time, channel, id, flags, 0);
    // The full length has a branch of its own so that the next line need not wait for the count.
    match window.pairs::<2>(at) {
        (word, 0) => classic(window, at, frame, word, 8, batch),
        _ if window.byte(at) == b'#' => fd(window, at + 1, frame, batch),
        _ if window.byte(at) == b'R' => remote(window, at + 1, frame, batch),
        (word, faults) => classic(window, at, frame, word, faults.trailing_zeros() as usize / 8, batch),
    }
}

/// Appends a frame whose `len` bytes stand at `at`, if the line ends after them.
#[inline(always)]
fn classic(
    window: Window<'_>,
    at: usize,
    frame: Frame,
    word: u64,
    len: usize,
    batch: &mut Batch,
) -> Option<usize> {
    let (direction, end) = tail(window, at + 2 * len)?;
    batch.push_word(
        Frame::new(frame.time, frame.channel, frame.id, frame.flags | direction, len as u8),
        word,
        len,
    );
    Some(end)
}

/// What follows `#R`.
#[inline(never)]
fn remote(window: Window<'_>, at: usize, frame: Frame, batch: &mut Batch) -> Option<usize> {
    let dlc = Some(window.digit(at)).filter(|&dlc| usize::from(dlc) <= MAX_CLASSIC_LEN);
    let (direction, end) = tail(window, at + usize::from(dlc.is_some()))?;
    let flags = frame.flags | Flags::REMOTE | direction;
    batch.push(Frame::new(frame.time, frame.channel, frame.id, flags, dlc.unwrap_or(0)), &[]);
    Some(end)
}

/// What follows `##`.
#[inline(never)]
fn fd(window: Window<'_>, at: usize, frame: Frame, batch: &mut Batch) -> Option<usize> {
    let bits = window.digit(at);
    let mut data = [0; MAX_FD_LEN];
    let mut len = 0;
    for eight in data.chunks_exact_mut(8) {
        let (word, faults) = window.pairs::<2>(at + 1 + 2 * len);
        eight.copy_from_slice(&word.to_le_bytes());
        if faults != 0 {
            len += faults.trailing_zeros() as usize / 8;
            break;
        }
        len += 8;
    }
    let (direction, end) = tail(window, at + 1 + 2 * len).filter(|_| bits < 16)?;
    let flags = frame.flags | fd_flags(bits) | direction;
    batch.push(Frame::new(frame.time, frame.channel, frame.id, flags, dlc_of(len)), &data[..len]);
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
