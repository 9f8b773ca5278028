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

pub(crate) use header::is_blf;

use crate::input::Input;
use crate::reader::Each;
use crate::report::Place;
use crate::time::clock_of;
use crate::{Clock, Error, Format, ReaderBuilder, Report, pipeline};

pub(crate) fn read(input: Input<'_>, options: &ReaderBuilder, each: Each<'_>) -> Result<Report, Error> {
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
    Ok(tally.into_report(Format::Blf, file.start.map_or(Clock::Relative, clock_of), file.start))
}
