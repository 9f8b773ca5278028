//! Cleans a line before its grammar sees it.

use std::borrow::Cow;

const DOS_END_OF_FILE: u8 = 0x1A;
const ESCAPE: u8 = 0x1B;

/// Removes what terminals, editors and web pages add to a line: colours, byte-order marks (also in
/// mid-file, where logs were joined), DOS's end-of-file mark and no-break spaces.
pub(super) fn tidy(line: &[u8]) -> Cow<'_, [u8]> {
    // Without an early exit, this compiles to vector instructions.
    if line.iter().fold(true, |plain, byte| plain & (b' '..=b'~').contains(byte)) {
        return Cow::Borrowed(line);
    }
    let mut tidied = Vec::with_capacity(line.len());
    let mut rest = line;
    loop {
        rest = match rest {
            [] => return Cow::Owned(tidied),
            // A byte-order mark, or that other mark, at either end
            [0xEF, 0xBB, 0xBF, rest @ ..] | [DOS_END_OF_FILE, rest @ ..]
                if tidied.is_empty() || rest.is_empty() =>
            {
                rest
            }
            // A no-break space
            [0xC2, 0xA0, rest @ ..] => {
                tidied.push(b' ');
                rest
            }
            // A colour, such as ESC [ 1;31 m
            [ESCAPE, b'[', codes @ ..]
                if let Some(end) = codes.iter().position(|byte| !matches!(byte, b'0'..=b'9' | b';'))
                    && codes[end] == b'm' =>
            {
                &codes[end + 1..]
            }
            [byte, rest @ ..] => {
                tidied.push(*byte);
                rest
            }
        };
    }
}
