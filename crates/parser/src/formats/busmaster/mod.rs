//! BUSMASTER's logs of CAN and J1939. One file may hold many sessions, each with its own header.
//!
//! ```text
//! ***BUSMASTER Ver 3.2.2***
//! ***START DATE AND TIME 14:11:2023 22:13:20:500***   day, month and year; milliseconds
//! ***HEX***                                           or DEC, for IDs and bytes
//! ***SYSTEM MODE***                                   times of day; ABSOLUTE: offsets; RELATIVE: steps
//! 22:13:21:2500 Rx 1 0x123 s 2 11 22                  tenths of a millisecond; x is extended
//! 22:13:21:250 Rx 0 00000123 s 2 11 22                SavvyCAN: up to three digits are milliseconds
//! 22:13:21:2500 Rx 1 0x123 sr 2                       remote; s-fd and x-fd are CAN FD
//! 22:13:21:2500 Rx 1 0x000 ERR Bus error              an error frame
//! 22:13:21:2500 1 18fef100 0x00FEF1 DATA 00 FF 006 Rx 2 11 22
//!     J1939: channel, ID, PGN, type, source, destination, priority, direction, length, data
//! ***END DATE AND TIME 14:11:2023 22:13:22:0***
//! ```

mod grammar;
mod header;
mod history;

use crate::error::Error;
use crate::format::{Extension, Format, ReadLog, Recognise};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::tally::Findings;
use crate::text::words::{after, is};
use crate::text::{self, Sequencer, head_lines};
use grammar::Busmaster;
use history::BusmasterHistory;

pub(super) static FORMAT: Format = Format {
    name: "busmaster",
    title: "BUSMASTER",
    extensions: &[("log", Extension::Sure)],
    is_often_a_copy: true,
    may_hold_something_else: false,
    recognise: Recognise::Lines(|head| has_header(head) && !is_of_another_bus(head)),
    lookalike: Some(lookalike),
    read: ReadLog::Streaming(read),
    write: None,
    rewritten_header: None,
};

/// The lines that name the program and the bus are among this many, even below a note.
const TOP_LINES: usize = 10;

fn has_header(head: &[u8]) -> bool {
    let mut top = head_lines(head).take(TOP_LINES).take_while(|line| !line.starts_with(b"```"));
    top.any(|line| {
        ["***BUSMASTER", "***[START LOGGING"].iter().any(|start| after(line.trim_ascii(), start).is_some())
    })
}

fn is_of_another_bus(head: &[u8]) -> bool {
    head_lines(head).take(TOP_LINES).any(|line| {
        after(line.trim_ascii(), "***PROTOCOL ").is_some_and(|bus| is(bus, "LIN***") || is(bus, "FLEXRAY***"))
    })
}

fn lookalike(head: &[u8]) -> Option<&'static str> {
    (has_header(head) && is_of_another_bus(head))
        .then_some("a BUSMASTER log of LIN or FlexRay, not a CAN log")
}

fn read(mut input: Input<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    let mut sequencer = Sequencer::new(BusmasterHistory::new(options.log_times));
    text::read_chunks(
        &mut input,
        options,
        Busmaster { zone: &options.zone, radix: 16 },
        &mut sequencer,
        each,
    )?;
    for doubt in sequencer.history.doubts() {
        sequencer.warn_of_guess(Some(doubt));
    }
    let start = sequencer.history.first_start;
    Ok(sequencer.finish(start, input.broken()))
}
