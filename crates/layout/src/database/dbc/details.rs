//! What further statements add to the definition of a node, a message, a signal or an environment variable.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use super::definitions::ExtendedSelection;
use super::fields::{Fields, MessageKey};
use crate::database::attributes::{AttributeOwner, Attributes, NodeAttributes};

/// What a statement speaks of, by the names in the file's definitions.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Object {
    Bus,
    Node(String),
    Message(MessageKey),
    Signal(MessageKey, String),
    Variable(String),
}

impl Object {
    /// `BO_ 256`, `SG_ 256 Name`, `BU_ Name` or `EV_ Name`. With none of these keywords, it is the bus.
    pub fn read(fields: &mut Fields) -> Option<Self> {
        let keyword = fields.parse(|word| matches!(word, "BU_" | "BO_" | "SG_" | "EV_").then_some(word));
        match keyword {
            Some("BU_") => Some(Self::Node(fields.word()?.to_owned())),
            Some("BO_") => fields.message_key().map(Self::Message),
            Some("SG_") => Self::signal(fields),
            Some(_) => Some(Self::Variable(fields.word()?.to_owned())),
            None => Some(Self::Bus),
        }
    }

    /// `256 Name`
    pub fn signal(fields: &mut Fields) -> Option<Self> {
        let key = fields.message_key()?;
        Some(Self::Signal(key, fields.word()?.to_owned()))
    }

    pub fn owner(&self) -> AttributeOwner {
        match self {
            Self::Bus => AttributeOwner::Bus,
            Self::Node(_) => AttributeOwner::Node,
            Self::Message(_) => AttributeOwner::Message,
            Self::Signal(..) => AttributeOwner::Signal,
            Self::Variable(_) => AttributeOwner::Variable,
        }
    }
}

impl fmt::Display for Object {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Bus => write!(formatter, "the bus"),
            Self::Node(name) => write!(formatter, "the node `{name}`"),
            Self::Message(key) => write!(formatter, "the message {}", key.0),
            Self::Signal(key, name) => write!(formatter, "the signal `{name}` of the message {}", key.0),
            Self::Variable(name) => write!(formatter, "the environment variable `{name}`"),
        }
    }
}

/// All that is said of one object. Each kind of object uses some of the fields.
#[derive(Default)]
pub struct Details {
    /// The line of the first statement about it.
    pub line: usize,
    pub comment: String,
    /// An enumeration's values are still numbers.
    pub attributes: Attributes,
    pub node_attributes: NodeAttributes,
    /// From `VAL_`.
    pub values: BTreeMap<i128, String>,
    /// From a `VAL_` that names a `VAL_TABLE_`: its line, and that name.
    pub table: Option<(usize, String)>,
    /// From `SIG_VALTYPE_`: it is a float of this many bits.
    pub float_bits: Option<u32>,
    /// From `SG_MUL_VAL_`.
    pub selections: Vec<ExtendedSelection>,
    /// The line and keyword of the last statement that changes a signal's values. That costs a warning if there
    /// is no such signal.
    pub changed_by: Option<(usize, &'static str)>,
    /// From `BO_TX_BU_`.
    pub senders: Vec<String>,
    /// From `SIG_GROUP_`.
    pub groups: Vec<NamedGroup>,
    /// From `ENVVAR_DATA_`.
    pub data_bytes: Option<u32>,
}

/// A `SIG_GROUP_`.
pub struct NamedGroup {
    pub line: usize,
    pub name: String,
    pub repetitions: u32,
    pub signals: Vec<String>,
}

/// The unreadable statements of one keyword, and which signals each may have been about.
#[derive(Default)]
pub struct Doubts {
    /// A statement's line, by the message and the signal that it names. `None` stands for any.
    lines: HashMap<(Option<MessageKey>, Option<String>), usize>,
}

impl Doubts {
    /// Notes a statement that should start with a message's ID and a signal's name.
    pub fn add(&mut self, line: usize, mut fields: Fields) {
        let key = fields.message_key();
        let mut names = vec![fields.word()];
        if key.is_none() {
            // That word was the name, if the ID is missing, or else a mistyped ID.
            names.extend(fields.word().map(Some));
        }
        for name in names {
            self.lines.insert((key, name.map(str::to_owned)), line);
        }
    }

    /// The line of one that names this signal, or that names none if the signal `is_candidate`.
    pub fn about(&self, key: MessageKey, name: &str, is_candidate: bool) -> Option<usize> {
        let find = |name: Option<&str>| {
            [Some(key), None]
                .into_iter()
                .find_map(|key| self.lines.get(&(key, name.map(str::to_owned))).copied())
        };
        find(Some(name)).or_else(|| find(None).filter(|_| is_candidate))
    }
}
