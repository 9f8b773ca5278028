//! Puts the frames of one kind of row, on one channel, into rows.
//!
//! The log's clock is weak evidence, so no frame is judged when it comes. Frames gather in a window, which
//! is sorted as a whole: `repeats` are left out, `search` finds the cycles, and `doubt` parts what might be
//! of two. The last frames of a window only show what follows, and are judged with the next.

mod assembly;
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
mod spec;
mod swaps;
mod timing;
mod window;

pub use assembly::{Due, RowStream, Sifted};
pub use echo::is_same_delay;
pub use spec::Signals;
