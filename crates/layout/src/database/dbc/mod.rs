//! DBC files.
//!
//! A file is read one statement at a time, so that an odd one costs only what it speaks of:
//!
//! 1. `statements` cuts the text into statements of `tokens`.
//! 2. `contents` reads their `fields`, and gathers what they say of each object. It has `definitions` read
//!    messages and signals, and `attributes` attributes. A signal's bits and scaling go through can-dbc
//!    (`signal_body`).
//! 3. `bus`, `messages`, `signals` and `multiplexing` put the model together.
//!
//! `form` checks what Vector's tools ask of a file besides, and `agreement` that its statements agree.

mod agreement;
mod attributes;
mod bus;
mod contents;
mod definitions;
mod details;
mod fields;
mod form;
mod frame_format;
mod keywords;
mod messages;
mod multiplexing;
pub mod names;
mod signal_body;
mod signals;
mod statements;
mod tokens;

use super::model::Database;
use crate::{CodePage, FileError, text};
use contents::DbcContents;
pub use contents::NOT_KEPT;
pub use form::check as check_form;
use statements::statements;

const HEAD_BYTES: usize = 4 << 10;

/// Whether the file holds any DBC statement. None has to come first, so there is no header to look for.
pub fn recognise(bytes: &[u8]) -> bool {
    let has_statement = |bytes| statements(&text::decode(bytes)).any(|own| keywords::is_keyword(own.keyword));
    // Nearly always the start tells, and the rest need not be decoded twice.
    has_statement(&bytes[..bytes.len().min(HEAD_BYTES)]) || has_statement(bytes)
}

/// Reads a DBC file, in this code page or the one that is detected. It is an error only if it is meant to have messages, and none can be read.
pub fn read(bytes: &[u8], encoding: Option<CodePage>) -> Result<Database, FileError> {
    let mut contents = DbcContents::default();
    let text = text::decode_database(bytes, encoding, &mut contents.warnings);
    for statement in statements(&text) {
        contents.add(&statement);
    }
    match contents.first_lost_message.take() {
        Some(error) if contents.messages.is_empty() => Err(error),
        _ => Ok(bus::define(contents)),
    }
}

impl Database {
    /// Reads the bytes of a DBC file.
    pub fn from_dbc(bytes: &[u8]) -> Result<Self, FileError> {
        let mut database = read(bytes, None)?;
        database.give_value_keys_their_signs();
        Ok(database)
    }
}
