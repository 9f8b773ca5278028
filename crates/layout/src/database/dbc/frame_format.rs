//! Which messages are J1939, by the attributes `VFrameFormat` and `ProtocolType`.

const J1939_FORMAT: &str = "J1939PG";
/// Its place in Vector's enumeration, for a file that does not define the attribute.
const USUAL_J1939_INDEX: u64 = 3;
/// J1939 and the protocols that build on it.
const J1939_PROTOCOLS: [&str; 3] = ["J1939", "NMEA2000", "ISO11783"];

/// A value of `VFrameFormat`.
pub enum VFrameFormat {
    /// A place in the attribute's enumeration.
    Index(u64),
    Name(String),
}

/// What a file says of all its messages.
#[derive(Default)]
pub struct BusAttributes {
    /// The enumeration of `VFrameFormat`.
    pub frame_formats: Vec<String>,
    pub default_frame_format: Option<VFrameFormat>,
    pub protocol: Option<String>,
    pub default_protocol: Option<String>,
}

impl BusAttributes {
    /// Whether an extended message is J1939. Its `own` frame format decides, if it has one.
    pub fn is_j1939(&self, own: Option<&VFrameFormat>) -> bool {
        if let Some(format) = self.name_of(own) {
            return format == J1939_FORMAT;
        }
        let by_default_format = self.name_of(self.default_frame_format.as_ref()) == Some(J1939_FORMAT);
        let protocol = self.protocol.as_deref().or(self.default_protocol.as_deref());
        let by_protocol = protocol.is_some_and(|protocol| J1939_PROTOCOLS.contains(&protocol));
        by_default_format || by_protocol
    }

    fn name_of<'a>(&'a self, format: Option<&'a VFrameFormat>) -> Option<&'a str> {
        match format? {
            VFrameFormat::Name(name) => Some(name),
            VFrameFormat::Index(USUAL_J1939_INDEX) if self.frame_formats.is_empty() => Some(J1939_FORMAT),
            VFrameFormat::Index(index) => self.frame_formats.get(*index as usize).map(String::as_str),
        }
    }
}
