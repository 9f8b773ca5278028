//! What a CAN device or a DBC file says: frames, signals, tables and counters.
//!
//! A [`Layout`] holds [`FrameLayout`]s of [`Signal`]s, and the [`Table`]s that they fill. It comes from a
//! layout file ([`Layout::from_toml`]; the built-in models are such files) or from a [`Database`],
//! such as a DBC file. A [`Device`] is a layout with a name, IDs and other settings.
//!
//! ```
//! use canmill_layout::{Device, Layout};
//!
//! let model = Layout::from_toml(
//!     r#"
//!     format_version = 1
//!     model = "wheel"
//!     ids.id = { default = 0x100 }
//!
//!     [[frame]]
//!     name = "speed"
//!     id = "id+1"
//!     length = 1
//!     signals = [{ name = "speed_mps", byte = 0, bits = 8 }]
//!     "#,
//! )?;
//! let device = Device::new("front", &model, &[("id".into(), "0x6F0".into())])?;
//! assert_eq!(device.bindings()[0].id.to_string(), "0x6F1");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This crate is a part of `canmill`, whose API is the stable one.

#![forbid(unsafe_code)]

mod bits;
mod columns;
mod database;
mod device;
mod file;
mod frame;
mod names;
mod signal;
mod table;
pub mod text;

pub use bits::{Bits, ByteOrder};
pub use canmill_frame::CanId;
pub use columns::{Column, Feed, Origin};
pub use database::{Database, FileWarnings, MessageDef, NodeDef, SignalDef};
pub use device::{Binding, BuiltIn, Device, Repeats, Setting, SettingError};
pub use frame::{FrameId, FrameLayout, Sender};
pub use names::UniqueNames;
pub use signal::{Encoding, Selection, Signal};
pub use table::{Counter, DeviceClock, Part, Reading, RowKind, Table};
pub use text::FileError;

/// The frames and tables of one device model or one DBC file.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The model's name; empty for a DBC file.
    pub model: String,
    /// The device in a few words.
    pub title: String,
    /// Other names of the model.
    pub aliases: Vec<String>,
    /// The default bit rate of the bus, in bit/s.
    pub baudrate: Option<u32>,
    /// Present for a built-in model, whose protocol is followed by code.
    pub built_in: Option<&'static BuiltIn>,
    /// The IDs that the owner can change.
    pub ids: Vec<IdSetting>,
    /// Standard IDs of traffic that belongs to the device and is not decoded.
    pub internal_ids: Option<std::ops::RangeInclusive<u32>>,
    /// Its frames.
    pub frames: Vec<FrameLayout>,
    /// Its tables.
    pub tables: Vec<Table>,
}

/// An ID that a device's owner can change.
#[derive(Clone, Debug)]
pub struct IdSetting {
    /// The setting's name.
    pub name: String,
    /// The factory value as a standard ID.
    pub default: Option<u32>,
    /// The factory value as an extended ID.
    pub extended_default: Option<u32>,
    /// What it is the ID of.
    pub comment: String,
}

impl IdSetting {
    /// The factory ID in the given format, or in the format that the device comes with.
    pub fn factory(&self, extended: Option<bool>) -> Option<CanId> {
        if extended.unwrap_or(self.default.is_none()) {
            CanId::new(self.extended_default.or(self.default)?, true)
        } else {
            CanId::new(self.default.or(self.extended_default)?, false)
        }
    }
}

impl Layout {
    /// The index of the frame with this name.
    pub fn frame(&self, name: &str) -> Option<usize> {
        self.frames.iter().position(|frame| frame.name == name)
    }

    /// The index of the table with this name.
    pub fn table(&self, name: &str) -> Option<usize> {
        self.tables.iter().position(|table| table.name == name)
    }

    /// The ID of each frame, given a value for each of [`Layout::ids`]. Frames without one are left out.
    pub fn bind(&self, ids: &[Option<CanId>]) -> Vec<Binding> {
        let bind = |(frame, spec): (usize, &FrameLayout)| Some(Binding { frame, id: spec.id.resolve(ids)? });
        self.frames.iter().enumerate().filter_map(bind).collect()
    }
}
