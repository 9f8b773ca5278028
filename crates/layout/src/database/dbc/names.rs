//! The names that have a fixed meaning in a DBC file, for its reader and its writer.

/// Stands where a node is wanted and there is none.
pub const NO_NODE: &str = "Vector__XXX";
/// The message that holds the signals that are in no message.
pub const INDEPENDENT_SIGNALS: &str = "VECTOR__INDEPENDENT_SIG_MSG";
/// Its ID, which no frame can have.
pub const INDEPENDENT_ID: u32 = 0xC000_0000;
/// The most characters that Vector's tools take in a name.
pub const MAX_NAME_LENGTH: usize = 32;

/// The attribute that says whether the bus is `CAN` or `CAN FD`.
pub const BUS_TYPE: &str = "BusType";
/// The attribute for the name of the database.
pub const DATABASE_NAME: &str = "DBName";
/// The attribute for the bit rate.
pub const BAUDRATE: &str = "Baudrate";
/// The attribute for the protocol of the bus.
pub const PROTOCOL_TYPE: &str = "ProtocolType";
/// The attribute that marks a bus as GMLAN.
pub const GM_PARAMETER_IDS: &str = "UseGMParameterIDs";
/// The attribute that marks a message as CAN FD or J1939.
pub const FRAME_FORMAT: &str = "VFrameFormat";
/// The attribute for a message's transport protocol.
pub const TRANSPORT_TYPE: &str = "TransportProtocolType";
/// The attribute for a message's period.
pub const CYCLE_TIME: &str = "GenMsgCycleTime";
/// The attribute for a signal's first raw value.
pub const START_VALUE: &str = "GenSigStartValue";
/// The attribute for a node's whole name.
pub const LONG_NODE_NAME: &str = "SystemNodeLongSymbol";
/// The attribute for a message's whole name.
pub const LONG_MESSAGE_NAME: &str = "SystemMessageLongSymbol";
/// The attribute for a signal's whole name.
pub const LONG_SIGNAL_NAME: &str = "SystemSignalLongSymbol";
/// The attribute for an environment variable's whole name.
pub const LONG_VARIABLE_NAME: &str = "SystemEnvVarLongSymbol";

/// The attributes that the model holds in fields. `BusType` and `ProtocolType` are among a bus's attributes
/// only where they say more than its fields.
pub const HELD_IN_FIELDS: [&str; 13] = [
    BUS_TYPE,
    DATABASE_NAME,
    BAUDRATE,
    PROTOCOL_TYPE,
    GM_PARAMETER_IDS,
    FRAME_FORMAT,
    TRANSPORT_TYPE,
    CYCLE_TIME,
    START_VALUE,
    LONG_NODE_NAME,
    LONG_MESSAGE_NAME,
    LONG_SIGNAL_NAME,
    LONG_VARIABLE_NAME,
];

/// Whether Vector's tools take this for a name, if it is short enough.
pub fn is_identifier(name: &str) -> bool {
    let starts_well = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
    starts_well && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
