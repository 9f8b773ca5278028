//! The protocol of a file's messages, by the attributes `VFrameFormat`, `ProtocolType`, `TransportProtocolType`
//! and `UseGMParameterIDs`.

use crate::{Protocol, Transport};

const J1939_FORMAT: &str = "J1939PG";
/// The end of the names of the CAN FD formats.
const FD_ENDING: &str = "_FD";
/// Places in Vector's enumeration, for a file that does not define the attribute.
const USUAL_FORMATS: [(u64, &str); 3] = [(3, J1939_FORMAT), (14, "StandardCAN_FD"), (15, "ExtendedCAN_FD")];
const NMEA_2000: &str = "NMEA2000";
/// J1939 and the protocols that build on it.
const J1939_PROTOCOLS: [&str; 3] = ["J1939", NMEA_2000, "ISO11783"];

/// A value of an attribute that may be an enumeration.
pub enum EnumValue {
    /// A place in the enumeration.
    Index(u64),
    Name(String),
}

/// Such an attribute of messages.
#[derive(Default)]
pub struct EnumAttribute {
    pub names: Vec<String>,
    pub default: Option<EnumValue>,
}

impl EnumAttribute {
    fn name_of<'a>(&'a self, value: Option<&'a EnumValue>) -> Option<&'a str> {
        match value? {
            EnumValue::Name(name) => Some(name),
            EnumValue::Index(index) => self.names.get(*index as usize).map(String::as_str),
        }
    }
}

/// What a file says of all its messages.
#[derive(Default)]
pub struct BusAttributes {
    pub frame_format: EnumAttribute,
    pub transport: EnumAttribute,
    pub protocol: Option<String>,
    pub default_protocol: Option<String>,
    pub gm_parameter_ids: Option<bool>,
    pub default_gm_parameter_ids: Option<bool>,
}

impl BusAttributes {
    pub fn protocol(&self) -> Option<Protocol> {
        if self.gm_parameter_ids.or(self.default_gm_parameter_ids) == Some(true) {
            return Some(Protocol::Gmlan);
        }
        (self.protocol_type() == Some(NMEA_2000)).then_some(Protocol::Nmea2000)
    }

    fn protocol_type(&self) -> Option<&str> {
        self.protocol.as_deref().or(self.default_protocol.as_deref())
    }

    /// Whether an extended message is J1939. Its `own` frame format decides, if it has one.
    pub fn is_j1939(&self, own: Option<&EnumValue>) -> bool {
        if let Some(format) = self.format_name(own) {
            return format == J1939_FORMAT;
        }
        let by_protocol = self.protocol_type().is_some_and(|protocol| J1939_PROTOCOLS.contains(&protocol));
        self.default_format_name() == Some(J1939_FORMAT) || by_protocol
    }

    pub fn is_fd(&self, own: Option<&EnumValue>) -> bool {
        self.format_name(own).or(self.default_format_name()).is_some_and(|name| name.ends_with(FD_ENDING))
    }

    pub fn transport(&self, own: Option<&EnumValue>) -> Option<Transport> {
        let name = self.transport.name_of(own.or(self.transport.default.as_ref()))?;
        match name.to_ascii_uppercase().replace(['-', '_', ' '], "").as_str() {
            "ISOTP" => Some(Transport::IsoTp),
            "NMEATP" => Some(Transport::FastPacket),
            _ => None,
        }
    }

    fn default_format_name(&self) -> Option<&str> {
        self.format_name(self.frame_format.default.as_ref())
    }

    fn format_name<'a>(&'a self, format: Option<&'a EnumValue>) -> Option<&'a str> {
        match format? {
            EnumValue::Index(index) if self.frame_format.names.is_empty() => {
                USUAL_FORMATS.iter().find(|(place, _)| place == index).map(|(_, name)| *name)
            }
            _ => self.frame_format.name_of(format),
        }
    }
}
