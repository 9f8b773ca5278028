//! The grammar of ASC's data and remote frames, from the direction on.

use canmill_frame::{Flags, MAX_CLASSIC_LEN, MAX_DLC, MAX_FD_LEN, dlc_of, is_fd_length};
use nom::character::complete::{char, one_of};
use nom::sequence::preceded;

use super::size::Size;
use super::syntax::{Asc, BRS_BIT, ESI_BIT, FD_BIT, REMOTE_BIT};
use crate::text::{CUT_OFF, Ending, Record, Remark};
use crate::tokens::{Rest, Token, field, keyword, number, word};

pub(super) const NOT_TEXT: &str = "bytes that are not text";
const TOO_FEW_BYTES: &str = "fewer data bytes than the DLC says";

/// What follows a line, and what follows its last word.
#[derive(Clone, Copy)]
pub(super) struct End {
    pub line: Ending,
    pub word: Ending,
}

/// Reads the rest of a frame into its record, and leaves the line's tail.
pub(super) type Body = fn(&Asc<'_>, &mut Rest<'_>, End, &mut Record<'_>) -> Result<(), &'static str>;

/// `d` and the data, or `r`.
pub(super) fn classic(
    asc: &Asc<'_>,
    rest: &mut Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    if rest.take(keyword("r")).is_some() {
        overrun(rest, record);
        remote(asc, rest, end, record)?;
    } else {
        rest.need(keyword("d"), "neither d nor r after the direction")?;
        overrun(rest, record);
        let size = Size::read(asc, rest)?;
        if usize::from(size.value) > MAX_CLASSIC_LEN {
            long_data(asc, size, rest, end, record)?;
        } else {
            record.dlc = size.value;
            data(asc, rest, size.value.into(), end, record)?;
        }
        if rest.sees(field(number::<u8>(asc.radix(), 1, 3))) {
            record.remark =
                Some(Remark::Warning("more data bytes than the frame holds; the rest is left out"));
        }
    }
    Ok(())
}

/// The data of a classic line whose DLC is above 8. With 8 bytes it is a classic frame. Writers that know
/// no `CANFD` line put a CAN FD frame here, after either its DLC or its length, in either base.
fn long_data(
    asc: &Asc<'_>,
    size: Size,
    rest: &mut Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    let len = count_bytes(*rest, || field(number(asc.radix(), 1, asc.byte_width())));
    data(asc, rest, len.max(MAX_CLASSIC_LEN), end, record)?;
    // More bytes may have followed.
    let is_open = rest.0.is_empty() && end.line != Ending::Newline;
    if is_open && end.line == Ending::Cut && size.lengths().any(|possible| possible > len) {
        return Err(CUT_OFF);
    }
    if len == MAX_CLASSIC_LEN {
        record.dlc = size.dlc(len);
        if size.decimal.is_some_and(|decimal| decimal > MAX_DLC) {
            record.remark = Some(Remark::Warning("the line holds only 8 of the bytes that its length says"));
        }
    } else if size.lengths().any(|possible| possible == len) && (is_fd_length(len) || !is_open) {
        record.dlc = dlc_of(len);
        record.flags = record.flags | Flags::FD;
    } else {
        return Err("the number of data bytes fits the DLC neither as a code nor as a length");
    }
    Ok(())
}

/// What follows the ID in a `CANFD` line.
pub(super) fn fd(
    asc: &Asc<'_>,
    rest: &mut Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    overrun(rest, record);
    let has_name = !rest.0.first().is_some_and(u8::is_ascii_digit);
    if has_name {
        rest.take(word);
    }
    let (brs, esi) = brs_and_esi(rest)?;
    let len = sized_data(asc, rest, end, record)?;

    let has_tail = !rest.0.is_empty();
    let bits = rest.take(preceded((count(), count()), field(number(16, 1, 8))));
    let bits = bits.filter(|_| !rest.0.is_empty() || end.word == Ending::Newline);
    // Without its flags field, a cut line does not tell a classic frame from a short CAN FD one.
    let can_only_be_fd = len > MAX_CLASSIC_LEN || brs;
    let is_cut = end.line == Ending::Cut || (end.line == Ending::Eof && has_tail);
    if bits.is_none() && is_cut && !can_only_be_fd {
        return Err(CUT_OFF);
    }
    let bits = bits.unwrap_or(if len == 0 && record.dlc > 0 { REMOTE_BIT } else { FD_BIT });
    record.flags = record.flags | fd_flags(bits, brs, esi, len);
    Ok(())
}

/// What follows the direction in a `CANFD` line of CANoe 8.0, which has the ID first and no flags field.
pub(super) fn early_fd(
    asc: &Asc<'_>,
    rest: &mut Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    let (brs, esi) = brs_and_esi(rest)?;
    if rest.take(keyword("r")).is_some() {
        remote(asc, rest, end, record)?;
    } else {
        rest.need(keyword("d"), "neither d nor r after BRS and ESI")?;
        let len = sized_data(asc, rest, end, record)?;
        record.flags = record.flags | fd_flags(FD_BIT, brs, esi, len);
    }
    Ok(())
}

/// What follows the ID in a `CANXL` line of a classic or CAN FD frame.
pub(super) fn on_xl_channel(
    asc: &Asc<'_>,
    rest: &mut Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    // A DLC may be a letter, and so only a word of several letters or digits is a name.
    if !rest.0.first().is_some_and(u8::is_ascii_digit) && !rest.sees(field(number::<u8>(16, 1, 1))) {
        rest.take(word);
    }
    let len = sized_data(asc, rest, end, record)?;
    let is_fd = record.flags.has(Flags::FD);
    if is_fd {
        rest.need(word, "the stuff count cannot be read")?;
    } else if len > MAX_CLASSIC_LEN {
        return Err("more data bytes than a frame holds");
    }
    let (_crc, bits): (_, u32) = rest.need((word, field(number(16, 1, 8))), "the flags cannot be read")?;
    if rest.0.is_empty() && end.word != Ending::Newline {
        return Err(CUT_OFF);
    }
    let flags = if is_fd {
        Flags::BRS.when(bits & BRS_BIT != 0) | Flags::ESI.when(bits & ESI_BIT != 0)
    } else {
        Flags::REMOTE.when(bits & REMOTE_BIT != 0 && len == 0)
    };
    record.flags = record.flags | flags;
    Ok(())
}

/// What kind of frame a `CANFD` line is. Some writers leave the flags field zero, so a frame that only
/// CAN FD can carry overrules it.
#[inline(always)]
pub(super) fn fd_flags(bits: u32, brs: bool, esi: bool, len: usize) -> Flags {
    if bits & REMOTE_BIT != 0 && len == 0 {
        Flags::REMOTE
    } else if bits & FD_BIT != 0 || brs || len > MAX_CLASSIC_LEN {
        Flags::FD | Flags::BRS.when(brs) | Flags::ESI.when(esi)
    } else {
        Flags::NONE
    }
}

/// Kvaser's converter marks the first frame after an overrun with `#`.
pub(super) fn overrun(rest: &mut Rest<'_>, record: &mut Record<'_>) {
    record.follows_loss |= rest.take(field(char('#'))).is_some();
}

/// A duration or a number of bits.
pub(super) fn count<'a>() -> impl Token<'a, u64> {
    field(number(10, 1, 16))
}

fn brs_and_esi(rest: &mut Rest<'_>) -> Result<(bool, bool), &'static str> {
    let bit = || field(one_of("01"));
    let (brs, esi) = rest.need((bit(), bit()), "BRS and ESI cannot be read")?;
    Ok((brs == '1', esi == '1'))
}

/// What follows `r`.
fn remote(asc: &Asc<'_>, rest: &mut Rest<'_>, end: End, record: &mut Record<'_>) -> Result<(), &'static str> {
    record.flags = record.flags | Flags::REMOTE;
    match Size::read(asc, rest) {
        Ok(size) => record.dlc = size.dlc(0),
        Err(_) if rest.0.is_empty() && end.line == Ending::Cut => return Err(CUT_OFF),
        Err(_) => {}
    }
    Ok(())
}

/// The DLC, the length and the data. Returns the length.
fn sized_data(
    asc: &Asc<'_>,
    rest: &mut Rest<'_>,
    end: End,
    record: &mut Record<'_>,
) -> Result<usize, &'static str> {
    let size = Size::read(asc, rest)?;
    let stated = rest.take(field(number(10, 1, 2))).filter(|&len| len <= MAX_FD_LEN);
    let mut len: usize = stated.ok_or("the length cannot be read")?;
    record.dlc = size.dlc(len);
    if let Some(full) = longer_length(asc, size, len, *rest) {
        len = full;
        record.dlc = dlc_of(full);
    }
    data(asc, rest, len, end, record)?;
    Ok(len)
}

/// The true length of a frame whose `stated` length is too short, because it is the DLC again or is in
/// hex. That shows if `size` stands for more, and `rest` holds that many bytes.
fn longer_length(asc: &Asc<'_>, size: Size, stated: usize, rest: Rest<'_>) -> Option<usize> {
    // The fields after the data are no bytes, or too few to make up the difference.
    let fewest_digits = if asc.decimal { 1 } else { 2 };
    let held = || count_bytes(rest, || field(number(asc.radix(), fewest_digits, asc.byte_width())));
    let is_longer = |len: usize| stated > MAX_CLASSIC_LEN && len > stated && is_fd_length(len);
    size.lengths().filter(|&len| is_longer(len) && len <= held()).max()
}

/// How many bytes come next, up to one more than any frame holds.
fn count_bytes<'a, T: Token<'a, u8>>(mut rest: Rest<'a>, byte: impl Fn() -> T) -> usize {
    std::iter::from_fn(|| rest.take(byte())).take(MAX_FD_LEN + 1).count()
}

/// Reads `len` bytes.
fn data(
    asc: &Asc<'_>,
    rest: &mut Rest<'_>,
    len: usize,
    end: End,
    record: &mut Record<'_>,
) -> Result<(), &'static str> {
    let width = asc.byte_width();
    // How many bytes have fewer digits than they could, and whether the last does.
    let mut narrow = 0;
    let mut is_narrow = false;
    record.data.reserve(len);
    for _ in 0..len {
        is_narrow = rest.0.iter().take_while(|byte| byte.is_ascii_hexdigit()).count() < width;
        narrow += usize::from(is_narrow);
        record.data.push(rest.need(field(number(asc.radix(), 1, width)), TOO_FEW_BYTES)?);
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

/// Whether `bytes` could be text in some code page.
pub(super) fn is_text(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte >= b' ' || byte == b'\t')
}
