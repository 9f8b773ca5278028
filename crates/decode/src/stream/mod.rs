//! Puts the frames of one kind of row, on one channel, into rows.
//!
//! The log's clock is weak evidence, so no frame is judged when it comes. Frames gather in a window, which
//! is sorted as a whole: `repeats` are left out, `search` finds the cycles, and `doubt` parts what might be
//! of two. The last frames of a window only show what follows, and are judged with the next.
//!
//! `assembly` cuts the windows and `writer` writes their rows, each in order, and both may work at once.
//! Between the two, the windows of the `backlog` are `sorted` side by side.

mod assembly;
mod backlog;
mod beam;
mod calm;
mod candidate;
mod cycles;
mod doubt;
mod echo;
mod evidence;
mod odds;
mod order;
mod repeats;
mod replay;
mod rewind;
mod search;
mod sorted;
mod spec;
mod swaps;
#[cfg(test)]
mod tests;
mod timing;
mod window;
mod writer;

pub use assembly::{Due, RowStream, Sifted};
pub use echo::is_same_delay;
pub use spec::Signals;
pub use window::Arrival;
pub use writer::RowWriter;
