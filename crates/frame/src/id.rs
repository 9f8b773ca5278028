//! A CAN identifier together with its format.

use std::fmt;

/// The highest standard ID.
pub const MAX_STANDARD_ID: u32 = 0x7FF;
/// The highest extended ID.
pub const MAX_EXTENDED_ID: u32 = 0x1FFF_FFFF;

/// The bit that marks an extended ID, here and in DBC files and whatever is converted from those.
pub const EXTENDED_FLAG: u32 = 1 << 31;

/// A standard or extended identifier. Standard 0x100 and extended 0x100 are different IDs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CanId(u32);

impl CanId {
    /// The ID, if the number fits its format.
    pub fn new(number: u32, extended: bool) -> Option<Self> {
        let highest = if extended { MAX_EXTENDED_ID } else { MAX_STANDARD_ID };
        (number <= highest).then(|| Self::on_wire(number, extended))
    }

    /// The ID of a frame that a log holds.
    #[inline]
    pub const fn on_wire(number: u32, extended: bool) -> Self {
        Self(if extended { number | EXTENDED_FLAG } else { number })
    }

    /// Reads `0x6F0`, `1776`, `0x100x` (extended), `0x100s` (standard) or `0x80000100` (bit 31 marks an
    /// extended ID). Without a mark the format is `extended`, or else the smallest that holds the number.
    pub fn parse(text: &str, extended: Option<bool>) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let (digits, marked) = match (lower.strip_suffix('x'), lower.strip_suffix('s')) {
            (Some(digits), _) => (digits, Some(true)),
            (_, Some(digits)) => (digits, Some(false)),
            _ => (lower.as_str(), None),
        };
        let number = match digits.strip_prefix("0x") {
            Some(hex) => u32::from_str_radix(hex, 16),
            None => digits.parse(),
        };
        let number = number.map_err(|_| format!("`{text}` is not an ID; write it like 0x6F0 or 1776"))?;
        let flagged = (number & EXTENDED_FLAG != 0).then_some(true);
        let number = number & !EXTENDED_FLAG;
        let extended = marked.or(flagged).or(extended).unwrap_or(number > MAX_STANDARD_ID);
        Self::new(number, extended).ok_or_else(|| match extended {
            true => format!("{text} is above 0x1FFFFFFF, the highest extended ID"),
            false => format!("{text} is above 0x7FF, the highest standard ID"),
        })
    }

    /// The number, without flag bits.
    #[inline]
    pub const fn number(self) -> u32 {
        self.0 & !EXTENDED_FLAG
    }

    /// Whether it has 29 bits.
    #[inline]
    pub const fn is_extended(self) -> bool {
        self.0 & EXTENDED_FLAG != 0
    }

    /// The number with bit 31 set for an extended ID, as DBC files have it.
    pub const fn flagged(self) -> u32 {
        self.0
    }

    /// The ID that many higher, if there is one.
    pub fn plus(self, offset: u32) -> Option<Self> {
        Self::new(self.number().checked_add(offset)?, self.is_extended())
    }
}

impl fmt::Display for CanId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "0x{:03X}{}", self.number(), if self.is_extended() { "x" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_format() {
        for (text, default, number, extended) in [
            ("0x6F0", None, 0x6F0, false),
            ("1776", None, 0x6F0, false),
            ("0X800", None, 0x800, true),
            ("0x100x", Some(false), 0x100, true),
            ("0x100s", Some(true), 0x100, false),
            ("0x80000100", None, 0x100, true),
            ("0x100", Some(true), 0x100, true),
        ] {
            assert_eq!(CanId::parse(text, default), Ok(CanId::on_wire(number, extended)), "{text}");
        }
        for (text, default) in [("6F0", None), ("0x800", Some(false)), ("0x20000000", None), ("", None)] {
            assert!(CanId::parse(text, default).is_err(), "{text}");
        }
    }
}
