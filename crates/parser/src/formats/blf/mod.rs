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
//! containers are inflated in parallel, and the objects are walked in order.

mod chunk;
mod frames;
mod header;
mod split;
mod walk;
mod write;

use crate::format::{Format, ReadLog, Recognise, RewrittenHeader};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::tally::Findings;
use crate::tally::Place;
use crate::time::clock_of;
use crate::{Clock, Error, pipeline};

pub(super) static FORMAT: Format = Format {
    name: "blf",
    title: "BLF",
    extensions: &["blf"],
    recognise: Recognise::Signature(header::is_blf),
    read: ReadLog::Streaming(read),
    write: Some(|zone| Box::new(write::BlfEncoder::new(zone))),
    rewritten_header: Some(RewrittenHeader { len: header::FILE_HEADER, start_time: 40..56 }),
};

fn read(input: Input<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    let file = header::File::parse(input.head(), &options.zone);
    let mut splitter = split::Splitter::new(input, &file, options.zone.clone())?;
    let mut walker = walk::Walker::default();
    walker.begin_file(&file, 0);
    pipeline::run(
        |chunk| splitter.fill(chunk, options.chunk_size),
        chunk::Chunk::inflate,
        |chunk| walker.consume(chunk, each),
    )?;

    // A cut between two containers shows only here.
    let (end, broken) = splitter.end();
    let (mut tally, ends_in_damage) = walker.finish(each)?;
    let is_short = end < splitter.stated_size().max(file.len as u64);
    match (broken, ends_in_damage) {
        (Some(cause), true) => tally.warn(Place::Byte(end), cause),
        (Some(cause), false) => tally.damage(Place::Byte(end), cause),
        (None, false) if is_short => {
            tally.damage(Place::Byte(end), "the file is shorter than its header says")
        }
        (None, _) => {}
    }
    Ok(Findings { clock: file.start.map_or(Clock::Relative, clock_of), start: file.start, tally })
}
