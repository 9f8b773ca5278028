//! How a database's message lies in the frames on the bus, as far as its file tells. The traffic decides the rest.

/// What a file says of one way to carry a message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likelihood {
    /// The message does not come that way.
    #[default]
    RuledOut,
    /// It does if the traffic proves it.
    Possible,
    /// The message looks made for it, so it does unless the traffic speaks against it.
    Likely,
    /// The file or the user says so.
    Stated,
}

/// How a message lies in frames. By default each frame with its ID is one whole message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Framing {
    /// Whether it comes by ISO-TP on its own ID.
    pub iso_tp: Likelihood,
    /// The same if its frames are CAN FD, which mostly hold a whole message.
    pub iso_tp_on_fd: Likelihood,
    /// Whether it comes as NMEA 2000 fast packets on its own ID.
    pub fast_packet: Likelihood,
    /// The byte at which its signals expect an ISO-TP payload to start. Some files count the length byte, and
    /// an address byte before that.
    pub payload_start: Option<usize>,
    /// If its ID has ISO-TP, it describes single frames as they are on the wire, and no others are its own.
    pub is_single_frame: bool,
    /// If its ID has fast packets, its signals may count from the start of either a frame or the payload.
    pub is_frame_or_payload: bool,
    /// Present if a frame holds several PDUs, each after a header.
    pub container: Option<Container>,
    /// Its file does not call it J1939, and yet it may have another priority or sender on the bus.
    pub may_be_j1939: bool,
}

/// The header of each PDU in an AUTOSAR container.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Container {
    /// The index of the signal with the PDU's ID. An ID of all zeros or all ones is padding.
    pub id_signal: usize,
    /// The index of the signal with the number of bytes after the header.
    pub length_signal: usize,
    /// The header's own length.
    pub header_bytes: usize,
}
