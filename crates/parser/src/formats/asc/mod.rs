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

mod date;
mod frames;
mod grammar;
mod habits;
mod id;
mod reading;
mod size;
mod timeline;
mod tuned;
mod write;

use std::sync::atomic::{AtomicBool, Ordering};

use nom::combinator::eof;

pub(crate) use date::Date;
pub(crate) use habits::Habits;

use crate::channels::Channels;
use crate::format::{Format, ReadLog, Recognise};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::swar::{Seconds, Window};
use crate::tally::Findings;
use crate::text::trend::Trend;
use crate::text::{self, Chunk, Dialect, Ending, Line, Order};
use crate::tokens::{Rest, field, seconds};
use crate::{Batch, Error, pipeline};

pub(super) static FORMAT: Format = Format {
    name: "asc",
    title: "ASC",
    extensions: &["asc"],
    recognise: Recognise::Lines(is_asc),
    read: ReadLog::Streaming(read),
    write: Some(|zone| Box::new(write::AscEncoder::new(zone))),
    rewritten_header: None,
};

fn is_asc(head: &[u8]) -> bool {
    let options = ReadOptions::default();
    text::is_log(head, Asc::new(&options, Habits::of(head, &options)))
}

fn read(mut input: Input<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    // A chunk is parsed before the lines above it are known, so its base is a guess. It is wrong only
    // next to a `base` line, and the ordered step then parses the chunk again.
    let guess = AtomicBool::new(memchr::memmem::find(input.head(), b"base dec").is_some());
    let habits = Habits::of(input.head(), options);
    let trend = Trend::of(input.head(), Asc::new(options, habits));
    let mut timeline = timeline::Header::new(options.log_times, trend, habits);
    let (mut order, mut carry) = (Order::default(), Vec::new());
    pipeline::run(
        |(chunk, _): &mut (Chunk, bool)| chunk.fill(&mut input, &mut carry, options.chunk_size),
        |(chunk, decimal)| {
            *decimal = guess.load(Ordering::Relaxed);
            chunk.parse(Asc { options, habits, decimal: *decimal });
        },
        |(chunk, decimal)| {
            if *decimal != timeline.decimal {
                chunk.parse(Asc { options, habits, decimal: timeline.decimal });
            }
            order.consume(chunk, &mut timeline, each)?;
            guess.store(timeline.decimal, Ordering::Relaxed);
            Ok(())
        },
    )?;
    order.warn_of_guess(timeline.doubt);
    order.warn_of_guess(habits.has_second_time.then_some("lines start with two times; the first is taken"));
    Ok(order.finish(timeline.start(), input.broken()))
}

/// The lines of ASC.
#[derive(Clone)]
pub(crate) struct Asc<'a> {
    options: &'a ReadOptions,
    habits: Habits,
    /// Whether IDs and data are decimal.
    decimal: bool,
}

impl<'a> Asc<'a> {
    pub fn new(options: &'a ReadOptions, habits: Habits) -> Self {
        Self { options, habits, decimal: false }
    }

    fn radix(&self) -> u32 {
        if self.decimal { 10 } else { 16 }
    }

    /// The most digits of a data byte.
    fn byte_width(&self) -> usize {
        if self.decimal { 3 } else { 2 }
    }
}

impl Dialect for Asc<'_> {
    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a>
    where
        Self: 'a,
    {
        grammar::line(self, line, ending)
    }

    fn last_start(&self, line: &[u8]) -> Option<usize> {
        let point = memchr::memrchr(b'.', line)?;
        let space = line[..point].iter().rposition(|byte| !byte.is_ascii_digit())?;
        // Times from 1000 s on fill their column, so digits of the cut line may have run into them.
        let is_apart = line[..=space].ends_with(if point - space <= 4 { b" " } else { b"  " });
        // After a lone time, a number that is one space away or has other decimals is a stray column.
        let is_column = Rest(line[..space].trim_ascii()).sees((field(seconds), eof))
            && (!line[..space].ends_with(b" ") || decimals(line) != decimals(&line[space..]));
        (is_apart && !is_column && !self.habits.has_second_time).then_some(space)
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

/// How many digits follow the first point in `text`.
fn decimals(text: &[u8]) -> usize {
    text.iter().skip_while(|&&byte| byte != b'.').skip(1).take_while(|byte| byte.is_ascii_digit()).count()
}
