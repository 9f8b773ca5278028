//! Excel's binary xls workbooks, read through calamine.
//!
//! calamine gives no fonts of these, and takes memory for every cell between a sheet's corners. So the records
//! are looked through first.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use calamine::{Reader, SheetVisible, Xls};
use canmill_layout::FileError;

use super::{Budget, Cell, MAX_CELLS, NumberFormat, Sheet, damaged};

const FONT: u16 = 0x0031;
const CELL_FORMAT: u16 = 0x00E0;
const SHEET_ENTRY: u16 = 0x0085;
const START_OF_SHEET: u16 = 0x0809;
const PASSWORD: u16 = 0x002F;
/// Several numbers side by side.
const MULTIPLE_NUMBERS: u16 = 0x00BD;
/// Formula, RString, LabelSst, Number, Label, BoolErr and RK. Each starts with row, column and cell format.
const SINGLE_CELLS: [u16; 7] = [0x0006, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E];
const RECORD_HEADER_BYTES: usize = 4;
/// A cell format and a number.
const BYTES_PER_MULTIPLE_NUMBER: usize = 6;
const STRIKE_OUT_FLAG: u16 = 0x0008;
/// No font has this index, so each later one stands a place earlier in the file.
const MISSING_FONT: usize = 4;

pub fn read(bytes: &[u8]) -> Result<Vec<Sheet>, FileError> {
    let looks = Looks::of(&workbook_stream(bytes)?)?;
    let mut workbook = Xls::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut budget = Budget::default();
    let mut sheets = Vec::new();
    for (index, about) in workbook.sheets_metadata().to_vec().into_iter().enumerate() {
        let is_hidden = about.visible != SheetVisible::Visible;
        let mut sheet = Sheet { name: about.name, is_hidden, ..Sheet::default() };
        let range = workbook.worksheet_range(&sheet.name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        for (down, across, data) in range.used_cells() {
            let row = top + down as u32;
            let column = left + across as u32;
            let look = looks.at(index, row, column);
            let Some(cell) = Cell::of_calamine(data, look.format) else { continue };
            sheet.put(row, column, Cell { is_struck_out: look.is_struck_out, ..cell }, &mut budget)?;
        }
        for merged in workbook.merge_cells_by_sheet_name(&sheet.name).map_err(damaged)? {
            sheet.merge(merged.start.0..=merged.end.0, merged.start.1, &mut budget)?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

fn protected() -> FileError {
    FileError::whole("the workbook is protected by a password; save a copy without it")
}

fn workbook_stream(bytes: &[u8]) -> Result<Vec<u8>, FileError> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
    if file.exists("EncryptedPackage") {
        return Err(protected());
    }
    let name = ["Workbook", "Book"].into_iter().find(|name| file.exists(name));
    let name = name.ok_or_else(|| FileError::whole("an Office file, but no Excel workbook"))?;
    let mut stream = Vec::new();
    file.open_stream(name)
        .map_err(damaged)?
        .take(bytes.len() as u64)
        .read_to_end(&mut stream)
        .map_err(damaged)?;
    Ok(stream)
}

/// How a cell is shown.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Look {
    is_struck_out: bool,
    format: NumberFormat,
}

/// What the records say beside the cells' values.
#[derive(Default)]
struct Looks {
    font_is_struck_out: Vec<bool>,
    cell_formats: Vec<Look>,
    /// Where each sheet starts in the stream.
    sheet_offsets: Vec<usize>,
    /// The index of the sheet whose records are being read.
    sheet: usize,
    /// By sheet: the numbers of rows and of columns up to its last cell.
    extents: HashMap<usize, (usize, usize)>,
    /// By sheet, row and column: the looks that are not the default.
    unusual: HashMap<(usize, u32, u32), Look>,
}

impl Looks {
    fn of(stream: &[u8]) -> Result<Self, FileError> {
        let mut looks = Self::default();
        let mut offset = 0;
        while let Some(header) = stream.get(offset..offset + RECORD_HEADER_BYTES) {
            let kind = word(header, 0);
            let start = offset + RECORD_HEADER_BYTES;
            let Some(body) = stream.get(start..start + usize::from(word(header, 2))) else { break };
            if kind == PASSWORD {
                return Err(protected());
            }
            looks.add(kind, body, offset);
            offset = start + body.len();
        }
        if looks.extents.values().map(|(rows, columns)| rows * columns).sum::<usize>() > MAX_CELLS {
            return Err(FileError::whole(format!(
                "its sheets span more than the limit of {MAX_CELLS} cells for an xls file; save it as xlsx"
            )));
        }
        Ok(looks)
    }

    fn add(&mut self, kind: u16, body: &[u8], offset: usize) {
        match kind {
            FONT => self.font_is_struck_out.push(word(body, 2) & STRIKE_OUT_FLAG != 0),
            CELL_FORMAT => {
                let font = usize::from(word(body, 0));
                let place = if font > MISSING_FONT { font - 1 } else { font };
                self.cell_formats.push(Look {
                    is_struck_out: self.font_is_struck_out.get(place) == Some(&true),
                    format: NumberFormat::of_id(word(body, 2).into()),
                });
            }
            SHEET_ENTRY => {
                self.sheet_offsets.push(usize::from(word(body, 0)) | usize::from(word(body, 2)) << 16)
            }
            START_OF_SHEET => {
                self.sheet =
                    self.sheet_offsets.iter().position(|&start| start == offset).unwrap_or(self.sheet);
            }
            MULTIPLE_NUMBERS => {
                let numbers = body.get(4..).unwrap_or_default().chunks_exact(BYTES_PER_MULTIPLE_NUMBER);
                for (column, number) in (u32::from(word(body, 2))..).zip(numbers) {
                    self.add_cell(word(body, 0).into(), column, word(number, 0));
                }
            }
            _ if SINGLE_CELLS.contains(&kind) => {
                self.add_cell(word(body, 0).into(), word(body, 2).into(), word(body, 4))
            }
            _ => {}
        }
    }

    fn add_cell(&mut self, row: u32, column: u32, cell_format: u16) {
        let (rows, columns) = self.extents.entry(self.sheet).or_default();
        *rows = (*rows).max(row as usize + 1);
        *columns = (*columns).max(column as usize + 1);
        let look = self.cell_formats.get(usize::from(cell_format)).copied().unwrap_or_default();
        if look != Look::default() {
            self.unusual.insert((self.sheet, row, column), look);
        }
    }

    fn at(&self, sheet: usize, row: u32, column: u32) -> Look {
        self.unusual.get(&(sheet, row, column)).copied().unwrap_or_default()
    }
}

/// The 16 bits at an offset, or 0 beyond the end.
fn word(bytes: &[u8], offset: usize) -> u16 {
    bytes.get(offset..).and_then(<[u8]>::first_chunk).map_or(0, |pair| u16::from_le_bytes(*pair))
}
