//! Reads a log in which lines set how later lines are parsed, such as a header that names the columns.

use std::sync::{Mutex, PoisonError};

use canmill_frame::Frame;

use super::cutter::for_each_chunk;
use super::dialect::{Dialect, History};
use super::sequencer::Sequencer;
use crate::error::Error;
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::time::{Clock, SECOND, add, clock_of};

/// Gives `sequencer` all chunks, each parsed as if one dialect had seen every line from the first on.
///
/// A chunk is parsed before the lines above it are known, with the latest dialect that is. That is wrong
/// only just after a line that changes it, and the ordered step then parses the chunk again.
pub(crate) fn read_chunks<D, T>(
    input: &mut Input<'_>,
    options: &ReadOptions,
    mut dialect: D,
    sequencer: &mut Sequencer<T>,
    each: Each<'_>,
) -> Result<(), Error>
where
    D: Dialect + Copy + PartialEq + Send,
    T: History<Header = D::Header> + Send,
{
    let latest = Mutex::new(dialect);
    let latest = || latest.lock().unwrap_or_else(PoisonError::into_inner);
    for_each_chunk(
        input,
        options.chunk_size,
        |chunk| {
            let before = *latest();
            (before, chunk.parse(before))
        },
        |chunk, (before, after)| {
            dialect = if before == dialect { after } else { chunk.parse(dialect) };
            *latest() = dialect;
            sequencer.consume(chunk)
        },
        each,
    )
}

/// The time of the last frame as written, for a format whose lines may start with their time.
#[derive(Default)]
pub(crate) struct LastTime(Option<i64>);

impl LastTime {
    pub fn see(&mut self, frames: &[Frame]) {
        self.0 = frames.last().map(|frame| frame.time).or(self.0);
    }

    /// For [`History::is_headless`]: a time that has lost its first digits is too small, and one of which
    /// only the decimals are left is a whole number of seconds.
    pub fn may_have_lost_digits(&self, frame: &Frame) -> bool {
        let may_be_decimals = frame.time % SECOND == 0 && clock_of(frame.time) == Clock::Relative;
        self.0.is_none_or(|last| frame.time < last || (may_be_decimals && frame.time > add(last, SECOND)))
    }
}
