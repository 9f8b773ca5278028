//! Writing output so that it appears whole or not at all, and replaces only what is as canmill wrote it.

mod comparison;
mod contents;
mod disk;
mod existing;
mod file;
mod folder;
pub mod litter;
mod lock;
pub mod names;
mod open_table;
mod receipt;
mod replace;
mod table_file;
mod workspace;

pub use existing::{EarlierOutput, Occupant};
pub use file::{OutputFile, write_file};
pub use folder::FolderWriter;
pub use replace::SourceLog;
pub use workspace::{Stage, Workspace};
