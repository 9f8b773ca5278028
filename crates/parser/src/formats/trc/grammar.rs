//! Reads any record of a trace.

use canmill_frame::{Flags, MAX_CLASSIC_LEN, is_fd_length};

use super::columns::{Column, Columns};
use super::start::Start;
use crate::text::words::{
    BAD_DIRECTION, BAD_LENGTH, BAD_TIME, Cause, ONLY_CHANNEL, Size, Words, bus, direction, hex_byte, is,
    is_digits, time_in, whole,
};
use crate::text::{Ending, Line, NonFrame, Record, head_lines};
use crate::time::MILLISECOND;

/// A standard ID has at most this many digits, and an extended one more.
pub(super) const STANDARD_ID_DIGITS: usize = 4;
/// What 1.x gives a status in place of an ID.
const STATUS_ID: &str = "FFFFFFFF";
/// The bytes of a status code.
const STATUS_LEN: usize = 4;
/// The bits of its last byte which say that the controller or the driver's queue was read too late.
const OVERRUNS: u8 = 0x02 | 0x40;
/// How many lines are tried to find the columns of a trace that has no header.
const SAMPLE_LINES: usize = 16;

/// What a line tells of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Data,
    Remote,
    Error,
    Status,
}

/// The columns of the version that reads most of the first records of `head`.
pub(super) fn likely_columns(head: &[u8]) -> Columns {
    let is_record = |line: &[u8]| line.trim_ascii_start().first().is_some_and(u8::is_ascii_digit);
    let lines: Vec<_> = head_lines(head).filter(|line| is_record(line)).take(SAMPLE_LINES).collect();
    let frames = |columns: &Columns| {
        lines
            .iter()
            .filter(|line| matches!(record(columns, line, Ending::Newline), Ok(Line::Frame(_))))
            .count()
    };
    Columns::of_each_version().filter(|columns| frames(columns) > 0).max_by_key(frames).unwrap_or_default()
}

pub(super) fn record<'a>(
    columns: &Columns,
    line: &'a [u8],
    ending: Ending,
) -> Result<Line<'a, Start>, Cause> {
    // The header of a second trace may follow a last line that had no end.
    let (line, ending) = memchr::memchr(b';', line).map_or((line, ending), |at| (&line[..at], Ending::Eof));
    let mut words = Words(line);
    let mut record = Record::new(0, ONLY_CHANNEL);
    let mut kind = Kind::Data;
    let mut size = Size::Bytes(0);
    let mut has_destination = false;
    for column in columns.list() {
        // Lines that are no frames leave out columns from here on.
        if *column == Column::Id && matches!(kind, Kind::Error | Kind::Status) {
            break;
        }
        let word = words.need()?;
        match column {
            Column::Number => {
                let number = word.strip_suffix(b")").or((!columns.need_bracket()).then_some(word));
                number.filter(|number| is_digits(number)).ok_or("the message number cannot be read")?;
            }
            Column::Offset => record.time = time_in(MILLISECOND, word).ok_or(BAD_TIME)?,
            Column::Type if let Some(skipped) = skipped_type(word) => {
                return Ok(NonFrame::Skipped(skipped).into());
            }
            Column::Type if is(word, "RR") => kind = Kind::Remote,
            Column::Type if is(word, "ER") => kind = Kind::Error,
            Column::Type if is(word, "ST") => kind = Kind::Status,
            Column::Type => record.add(data_type(word).ok_or("the type is none that TRC has")?),
            Column::Event if is(word, "Error") => kind = Kind::Error,
            Column::Event if is(word, "Warng") => kind = Kind::Status,
            Column::Event | Column::Direction => record.add(direction(word).ok_or(BAD_DIRECTION)?),
            Column::Bus => record.channel = bus(word)?,
            Column::Id if is(word, STATUS_ID) => kind = Kind::Status,
            Column::Id => record.set_id(whole(word, 16), word.len() > STANDARD_ID_DIGITS)?,
            Column::Reserved => has_destination = word != b"-",
            Column::Unused => {}
            Column::Length => size = Size::Bytes(whole(word, 10).ok_or(BAD_LENGTH)?),
            Column::Dlc => size = Size::Dlc(whole(word, 10).ok_or(BAD_LENGTH)?),
        }
    }
    let first_word = words.clone().next().unwrap_or_default();
    match kind {
        Kind::Status => return Ok(status(record.channel, words)),
        Kind::Error => return Ok(error_frame(&record, words)),
        Kind::Data if is(first_word, "ERROR") => return Ok(error_frame(&record, words)),
        Kind::Remote => record.set_remote(size)?,
        Kind::Data if is(first_word, "RTR") => record.set_remote(size)?,
        Kind::Data => {
            record.data = words.map(hex_byte).collect::<Result<_, _>>()?;
            if is_j1939_message(&record, size, has_destination) {
                return Ok(NonFrame::Skipped("j1939_message").into());
            }
            record.set_size(size, ending)?;
        }
    }
    Ok(Line::Frame(record))
}

/// The flags of each type of data frame.
#[inline(always)]
pub(super) fn data_type(word: &[u8]) -> Option<Flags> {
    /// The bit that makes a letter lower case.
    const CASE: u8 = 0x20;
    let &[first, second] = word else { return None };
    match &[first & !CASE, second & !CASE] {
        b"DT" => Some(Flags::NONE),
        b"FD" => Some(Flags::FD),
        b"FB" => Some(Flags::FD | Flags::BRS),
        b"FE" => Some(Flags::FD | Flags::ESI),
        b"BI" => Some(Flags::FD | Flags::BRS | Flags::ESI),
        _ => None,
    }
}

fn skipped_type(word: &[u8]) -> Option<&'static str> {
    const TYPES: [(&str, &str); 6] = [
        ("XL", "can_xl"),
        ("EC", "status"),
        ("EV", "event"),
        ("PE", "event"),
        ("OF", "event"),
        ("EN", "event"),
    ];
    TYPES.iter().find(|(name, _)| is(word, name)).map(|(_, kind)| *kind)
}

/// PCAN-Explorer gives a J1939 message of several frames one line, with all of its bytes.
fn is_j1939_message(record: &Record<'_>, size: Size, has_destination: bool) -> bool {
    let len = record.data.len();
    let may_be_j1939 = record.flags.has(Flags::EXTENDED) && !record.flags.has(Flags::FD);
    let is_long = len > MAX_CLASSIC_LEN && size.number() == len as u64;
    may_be_j1939 && is_long && (has_destination || !is_fd_length(len))
}

/// The ID and bytes are PEAK's own codes, and are left out.
fn error_frame<'a>(record: &Record<'a>, mut rest: Words<'_>) -> Line<'a, Start> {
    let flags = Flags::ERROR | rest.find_map(direction).unwrap_or_default();
    Line::Frame(Record { flags, ..Record::new(record.time, record.channel) })
}

/// The code is the last bytes of the line. In 1.x the names of its bits follow.
fn status<'a>(channel: &'a str, rest: Words<'_>) -> Line<'a, Start> {
    let bytes: Vec<u8> = rest.filter_map(|word| hex_byte(word).ok()).collect();
    match bytes.last() {
        Some(code) if bytes.len() >= STATUS_LEN && code & OVERRUNS != 0 => {
            Line::Lost { channel: Some(channel), frames: None, time: None }
        }
        _ => NonFrame::Skipped("status").into(),
    }
}
