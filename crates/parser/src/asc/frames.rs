//! The grammar of ASC's data and remote frames, from the direction on.

use nom::bytes::complete::{tag, take_until};
use nom::character::complete::{char, one_of, space0};
use nom::combinator::{eof, opt};
use nom::sequence::{preceded, terminated};

use super::Asc;
use crate::Flags;
use crate::frame::{MAX_EXTENDED_ID, MAX_STANDARD_ID};
use crate::text::tokens::{Rest, Token, field, keyword, number, word};
use crate::text::{CUT_OFF, Ending, Mark, Record};

pub(super) const NOT_TEXT: &str = "bytes that are not text";

/// Bits of the flags field of a `CANFD` line.
const REMOTE_BIT: u32 = 0x10;
const FD_BIT: u32 = 0x1000;

/// What follows a line, and what follows its last word.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub line: Ending,
    pub word: Ending,
}

/// `d` and the data, or `r`.
pub(super) fn classic(
    asc: &Asc<'_>,
    id: &[u8],
    mut rest: Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    if rest.take(keyword("r")).is_some() {
        record.flags = record.flags | Flags::REMOTE;
        match dlc(asc, &mut rest) {
            Some(dlc) => record.dlc = dlc,
            None if rest.0.is_empty() && end.line == Ending::Cut => return Err(CUT_OFF),
            None => {}
        }
    } else {
        rest.need(keyword("d"), "neither d nor r after the direction")?;
        record.dlc = dlc(asc, &mut rest).ok_or("the DLC cannot be read")?;
        data(asc, &mut rest, record.dlc.min(8).into(), end, record)?;
        if rest.sees(field(number::<u8>(asc.radix(), 2, 3))) {
            record.remark = Some(Mark::Warning("more data bytes than the frame holds; the rest is left out"));
        }
    }
    identify(asc, id, rest, end, record)
}

/// What follows the ID in a `CANFD` line.
pub(super) fn fd(
    asc: &Asc<'_>,
    id: &[u8],
    mut rest: Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    let bit = || field(one_of("01"));
    if !rest.0.first().is_some_and(u8::is_ascii_digit) {
        rest.take(word);
    }
    let (brs, esi) = rest.need((bit(), bit()), "BRS and ESI cannot be read")?;
    record.dlc = dlc(asc, &mut rest).ok_or("the DLC cannot be read")?;
    let len =
        rest.take(field(number(10, 1, 2))).filter(|&len| len <= 64).ok_or("the length cannot be read")?;
    data(asc, &mut rest, len, end, record)?;

    let has_tail = !rest.0.is_empty();
    let count = || field(number::<u64>(10, 1, 16));
    let bits = rest.take(preceded((count(), count()), field(number(16, 1, 8))));
    let bits = bits.filter(|_| !rest.0.is_empty() || end.word == Ending::Newline);
    let is_sure = len > 8 || brs == '1';
    if bits.is_none() && !is_sure && (end.line == Ending::Cut || (end.line == Ending::Eof && has_tail)) {
        return Err(CUT_OFF);
    }
    let bits = bits.unwrap_or(if len == 0 && record.dlc > 0 { REMOTE_BIT } else { FD_BIT });
    record.flags = record.flags | fd_flags(bits, brs == '1', esi == '1', len);
    identify(asc, id, rest, end, record)
}

/// What kind of frame a `CANFD` line is. Some writers leave the flags field zero, so a frame that only
/// CAN FD can carry overrules it.
#[inline(always)]
pub(super) fn fd_flags(bits: u32, brs: bool, esi: bool, len: usize) -> Flags {
    if bits & REMOTE_BIT != 0 && len == 0 {
        Flags::REMOTE
    } else if bits & FD_BIT != 0 || brs || len > 8 {
        Flags::FD | Flags::BRS.when(brs) | Flags::ESI.when(esi)
    } else {
        Flags::NONE
    }
}

/// Under `base dec`, a DLC above 9 comes in either base. python-can may write a length in its place.
fn dlc(asc: &Asc<'_>, rest: &mut Rest<'_>) -> Option<u8> {
    let dlc: u8 =
        rest.take(field(number(asc.radix(), 1, 2))).or_else(|| rest.take(field(number(16, 1, 1))))?;
    Some(dlc.min(15))
}

fn data(
    asc: &Asc<'_>,
    rest: &mut Rest<'_>,
    len: usize,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    let width = if asc.decimal { 3 } else { 2 };
    let (mut narrow, mut is_narrow) = (0, false);
    record.data.reserve(len);
    for _ in 0..len {
        is_narrow = rest.0.iter().take_while(|byte| byte.is_ascii_hexdigit()).count() < width;
        narrow += usize::from(is_narrow);
        record
            .data
            .push(rest.need(field(number(asc.radix(), 1, width)), "fewer data bytes than the DLC says")?);
    }
    // A last byte with fewer digits than it could have may have lost one. In hex that shows, since
    // bytes have two digits unless the writer never pads them.
    let is_cut = match end.word {
        _ if !is_narrow || !rest.0.is_empty() => false,
        Ending::Cut => true,
        Ending::Eof => !asc.decimal && narrow == 1,
        Ending::Newline => !asc.decimal && narrow == 1 && len > 1,
    };
    if is_cut { Err(CUT_OFF) } else { Ok(()) }
}

/// A number, and whether an `x` marks it as extended.
fn numeric_id<'a>(radix: u32) -> impl Token<'a, (u32, Option<char>)> {
    field((number(radix, 1, 10), opt(one_of("xX"))))
}

/// Finds the ID from the word in its place, the line's tail or the known message names.
fn identify(
    asc: &Asc<'_>,
    word: &[u8],
    mut tail: Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    if !is_text(tail.0) {
        record.remark = Some(Mark::Damage(NOT_TEXT));
    }
    let marked = |(id, x): (u32, Option<char>)| (id, x.is_some() || id > MAX_STANDARD_ID);
    // Some writers leave off the x of an ID that can only be extended. But names such as EEC1 and ACC
    // are valid hex too.
    let is_number = |&(id, x): &(u32, Option<char>)| {
        x.is_some() || id <= MAX_STANDARD_ID || word.len() > 6 || word[0].is_ascii_digit()
    };
    let (id, extended) =
        if let Some(id) = Rest(word).take(terminated(numeric_id(asc.radix()), eof)).filter(is_number) {
            marked(id)
        } else if !matches!(word, [b'A'..=b'Z' | b'a'..=b'z' | b'_' | 0x80.., ..]) {
            return Err("the ID cannot be read");
        } else {
            let label = (take_until("ID"), tag("ID"), space0, char('='), space0);
            let stated = tail.take(preceded(label, numeric_id(10))).map(marked);
            let known = str::from_utf8(word).ok().and_then(|name| asc.options.names.get(name)).copied();
            match (stated, if tail.0.is_empty() { end.word } else { Ending::Newline }) {
                (Some(stated), Ending::Newline) => stated,
                (Some(stated), Ending::Eof) => known.unwrap_or(stated),
                _ => known.ok_or("a message name stands in place of the ID, and no given DBC file has it")?,
            }
        };
    if id > MAX_EXTENDED_ID {
        return Err("the ID has more than 29 bits");
    }
    (record.id, record.flags) = (id, record.flags | Flags::EXTENDED.when(extended));
    Ok(())
}

/// Whether `bytes` could be text in some code page.
pub(super) fn is_text(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte >= b' ' || byte == b'\t')
}
