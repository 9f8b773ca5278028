//! A database as a spreadsheet that a person can edit, and that is read back with nothing lost.

mod csv;
mod xlsx;

use canmill_layout::Database;

use super::own::SheetRows;

/// A kind of spreadsheet file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SheetFormat {
    /// An Excel workbook.
    Xlsx,
    /// Comma-separated text in UTF-8.
    Csv,
}

/// Why a database cannot be written as a spreadsheet.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct SheetError(String);

/// The bytes of the file. The same database always gives the same bytes.
pub fn write_sheet(database: &Database, format: SheetFormat) -> Result<Vec<u8>, SheetError> {
    match format {
        SheetFormat::Xlsx => xlsx::write(&SheetRows::two_sheets(database)),
        SheetFormat::Csv => Ok(csv::write(&SheetRows::one_table(database))),
    }
}
