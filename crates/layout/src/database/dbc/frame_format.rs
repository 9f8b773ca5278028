//! The protocol of a file's messages, by the attributes `VFrameFormat`, `ProtocolType`, `TransportProtocolType`
//! and `UseGMParameterIDs`.

use super::attributes::AttributeDefinitions;
use super::names::{FRAME_FORMAT, GM_PARAMETER_IDS, PROTOCOL_TYPE, TRANSPORT_TYPE};
use crate::database::attributes::{AttributeOwner, AttributeValue, Attributes};
use crate::{MessageDef, Protocol, Transport};

const J1939_FORMAT: &str = "J1939PG";
/// The end of the names of the CAN FD formats.
const FD_ENDING: &str = "_FD";
/// Places in Vector's enumeration, for a file that does not define the attribute.
const USUAL_FORMATS: [(f64, &str); 3] =
    [(3.0, J1939_FORMAT), (14.0, "StandardCAN_FD"), (15.0, "ExtendedCAN_FD")];
const NMEA_2000: &str = "NMEA2000";
/// J1939 and the protocols that build on it.
const J1939_PROTOCOLS: [&str; 3] = ["J1939", NMEA_2000, "ISO11783"];

/// What a file says of all its messages.
pub struct BusProtocol {
    /// The value of `ProtocolType`, or nothing.
    pub protocol_type: String,
    is_gmlan: bool,
}

impl BusProtocol {
    /// Takes it out of the attributes of the bus.
    pub fn take(definitions: &AttributeDefinitions, attributes: &mut Attributes) -> Self {
        let mut take = |name| definitions.take(name, AttributeOwner::Bus, attributes);
        Self {
            protocol_type: take(PROTOCOL_TYPE).map(|value| value.to_string()).unwrap_or_default(),
            is_gmlan: take(GM_PARAMETER_IDS).is_some_and(|value| is_on(&value)),
        }
    }

    pub fn protocol(&self) -> Option<Protocol> {
        if self.is_gmlan {
            return Some(Protocol::Gmlan);
        }
        (self.protocol_type == NMEA_2000).then_some(Protocol::Nmea2000)
    }

    /// Moves a message's frame format and transport from its attributes to its fields.
    pub fn mark(&self, message: &mut MessageDef, definitions: &AttributeDefinitions) {
        let owner = AttributeOwner::Message;
        let name_of = |value| format_name(value, definitions);
        let own = message.attributes.remove(FRAME_FORMAT).and_then(name_of);
        let default = definitions.default_of(FRAME_FORMAT, owner).and_then(name_of);
        let is_j1939 = match &own {
            Some(format) => format == J1939_FORMAT,
            None => {
                default.as_deref() == Some(J1939_FORMAT) || J1939_PROTOCOLS.contains(&&*self.protocol_type)
            }
        };
        message.is_j1939 = is_j1939 && message.id.is_extended();
        message.is_fd = own.or(default).is_some_and(|format| format.ends_with(FD_ENDING));
        message.transport =
            definitions.take(TRANSPORT_TYPE, owner, &mut message.attributes).and_then(transport);
    }
}

fn format_name(value: AttributeValue, definitions: &AttributeDefinitions) -> Option<String> {
    match value {
        AttributeValue::Text(name) => Some(name),
        AttributeValue::Number(_) if definitions.is_enum(FRAME_FORMAT, AttributeOwner::Message) => None,
        AttributeValue::Number(index) => {
            USUAL_FORMATS.iter().find(|(place, _)| *place == index).map(|(_, name)| (*name).to_owned())
        }
    }
}

fn transport(value: AttributeValue) -> Option<Transport> {
    match value.to_string().to_ascii_uppercase().replace(['-', '_', ' '], "").as_str() {
        "ISOTP" => Some(Transport::IsoTp),
        "NMEATP" => Some(Transport::FastPacket),
        _ => None,
    }
}

/// Whether a switch is on, be it a number or a word.
fn is_on(value: &AttributeValue) -> bool {
    match value {
        AttributeValue::Number(number) => *number != 0.0,
        AttributeValue::Text(word) => ["1", "yes", "true", "on"].contains(&word.to_lowercase().as_str()),
    }
}
