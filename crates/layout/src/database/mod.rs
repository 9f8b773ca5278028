//! Databases, which describe the messages of a bus.
//!
//! Each format in `formats` has a module that reads its files into the one `model`. Decoding starts from that
//! model (`tables`), and so does the writing of DBC files.

mod arxml;
mod attributes;
mod check;
mod choices;
mod dbc;
mod formats;
mod framing;
mod gather;
mod kcd;
mod model;
mod options;
mod review;
mod sheet;
mod sym;
mod tables;
mod unavailable;
mod value_keys;
mod warnings;
mod xml;

pub use attributes::{
    AttributeDef, AttributeKind, AttributeOwner, AttributeValue, Attributes, NodeAttributes,
};
pub use choices::Choices;
pub use dbc::names as dbc_names;
pub use model::{Database, MessageDef, NodeDef, SignalDef, SignalGroup, Transport, ValueTable, VariableDef};
pub use options::ReadOptions;
pub use review::{Change, Difference, Finding, IdClash, Merger, Severity};
pub use sheet::{SheetCell, SheetOptions, SheetRows, StartBits, column_letters};
pub use warnings::FileWarnings;
