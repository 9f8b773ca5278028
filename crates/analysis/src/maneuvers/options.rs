//! Which runs to look for, and in which signals.

use std::fmt;
use std::str::FromStr;

use crate::error::Error;
use crate::sender::SenderChoice;
use crate::units::{MPS_PER_KPH, number_and_unit, speed_factor_mps};

/// Whether a run loses speed or gains it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ManeuverKind {
    /// A braking run.
    Brake,
    /// An acceleration run.
    Accelerate,
}

impl ManeuverKind {
    /// `brake` or `accelerate`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Brake => "brake",
            Self::Accelerate => "accelerate",
        }
    }
}

/// The speeds at the start and the end of a run. Parses from `100-0` in km/h, or with a unit as in `60-0mph`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SpeedRange {
    pub(super) from_kph: f64,
    pub(super) to_kph: f64,
}

impl FromStr for SpeedRange {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let bad = |reason| Error::BadValue { what: "range of speeds", text: text.to_owned(), reason };
        let form = || bad("write two speeds in km/h as in 100-0, or with a unit as in 60-0mph");
        let (from, to) = text.split_once(['-', '–']).filter(|(_, to)| !to.contains('-')).ok_or_else(form)?;
        let (from, from_unit) = number_and_unit(from).ok_or_else(form)?;
        let (to, to_unit) = number_and_unit(to).ok_or_else(form)?;
        // A unit on either side serves both.
        let in_kph = |speed: f64, unit: &str, other_unit: &str| match (unit, other_unit) {
            ("", "") => Ok(speed),
            ("", unit) | (unit, _) => {
                let factor =
                    speed_factor_mps(unit).ok_or_else(|| bad("the unit is not km/h, mph, m/s or kn"))?;
                Ok(speed * (factor / MPS_PER_KPH))
            }
        };
        Ok(Self { from_kph: in_kph(from, from_unit, to_unit)?, to_kph: in_kph(to, to_unit, from_unit)? })
    }
}

/// As it is parsed, in km/h.
impl fmt::Display for SpeedRange {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tenths = |kph: f64| (kph * 10.0).round() / 10.0;
        write!(formatter, "{}-{} km/h", tenths(self.from_kph), tenths(self.to_kph))
    }
}

/// The options of [`maneuvers`](crate::maneuvers()). The default lists the hard stops and the launches from rest.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ManeuverOptions {
    /// The braking runs to find.
    pub brake: Vec<SpeedRange>,
    /// The acceleration runs to find.
    pub accelerate: Vec<SpeedRange>,
    /// The speed, as `source.table.column`. By default an optical sensor's, or else the likeliest by unit and name.
    pub speed: Option<String>,
    /// The unit of `speed`, in place of the one that its database gives.
    pub speed_unit: Option<String>,
    /// The distance travelled. By default the optical sensor's that gives the speed, or else the speed's integral.
    pub distance: Option<String>,
    /// The signal that starts a stop as it comes on. It may end in a condition: `>5`, `<5` or `=1`.
    pub trigger: Option<String>,
    /// A table with rows from several channels gives those of the first of these that it has.
    pub channels: Vec<String>,
    /// A J1939 table with rows from several senders gives those of the first of these that it has.
    pub source_addresses: Vec<u8>,
    /// The same for the receivers of a J1939 table that names them.
    pub destination_addresses: Vec<u8>,
}

impl ManeuverOptions {
    pub(super) fn senders(&self) -> SenderChoice<'_> {
        SenderChoice {
            channels: &self.channels,
            source_addresses: &self.source_addresses,
            destination_addresses: &self.destination_addresses,
        }
    }

    /// Finds the mistakes that no log can make right.
    pub fn check(&self) -> Result<(), Error> {
        let bad = |what, text: String, reason| Err(Error::BadValue { what, text, reason });
        if let Some(range) = self.brake.iter().find(|range| range.from_kph <= range.to_kph) {
            return bad("range to brake in", range.to_string(), "the higher speed comes first, as in 100-0");
        }
        if let Some(range) = self.accelerate.iter().find(|range| range.from_kph >= range.to_kph) {
            return bad(
                "range to accelerate in",
                range.to_string(),
                "the lower speed comes first, as in 0-100",
            );
        }
        match &self.speed_unit {
            Some(unit) if speed_factor_mps(unit).is_none() => {
                bad("unit of speed", unit.clone(), "use km/h, mph, m/s or kn")
            }
            Some(unit) if self.speed.is_none() => {
                bad("option", format!("speed unit {unit}"), "name the signal too, with the speed option")
            }
            _ => Ok(()),
        }
    }
}
