//! What to align, and how.

use std::str::FromStr;
use std::time::Duration;

use crate::duration::parse_duration;
use crate::error::Error;
use crate::sender::SenderChoice;

/// The times at which the aligned table has rows.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeBase {
    /// Each whole multiple of the step between the first and the last row of the chosen tables.
    Every(Duration),
    /// The rows of the table `source.table`, in time order.
    On(String),
    /// The moments at which a distance first reaches each whole multiple of a step.
    Along {
        /// A distance, or a speed to integrate, as `source.table.column`.
        signal: String,
        /// A number in the distance's own unit, or with a unit as in `0.5m`.
        step: String,
    },
}

/// How a value is found for a time between two samples. Parses from its name in lower case.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The last sample at or before the time.
    #[default]
    Hold,
    /// The straight line between the samples on either side. Flags, states and text are held.
    Linear,
    /// The closest sample; of two equally close, the later.
    Nearest,
}

/// The longest interval between two samples that is filled. Parses from `auto`, `none` or a duration.
///
/// In a longer one, [`Method::Hold`] stops this long after the sample, [`Method::Nearest`] reaches
/// half as far from each end, and [`Method::Linear`] gives nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MaxGap {
    /// One second, or three times the signal's median interval if that is longer.
    #[default]
    Auto,
    /// This long, for every signal.
    Limit(Duration),
    /// Every gap is filled.
    Unlimited,
}

/// The options of [`align`](crate::align).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct AlignOptions {
    /// Globs on `source.table.column`. Each must match a signal.
    pub signals: Vec<String>,
    /// The times of the rows.
    pub time_base: TimeBase,
    /// How values between samples are found.
    pub method: Method,
    /// How far a value may be carried.
    pub max_gap: MaxGap,
    /// A table with rows from several channels gives those of the first of these that it has.
    pub channels: Vec<String>,
    /// A J1939 table with rows from several senders gives those of the first of these that it has.
    pub source_addresses: Vec<u8>,
    /// The same for the receivers of a J1939 table that names them.
    pub destination_addresses: Vec<u8>,
    /// A result that would need more memory than this is refused.
    pub max_bytes: u64,
}

impl AlignOptions {
    /// Options with [`MaxGap::Auto`], a limit of 4 GB, and [`Method::Hold`] or, along a distance, [`Method::Linear`].
    pub fn new(signals: impl IntoIterator<Item = impl Into<String>>, time_base: TimeBase) -> Self {
        let is_along = matches!(time_base, TimeBase::Along { .. });
        Self {
            signals: signals.into_iter().map(Into::into).collect(),
            time_base,
            method: if is_along { Method::Linear } else { Method::default() },
            max_gap: MaxGap::default(),
            channels: Vec::new(),
            source_addresses: Vec::new(),
            destination_addresses: Vec::new(),
            max_bytes: 4_000_000_000,
        }
    }

    pub(super) fn senders(&self) -> SenderChoice<'_> {
        SenderChoice {
            channels: &self.channels,
            source_addresses: &self.source_addresses,
            destination_addresses: &self.destination_addresses,
        }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "hold" => Ok(Self::Hold),
            "linear" => Ok(Self::Linear),
            "nearest" => Ok(Self::Nearest),
            _ => Err(Error::BadValue {
                what: "method",
                text: text.to_owned(),
                reason: "use hold, linear or nearest",
            }),
        }
    }
}

impl FromStr for MaxGap {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "auto" => Ok(Self::Auto),
            "none" => Ok(Self::Unlimited),
            _ => parse_duration(text).map(Self::Limit),
        }
    }
}
