//! The tuned path for classic data frames and `CANFD` lines.

use std::ops::Range;

use canmill_frame::{Batch, FD_LENGTHS, Flags, Frame, MAX_EXTENDED_ID, MAX_FD_LEN, MAX_STANDARD_ID};

use super::frames::fd_flags;
use crate::channels::Channels;
use crate::swar::{Seconds, Window};

/// In the columns of Vector's tools, how far the direction and the DLC stand from the space before the ID.
const TO_DIRECTION: usize = 16;
const TO_DLC: usize = 24;
/// The longest message name that is passed over here.
const MAX_NAME: usize = 64;

/// Reads `0.100000 1  123  Rx   d 2 11 22`, as [`Dialect::tuned`](crate::text::Dialect::tuned) says.
#[inline(always)]
pub(super) fn line<const DECIMAL: bool>(
    window: Window<'_>,
    seconds: &mut Seconds,
    channels: &Channels,
    batch: &mut Batch,
) -> Option<usize> {
    let (time, at) = seconds.read(window, 0, true)?;
    let at = window.gap(at, 1)?;
    if window.byte(at) == b'C' {
        return fd::<DECIMAL>(window, at, time, channels, batch);
    }
    let (channel, at) = channels.find(window, at)?;
    let id_column = at;
    // Each usual case has a branch of its own, so that the processor can run ahead to the next line
    // without waiting for positions to be worked out.
    match aligned::<DECIMAL>(window, at) {
        Some((id, flags)) if window.byte(at + TO_DLC) == b'8' => classic::<DECIMAL>(
            window,
            id_column,
            at + TO_DLC + 1,
            Frame::new(time, channel, id, flags, 8),
            batch,
        ),
        found => {
            let found = found.map(|(id, flags)| (id, flags, at + TO_DLC));
            let (id, flags, at) = found.or_else(|| unaligned::<DECIMAL>(window, at))?;
            let dlc = Some(window.digit(at)).filter(|&dlc| dlc <= 8)?;
            classic::<DECIMAL>(window, id_column, at + 1, Frame::new(time, channel, id, flags, dlc), batch)
        }
    }
}

/// The ID and direction of a data frame in the columns of Vector's tools, which others follow: a space,
/// the ID in 16 places, `Rx   d `.
#[inline(always)]
fn aligned<const DECIMAL: bool>(window: Window<'_>, at: usize) -> Option<(u32, Flags)> {
    let direction = match window.bytes(at + TO_DIRECTION) {
        text if text == *b" Rx   d " => Flags::RX,
        text if text == *b" Tx   d " => Flags::TX,
        _ => return None,
    };
    let (id, extended, end) = id::<DECIMAL>(window, at + 1)?;
    let others = u128::from_le_bytes(window.bytes(at)) ^ u128::from_le_bytes([b' '; 16]);
    let has_only_spaces_around = others as u8 == 0 && others >> (8 * (end - at)) == 0;
    has_only_spaces_around.then_some((id, extended | direction))
}

/// The same with any spacing, and the position of the DLC.
#[inline(never)]
fn unaligned<const DECIMAL: bool>(window: Window<'_>, at: usize) -> Option<(u32, Flags, usize)> {
    let (id, extended, at) = id::<DECIMAL>(window, window.skip_spaces(at))?;
    let at = window.spaces(at)?;
    let kind = window.spaces(at + 2)?;
    Some((id, extended | direction(window, at)?, kind + 2)).filter(|_| window.bytes(kind) == *b"d ")
}

/// Appends `frame` with the data at `at`, if the line ends after that or has Vector's tail.
#[inline(always)]
fn classic<const DECIMAL: bool>(
    window: Window<'_>,
    id_column: usize,
    at: usize,
    frame: Frame,
    batch: &mut Batch,
) -> Option<usize> {
    let len = usize::from(frame.dlc);
    let (word, at) = if DECIMAL { decimal_bytes(window, at, len)? } else { window.spaced_hex(at, len)? };
    let end = match window.line_end(at) {
        Some(end) => end,
        None => {
            let at = window.gap(at, 2)?;
            if window.byte(at) == b'L' {
                tail(window, id_column, at, &frame)?
            } else {
                window.line_end(at)?
            }
        }
    };
    batch.push_word(frame, word, len);
    Some(end)
}

/// The position after the line whose tail starts at `at`, unless the tail shows the word in the ID's place
/// to be a name.
#[inline(always)]
fn tail(window: Window<'_>, id_column: usize, at: usize, frame: &Frame) -> Option<usize> {
    let end = window.skip_plain(at)?;
    let may_be_name = window.byte(window.skip_spaces(id_column)) > b'9';
    if may_be_name && !agrees(window, at..end, frame) {
        return None;
    }
    window.line_end(end)
}

/// Whether a tail states no ID, or ends with that of `frame`.
#[inline(never)]
fn agrees(window: Window<'_>, tail: Range<usize>, frame: &Frame) -> bool {
    let Some(label) = tail.clone().rev().find(|&at| window.byte(at) == b'I') else { return true };
    let Some((id, after)) = window.decimal(label + b"ID = ".len(), 9) else { return false };
    let has_x = frame.flags.has(Flags::EXTENDED) && window.byte(after) == b'x';
    window.bytes(label) == *b"ID = " && id == frame.id && after + usize::from(has_x) == tail.end
}

/// A `CANFD` line, from that word at `at` on.
#[inline(never)]
fn fd<const DECIMAL: bool>(
    window: Window<'_>,
    at: usize,
    time: i64,
    channels: &Channels,
    batch: &mut Batch,
) -> Option<usize> {
    if window.bytes(at) != *b"CANFD" {
        return None;
    }
    let (channel, at) = channels.find(window, window.gap(at + b"CANFD".len(), 3)?)?;
    let at = window.skip_spaces(at);
    let direction = direction(window, at)?;
    let id_column = window.spaces(at + 2)?;
    let (id, extended, at) = id::<DECIMAL>(window, id_column)?;
    let mut at = window.spaces(at)?;
    if window.byte(at).is_ascii_alphabetic() {
        let is_name = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
        at = window.gap((at..at + MAX_NAME).find(|&at| !is_name(window.byte(at)))?, 1)?;
    }
    let [brs @ (b'0' | b'1'), b' ', esi @ (b'0' | b'1'), b' '] = window.bytes(at) else { return None };
    let (dlc, at) = match window.decimal(at + 4, 2) {
        Some((dlc @ ..16, at)) if DECIMAL => (dlc as u8, at),
        _ => (Some(window.digit(at + 4)).filter(|&dlc| dlc < 16)?, at + 5),
    };
    let (len, mut at) =
        window.decimal(window.gap(at, 1)?, 2).filter(|&(len, _)| len as usize <= MAX_FD_LEN)?;
    // A length that is less than the DLC stands for may not be the true one.
    if len > 8 && len < u32::from(FD_LENGTHS[usize::from(dlc)]) {
        return None;
    }
    let len = len as usize;
    let mut data = [0; MAX_FD_LEN];
    for (eight, done) in data.chunks_exact_mut(8).zip((0..len).step_by(8)) {
        let count = (len - done).min(8);
        let word;
        (word, at) =
            if DECIMAL { decimal_bytes(window, at, count)? } else { window.spaced_hex(at, count)? };
        eight.copy_from_slice(&word.to_le_bytes());
    }
    // The duration and the bit count, then the flags.
    let at = window.skip_digits(window.spaces(at)?)?;
    let at = window.skip_digits(window.spaces(at)?)?;
    let (bits, at) = window.hex_number(window.spaces(at)?)?;
    let flags = extended | direction | fd_flags(bits, brs == b'1', esi == b'1', len);
    let frame = Frame::new(time, channel, id, flags, dlc);
    let end = tail(window, id_column, at, &frame).filter(|_| window.byte(at) == b' ')?;
    batch.push(frame, &data[..len]);
    Some(end)
}

/// The ID at `at`, its flag, and the position after it.
#[inline(always)]
fn id<const DECIMAL: bool>(window: Window<'_>, at: usize) -> Option<(u32, Flags, usize)> {
    let (id, at) = if DECIMAL { window.decimal(at, 9)? } else { window.hex_number(at)? };
    let extended = window.byte(at) == b'x';
    let highest = if extended { MAX_EXTENDED_ID } else { MAX_STANDARD_ID };
    (id <= highest).then_some((id, Flags::EXTENDED.when(extended), at + usize::from(extended)))
}

#[inline(always)]
fn direction(window: Window<'_>, at: usize) -> Option<Flags> {
    let text = window.bytes(at);
    if text == *b"Rx" { Some(Flags::RX) } else { (text == *b"Tx").then_some(Flags::TX) }
}

/// Up to eight decimal bytes, each after one to three spaces.
fn decimal_bytes(window: Window<'_>, mut at: usize, count: usize) -> Option<(u64, usize)> {
    let mut word = 0;
    for index in 0..count {
        let start = window.gap(at, 1).filter(|&start| start <= at + 3)?;
        let byte;
        (byte, at) = window.decimal(start, 3)?;
        word |= u64::from(u8::try_from(byte).ok()?) << (8 * index);
    }
    Some((word, at))
}
