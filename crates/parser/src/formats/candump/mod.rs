//! The output of can-utils' `candump`.
//!
//! Log form (`-l`, `-L`):
//!
//! ```text
//! (1700000000.123456) can0 123#1122                 standard ID, two bytes
//! (1700000000.123456789) can0 123#                  nanoseconds, no bytes
//! (1700000000.123456) can0 00000123#11.22           eight digits: extended; dots mean nothing
//! (1700000000.123456) can0 123#R                    remote
//! (1700000000.123456) can0 123#R5                   remote, DLC 5
//! (1700000000.123456) can0 123#1122334455667788_E   eight bytes, DLC 14; also R8_E
//! (1700000000.123456) can0 123##31122               CAN FD; the first digit is 1 for BRS, 2 for ESI
//! (1700000000.123456) can0 123#112233445566778899AABBCC   CAN FD too, as SavvyCAN writes it
//! (1700000000.1000000) can0 123#                    a million microseconds: the next second
//! (1700000000.123456) can0 20000080#00000000        bit 29: an error frame, its class in the ID
//! (1700000000.123456) can0 123#1122 T               sent; R is received
//! (1700000000.123456) can0 45123#81:00:12345678#11  CAN XL: skipped
//! ```
//!
//! Screen form:
//!
//! ```text
//! can0  123   [2]  11 22                            no time
//! (1700000000.123456)  can0  123   [2]  11 22       -ta
//! (2023-11-14 22:13:20.123456)  can0  123   [0]     -tA
//! (000.010000)  can0  123   [2]  11 22              -tz or -td
//! can0  123   [2]  remote request
//! can0  123  [02]  11 22                            two digits: CAN FD
//! can0  123   {E}  11 22 33 44 55 66 77 88          -8: the DLC
//! can0  TX B E  123  [02]  11 22                    -x: direction, BRS, ESI
//! can0  123   [2]  41 42   'AB'                     -a
//! can0  123   [2]  22`11                            -S: last byte first
//! can0  123   [1]  00010001                         -i
//! can0  20000080   [1]  00   ERRORFRAME
//!     bus-error                                     -e: skipped
//! DROPCOUNT: dropped 5 CAN frames on 'can0' ...     -d: a loss
//! ```
//!
//! The candump of the older canutils:
//!
//! ```text
//! interface = can0, family = 29, type = 3, proto = 1
//! <0x123> [2] 11 22
//! <0x00000123> [1] 00 remote request
//! ```

mod grammar;
mod habits;
mod history;
mod notes;
mod prefix;
mod tuned;
mod write;

use canmill_frame::Batch;
use jiff::tz::TimeZone;

pub(super) use grammar::Candump;
pub(super) use habits::CandumpHabits;

use crate::channels::Channels;
use crate::error::Error;
use crate::format::{Extension, Format, ReadLog, Recognise};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::swar::{Seconds, Window};
use crate::tally::Findings;
use crate::text::trend::Trend;
use crate::text::{self, Dialect, Ending, Line, NoHeader, Sequencer};
use history::CandumpHistory;

pub(super) static FORMAT: Format = Format {
    name: "candump",
    title: "candump",
    extensions: &[("log", Extension::Sure)],
    is_often_a_copy: false,
    may_hold_something_else: false,
    recognise: Recognise::Lines(is_candump),
    lookalike: None,
    read: ReadLog::Streaming(read),
    write: Some(|_| Box::new(write::CandumpEncoder)),
    rewritten_header: None,
};

fn is_candump(head: &[u8]) -> bool {
    // Every candump frame has one of these and other logs seldom do, which spares parsing their heads in vain.
    let may_have_frames = memchr::memchr3(b'#', b'[', b'{', head).is_some();
    let is_log =
        |text| text::is_log(text, Candump { zone: &TimeZone::UTC, habits: &CandumpHabits::of(text) });
    // Mostly the first line tells, which spares a look at the habits of many.
    let first_line = &head[..memchr::memchr3(b'\n', b'\r', 0, head).unwrap_or(0)];
    may_have_frames && (is_log(first_line) || is_log(head))
}

fn read(mut input: Input<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    let habits = CandumpHabits::of(input.head());
    let candump = Candump { zone: &options.zone, habits: &habits };
    let history = CandumpHistory::new(candump, options.log_times, || Trend::of(input.head(), candump));
    let mut sequencer = Sequencer::new(history);
    text::for_each_chunk(
        &mut input,
        options.chunk_size,
        |chunk| chunk.parse(candump),
        |chunk, _| sequencer.consume(chunk),
        each,
    )?;
    sequencer.warn_of_guess(sequencer.history.doubt());
    Ok(sequencer.finish(None, input.broken()))
}

impl Dialect for Candump<'_> {
    type Header = NoHeader;

    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a>
    where
        Self: 'a,
    {
        grammar::line(*self, line, ending)
    }

    fn last_start(&self, line: &[u8]) -> Option<usize> {
        memchr::memrchr(b'(', line)
    }

    #[inline(always)]
    fn tuned(
        &self,
        window: Window<'_>,
        seconds: &mut Seconds,
        channels: &Channels,
        batch: &mut Batch,
    ) -> Option<usize> {
        tuned::line(window, seconds, !self.habits.has_microseconds, channels, batch)
    }
}
