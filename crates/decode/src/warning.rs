//! Doubts and advice about a recording.

use canmill_layout::Protocol;

/// A warning. Where the remedy is one of the caller's options, the caller puts it into words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Warning {
    /// One that is complete as it stands.
    Text(String),
    /// Some traffic looks like a device, but not enough to decode it unasked.
    PossibleDevice {
        /// What was seen, and where.
        evidence: String,
        /// The device that would decode it, as `[NAME=]MODEL[,key=value...]`.
        device: String,
        /// That device takes the place of one that was given without settings.
        replaces_given: bool,
        /// Other devices were detected, and would be lost if naming this one turned detection off.
        others_detected: bool,
    },
    /// Frames came on an ID before it was known to be a device's.
    IdKnownLate {
        /// The device's name.
        source: String,
        /// The ID, as text.
        id: String,
        /// The channel's name.
        channel: String,
        /// How many frames are not decoded.
        frames: u64,
    },
    /// A database and the traffic leave doubt about the protocol.
    Protocol {
        /// What was seen, and what was done.
        finding: String,
        /// The case in which the remedy is right.
        case: &'static str,
        /// The protocol to state in that case.
        remedy: Protocol,
    },
    /// The options choose rows by time, but the log has no times.
    NoTimesToChooseBy,
}

impl From<String> for Warning {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}
