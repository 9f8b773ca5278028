//! DBC files for devices: `describe` makes a database of them, and `write` gives its text.

mod describe;
mod identifiers;
mod text;
mod write;

pub use describe::DbcDevice;

/// One DBC file for these devices. Its bit rate is `baudrate`, or else their default if they have one in
/// common.
pub fn write_dbc(name: &str, devices: &[DbcDevice], baudrate: Option<u32>) -> Vec<u8> {
    text::encode(&write::to_text(&describe::database(name, devices, baudrate)))
}
