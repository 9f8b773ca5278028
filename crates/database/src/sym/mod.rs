//! SYM files of PEAK's Symbol Editor, versions 5 and 6.
//!
//! 1. `words` cuts a line into its words and its comment.
//! 2. `contents` gathers the enumerations, the shared signals, and the `[Name]` blocks of lines.
//! 3. `messages` joins the blocks of one ID, and `variables` reads their signals.

mod contents;
mod messages;
mod variables;
mod words;

use canmill_layout::{Database, FileError, text};

use super::gather::Gathering;
use crate::ReadOptions;
use contents::Contents;

/// The first statement starts within so many bytes, after any comments.
const HEAD_BYTES: usize = 64 << 10;
/// How the first statement starts. Only files that scripts wrote lack the version.
const OPENINGS: [&str; 6] = ["formatversion=", "title=", "{enums}", "{signals}", "{send", "{receive}"];

pub fn recognise(bytes: &[u8]) -> bool {
    let head = text::decode(&bytes[..bytes.len().min(HEAD_BYTES)]);
    let Some(first) = head.lines().map(|line| words::split_comment(line).0).find(|line| !line.is_empty())
    else {
        return false;
    };
    let first = first.to_ascii_lowercase().replace([' ', '\t'], "");
    OPENINGS.iter().any(|opening| first.starts_with(opening))
}

pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Database, FileError> {
    let mut gathering = Gathering::default();
    let text = text::decode_database(bytes, options.encoding, &mut gathering.database.warnings);
    let contents = Contents::read(&text, &mut gathering)?;
    messages::add_all(&contents, &mut gathering)?;
    gathering.finish()
}
