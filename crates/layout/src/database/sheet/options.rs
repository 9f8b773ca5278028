//! What the user says of a spreadsheet, where the sheet itself does not.

/// How to read a spreadsheet.
#[derive(Clone, Debug, Default)]
pub struct SheetOptions {
    /// From `--start-bits`.
    pub start_bits: Option<StartBits>,
    /// From `--column MEANING=HEADING`: what a column holds, and its heading in the sheet.
    pub columns: Vec<(String, String)>,
}

/// Which bit of a Motorola signal a sheet gives as its start, and how it numbers the bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StartBits {
    /// The most significant, as in a DBC file.
    Msb,
    /// The least significant.
    Lsb,
    /// The most significant, with the bits numbered in the order in which they are sent.
    Sequential,
}
