//! The grammar of ASC's lines: the header, and which event a timed line is.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag_no_case;
use nom::character::complete::{digit1, one_of, space0};
use nom::combinator::{map_opt, opt, value};
use nom::sequence::preceded;

use super::date::date;
use super::{Asc, frames};
use crate::Flags;
use crate::text::tokens::{Parsed, Rest, field, keyword, seconds, word};
use crate::text::{CUT_OFF, Ending, Line, Mark, Record};

/// How python-can starts a trigger block. Vector's tools indent by three.
const PYTHON_CAN_START: &[u8] = b" 0.000000 Start of measurement";

/// Events that are no frames, by how their first word starts.
const EVENTS: &[(&str, &str)] = &[
    ("statistic", "statistics"),
    ("status", "status"),
    ("sv:", "system_variable"),
    ("j1939tp", "j1939_tp"),
    ("overload", "overload_frame"),
    ("canxl", "can_xl"),
];

/// Other buses, by their name, which a channel number may follow.
const BUSES: &[(&str, &str)] = &[
    ("l", "lin"),
    ("li", "lin"),
    ("lin", "lin"),
    ("fr", "flexray"),
    ("eth", "ethernet"),
    ("m", "most"),
    ("log", "trigger"),
];

pub(super) fn line<'a>(asc: &mut Asc<'_>, line: &'a [u8], ending: Ending) -> Line<'a> {
    let mut rest = Rest(line.trim_ascii());
    if rest.0.is_empty() {
        return Line::Blank;
    }
    let Some(time) = rest.take(field(seconds)) else { return untimed(asc, rest, ending).into() };
    if rest.sees((keyword("Start"), alt((keyword("of"), keyword("der"))))) {
        return Line::Mark(Mark::Start { unpadded: line == PYTHON_CAN_START }, Some(time));
    }
    // White space after the last word shows that the word is whole.
    let open = if line.last().is_some_and(u8::is_ascii_whitespace) { Ending::Newline } else { ending };
    let mark = match event(asc, rest, time, frames::End { line: ending, word: open }) {
        Ok(record) => return Line::Frame(record),
        Err(Mark::Damage(_) | Mark::Skipped("other")) if ending != Ending::Newline => Mark::Damage(CUT_OFF),
        Err(mark) => mark,
    };
    Line::Mark(mark, Some(time))
}

fn untimed(asc: &mut Asc<'_>, mut rest: Rest<'_>, ending: Ending) -> Mark {
    let base = alt((value(false, keyword("hex")), value(true, keyword("dec"))));
    let block = || (tag_no_case("trigger"), space0, keyword("block"));
    let internal = (opt(keyword("no")), keyword("internal"), keyword("events"));
    if rest.0.starts_with(b"//") {
        Mark::Comment
    } else if rest.take(keyword("date")).is_some() {
        Mark::Date(date(rest, &asc.options.zone))
    } else if let Some(decimal) = rest.take(preceded(keyword("base"), base)) {
        asc.decimal = decimal;
        Mark::Base { decimal, relative: rest.sees((keyword("timestamps"), keyword("relative"))) }
    } else if rest.take((keyword("Begin"), block())).is_some() {
        if rest.0.is_empty() { Mark::Structure } else { Mark::Block(date(rest, &asc.options.zone)) }
    } else if rest.sees((keyword("End"), block())) || rest.sees(internal) {
        Mark::Structure
    } else if rest.0.starts_with(b"#") {
        Mark::Comment
    } else if ending != Ending::Newline {
        Mark::Damage(CUT_OFF)
    } else if rest.0.windows(4).any(|four| four == b" Rx " || four == b" Tx ") {
        Mark::Damage("the time cannot be read")
    } else {
        Mark::Text
    }
}

/// What follows the time.
fn event<'a>(asc: &Asc<'_>, mut rest: Rest<'a>, time: i64, end: frames::End) -> Result<Record<'a>, Mark> {
    let whole = rest;
    let fd = rest.take(keyword("CANFD")).is_some();
    let Some(channel) = rest.take(channel) else {
        return Err(if fd { Mark::Damage("the channel cannot be read") } else { other(whole) });
    };
    let mut record =
        Record { time, channel, id: 0, flags: Flags::NONE, dlc: 0, data: Vec::new(), remark: None };
    let mut ahead = rest;
    if let Some((direction, ())) = ahead.take((opt(direction), error_frame)) {
        record.flags = Flags::ERROR | Flags::FD.when(fd) | direction.flatten().unwrap_or_default();
        return Ok(record);
    }
    let found = if fd {
        rest.take((direction, word)).map(|(direction, id)| (id, direction))
    } else {
        rest.take((word, direction)).filter(|(id, _)| !id.eq_ignore_ascii_case(b"J1939TP"))
    };
    let Some((id, direction)) = found else {
        // A word of hex digits is an ID, and so this was a frame.
        let is_id = |word: &[u8]| word.strip_suffix(b"x").unwrap_or(word).iter().all(u8::is_ascii_hexdigit);
        return Err(match (other(rest), rest.take(word)) {
            (Mark::Skipped("other"), first) if fd || first.is_none_or(is_id) || rest.0.is_empty() => {
                Mark::Damage("the direction cannot be read")
            }
            (mark, _) => mark,
        });
    };
    record.flags = direction.ok_or(Mark::Skipped("tx_request"))?;
    let read = if fd { frames::fd } else { frames::classic };
    read(asc, id, rest, end, &mut record).map_err(Mark::Damage)?;
    Ok(record)
}

/// A channel's number, without leading zeros.
fn channel(input: &[u8]) -> Parsed<'_, &str> {
    map_opt(field(digit1), |digits: &[u8]| {
        let zeros = digits[..digits.len() - 1].iter().take_while(|&&digit| digit == b'0').count();
        str::from_utf8(&digits[zeros..]).ok().filter(|name| name.len() <= 5)
    })
    .parse_complete(input)
}

/// `None` is a request to send.
fn direction(input: &[u8]) -> Parsed<'_, Option<Flags>> {
    alt((
        value(Some(Flags::RX), keyword("Rx")),
        value(Some(Flags::TX), keyword("Tx")),
        value(None, keyword("TxRq")),
    ))
    .parse_complete(input)
}

fn error_frame(input: &[u8]) -> Parsed<'_, ()> {
    let (rest, _) = (tag_no_case("Error"), opt(one_of(" _")), keyword("Frame")).parse_complete(input)?;
    // A message may have that name.
    if direction(rest).is_ok() { Err(nom::Err::Error(())) } else { Ok((rest, ())) }
}

/// An event that is no frame, unless it is the remains of one.
fn other(mut rest: Rest<'_>) -> Mark {
    let text = rest.0;
    let is_data = rest.sees((opt(word), word, direction, field(one_of("dr"))))
        || rest.sees((word, direction, field(one_of("dr"))));
    rest.take((keyword("CAN"), channel));
    let first = rest.take(word).unwrap_or_default().to_ascii_lowercase();
    let bus = &first[..first.len() - first.iter().rev().take_while(|byte| byte.is_ascii_digit()).count()];
    let kind = (EVENTS.iter().find(|(start, _)| first.starts_with(start.as_bytes())))
        .or_else(|| BUSES.iter().find(|(name, _)| name.as_bytes() == bus));
    let is_name = matches!(first[..], [b'a'..=b'z' | b'_' | b':' | b'/', ..]) && first.is_ascii();
    match kind {
        _ if !frames::is_text(text) => Mark::Damage(frames::NOT_TEXT),
        Some((_, kind)) => Mark::Skipped(kind),
        None if is_data || !is_name => Mark::Damage("the event cannot be read"),
        None => Mark::Skipped("other"),
    }
}
