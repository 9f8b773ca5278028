//! The grammar of ASC's lines: the header, and which event a timed line is.

use canmill_frame::Flags;
use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case};
use nom::character::complete::{digit1, one_of, space0};
use nom::combinator::{map_opt, opt, peek, value};
use nom::sequence::{preceded, terminated};

use super::date::date;
use super::frames;
use super::header::AscHeader;
use super::id::identify;
use super::syntax::Asc;
use crate::options::LogTimes;
use crate::text::{CUT_OFF, Ending, Line, NonFrame, Record};
use crate::tokens::{Parsed, Rest, field, keyword, seconds, word};

/// How python-can starts a trigger block. Vector's tools indent by three.
const PYTHON_CAN_START: &[u8] = b" 0.000000 Start of measurement";

/// Vector numbers channels in 16 bits.
const MAX_CHANNEL_DIGITS: usize = 5;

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

pub(super) fn line<'a>(asc: &mut Asc<'_>, line: &'a [u8], ending: Ending) -> Line<'a, AscHeader> {
    let mut rest = Rest(line.trim_ascii());
    if rest.0.is_empty() {
        return Line::Blank;
    }
    let Some(time) = rest.take(field(seconds)) else { return untimed(asc, rest, ending).into() };
    if asc.habits.has_second_time {
        rest.take(field(seconds));
    }
    if rest.sees((opt(line_type), keyword("Start"), alt((keyword("of"), keyword("der"))))) {
        let start = AscHeader::Start { by_python_can: line == PYTHON_CAN_START };
        return Line::Other(NonFrame::Header(start), Some(time));
    }
    // White space after the last word shows that the word is whole.
    let open = if line.last().is_some_and(u8::is_ascii_whitespace) { Ending::Newline } else { ending };
    let other = match event(asc, rest, time, frames::End { line: ending, word: open }) {
        Ok(record) => return Line::Frame(record),
        Err(NonFrame::Damage(_) | NonFrame::Skipped("other")) if ending != Ending::Newline => {
            NonFrame::Damage(CUT_OFF)
        }
        Err(NonFrame::Skipped("status")) if is_overrun(rest.0) => {
            let channel = rest.take(preceded(opt(keyword("CAN")), channel));
            return Line::Lost { channel, frames: None, time: Some(time) };
        }
        Err(other) => other,
    };
    Line::Other(other, Some(time))
}

/// Whether the text of a status event says that a receive buffer ran over.
fn is_overrun(status: &[u8]) -> bool {
    let status = status.to_ascii_lowercase();
    let has = |text: &[u8]| memchr::memmem::find(&status, text).is_some();
    (has(b"overrun") || has(b"overflow")) && !has(b"tx") && !has(b"transmit")
}

/// A line that does not start with a time.
fn untimed(asc: &mut Asc<'_>, mut rest: Rest<'_>, ending: Ending) -> NonFrame<AscHeader> {
    let base = alt((value(false, keyword("hex")), value(true, keyword("dec"))));
    let block = || (tag_no_case("trigger"), space0, keyword("block"));
    let internal = (opt(keyword("no")), keyword("internal"), tag_no_case("event"));
    let times =
        alt((value(LogTimes::Offsets, keyword("absolute")), value(LogTimes::Steps, keyword("relative"))));
    // Kvaser's converter notes the logger's calendar clock among the frames.
    if rest.sees(alt((tag("//"), tag(";"), tag("DateTime:")))) {
        NonFrame::Comment
    } else if rest.take(keyword("date")).is_some() {
        NonFrame::Header(AscHeader::Date(date(rest, &asc.options.zone)))
    } else if let Some(decimal) = rest.take(preceded(keyword("base"), base)) {
        asc.decimal = decimal;
        let times = rest.take(preceded(keyword("timestamps"), times));
        NonFrame::Header(AscHeader::Base { decimal, times })
    } else if rest.take((keyword("Begin"), block())).is_some() {
        if rest.0.is_empty() {
            NonFrame::Structure
        } else {
            NonFrame::Header(AscHeader::Block(date(rest, &asc.options.zone)))
        }
    } else if rest.sees((keyword("End"), block())) || rest.sees(internal) {
        NonFrame::Structure
    } else if rest.0.starts_with(b"#") {
        NonFrame::Comment
    } else if ending != Ending::Newline {
        NonFrame::Damage(CUT_OFF)
    } else if rest.0.windows(4).any(|four| four == b" Rx " || four == b" Tx ") {
        NonFrame::Damage("the time cannot be read")
    } else {
        NonFrame::Text
    }
}

/// The word after the time that says how the rest of a frame's line is laid out.
#[derive(Clone, Copy, PartialEq)]
enum LineType {
    Classic,
    Fd,
    Xl,
}

fn line_type(input: &[u8]) -> Parsed<'_, LineType> {
    alt((value(LineType::Fd, keyword("CANFD")), value(LineType::Xl, keyword("CANXL")))).parse_complete(input)
}

/// What follows the time.
fn event<'a>(
    asc: &Asc<'_>,
    mut rest: Rest<'a>,
    time: i64,
    end: frames::End,
) -> Result<Record<'a>, NonFrame<AscHeader>> {
    let whole = rest;
    let line_type = rest.take(line_type).unwrap_or(LineType::Classic);
    let is_fd = line_type == LineType::Fd;
    let Some(channel) = rest.take(channel) else {
        return Err(if is_fd { NonFrame::Damage("the channel cannot be read") } else { other(whole) });
    };
    let mut record = Record::new(time, channel);
    if let Some((direction, ())) = rest.take((opt(direction), error_frame)) {
        record.flags = Flags::ERROR | Flags::FD.when(is_fd) | direction.flatten().unwrap_or_default();
        frames::overrun(&mut rest, &mut record);
        return Ok(record);
    }
    // Each layout has the direction and the ID in places of its own, and its own reader for the rest.
    let (direction, id, body): (_, _, frames::Body) = if line_type == LineType::Xl {
        let start = rest.take((direction, xl_format));
        let (direction, format) = start.ok_or_else(|| other_on_xl_channel(whole, rest))?;
        let id = rest.take(preceded((frames::count(), frames::count()), word));
        let id = id.ok_or(NonFrame::Damage("the ID cannot be read"))?;
        (direction.map(|direction| direction | format), id, frames::on_xl_channel)
    } else if is_fd && let Some((direction, id)) = rest.take((direction, word)) {
        (direction, id, frames::fd)
    } else if !rest.sees(keyword("J1939TP"))
        && let Some((id, direction)) = rest.take((word, direction))
    {
        (direction, id, if is_fd { frames::early_fd } else { frames::classic })
    } else {
        return Err(without_direction(rest, is_fd));
    };
    record.flags = direction.ok_or(NonFrame::Skipped("tx_request"))?;
    body(asc, &mut rest, end, &mut record).map_err(NonFrame::Damage)?;
    identify(asc, id, rest, end, &mut record).map_err(NonFrame::Damage)?;
    Ok(record)
}

/// An event on a channel that has no direction where a frame has it.
fn without_direction(mut rest: Rest<'_>, is_fd: bool) -> NonFrame<AscHeader> {
    // A word of hex digits is an ID, and so this was a frame.
    let is_id = |word: &[u8]| word.strip_suffix(b"x").unwrap_or(word).iter().all(u8::is_ascii_hexdigit);
    match (other(rest), rest.take(word)) {
        (NonFrame::Skipped("other"), first) if is_fd || first.is_none_or(is_id) || rest.0.is_empty() => {
            NonFrame::Damage("the direction cannot be read")
        }
        (event, _) => event,
    }
}

/// The formats of a classic or CAN FD frame in a `CANXL` line, each with a base or an extended ID.
fn xl_format(input: &[u8]) -> Parsed<'_, Flags> {
    alt((
        value(Flags::NONE, keyword("CBFF")),
        value(Flags::EXTENDED, keyword("CEFF")),
        value(Flags::FD, keyword("FBFF")),
        value(Flags::FD | Flags::EXTENDED, keyword("FEFF")),
    ))
    .parse_complete(input)
}

/// A `CANXL` line that is no classic or CAN FD frame. `rest` follows its channel.
fn other_on_xl_channel(whole: Rest<'_>, rest: Rest<'_>) -> NonFrame<AscHeader> {
    if rest.sees((word, xl_format)) { NonFrame::Damage("the direction cannot be read") } else { other(whole) }
}

/// A channel's number, without leading zeros.
fn channel(input: &[u8]) -> Parsed<'_, &str> {
    map_opt(field(digit1), |digits: &[u8]| {
        let zeros = digits[..digits.len() - 1].iter().take_while(|&&digit| digit == b'0').count();
        str::from_utf8(&digits[zeros..]).ok().filter(|name| name.len() <= MAX_CHANNEL_DIGITS)
    })
    .parse_complete(input)
}

/// `None` is a request to send. Kvaser's converter writes `--` for a remote frame.
fn direction(input: &[u8]) -> Parsed<'_, Option<Flags>> {
    alt((
        value(Some(Flags::RX), keyword("Rx")),
        value(Some(Flags::TX), keyword("Tx")),
        value(Some(Flags::NONE), terminated(keyword("--"), peek(field(one_of("dr"))))),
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
fn other(mut rest: Rest<'_>) -> NonFrame<AscHeader> {
    let text = rest.0;
    let is_data = rest.sees((opt(word), word, direction, field(one_of("dr"))))
        || rest.sees((word, direction, field(one_of("dr"))));
    rest.take((keyword("CAN"), channel));
    let first = rest.take(word).unwrap_or_default().to_ascii_lowercase();
    let channel_digits = first.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let bus = &first[..first.len() - channel_digits];
    let kind = (EVENTS.iter().find(|(start, _)| first.starts_with(start.as_bytes())))
        .or_else(|| BUSES.iter().find(|(name, _)| name.as_bytes() == bus));
    let is_name = matches!(first[..], [b'a'..=b'z' | b'_' | b':' | b'/', ..]) && first.is_ascii();
    match kind {
        _ if !frames::is_text(text) => NonFrame::Damage(frames::NOT_TEXT),
        Some((_, kind)) => NonFrame::Skipped(kind),
        None if is_data || !is_name => NonFrame::Damage("the event cannot be read"),
        None => NonFrame::Skipped("other"),
    }
}
