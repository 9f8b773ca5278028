//! Reads candump, ASC and BLF logs into batches of CAN frames.
//!
//! A [`ReaderBuilder`] opens any byte stream and recognises its compression, text encoding and
//! [`Format`] by content. The [`Reader`] then hands over one [`Batch`] of [`Frame`]s after another,
//! in log order, while it parses later ones on the current rayon pool. Damage is no [`Error`]: the
//! frames around it are kept, and the closing [`Report`] counts and places it.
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

mod asc;
mod blf;
mod candump;
mod channels;
mod content;
mod error;
mod input;
pub mod limits;
mod pipeline;
mod reader;
mod report;
mod sniff;
mod text;
mod time;
mod write;

pub use canmill_frame::{Batch, Direction, Flags, Frame, Kind, Loss};
pub use content::Content;
pub use error::Error;
pub use reader::{LogTimes, Reader, ReaderBuilder};
pub use report::{Clock, Format, Report};
pub use sniff::sniff;
pub use write::{Finished, LogWriter};
