//! Reads CAN logs into batches of frames, and writes them. [`formats`] is the table of formats.
//!
//! A [`ReaderBuilder`] opens any byte stream and recognises its compression, text encoding and
//! [`Format`] by content. The [`Reader`] then hands over one [`Batch`] of [`Frame`]s after another,
//! in log order, while it parses later ones on the current rayon pool. Damage is no [`Error`]: the
//! frames around it are kept, and the closing [`Report`] counts and places it. A [`LogWriter`]
//! takes such batches.
//!
//! ```
//! use canmill_parser::{Error, ReaderBuilder};
//!
//! let log = "(1700000000.250000) can0 123#1122\n(1700000000.500000) can0 123#3\n";
//! let mut payloads = Vec::new();
//! let report = ReaderBuilder::new().open(log.as_bytes())?.for_each(|batch| {
//!     payloads.extend(batch.frames().iter().map(|frame| batch.payload(frame).to_vec()));
//!     Ok::<_, Error>(())
//! })?;
//! assert_eq!(payloads, [[0x11, 0x22]]);
//! assert_eq!(report.damaged, 1);
//! # Ok::<_, Error>(())
//! ```

mod blank;
mod channels;
mod content;
mod encode;
mod error;
mod fields;
mod format;
pub mod formats;
mod input;
pub mod limits;
mod lookahead;
mod options;
mod pipeline;
mod reader;
mod report;
mod seek;
mod sniff;
mod swar;
mod tally;
mod temporary;
mod text;
mod time;
mod tokens;
mod writer;

pub use canmill_frame::{Batch, Direction, Flags, Frame, Kind, Loss};
pub use content::Content;
pub use error::Error;
pub use format::{Extension, Format};
pub use options::{LogTimes, ReadOptions};
pub use pipeline::Each;
pub use reader::{Reader, ReaderBuilder};
pub use report::Report;
pub use seek::{ReadSeeking, SeekableLog};
pub use sniff::{is_log_extension, sniff};
pub use tally::Findings;
pub use time::Clock;
pub use writer::{Finished, LogWriter};
