//! Databases, which describe the messages of a bus.
//!
//! Each format in `formats` has a module that reads its files into the one `model`. Decoding starts from that
//! model (`tables`), and so does the writing of DBC files.

mod choices;
mod dbc;
mod formats;
mod framing;
mod model;
mod tables;
mod unavailable;
mod warnings;

pub use choices::Choices;
pub use model::{Database, MessageDef, NodeDef, SignalDef, Transport};
pub use warnings::FileWarnings;
