//! What a CAN device or a database says: frames, signals, tables and counters.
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
mod code_page;
mod columns;
mod database;
mod device;
mod file;
mod frame;
mod framing;
mod layout;
mod names;
pub mod numbers;
pub mod protocols;
mod setting;
mod signal;
mod table;
pub mod text;
pub mod xml;

pub use bits::{Bits, ByteOrder};
pub use canmill_frame::CanId;
pub use code_page::CodePage;
pub use columns::{Column, Feed, Origin};
pub use database::*;
pub use frame::{FrameId, FrameLayout, Sender};
pub use framing::{Container, Framing, Likelihood};
pub use layout::{Binding, BuiltIn, Device, Layout};
pub use names::NamePool;
pub use protocols::Protocol;
pub use setting::{IdSetting, Repeats, Setting, SettingError};
pub use signal::{Encoding, Selection, Signal, find_circular};
pub use table::{ClockSignal, Counter, Part, Reading, RowKind, Table};
pub use text::FileError;
