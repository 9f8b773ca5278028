//! Vector's binary logging format. All numbers are little-endian.
//!
//! ```text
//! LOGG 144 ... file size @16, start time @40    the file header; times count from its start time
//! LOBJ 16 1 size 10  method 2, size, zlib       a container
//! LOBJ 16 1 size 10  method 0, size, bytes      an uncompressed one
//! LOBJ 32 1 size 1   unit, time, CAN_MESSAGE    an object, in containers or outside any
//! LOBJ 40 2 size 101 unit, time, ...            the second header version
//! LOBJ 16 1 size 1   unit, time, ...            the first version, with a wrong header length
//! LOBJ 32 1 size 126 unit, time, ..., count     the logger lost events; also types 125 and 91
//! LOBJ 32 1 size 71  ...                        any type that is no CAN frame: skipped
//! 00 00 00                                      after any object, up to seven bytes of padding
//! ```
//!
//! The contents of the containers form one stream, in which an object may span any border. So
//! the file is cut into containers ([`split`]), those are inflated in parallel ([`chunk`]), and the
//! objects are walked in order ([`walk`]). Most frames have been read by then ([`ahead`]).

mod ahead;
mod chunk;
mod collector;
mod extent;
mod file_header;
mod frames;
mod inflate;
mod layout;
mod object_header;
mod objects;
mod padding;
mod split;
mod stream;
mod tuned;
mod walk;
mod write;

use std::sync::{Mutex, PoisonError};

use crate::error::Error;
use crate::format::{Extension, Format, ReadLog, Recognise, RewrittenHeader};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::{self, Each};
use crate::tally::{Findings, Place};
use crate::time::{Clock, clock_of};
use chunk::BinaryChunk;
use file_header::FileHeader;
use layout::{FILE_HEADER_LEN, FILE_SIGNATURE, START_TIME};
use object_header::ObjectHeader;
use split::Splitter;
use walk::Walker;

pub(super) static FORMAT: Format = Format {
    name: "blf",
    title: "BLF",
    extensions: &[("blf", Extension::Sure)],
    is_often_a_copy: false,
    may_hold_something_else: false,
    recognise: Recognise::Signature(is_blf),
    lookalike: None,
    read: ReadLog::Streaming(read),
    write: Some(|zone| Box::new(write::BlfEncoder::new(zone))),
    rewritten_header: Some(RewrittenHeader { len: FILE_HEADER_LEN, start_time: START_TIME }),
};

fn is_blf(head: &[u8]) -> bool {
    // The header's length follows. None is 64 KiB long, whereas text that starts with "LOGGER" would say so.
    let has_signature = matches!(head.strip_prefix(FILE_SIGNATURE), Some([_, _, 0, 0, ..]));
    // Writers fill in the file header last, so after a crash it may be all zeros.
    let has_objects = head.split_at_checked(FILE_HEADER_LEN).is_some_and(|(header, rest)| {
        ObjectHeader::parse(rest).is_some_and(|first| first.is_container() || padding::is_zeros(header))
    });
    has_signature || has_objects
}

fn read(input: Input<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    let header = FileHeader::parse(input.head(), &options.zone);
    let mut splitter = Splitter::new(input, &header, options.zone.clone())?;
    let mut walker = Walker::new(&header);
    let latest = Mutex::new(walker.context().clone());
    let latest = || latest.lock().unwrap_or_else(PoisonError::into_inner);
    pipeline::run(
        |chunk| splitter.fill(chunk, options.chunk_size),
        |chunk: &mut BinaryChunk| {
            let context = latest().clone();
            chunk.inflate(context);
        },
        |chunk| {
            walker.consume(chunk, each)?;
            latest().clone_from(walker.context());
            Ok(())
        },
    )?;
    let ends_in_damage = walker.is_in_damage();
    let mut tally = walker.finish(each)?;

    // A cut between two containers shows only here.
    let is_short = splitter.offset() < splitter.stated_end().max(header.len as u64);
    let end = Place::Byte(splitter.offset());
    match splitter.broken() {
        Some(cause) if ends_in_damage => tally.warn(end, cause),
        Some(cause) => tally.damage(end, cause),
        None if is_short && !ends_in_damage => tally.damage(end, "the file is shorter than its header says"),
        None => {}
    }
    Ok(Findings { clock: header.start.map_or(Clock::Relative, clock_of), start: header.start, tally })
}
