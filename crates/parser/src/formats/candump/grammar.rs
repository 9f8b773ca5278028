//! The grammar of candump's lines.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case};
use nom::character::complete::{char, hex_digit1, one_of, space0, space1};
use nom::combinator::{consumed, eof, map_opt, opt, value, verify};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, terminated};

use super::Candump;
use super::notes::note;
use super::stamp::{carried_time, time};
use crate::limits::MAX_CHANNEL_NAME;
use crate::text::{CUT_OFF, Ending, Line, Mark, Record};
use crate::tokens::{Parsed, Rest, field, keyword, number, seconds, word};
use crate::{Flags, Frame};
use canmill_frame::{MAX_EXTENDED_ID, MAX_STANDARD_ID, dlc_of, is_fd_length};

/// SocketCAN's flag bits in an ID of eight digits.
const ERROR_BIT: u32 = 1 << 29;
const EXTENDED_BIT: u32 = 1 << 31;

/// The class of an error frame that tells of the controller, and the bit of its second byte that says
/// that the receive buffer overflowed.
const CONTROLLER_PROBLEM: u32 = 0x04;
const RX_OVERFLOW: u8 = 0x01;

pub(super) fn line<'a>(candump: Candump<'a>, line: &'a [u8], ending: Ending) -> Line<'a> {
    // The terminal echoes Ctrl-C wherever the cursor is.
    let line = line.trim_ascii();
    let line = line.strip_suffix(b"^C").or(line.strip_prefix(b"^C")).unwrap_or(line).trim_ascii();
    if line.is_empty() {
        return Line::Blank;
    }
    if line.starts_with(b"#") || line.starts_with(b"//") {
        return Mark::Comment.into();
    }
    match frame(candump, line, ending) {
        Ok(line) => line,
        Err(_) if let Some(note) = note(line, &candump.habits.interface) => note,
        Err(_) if !resembles_frame(line) => Mark::Text.into(),
        Err(cause) => {
            // With `-td`, later times depend on this line's.
            let time = Rest(line).take(delimited(char('('), seconds, char(')')));
            Line::Mark(Mark::Damage(if ending == Ending::Newline { cause } else { CUT_OFF }), time)
        }
    }
}

/// Whether an unreadable line is the remains of a frame, and so no note.
fn resembles_frame(line: &[u8]) -> bool {
    matches!(line, [b'(', b'0'..=b'9', ..])
        || line.windows(3).any(|three| match *three {
            [before, b'#', after] => before.is_ascii_hexdigit() && after.is_ascii_hexdigit(),
            [b'[', digit, b']'] => digit.is_ascii_digit(),
            _ => false,
        })
}

fn frame<'a>(candump: Candump<'a>, line: &'a [u8], ending: Ending) -> Result<Line<'a>, &'static str> {
    let mut rest = Rest(line);
    let time = match rest.take(char('(')) {
        Some(_) => {
            rest.need(delimited(space0, time(candump.zone), (char(')'), space1)), "the time cannot be read")?
        }
        None => Frame::NO_TIME,
    };
    let mut record = Record::new(time, &candump.habits.interface);
    if candump.habits.has_microseconds && time >= 0 {
        match carried_time(line) {
            Some((carried, true)) => record.time = carried,
            Some((carried, false)) => record.remark = Some(Mark::Overflow(carried)),
            None => {}
        }
    }
    if let Some(id) = rest.take(delimited(tag_no_case("<0x"), id, char('>'))) {
        (record.id, record.flags) = id;
        screen_form(rest, &mut record)?;
    } else {
        record.channel = rest.need(channel, "the channel's name cannot be read")?;
        let columns = rest.take(extra_columns).unwrap_or(Flags::NONE);
        if rest.sees(can_xl) {
            return Ok(Line::Mark(
                Mark::Skipped("can_xl"),
                Some(time).filter(|&time| time != Frame::NO_TIME),
            ));
        }
        let (id, flags) = rest.need(id, "the ID cannot be read")?;
        record.id = id;
        record.flags = flags | columns;
        if rest.take(char('#')).is_some() {
            log_form(rest, &mut record, ending)?;
        } else {
            screen_form(rest, &mut record)?;
        }
    }
    if time == Frame::NO_TIME && record.remark.is_none() {
        record.remark = Some(Mark::NoTime);
    }
    record.follows_loss = is_rx_overflow(&record);
    Ok(Line::Frame(record))
}

/// Whether this is the error frame by which a controller says that it had no room for a frame.
fn is_rx_overflow(record: &Record<'_>) -> bool {
    record.flags.has(Flags::ERROR)
        && record.id & CONTROLLER_PROBLEM != 0
        && record.data.get(1).is_some_and(|problems| problems & RX_OVERFLOW != 0)
}

pub(super) fn channel(input: &[u8]) -> Parsed<'_, &str> {
    let is_odd = |c: char| c.is_control() || "()#\"'`\u{FFFD}".contains(c);
    let name = map_opt(word, |name| str::from_utf8(name).ok());
    verify(name, |name: &str| name.len() <= MAX_CHANNEL_NAME && !name.contains(is_odd)).parse_complete(input)
}

/// The columns of `-x`. `S` and `R` are flags of CAN XL.
fn extra_columns(input: &[u8]) -> Parsed<'_, Flags> {
    let direction = alt((value(Flags::RX, keyword("RX")), value(Flags::TX, keyword("TX"))));
    (direction, field(one_of("BS-")), field(one_of("ER-")))
        .map(|(direction, brs, esi)| direction | Flags::BRS.when(brs == 'B') | Flags::ESI.when(esi == 'E'))
        .parse_complete(input)
}

fn can_xl(input: &[u8]) -> Parsed<'_, ()> {
    let log = (char('#'), hex_digit1, char(':'), hex_digit1, char(':'), hex_digit1, char('#'));
    let screen = (space1, char('['), number::<u16>(10, 4, 4), char(']'));
    preceded(hex_digit1, alt((value((), log), value((), screen)))).parse_complete(input)
}

/// candump writes three digits or eight. Other loggers drop leading zeros.
fn id(input: &[u8]) -> Parsed<'_, (u32, Flags)> {
    map_opt(consumed(number::<u32>(16, 1, 8)), |(digits, id): (&[u8], u32)| match digits.len() {
        ..=3 => (id <= MAX_STANDARD_ID).then_some((id, Flags::NONE)),
        4..=7 => (id > MAX_STANDARD_ID).then_some((id, Flags::EXTENDED)),
        _ => match id & !MAX_EXTENDED_ID {
            0 | EXTENDED_BIT => Some((id & MAX_EXTENDED_ID, Flags::EXTENDED)),
            ERROR_BIT => Some((id & MAX_EXTENDED_ID, Flags::ERROR)),
            _ => None,
        },
    })
    .parse_complete(input)
}

/// What follows the `#`.
fn log_form(mut rest: Rest<'_>, record: &mut Record<'_>, ending: Ending) -> Result<(), &'static str> {
    let bytes = || terminated(many0(preceded(opt(char('.')), number::<u8>(16, 2, 2))), opt(char('.')));
    let mut most = 8;
    if rest.take(tag_no_case("R")).is_some() {
        record.flags = record.flags | Flags::REMOTE;
        record.dlc = rest.take(number(16, 1, 1)).unwrap_or(0);
    } else {
        if rest.take(char('#')).is_some() {
            let bits: u8 = rest.need(number(16, 1, 1), "the CAN FD flags cannot be read")?;
            record.flags = record.flags | fd_flags(bits);
            most = 64;
        }
        record.data = rest.take(bytes()).unwrap_or_default();
        record.dlc = dlc_of(record.data.len());
    }
    // SavvyCAN and cangaroo write a CAN FD frame like a classic one.
    if record.data.len() > most && is_fd_length(record.data.len()) {
        record.flags = record.flags | Flags::FD;
        most = 64;
    }
    if record.data.len() > most {
        return Err("more data bytes than a frame holds");
    }
    if record.dlc == 8
        && most == 8
        && let Some(dlc) = rest.take(preceded(char('_'), number::<u8>(16, 1, 1)))
    {
        record.dlc = dlc.max(8);
    }
    let may_be_longer = if most == 8 { record.dlc <= 8 } else { record.data.len() < most };
    let direction = alt((value(Flags::RX, one_of("Rr")), value(Flags::TX, one_of("Tt"))));
    match rest
        .need(terminated(opt(preceded(space1, direction)), eof), "the data is not whole bytes of hex")?
    {
        Some(direction) => record.flags = record.flags | direction,
        // This form does not state its length, so a cut between two bytes leaves a valid line.
        None if ending != Ending::Newline && may_be_longer => record.remark = Some(Mark::Unsure(ending)),
        None => {}
    }
    Ok(())
}

/// The meaning of the digit after `##`.
#[inline(always)]
pub(super) fn fd_flags(bits: u8) -> Flags {
    Flags::FD | Flags::BRS.when(bits & 1 != 0) | Flags::ESI.when(bits & 2 != 0)
}

/// What follows the ID on the screen.
fn screen_form(mut rest: Rest<'_>, record: &mut Record<'_>) -> Result<(), &'static str> {
    let fd = verify(number(10, 2, 2), |&len| len <= 64).map(|len| (len, dlc_of(len), Flags::FD));
    let classic = verify(number(10, 1, 1), |&len| len <= 8).map(|len| (len, dlc_of(len), Flags::NONE));
    let raw = number(16, 1, 1).map(|dlc: u8| (usize::from(dlc.min(8)), dlc, Flags::NONE));
    let length =
        alt((delimited(char('['), alt((fd, classic)), char(']')), delimited(char('{'), raw, char('}'))));
    let (len, dlc, flags) = rest.need(preceded(space1, field(length)), "the length cannot be read")?;
    (record.dlc, record.flags) = (dlc, record.flags | flags);
    if rest.take((keyword("remote"), keyword("request"))).is_some() {
        record.flags = record.flags | Flags::REMOTE;
    } else {
        let mut swapped = false;
        for _ in 0..len {
            let byte = (alt((number(2, 8, 8), number(16, 2, 2))), alt((tag("`"), space1, eof)));
            let (byte, gap): (u8, &[u8]) = rest.need(byte, "fewer data bytes than the length says")?;
            record.data.push(byte);
            swapped |= gap == b"`";
        }
        if swapped {
            record.data.reverse();
        }
        // The older candump prints as many bytes as the DLC says for a remote frame too.
        if rest.take((keyword("remote"), keyword("request"))).is_some() {
            record.flags = record.flags | Flags::REMOTE;
            record.data.clear();
        }
    }
    // The text of `-a` is one character a byte, though pasting may fold its spaces.
    let is_text = matches!(rest.0, [b'\'' | b'`', ..]) && rest.0.len() <= len + 2;
    if is_text || rest.sees((opt(keyword("ERRORFRAME")), eof)) {
        Ok(())
    } else {
        Err("more data than the length says")
    }
}
