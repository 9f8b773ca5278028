//! Writing output so that it appears whole or not at all, and replaces only what is as canmill wrote it.

mod contents;
mod disk;
mod existing;
mod file;
mod folder;
mod footer;
pub mod litter;
mod lock;
pub mod names;
mod receipt;
mod recording;
mod replace;
mod workspace;

pub use existing::{Existing, Place, is_output, read_summary};
pub use file::{OutputFile, write_file};
pub use folder::Folder;
pub use replace::SourceLog;
pub use workspace::Workspace;

const SUMMARY: &str = "summary.json";
