//! What the user asks for, and its translation into sources and decoder options.

mod format;
mod options;
pub(crate) mod reading;
mod rig;
mod sources;
mod specs;
pub(crate) mod time;

pub use format::Format;
pub use options::{LogTimes, Options, Protocol, TimeUnit};
pub(crate) use sources::Catalog;
pub(crate) use specs::DbcSpec;
