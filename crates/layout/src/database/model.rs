//! What a database says, whatever its format.

use std::collections::BTreeMap;

use super::attributes::{AttributeDef, Attributes, NodeAttributes};
use super::warnings::FileWarnings;
use crate::{CanId, Protocol, Signal, signal};

/// The messages of one bus.
///
/// Names are as the file has them, so they may be long, in any script, or used twice. Whatever starts from a
/// database makes of them the names that it needs.
///
/// Decoding needs only the messages and their signals. All else is for converting, and may be left empty.
#[derive(Clone, Debug, Default)]
pub struct Database {
    /// Its name.
    pub name: String,
    /// What it describes.
    pub comment: String,
    /// Its version, in its author's words.
    pub version: String,
    /// The bit rate of the bus, in bit/s.
    pub baudrate: Option<u32>,
    /// What it says of the whole bus, if that is NMEA 2000 or GMLAN. J1939 is said of each message.
    pub protocol: Option<Protocol>,
    /// The nodes that send and receive its messages.
    pub nodes: Vec<NodeDef>,
    /// Its messages, in the file's order. No two have one ID.
    pub messages: Vec<MessageDef>,
    /// The signals that are in no message. None is multiplexed.
    pub independent_signals: Vec<SignalDef>,
    /// Value tables with names of their own. A signal that uses one has a copy of its values.
    pub value_tables: Vec<ValueTable>,
    /// The environment variables of a simulation.
    pub variables: Vec<VariableDef>,
    /// The definitions of attributes. No two have one name and one owner.
    pub attribute_definitions: Vec<AttributeDef>,
    /// The attributes of the bus.
    pub attributes: Attributes,
    /// What its reader passed over or had to assume, and what may therefore be missing from decoded tables.
    pub warnings: FileWarnings,
    /// What else the file has and this model does not. Converting lists it, and decoding does not.
    pub left_out: FileWarnings,
}

impl Database {
    /// The `BusType` that its messages imply.
    pub fn implied_bus_type(&self) -> &'static str {
        if self.messages.iter().any(|message| message.is_fd) { "CAN FD" } else { "CAN" }
    }

    /// The `ProtocolType` that its fields imply, or nothing.
    pub fn implied_protocol_type(&self) -> &'static str {
        match self.protocol {
            Some(Protocol::Nmea2000) => "NMEA2000",
            _ if self.messages.iter().any(|message| message.is_j1939) => "J1939",
            _ => "",
        }
    }
}

/// A control unit or another participant of the bus.
#[derive(Clone, Debug, Default)]
pub struct NodeDef {
    /// Its name.
    pub name: String,
    /// What it is.
    pub comment: String,
    /// Its attributes.
    pub attributes: Attributes,
}

impl NodeDef {
    /// A node of which only the name is known.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }
}

/// The definition of one message.
#[derive(Clone, Debug)]
pub struct MessageDef {
    /// Its name.
    pub name: String,
    /// Its ID.
    pub id: CanId,
    /// It is a J1939 message, and so has any ID with the parameter group number of `id`.
    pub is_j1939: bool,
    /// The file says that it is sent as CAN FD.
    pub is_fd: bool,
    /// The protocol that the file says it comes by, on its own ID.
    pub transport: Option<Transport>,
    /// The number of payload bytes, which may be more than one frame holds.
    pub length: usize,
    /// Its period.
    pub cycle_ms: Option<u32>,
    /// The names of the nodes that send it.
    pub senders: Vec<String>,
    /// What it is for.
    pub comment: String,
    /// Its signals, in the file's order. A signal's multiplexer is an index into this list, and no signal is
    /// its own multiplexer, directly or through others.
    pub signals: Vec<SignalDef>,
    /// Its groups of signals.
    pub groups: Vec<SignalGroup>,
    /// Its attributes.
    pub attributes: Attributes,
    /// Its attributes for single nodes.
    pub node_attributes: NodeAttributes,
    /// The line of the file, or the row of the sheet, that defines it.
    pub line: Option<usize>,
}

impl MessageDef {
    /// A plain message with no signals.
    pub fn new(name: impl Into<String>, id: CanId, length: usize) -> Self {
        Self {
            name: name.into(),
            id,
            is_j1939: false,
            is_fd: false,
            transport: None,
            length,
            cycle_ms: None,
            senders: Vec::new(),
            comment: String::new(),
            signals: Vec::new(),
            groups: Vec::new(),
            attributes: Attributes::new(),
            node_attributes: NodeAttributes::new(),
            line: None,
        }
    }

    /// The first signal before the one with this index that shares a bit with it in some frame.
    pub fn first_overlapped_by(&self, index: usize) -> Option<usize> {
        let signals = &self.signals;
        let bits = signals[index].signal.bits;
        (0..index).find(|&other| {
            bits.overlaps(signals[other].signal.bits) && SignalDef::coexist(signals, index, other)
        })
    }
}

/// A protocol that carries a message in several frames with the message's own ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    /// ISO 15765-2. Byte 0 of the message is the first of the payload.
    IsoTp,
    /// NMEA 2000's fast packets.
    FastPacket,
}

/// The definition of one signal of a message.
#[derive(Clone, Debug, Default)]
pub struct SignalDef {
    /// Its name, its bits and their meaning. It is in one piece, and its columns do not count.
    pub signal: Signal,
    /// The names of the nodes that receive it.
    pub receivers: Vec<String>,
    /// The raw value that is sent before any is set.
    pub initial: Option<f64>,
    /// Its attributes.
    pub attributes: Attributes,
    /// Its attributes for single nodes.
    pub node_attributes: NodeAttributes,
    /// The line of the file, or the row of the sheet, that defines it.
    pub line: Option<usize>,
}

impl SignalDef {
    /// A signal of which nothing more is known.
    pub fn new(signal: Signal) -> Self {
        Self { signal, ..Self::default() }
    }

    /// Whether two of the `signals` of a message can be present in one payload.
    pub fn coexist(signals: &[Self], a: usize, b: usize) -> bool {
        signal::coexist(|index| &signals[index].signal, a, b)
    }
}

/// Signals of one message that are updated together.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SignalGroup {
    /// Its name.
    pub name: String,
    /// The number that a DBC file gives after the name, which is nearly always 1.
    pub repetitions: u32,
    /// Indices into the message's signals.
    pub signals: Vec<usize>,
}

/// Names of raw values that several signals may share.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ValueTable {
    /// Its name.
    pub name: String,
    /// The name of each value.
    pub values: BTreeMap<i128, String>,
}

/// An environment variable, which a simulation has and no frame carries.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct VariableDef {
    /// Its name.
    pub name: String,
    /// As in a DBC file: 0 for an integer, 1 for a float and 2 for a string.
    pub kind: u32,
    /// Its lowest and highest value.
    pub range: (f64, f64),
    /// Its unit.
    pub unit: String,
    /// Its first value.
    pub initial: f64,
    /// The number that a DBC file gives it.
    pub id: u32,
    /// Who may read and write it, as in a DBC file: `DUMMY_NODE_VECTOR0` and the like.
    pub access: String,
    /// The names of the nodes that use it.
    pub nodes: Vec<String>,
    /// Its number of bytes, if it holds data.
    pub data_bytes: Option<u32>,
    /// What it is for.
    pub comment: String,
    /// Names of its values.
    pub values: BTreeMap<i128, String>,
    /// Its attributes.
    pub attributes: Attributes,
}
