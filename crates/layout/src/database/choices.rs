//! What the user says of a database, and the protocol that each message then follows.

use canmill_frame::is_fd_length;
use canmill_frame::j1939::NULL_ADDRESS;

use super::model::MessageDef;
use crate::{FrameId, Protocol};

/// How to decode with a database.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choices {
    /// Takes the place of what the file says.
    pub protocol: Option<Protocol>,
    /// Keep the numbers of the codes for "error" and "not available".
    pub keep_unavailable: bool,
}

/// The protocol of a bus, as the file and the user give it.
#[derive(Clone, Copy)]
pub struct BusProtocol {
    pub by_file: Option<Protocol>,
    pub by_user: Option<Protocol>,
}

impl BusProtocol {
    pub fn is(self, protocol: Protocol) -> bool {
        self.by_user.or(self.by_file) == Some(protocol)
    }

    /// Which IDs on the bus are this message's.
    pub fn frame_id(self, message: &MessageDef) -> FrameId {
        let id = message.id;
        match self.by_user {
            _ if !id.is_extended() => FrameId::Fixed(id),
            Some(Protocol::Plain) => FrameId::Fixed(id),
            Some(Protocol::J1939 | Protocol::Nmea2000) => FrameId::J1939(id),
            _ if self.is(Protocol::Gmlan) => FrameId::Gmlan(id),
            _ if message.is_j1939 || can_only_be_j1939(message) => FrameId::J1939(id),
            _ => FrameId::Fixed(id),
        }
    }
}

/// No frame has its length, and its sender is J1939's stand-in for any.
fn can_only_be_j1939(message: &MessageDef) -> bool {
    !is_fd_length(message.length) && !message.is_fd && message.id.source_address() == NULL_ADDRESS
}
