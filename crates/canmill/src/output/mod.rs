//! Writing output so that it appears whole or not at all, and replaces nothing that is not canmill's.

mod existing;
mod file;
mod folder;
pub mod names;
mod workspace;

pub use existing::{Existing, is_output, read_summary};
pub use file::{OutputFile, write_file};
pub use folder::Folder;
pub use workspace::Workspace;

const SUMMARY: &str = "summary.json";
