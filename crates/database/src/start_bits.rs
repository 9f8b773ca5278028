//! The ways in which spreadsheets, KCD and ARXML count the start of a signal.

/// Which bit of a signal a file gives as its start, and how it numbers the bits.
///
/// It is also the byte order of each signal for which a sheet gives none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StartBits {
    /// Motorola, the most significant, as in a DBC file.
    Msb,
    /// Motorola, the least significant.
    Lsb,
    /// Motorola, the most significant, with the bits numbered in the order in which they are sent.
    Sequential,
    /// Intel, the least significant. It says nothing of signals that the sheet calls Motorola.
    Intel,
}

impl StartBits {
    /// All of them.
    pub const ALL: [Self; 4] = [Self::Msb, Self::Lsb, Self::Sequential, Self::Intel];

    /// Its name in `--start-bits`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Msb => "msb",
            Self::Lsb => "lsb",
            Self::Sequential => "sequential",
            Self::Intel => "intel",
        }
    }

    /// The one way of counting Motorola start bits that a text in lower case names.
    pub(crate) fn named_in(text: &str) -> Option<Self> {
        match (text.contains("msb"), text.contains("lsb")) {
            _ if text.contains("sequen") || text.contains("msb0") => Some(Self::Sequential),
            (true, false) => Some(Self::Msb),
            // "LSB0" only says how the bits are numbered.
            (false, true) if !text.contains("lsb0") => Some(Self::Lsb),
            _ => None,
        }
    }
}

/// From a bit's number in DBC files to its number in the order of sending, or back.
pub(crate) fn mirrored(bit: u32) -> u32 {
    bit / 8 * 8 + 7 - bit % 8
}

impl std::str::FromStr for StartBits {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = Self::ALL.into_iter().find(|own| own.name().eq_ignore_ascii_case(text.trim()));
        named.ok_or_else(|| {
            format!("`{text}` is no way of counting start bits; use msb, lsb, sequential or intel")
        })
    }
}
