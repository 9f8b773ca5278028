//! What the text formats share: chunks of whole lines, and the rules for lines that are cut.
//!
//! A [`TextChunk`](chunk::TextChunk) is parsed on its own by the format's [`Dialect`], into frames and marks for all else.
//! The [`Sequencer`] then takes the chunks in order, and asks the format's [`History`] for the final times.
//!
//! Lines end in LF, CRLF or CR. A run of NUL bytes is what a file system leaves after a power loss,
//! and one of 0xFF is erased flash. Either cuts the line that it follows, and reading resumes after it.

mod chunk;
mod cutter;
mod dialect;
mod head;
mod lengths;
mod line;
mod modal;
mod sequencer;
mod tidy;
pub(crate) mod trend;
pub(crate) mod watch;
pub(crate) mod words;

#[cfg(test)]
pub(crate) use chunk::TextChunk;
pub(crate) use cutter::for_each_chunk;
pub(crate) use dialect::{Dialect, History};
pub(crate) use head::{head_lines, is_log};
pub(crate) use lengths::Lengths;
pub(crate) use line::{CUT_OFF, Ending, HeaderLine, Line, NoHeader, NonFrame, Record, Remark};
pub(crate) use modal::{LastTime, read_chunks};
pub(crate) use sequencer::Sequencer;
