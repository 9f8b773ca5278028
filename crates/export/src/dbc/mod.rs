//! DBC files. `describe` makes a database of devices, and `write` gives the text of any database.

mod attributes;
mod describe;
mod identifiers;
mod messages;
mod text;
mod write;

use canmill_layout::{CodePage, Database};

pub use describe::{DbcDevice, database as describe_devices};
pub use text::DbcBytes;
pub use write::COMMON_BAUDRATE;

/// One DBC file for these devices. Its bit rate is `baudrate`, or else their default if they have one in
/// common.
pub fn write_dbc(name: &str, devices: &[DbcDevice], baudrate: Option<u32>) -> Vec<u8> {
    database_to_dbc(describe_devices(name, devices, baudrate), None).bytes
}

/// The DBC file of a database. Unless a code page is given, it is in Windows-1252 if that holds all its text,
/// and otherwise in UTF-8.
pub fn database_to_dbc(mut database: Database, code_page: Option<CodePage>) -> DbcBytes {
    database.declare_nodes();
    text::encode(&write::to_text(&database), code_page)
}
