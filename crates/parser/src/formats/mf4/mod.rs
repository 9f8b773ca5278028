//! Bus logs in ASAM's Measurement Data Format, version 4. All numbers in blocks are little-endian.
//!
//! ```text
//! MDF     4.10 ...                     the identification; `UnFinMF ` while a logger still writes
//! ##HD start time                      the header, at byte 64
//!  └ ##DG size of the record IDs       a data group, and the link to the next
//!     ├ ##CG record ID, record length  a channel group: one kind of record
//!     │  └ ##CN CAN_DataFrame          a channel: bits of the record, with a conversion (##CC)
//!     │     └ ##CN CAN_DataFrame.ID    a member of it
//!     └ ##DT records                   or ##DZ compressed, or a list (##HL, ##DL) of either
//! ```
//!
//! [`structure`] follows the links and [`members`] finds the frames among the channels. The blocks of a data
//! group ([`pieces`]) are joined into one [`stream`], which is cut into [`records`]. [`order`] merges the frames
//! of all data groups by time. Blocks are inflated in parallel, and the rest runs in order, beside the consumer.

mod blocks;
mod bytes;
mod channel;
mod conversion;
mod frame;
mod groups;
mod header;
mod inflate;
mod lz4;
mod master;
mod members;
mod number;
mod order;
mod origin;
mod payloads;
mod pieces;
mod records;
mod resync;
mod run;
mod sources;
mod storage;
mod stream;
mod structure;
mod tuned;

use canmill_frame::{Batch, Frame};

use crate::error::Error;
use crate::format::{Extension, Format, ReadLog, Recognise};
use crate::options::ReadOptions;
use crate::pipeline::{self, Each};
use crate::seek::SeekableLog;
use crate::tally::{Findings, Tally};
use crate::time::{Clock, SECOND, clock_of};
use blocks::Blocks;
use header::Header;
use order::Merger;
use storage::Storage;

pub(super) static FORMAT: Format = Format {
    name: "mf4",
    title: "MF4",
    extensions: &[
        ("mf4", Extension::Usual),
        ("mdf", Extension::Usual),
        ("mfc", Extension::Converted),
        ("mfe", Extension::Converted),
        ("mfm", Extension::Converted),
    ],
    is_often_a_copy: true,
    may_hold_something_else: true,
    recognise: Recognise::Signature(header::has_signature),
    lookalike: None,
    read: ReadLog::Seeking(read),
    write: None,
    // A logger only appends. Finalizing rewrites blocks all over the file, so that makes another recording.
    rewritten_header: None,
};

/// About 30 years. A first frame so long after the start shows that the masters count from 1970.
const SUSPECT_OFFSET: i64 = 1_000_000_000 * SECOND;

fn read(log: &mut SeekableLog<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    let mut ignores_start = false;
    loop {
        match read_frames(log, options, ignores_start, each)? {
            Some(findings) => return Ok(findings),
            None => ignores_start = true,
        }
    }
}

/// Gives `None`, before any frame is handed over, if the start time is to be ignored and is not yet.
fn read_frames(
    log: &mut SeekableLog<'_>,
    options: &ReadOptions,
    ignores_start: bool,
    each: Each<'_>,
) -> Result<Option<Findings>, Error> {
    let mut tally = Tally::default();
    let mut blocks = Blocks::new(log, &mut tally);
    let header = Header::read(&mut blocks, &options.zone);
    let Some(mut header) = blocks.tolerate(header)? else {
        return Ok(Some(Findings { clock: Clock::Relative, start: None, tally }));
    };
    if ignores_start {
        header.start = 0;
        blocks.tally.warn_of_all(
            "the frames would be decades after the start time, so their times are taken to count from 1970",
        );
    }
    let (data_groups, origins) = structure::read(&mut blocks, &header)?;
    let sources = sources::open(&mut blocks, &header, data_groups)?;

    let mut merger = Merger::new(sources, &origins, Storage::new(log, &mut tally));
    let mut first_time = None;
    let is_suspect = |time: i64| {
        clock_of(header.start) == Clock::Absolute && time.saturating_sub(header.start) > SUSPECT_OFFSET
    };
    let fill = |batch: &mut Batch| {
        let has_more = merger.fill(batch)?;
        first_time = first_time.or(batch.frames().first().map(|frame| frame.time));
        if first_time.is_some_and(is_suspect) {
            batch.clear();
            return Ok(false);
        }
        Ok(has_more)
    };
    pipeline::run(fill, |_| {}, |batch| each(batch))?;
    if first_time.is_some_and(is_suspect) {
        return Ok(None);
    }
    merger.finish();

    let start = (header.start != 0).then_some(header.start);
    let clock = match first_time {
        Some(Frame::NO_TIME) => Clock::Missing,
        time => clock_of(time.unwrap_or(header.start)),
    };
    Ok(Some(Findings { clock, start, tally }))
}
