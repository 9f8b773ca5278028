//! Databases, which describe the messages of a bus.
//!
//! Each format in `formats` has a module that reads its files into the one `model`. Decoding starts from that
//! model (`tables`), and so does the writing of DBC files.

mod dbc;
mod formats;
mod model;
mod tables;
mod warnings;

pub use model::{Database, MessageDef, NodeDef, SignalDef};
pub use warnings::FileWarnings;
