//! CAN matrices in spreadsheets.
//!
//! 1. `cells` reads a file into sheets of text.
//! 2. `header` finds the row of headings in each, and `columns` settles what each column holds.
//! 3. `rows` sorts the rows of the `matrix` into messages and their signals.
//! 4. `messages` and `signals` read their cells, and `start_bits` works out how the sheet counts.
//!
//! `own` is the matrix that we write, which leaves nothing to be worked out. `file` gives its bytes.

mod cells;
mod columns;
mod counting;
mod csv_form;
mod fields;
mod file;
mod formulas;
mod header;
mod headings;
mod ids;
mod integers;
mod matrix;
mod messages;
mod multiplexing;
mod nodes;
mod numbers;
mod own;
mod positions;
mod row_kinds;
mod rows;
mod scaling;
mod signals;
mod start_bits;
mod superscripts;
mod trials;
mod unplaced;
mod values;
mod words;

pub use cells::is_workbook;
pub use csv_form::is_csv;
pub use file::{SheetError, SheetFormat, write_sheet};

use canmill_layout::{Database, FileError, FileWarnings, text};

use crate::ReadOptions;
use cells::Sheet;
use fields::Field;
use header::{GivenColumn, Header};
use matrix::Matrix;

/// Reads an xlsx, xls or ods file.
pub fn read_workbook(bytes: &[u8], options: &ReadOptions) -> Result<Database, FileError> {
    read_sheets(cells::read_workbook(bytes)?, options, FileWarnings::default())
}

/// Reads a CSV file.
pub fn read_csv(bytes: &[u8], options: &ReadOptions) -> Result<Database, FileError> {
    let mut warnings = FileWarnings::default();
    let text = text::decode_database(bytes, options.encoding, &mut warnings);
    let given = GivenColumn::all(options)?;
    let (sheet, outcome) = cells::csv::read(&text, csv_form::separator(&text, &given));
    outcome?;
    read_sheets(vec![sheet], options, warnings)
}

fn read_sheets(
    mut sheets: Vec<Sheet>,
    options: &ReadOptions,
    warnings: FileWarnings,
) -> Result<Database, FileError> {
    sheets.iter_mut().for_each(own::join_continued_rows);
    let given = GivenColumn::all(options)?;
    let found: Vec<(&Sheet, Header)> =
        sheets.iter().filter_map(|sheet| Some((sheet, Header::find(sheet, &given)?))).collect();
    let (sheet, header) = pick_matrix(&found, options)?;
    header.check_given(sheet, &given)?;
    let matrix = Matrix::new(sheet, header.clone(), options)?;
    let list = message_list(&matrix, &found)?;
    let mut database = Database { warnings, ..Database::default() };
    messages::read(&matrix, list.as_ref(), options, &mut database)?;
    if matrix.is_own {
        own::read_entries(&sheets, &mut database)?;
    }
    for read in [Some(matrix), list].into_iter().flatten() {
        read.hand_over_warnings(&mut database);
    }
    Ok(database)
}

/// The sheet to read, among those in which something like a header was `found`.
fn pick_matrix<'a, 's>(
    found: &'a [(&'s Sheet, Header)],
    options: &ReadOptions,
) -> Result<&'a (&'s Sheet, Header), FileError> {
    let mut matrices: Vec<_> = found.iter().filter(|(sheet, header)| header.has_signals(sheet)).collect();
    // A hidden sheet is mostly an old version or a template.
    let is_wanted = |sheet: &Sheet| !sheet.is_hidden || options.bus.as_ref() == Some(&sheet.name);
    if matrices.iter().any(|(sheet, _)| is_wanted(sheet)) {
        matrices.retain(|(sheet, _)| is_wanted(sheet));
    }
    if matrices.is_empty() {
        let closest = found.iter().rev().max_by_key(|(_, header)| header.score());
        return Err(closest.map_or_else(header::none_found, |(sheet, header)| header.shortcoming(sheet)));
    }
    let names: Vec<&str> = matrices.iter().map(|(sheet, _)| sheet.name.as_str()).collect();
    Ok(matrices[options.pick_bus(&names)?])
}

/// The sheet that lists the messages, for a matrix that only refers to them by name or by ID.
fn message_list<'a>(
    matrix: &Matrix<'a>,
    found: &[(&'a Sheet, Header)],
) -> Result<Option<Matrix<'a>>, FileError> {
    let has_ids = matrix.has(Field::Id) || matrix.has(Field::Pgn);
    if has_ids && (matrix.has(Field::MessageName) || matrix.has(Field::MessageLength)) {
        return Ok(None);
    }
    let lists: Vec<_> = found.iter().filter(|(_, header)| header.is_of_message_list()).collect();
    match lists[..] {
        [(sheet, header)] => Matrix::new(sheet, header.clone(), matrix.options).map(Some),
        _ if has_ids => Ok(None),
        _ => Err(matrix.header.lacks(matrix.sheet, "the messages' IDs", Field::Id)),
    }
}
