//! Attributes: the further properties that a database gives to its bus, nodes, messages and signals.
//!
//! What has a field in the model is never also an attribute: cycle times, initial values, long names, frame
//! formats, transports, and the name and bit rate of the bus.

use std::collections::BTreeMap;
use std::fmt;

/// The values that one object has of its own, by the attribute's name. For all others it has the default.
///
/// A value needs no [`AttributeDef`]. The writer of DBC files makes one that fits the values.
pub type Attributes = BTreeMap<String, AttributeValue>;

/// The values that hold between an object and a node, by the node's name. A receiver's time-out is one.
pub type NodeAttributes = BTreeMap<String, Attributes>;

/// A value of an attribute.
#[derive(Clone, Debug, PartialEq)]
pub enum AttributeValue {
    /// A finite number.
    Number(f64),
    /// A string, or the name of an enumeration's value.
    Text(String),
}

impl fmt::Display for AttributeValue {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(formatter),
            Self::Text(text) => text.fmt(formatter),
        }
    }
}

/// The definition of an attribute.
#[derive(Clone, Debug, PartialEq)]
pub struct AttributeDef {
    /// Its name.
    pub name: String,
    /// The kind of object that has it.
    pub owner: AttributeOwner,
    /// The values that it takes.
    pub kind: AttributeKind,
    /// The value of an object that has none of its own.
    pub default: Option<AttributeValue>,
}

/// A kind of object that has attributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum AttributeOwner {
    /// The database itself.
    Bus,
    /// A node.
    Node,
    /// A message.
    Message,
    /// A signal.
    Signal,
    /// An environment variable.
    Variable,
    /// A node together with a message.
    NodeMessage,
    /// A node together with a signal.
    NodeSignal,
}

/// The values that an attribute takes. Numbers have a lowest and a highest, which are both 0 for no limits.
#[derive(Clone, Debug, PartialEq)]
pub enum AttributeKind {
    /// Whole numbers.
    Integer(f64, f64),
    /// Whole numbers that are shown in hexadecimal.
    Hex(f64, f64),
    /// Any numbers.
    Float(f64, f64),
    /// Strings.
    Text,
    /// One of these names.
    Enum(Vec<String>),
}
