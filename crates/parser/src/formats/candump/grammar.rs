//! The grammar of candump's lines.

use canmill_frame::{
    Flags, Frame, MAX_CLASSIC_LEN, MAX_EXTENDED_ID, MAX_FD_LEN, MAX_STANDARD_ID, dlc_of, is_fd_length,
};
use jiff::tz::TimeZone;
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case};
use nom::character::complete::{char, hex_digit1, one_of, space0, space1};
use nom::combinator::{consumed, eof, map_opt, opt, value, verify};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, terminated};

use super::habits::CandumpHabits;
use super::notes::note;
use super::prefix::{carried_time, channel, time};
use crate::formats::socketcan::{ERROR_BIT, EXTENDED_BIT, fd_flags, is_rx_overflow};
use crate::text::{CUT_OFF, Ending, Line, NonFrame, Record, Remark};
use crate::tokens::{Parsed, Rest, field, keyword, number, seconds};

/// What it takes to read the lines of one candump log.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Candump<'a> {
    pub zone: &'a TimeZone,
    pub habits: &'a CandumpHabits,
}

pub(super) fn line<'a>(candump: Candump<'a>, line: &'a [u8], ending: Ending) -> Line<'a> {
    // The terminal echoes Ctrl-C wherever the cursor is.
    let line = line.trim_ascii();
    let line = line.strip_suffix(b"^C").or(line.strip_prefix(b"^C")).unwrap_or(line).trim_ascii();
    if line.is_empty() {
        return Line::Blank;
    }
    if line.starts_with(b"#") || line.starts_with(b"//") {
        return NonFrame::Comment.into();
    }
    match frame(candump, line, ending) {
        Ok(line) => line,
        Err(_) if let Some(note) = note(line, &candump.habits.interface) => note,
        Err(_) if !resembles_frame(line) => NonFrame::Text.into(),
        Err(cause) => {
            // With `-td`, later times depend on this line's.
            let time = Rest(line).take(delimited(char('('), seconds, char(')')));
            Line::Other(NonFrame::Damage(if ending == Ending::Newline { cause } else { CUT_OFF }), time)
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
            Some(carried) if carried.is_whole_second => record.time = carried.time,
            Some(carried) => record.remark = Some(Remark::CarriedTime(carried.time)),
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
            return Ok(Line::Other(
                NonFrame::Skipped("can_xl"),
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
        record.remark = Some(Remark::NoTime);
    }
    record.follows_loss = is_rx_overflow(record.flags, record.id, &record.data);
    Ok(Line::Frame(record))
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
    let mut is_fd = false;
    if rest.take(tag_no_case("R")).is_some() {
        record.flags = record.flags | Flags::REMOTE;
        record.dlc = rest.take(number(16, 1, 1)).unwrap_or(0);
    } else {
        if rest.take(char('#')).is_some() {
            let bits: u8 = rest.need(number(16, 1, 1), "the CAN FD flags cannot be read")?;
            record.flags = record.flags | fd_flags(bits);
            is_fd = true;
        }
        record.data = rest.take(bytes()).unwrap_or_default();
        record.dlc = dlc_of(record.data.len());
    }
    // SavvyCAN and cangaroo write a CAN FD frame like a classic one.
    let len = record.data.len();
    if len > MAX_CLASSIC_LEN && is_fd_length(len) {
        record.flags = record.flags | Flags::FD;
        is_fd = true;
    }
    if len > if is_fd { MAX_FD_LEN } else { MAX_CLASSIC_LEN } {
        return Err("more data bytes than a frame holds");
    }
    let is_full_classic = !is_fd && usize::from(record.dlc) == MAX_CLASSIC_LEN;
    if is_full_classic && let Some(dlc) = rest.take(preceded(char('_'), number::<u8>(16, 1, 1))) {
        record.dlc = record.dlc.max(dlc);
    }
    let may_be_longer = if is_fd { len < MAX_FD_LEN } else { usize::from(record.dlc) <= MAX_CLASSIC_LEN };
    let direction = alt((value(Flags::RX, one_of("Rr")), value(Flags::TX, one_of("Tt"))));
    match rest
        .need(terminated(opt(preceded(space1, direction)), eof), "the data is not whole bytes of hex")?
    {
        Some(direction) => record.flags = record.flags | direction,
        // This form does not state its length, so a cut between two bytes leaves a valid line.
        None if ending != Ending::Newline && may_be_longer => record.remark = Some(Remark::MaybeCut(ending)),
        None => {}
    }
    Ok(())
}

/// What follows the ID on the screen.
fn screen_form(mut rest: Rest<'_>, record: &mut Record<'_>) -> Result<(), &'static str> {
    // Each spelling gives the length, the DLC and the flags.
    let fd = verify(number(10, 2, 2), |&len| len <= MAX_FD_LEN).map(|len| (len, dlc_of(len), Flags::FD));
    let classic =
        verify(number(10, 1, 1), |&len| len <= MAX_CLASSIC_LEN).map(|len| (len, dlc_of(len), Flags::NONE));
    let raw = number(16, 1, 1).map(|dlc: u8| (usize::from(dlc).min(MAX_CLASSIC_LEN), dlc, Flags::NONE));
    let length =
        alt((delimited(char('['), alt((fd, classic)), char(']')), delimited(char('{'), raw, char('}'))));
    let (len, dlc, flags) = rest.need(preceded(space1, field(length)), "the length cannot be read")?;
    record.dlc = dlc;
    record.flags = record.flags | flags;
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
