//! What a database says, whatever its format.

use super::warnings::FileWarnings;
use crate::{CanId, Protocol, Signal};

/// The messages of one bus.
///
/// Names are as the file has them, so they may be long, in any script, or used twice. Whatever starts from a
/// database makes of them the names that it needs.
///
/// Decoding needs no nodes, senders, receivers or cycle times, nor the database's own name, comment and bit
/// rate. A reader may leave those empty, and the reader of DBC files does.
#[derive(Clone, Debug, Default)]
pub struct Database {
    /// Its name.
    pub name: String,
    /// What it describes.
    pub comment: String,
    /// The bit rate of the bus, in bit/s.
    pub baudrate: Option<u32>,
    /// What it says of the whole bus, if that is NMEA 2000 or GMLAN. J1939 is said of each message.
    pub protocol: Option<Protocol>,
    /// The nodes that send and receive its messages.
    pub nodes: Vec<NodeDef>,
    /// Its messages, in the file's order. No two have one ID.
    pub messages: Vec<MessageDef>,
    /// What its reader passed over or had to assume.
    pub warnings: FileWarnings,
}

/// A control unit or another participant of the bus.
#[derive(Clone, Debug)]
pub struct NodeDef {
    /// Its name.
    pub name: String,
    /// What it is.
    pub comment: String,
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
#[derive(Clone, Debug)]
pub struct SignalDef {
    /// Its name, its bits and their meaning. It is in one piece, and its columns do not count.
    pub signal: Signal,
    /// The names of the nodes that receive it.
    pub receivers: Vec<String>,
    /// The line of the file that defines it.
    pub line: Option<usize>,
}
