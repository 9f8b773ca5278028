//! The cells of a workbook or a CSV file, before any meaning is given to them.

mod archive;
pub mod csv;
mod ods;
mod xls;
mod xlsx;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use canmill_layout::FileError;
use canmill_layout::text::MIB;

use archive::Archive;

/// The most cells that a file may fill, in all its sheets.
const MAX_CELLS: usize = 4_000_000;
/// The most text in those cells. A workbook can show one long string in any number of them.
const MAX_TEXT_BYTES: usize = 128 * MIB as usize;

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE_MAGIC: &[u8] = b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1";

/// Whether a file starts as xlsx, ods or xls files do.
pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP_MAGIC) || bytes.starts_with(COMPOUND_FILE_MAGIC)
}

/// The sheets of a file that `is_workbook` has accepted.
pub fn read_workbook(bytes: &[u8]) -> Result<Vec<Sheet>, FileError> {
    if bytes.starts_with(COMPOUND_FILE_MAGIC) {
        return xls::read(bytes);
    }
    let archive = Archive::unpack(bytes)?;
    if let Some(content) = archive.part("content.xml") {
        return ods::read(content);
    }
    if archive.parts.iter().any(|(name, _)| name.ends_with("workbook.xml")) {
        return xlsx::read(archive);
    }
    Err(FileError::whole("a zip archive, but no xlsx or ods workbook; unpack it, or save it as xlsx"))
}

fn damaged(cause: impl std::fmt::Display) -> FileError {
    FileError::whole(format!("the workbook is damaged: {cause}"))
}

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKind {
    Text,
    /// The text is Rust's spelling of the number, so its point is a decimal point.
    Number,
    /// Nothing that could be trusted. The text says what it is instead.
    Unusable,
}

/// A cell that is not empty.
#[derive(Clone, Debug)]
pub struct Cell {
    pub text: Rc<str>,
    pub kind: CellKind,
    pub is_struck_out: bool,
    /// It is merged with the cell above, and repeats that.
    pub is_copy: bool,
}

/// A way of showing a number that betrays what was typed.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum NumberFormat {
    #[default]
    Plain,
    /// `0.4%` is stored as 0.004.
    Percent,
    /// The ID `7E1` is stored as 70.
    Scientific,
    /// The format adds `0x` or `h`, so `0x100` is stored as 100.
    Hexadecimal,
}

impl NumberFormat {
    /// Of one of Excel's built-in formats.
    fn of_id(id: u32) -> Self {
        match id {
            9 | 10 => Self::Percent,
            11 | 48 => Self::Scientific,
            _ => Self::Plain,
        }
    }
}

impl Cell {
    pub fn text(text: &str) -> Self {
        Self { text: text.into(), kind: CellKind::Text, is_struck_out: false, is_copy: false }
    }

    fn number(number: f64, format: NumberFormat) -> Self {
        match format {
            NumberFormat::Plain => Self { kind: CellKind::Number, ..Self::text(&number.to_string()) },
            NumberFormat::Hexadecimal => Self::text(&format!("0x{number}")),
            NumberFormat::Scientific => {
                Self::text(&format!("{number:E}").replace('E', "E+").replace("+-", "-"))
            }
            NumberFormat::Percent => {
                // Moving the exponent is exact, where multiplying by 100 is not.
                let percent: f64 = format!("{number}e2").parse().unwrap_or(f64::NAN);
                Self::text(&format!("{percent:e} %"))
            }
        }
    }

    fn unusable(what: &str) -> Self {
        Self { kind: CellKind::Unusable, ..Self::text(what) }
    }

    fn date() -> Self {
        Self::unusable(
            "a date or a time, which Excel makes of entries such as 1/8, 1.5 or 1-2; type it again as text",
        )
    }

    fn uncalculated() -> Self {
        Self::unusable(
            "a formula that was never calculated; open the file in a spreadsheet program and save it",
        )
    }

    fn failed_formula() -> Self {
        Self::unusable("a formula that gives an error")
    }

    fn of_calamine(data: &calamine::Data, format: NumberFormat) -> Option<Self> {
        use calamine::Data;
        Some(match data {
            Data::Empty => return None,
            Data::Int(number) => Self::number(*number as f64, format),
            Data::Float(number) => Self::number(*number, format),
            Data::String(text) => Self::text(text),
            Data::Bool(truth) => Self::text(&truth.to_string()),
            Data::DateTime(_) | Data::DateTimeIso(_) | Data::DurationIso(_) => Self::date(),
            Data::Error(_) => Self::failed_formula(),
        })
    }
}

/// A row that is not empty.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Counted from 0, as columns are.
    pub index: u32,
    /// Sorted by column.
    pub cells: Vec<(u32, Cell)>,
    /// In a CSV file, the number of its fields, empty ones too.
    pub fields: u32,
}

impl Row {
    pub fn cell(&self, column: u32) -> Option<&Cell> {
        self.place_of(column).ok().map(|place| &self.cells[place].1)
    }

    pub fn set(&mut self, column: u32, cell: Cell) {
        match self.place_of(column) {
            Ok(place) => self.cells[place].1 = cell,
            Err(place) => self.cells.insert(place, (column, cell)),
        }
    }

    fn place_of(&self, column: u32) -> Result<usize, usize> {
        self.cells.binary_search_by_key(&column, |(own, _)| *own)
    }
}

/// One sheet. Only its filled cells are kept, so its extent costs nothing.
#[derive(Debug, Default)]
pub struct Sheet {
    /// Empty for a CSV file.
    pub name: String,
    pub is_hidden: bool,
    /// That of a CSV file.
    pub separator: Option<char>,
    /// Struck-out parts of cells were taken out of the workbook.
    pub lost_struck_out_text: bool,
    /// By their index.
    pub rows: BTreeMap<u32, Row>,
}

impl Sheet {
    /// The place of a row, or of a cell, as the user sees it.
    pub fn place(&self, row: u32, column: Option<u32>) -> String {
        let sheet = if self.name.is_empty() { String::new() } else { format!("sheet `{}`, ", self.name) };
        let column = column.map(|column| format!(", column {}", column_letters(column))).unwrap_or_default();
        format!("{sheet}row {}{column}", u64::from(row) + 1)
    }

    fn put(&mut self, row: u32, column: u32, cell: Cell, budget: &mut Budget) -> Result<(), FileError> {
        budget.spend(&cell)?;
        if !cell.text.trim().is_empty() {
            self.rows.entry(row).or_insert_with(|| Row { index: row, ..Row::default() }).set(column, cell);
        }
        Ok(())
    }

    /// Repeats a merged cell in each of its rows. It is not repeated sideways, where it is a title.
    fn merge(
        &mut self,
        rows: RangeInclusive<u32>,
        column: u32,
        budget: &mut Budget,
    ) -> Result<(), FileError> {
        let Some(first) = self.rows.get(rows.start()).and_then(|row| row.cell(column)) else { return Ok(()) };
        let copy = Cell { is_copy: true, ..first.clone() };
        if rows.is_empty() {
            return Ok(());
        }
        for (_, row) in self.rows.range_mut(rows).skip(1) {
            budget.spend(&copy)?;
            row.set(column, copy.clone());
        }
        Ok(())
    }
}

/// `A` for column 0, and `AA` for column 26.
pub fn column_letters(column: u32) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    match column / 26 {
        0 => last.to_string(),
        rest => format!("{}{last}", column_letters(rest - 1)),
    }
}

/// What the cells of one file have used of the limits.
#[derive(Default)]
struct Budget {
    cells: usize,
    text_bytes: usize,
}

impl Budget {
    fn spend(&mut self, cell: &Cell) -> Result<(), FileError> {
        self.cells += 1;
        self.text_bytes += cell.text.len();
        self.check()
    }

    fn check(&self) -> Result<(), FileError> {
        if self.cells > MAX_CELLS || self.text_bytes > MAX_TEXT_BYTES {
            let mebibytes = MAX_TEXT_BYTES as u64 / MIB;
            return Err(FileError::whole(format!(
                "larger than the limit of {MAX_CELLS} cells and {mebibytes} MiB of text for a spreadsheet"
            )));
        }
        Ok(())
    }
}
