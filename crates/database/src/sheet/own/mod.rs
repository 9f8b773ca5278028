//! The matrix that we write, from which the same database is read back.
//!
//! It is an ordinary matrix with three additions: `text` that is kept exactly, columns of attributes and signal
//! groups, and a table of `entries` for all that is neither a message nor a signal.

mod entries;
mod extras;
mod owners;
mod text;
mod write;

pub use entries::read_entries;
pub use extras::{read_message_extras, read_signal_extras, references};
pub use owners::Owners;
pub use text::{join_continued_rows, names, unguarded, unquoted, value_names};
pub use write::{SheetCell, SheetRows};

/// The heading by which a matrix is known as ours.
pub const START_BIT_HEADING: &str = "Start Bit (as in DBC)";
