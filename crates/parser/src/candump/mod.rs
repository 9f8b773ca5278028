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
//! ```

mod grammar;
mod timeline;
mod tuned;

use jiff::tz::TimeZone;

use crate::channels::Channels;
use crate::input::Input;
use crate::reader::Each;
use crate::text::swar::{Seconds, Window};
use crate::text::{Chunk, Dialect, Ending, Line, Order};
use crate::{Batch, Error, Format, ReaderBuilder, Report, pipeline};

pub(crate) fn read(mut input: Input<'_>, options: &ReaderBuilder, each: Each<'_>) -> Result<Report, Error> {
    let mut timeline = timeline::History::new(input.head(), options.log_times);
    let (mut order, mut carry) = (Order::default(), Vec::new());
    pipeline::run(
        |chunk: &mut Chunk| chunk.fill(&mut input, &mut carry, options.chunk_size),
        |chunk| chunk.parse(Candump::new(options)),
        |chunk| order.consume(chunk, &mut timeline, each),
    )?;
    Ok(order.finish(Format::Candump, None, input.broken()))
}

/// The lines of candump.
pub(crate) struct Candump<'a> {
    zone: &'a TimeZone,
}

impl<'a> Candump<'a> {
    pub fn new(options: &'a ReaderBuilder) -> Self {
        Self { zone: &options.zone }
    }
}

impl Dialect for Candump<'_> {
    fn line<'a>(&mut self, line: &'a [u8], ending: Ending) -> Line<'a> {
        grammar::line(line, ending, self.zone)
    }

    fn last_start(line: &[u8]) -> Option<usize> {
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
        tuned::line(window, seconds, channels, batch)
    }
}
