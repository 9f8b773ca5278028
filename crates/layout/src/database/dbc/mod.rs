//! DBC files, read through can-dbc.
//!
//! can-dbc refuses a whole file for one odd statement, so it is given one statement at a time:
//!
//! 1. `statements` cuts the text into statements of `tokens`.
//! 2. `respell` writes each again in the strict form that can-dbc reads.
//! 3. `contents` parses that, and gathers what the statements say of each message and signal.
//! 4. `messages` and `multiplexing` put the definitions together.

mod contents;
mod frame_format;
mod keywords;
mod messages;
mod multiplexing;
mod respell;
mod statements;
mod tokens;

use super::model::Database;
use super::options::ReadOptions;
use crate::{FileError, text};
use contents::DbcContents;
use statements::statements;

/// Whether the file holds any DBC statement. None has to come first, so there is no header to look for.
pub fn recognise(bytes: &[u8]) -> bool {
    statements(&text::decode(bytes)).any(|statement| keywords::is_keyword(statement.keyword))
}

/// Reads a DBC file. A statement that decides what the bits mean must be readable. Any other costs a warning.
pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Database, FileError> {
    let mut contents = DbcContents::default();
    let text = text::decode_database(bytes, options.encoding, &mut contents.warnings);
    for statement in statements(&text) {
        contents.add(&statement)?;
    }
    let messages = messages::define(&mut contents)?;
    let protocol = contents.bus.protocol();
    Ok(Database { protocol, messages, warnings: contents.warnings, ..Database::default() })
}
