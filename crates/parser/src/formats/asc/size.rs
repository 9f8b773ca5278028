//! The number in the DLC's place of a line.

use canmill_frame::{FD_LENGTHS, MAX_CLASSIC_LEN, MAX_DLC, MAX_FD_LEN, dlc_of, is_fd_length};
use nom::character::complete::hex_digit1;

use super::syntax::Asc;
use crate::tokens::{Rest, field, value_of};

const NO_DLC: &str = "the DLC cannot be read";

/// Writers put the DLC or the length in this place, in hex or decimal.
#[derive(Clone, Copy)]
pub(super) struct Size {
    /// In the log's base. Under `base dec`, a single letter is hex.
    pub value: u8,
    /// As a decimal number, if it has no letter.
    pub decimal: Option<u8>,
}

impl Size {
    pub fn read(asc: &Asc<'_>, rest: &mut Rest<'_>) -> Result<Self, &'static str> {
        let mut after = *rest;
        let digits = after.take(field(hex_digit1)).filter(|digits| digits.len() <= 2).ok_or(NO_DLC)?;
        let radix = if digits.len() == 1 { 16 } else { asc.radix() };
        let value = value_of(digits, radix).ok_or(NO_DLC)? as u8;
        *rest = after;
        Ok(Self { value, decimal: value_of(digits, 10).map(|decimal| decimal as u8) })
    }

    /// The lengths of a CAN FD frame that it may stand for.
    pub fn lengths(self) -> impl Iterator<Item = usize> {
        let numbers = [Some(self.value), self.decimal].into_iter().flatten();
        let with_codes =
            numbers.flat_map(|number| [Some(number), FD_LENGTHS.get(usize::from(number)).copied()]);
        with_codes.flatten().map(usize::from).filter(|&len| len <= MAX_FD_LEN)
    }

    /// The DLC of a frame of which the line holds `len` bytes.
    pub fn dlc(self, len: usize) -> u8 {
        match (self.value, self.decimal) {
            (dlc @ ..=MAX_DLC, _) => dlc,
            _ if len > MAX_CLASSIC_LEN => dlc_of(len),
            // python-can writes the length that the DLC would stand for in CAN FD.
            (length, _) if is_fd_length(length.into()) => dlc_of(length.into()),
            (_, Some(dlc @ ..=MAX_DLC)) => dlc,
            (length, decimal) => dlc_of(decimal.unwrap_or(length).into()),
        }
    }
}
