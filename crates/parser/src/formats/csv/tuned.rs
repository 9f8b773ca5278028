//! The tuned path for classic frames as SavvyCAN writes them.

use canmill_frame::{Batch, Flags, Frame, MAX_CLASSIC_LEN, MAX_EXTENDED_ID, MAX_STANDARD_ID};

use super::hex::FULL_ID_DIGITS;
use crate::channels::Channels;
use crate::swar::Window;
use crate::time::MICROSECOND;

/// Reads `250000,00000123,false,Rx,0,2,11,22,00,`, as [`Dialect::tuned`](crate::text::Dialect::tuned) says.
#[inline(always)]
pub(super) fn line(
    has_direction: bool,
    window: Window<'_>,
    channels: &Channels,
    batch: &mut Batch,
) -> Option<usize> {
    let after_comma = |at: usize| (window.byte(at) == b',').then_some(at + 1);
    let (microseconds, at) = window.long_decimal(0)?;
    let time = microseconds.checked_mul(MICROSECOND)?;

    let start = after_comma(at)?;
    let at = start + FULL_ID_DIGITS;
    let (id, _) = window.hex_number(start).filter(|&(id, end)| end == at && id <= MAX_EXTENDED_ID)?;
    let (mut flags, mut at) = match &window.bytes(at) {
        b",false," => (Flags::EXTENDED.when(id > MAX_STANDARD_ID), at + 7),
        [b',', b't', b'r', b'u', b'e', b',', _] => (Flags::EXTENDED, at + 6),
        _ => return None,
    };
    if has_direction {
        flags = flags | window.direction(at)?;
        at = after_comma(at + 2)?;
    }
    let channel = channels.numbered(window.byte(at))?;
    let at = after_comma(at + 1)?;

    let len = window.digit(at);
    let count = usize::from(len);
    // Most rows have all eight cells, whatever their length.
    let all = window.separated_hex(at + 1, MAX_CLASSIC_LEN, b',').filter(|_| count <= MAX_CLASSIC_LEN);
    let (word, mut at) = all.or_else(|| window.separated_hex(at + 1, count, b','))?;
    for _ in 0..=MAX_CLASSIC_LEN {
        let Some(next) = after_comma(at) else { break };
        at = next;
    }
    let end = window.line_end(at)?;
    batch.push_word(Frame::new(time, channel, id, flags, len), word, count);
    Some(end)
}
