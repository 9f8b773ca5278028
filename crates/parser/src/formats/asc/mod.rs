//! Vector's ASC text logs.
//!
//! ```text
//! date Tue Nov 14 10:13:20.123 pm 2023          the wall clock that times count from
//! base hex  timestamps absolute                 or dec; or relative: steps from the event before
//! no internal events logged
//! // version 13.0.0
//! Begin Triggerblock Die Nov 14 22:13:20 2023   times count on, or from this date anew
//! 0.100000 1  123   Rx d 2 11 22                channel 1, standard ID, DLC 2
//! 0.100000 1  123x  Tx d 0                      extended ID
//! 0.100000 1  123   Rx d E 11 22 33 44 55 66 77 88
//! 0.100000 1  123   Rx d 9 11 22 33 44 55 66 77 88 99 AA BB CC   CAN FD; 9 may also be C or 12
//! 0.100000 1  123   Rx d # 2 11 22              Kvaser: frames were lost before this one
//! 0.100000 1  123   Rx r                        remote
//! 0.100000 1  123   Rx r 5                      remote, DLC 5
//! 0.100000 1  Speed Rx d 1 11  Length = 1 BitCount = 1 ID = 291   a name; the tail's ID is decimal
//! 0.100000 1  123   TxRq d 1 11                 not on the bus yet: skipped
//! 0.100000 1  ErrorFrame ECC: 10100010
//! 0.100000 CANFD 1 Rx 123 Speed 1 0 2 2 11 22 0 0 3000 0 0 0 0 0
//!     ID, name if any, BRS, ESI, DLC, length, data, duration, bits, flags, CRC, bit timings;
//!     without flag 1000 it is a classic frame, and with flag 10 a remote one
//! 0.100000 CANFD 1 123 Rx 1 0 d 2 2 11 22       CANoe 8.0: ID, direction, BRS, ESI, DLC, length
//! 0.100000 CANXL 1 Rx FBFF 0 0 123 Speed 2 2 11 22 8 0 3000 0   a frame on a CAN XL channel:
//!     format, duration, bits, ID, name if any, DLC, length, data, stuff count if CAN FD, CRC, flags
//! 0.100000 CANFD 1 Rx ErrorFrame Not Acknowledge error
//! 0.100000 1  Statistic: D 0 R 0 XD 0 XR 0      this and every other event: skipped
//! End TriggerBlock
//! ```

mod cut;
mod date;
mod frames;
mod grammar;
mod habits;
mod header;
mod history;
mod id;
mod names;
mod reading;
mod size;
mod syntax;
mod tuned;
mod write;

use std::sync::atomic::{AtomicBool, Ordering};

use canmill_frame::Batch;

pub(super) use habits::AscHabits;
pub(super) use syntax::Asc;

use crate::channels::Channels;
use crate::error::Error;
use crate::format::{Extension, Format, ReadLog, Recognise};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::swar::{Seconds, Window};
use crate::tally::Findings;
use crate::text::trend::Trend;
use crate::text::{self, Dialect, Ending, Line, Sequencer};
use header::AscHeader;
use history::AscHistory;

pub(super) static FORMAT: Format = Format {
    name: "asc",
    title: "ASC",
    extensions: &[("asc", Extension::Sure)],
    is_often_a_copy: false,
    may_hold_something_else: false,
    recognise: Recognise::Lines(is_asc),
    lookalike: None,
    read: ReadLog::Streaming(read),
    write: Some(|zone| Box::new(write::AscEncoder::new(zone))),
    rewritten_header: None,
};

fn is_asc(head: &[u8]) -> bool {
    text::is_log(head, Asc::new(&ReadOptions::default(), AscHabits::of(head)))
}

fn read(mut input: Input<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    let mut habits = AscHabits::of(input.head());
    habits.prefers_names = names::are_preferred(input.head(), options, habits);
    let trend = Trend::of(input.head(), Asc::new(options, habits));
    let mut sequencer = Sequencer::new(AscHistory::new(options.log_times, trend, habits));
    // A chunk is parsed before the lines above it are known, so its base is a guess. It is wrong only
    // next to a `base` line, and the ordered step then parses the chunk again.
    let likely_decimal = AtomicBool::new(memchr::memmem::find(input.head(), b"base dec").is_some());
    text::for_each_chunk(
        &mut input,
        options.chunk_size,
        |chunk| {
            let decimal = likely_decimal.load(Ordering::Relaxed);
            chunk.parse(Asc { options, habits, decimal });
            decimal
        },
        |chunk, guessed_decimal| {
            let decimal = sequencer.history.decimal;
            if guessed_decimal != decimal {
                chunk.parse(Asc { options, habits, decimal });
            }
            sequencer.consume(chunk)?;
            likely_decimal.store(sequencer.history.decimal, Ordering::Relaxed);
            Ok(())
        },
        each,
    )?;
    sequencer.warn_of_guess(sequencer.history.doubt);
    sequencer
        .warn_of_guess(habits.has_second_time.then_some("lines start with two times; the first is taken"));
    let start = sequencer.history.start();
    Ok(sequencer.finish(start, input.broken()))
}

impl Dialect for Asc<'_> {
    type Header = AscHeader;

    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a, AscHeader>
    where
        Self: 'a,
    {
        grammar::line(self, line, ending)
    }

    fn last_start(&self, line: &[u8]) -> Option<usize> {
        if self.habits.has_second_time { None } else { cut::last_start(line) }
    }

    #[inline(always)]
    fn tuned(
        &self,
        window: Window<'_>,
        seconds: &mut Seconds,
        channels: &Channels,
        batch: &mut Batch,
    ) -> Option<usize> {
        if self.decimal {
            tuned::line::<true>(window, seconds, channels, batch)
        } else if self.habits.prefers_names {
            None
        } else {
            tuned::line::<false>(window, seconds, channels, batch)
        }
    }
}
