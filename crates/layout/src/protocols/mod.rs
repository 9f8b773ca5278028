//! Facts of the protocols on top of CAN that both databases and traffic are judged by.

pub mod diagnostic;
pub mod gmlan;
pub mod nmea2000;

/// The protocol of a database's messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    /// Extended messages match by parameter group, and may come by its transport protocols.
    J1939,
    /// As J1939, with fast packets and other codes for "not available".
    Nmea2000,
    /// Long messages come by ISO 15765-2.
    IsoTp,
    /// Extended messages match by GM's parameter ID.
    Gmlan,
    /// Whole IDs match, and nothing is joined.
    Plain,
}

impl Protocol {
    /// The name that options and rig files use.
    pub fn name(self) -> &'static str {
        match self {
            Self::J1939 => "j1939",
            Self::Nmea2000 => "nmea2000",
            Self::IsoTp => "isotp",
            Self::Gmlan => "gmlan",
            Self::Plain => "plain",
        }
    }
}
