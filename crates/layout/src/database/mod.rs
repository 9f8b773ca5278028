//! Databases, which describe the messages of a bus.
//!
//! `dbc` reads DBC files into the one `model`, and the crate `canmill-database` all other formats. Decoding starts
//! from that model (`tables`), and so does the writing of DBC files.

mod attributes;
mod choices;
pub mod dbc;
mod finding;
mod framing;
mod model;
mod tables;
mod unavailable;
mod unique;
mod value_keys;
mod warnings;

pub use attributes::{
    AttributeDef, AttributeKind, AttributeOwner, AttributeValue, Attributes, NodeAttributes,
};
pub use choices::Choices;
pub use dbc::names as dbc_names;
pub use finding::{Finding, Severity};
pub use model::{Database, MessageDef, NodeDef, SignalDef, SignalGroup, Transport, ValueTable, VariableDef};
pub use warnings::FileWarnings;
