//! A sheet whose columns are understood: its cells by their meaning, and complaints that say where they are.

use std::cell::RefCell;
use std::collections::HashMap;

use canmill_layout::{Database, FileError};

use super::cells::{CellKind, Row, Sheet};
use super::fields::Field;
use super::header::{Column, Header};
use super::numbers::DecimalMarks;
use super::{columns, own, words};
use crate::ReadOptions;

/// The further rows that one warning lists.
const MAX_LISTED_ROWS: usize = 8;
/// The characters of a cell that a complaint quotes.
const MAX_QUOTED: usize = 60;

pub struct Matrix<'a> {
    pub sheet: &'a Sheet,
    /// Once `new` has returned, only `Node` and `Ignored` are the field of several columns.
    pub header: Header,
    pub options: &'a ReadOptions,
    /// We wrote it, so each cell means exactly what it says.
    pub is_own: bool,
    pub decimal_marks: DecimalMarks,
    notes: RefCell<Vec<Note>>,
    /// What `has_entry` has found, by its field and its question.
    answers: RefCell<HashMap<(Field, &'static str), bool>>,
}

/// A cell that says something.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// Without space around it.
    pub text: &'a str,
    /// The sheet has it as a number, not as text.
    pub is_number: bool,
    pub row: u32,
    pub column: &'a Column,
}

/// A warning, which all rows with the same cause share.
struct Note {
    /// Empty for a note about the whole sheet.
    cause: String,
    text: String,
    further_rows: Vec<u32>,
    /// It has no bearing on decoding.
    is_left_out: bool,
}

impl<'a> Matrix<'a> {
    pub fn new(sheet: &'a Sheet, header: Header, options: &'a ReadOptions) -> Result<Self, FileError> {
        let is_own = header.is_own();
        let mut matrix = Self {
            sheet,
            header,
            options,
            is_own,
            decimal_marks: DecimalMarks::default(),
            notes: RefCell::default(),
            answers: RefCell::default(),
        };
        columns::settle(&mut matrix)?;
        matrix.decimal_marks = DecimalMarks::of(&matrix);
        if sheet.lost_struck_out_text {
            matrix.warn_of_sheet("struck-out parts of the workbook's cells are left out");
        }
        Ok(matrix)
    }

    pub fn rows(&self) -> impl Iterator<Item = &'a Row> + use<'a> {
        self.header.rows_below(self.sheet)
    }

    /// The text of the cells above the header.
    pub fn titles(&self) -> impl Iterator<Item = String> {
        let rows = self.sheet.rows.range(..self.header.row).map(|(_, row)| row);
        rows.map(|row| row.cells.iter().map(|(_, cell)| &*cell.text).collect::<Vec<_>>().join(" "))
    }

    pub fn column(&self, field: Field) -> Option<&Column> {
        self.header.columns.iter().find(|column| column.field == Some(field))
    }

    pub fn has(&self, field: Field) -> bool {
        self.column(field).is_some()
    }

    /// A cell that bears on decoding. One that cannot be trusted is an error.
    pub fn get<'m>(&'m self, row: &'m Row, field: Field) -> Result<Option<Entry<'m>>, FileError> {
        let Some(column) = self.column(field) else { return Ok(None) };
        match row.cell(column.index) {
            Some(cell) if cell.kind == CellKind::Unusable => {
                Err(self.error_at(row.index, Some(column), format!("this is {}", cell.text)))
            }
            Some(cell) if cell.is_struck_out && !words::is_placeholder(cell.text.trim()) => Err(self
                .error_at(row.index, Some(column), "this is struck out; clear it, or type what holds now")),
            _ => Ok(self.peek(row, field)),
        }
    }

    /// A cell, unless it is a placeholder or cannot be trusted.
    pub fn peek<'m>(&'m self, row: &'m Row, field: Field) -> Option<Entry<'m>> {
        self.verbatim(row, field).filter(|entry| self.is_own || !words::is_placeholder(entry.text))
    }

    /// As `peek`, where `-` or `N/A` may mean something.
    pub fn verbatim<'m>(&'m self, row: &'m Row, field: Field) -> Option<Entry<'m>> {
        let column = self.column(field)?;
        let cell =
            row.cell(column.index).filter(|cell| cell.kind != CellKind::Unusable && !cell.is_struck_out)?;
        let text = if self.is_own { own::unguarded(&cell.text) } else { cell.text.trim() };
        Some(Entry { text, is_number: cell.kind == CellKind::Number, row: row.index, column })
    }

    /// The cells of a column that `peek` gives.
    pub fn entries(&self, field: Field) -> impl Iterator<Item = Entry<'_>> {
        self.rows().filter_map(move |row| self.peek(row, field))
    }

    /// Whether any cell of a column passes a test. Each row may ask, so the answer is kept under the `question`.
    pub fn has_entry(&self, field: Field, question: &'static str, test: impl Fn(Entry) -> bool) -> bool {
        *self.answers.borrow_mut().entry((field, question)).or_insert_with(|| self.entries(field).any(test))
    }

    /// A name, a unit or a comment. Empty if there is none.
    pub fn prose(&self, row: &Row, field: Field) -> String {
        match self.peek(row, field) {
            None => String::new(),
            Some(entry) if self.is_own => own::unquoted(entry.text),
            Some(entry) => plain_lines(entry.text),
        }
    }

    /// Whether a cell only repeats the one that it is merged with.
    pub fn is_copy(&self, row: &Row, field: Field) -> bool {
        self.column(field).and_then(|column| row.cell(column.index)).is_some_and(|cell| cell.is_copy)
    }

    pub fn is_struck_out(&self, row: &Row, field: Field) -> bool {
        self.column(field).and_then(|column| row.cell(column.index)).is_some_and(|cell| cell.is_struck_out)
    }

    pub fn error_at(&self, row: u32, column: Option<&Column>, cause: impl AsRef<str>) -> FileError {
        let column = column.map(|column| format!(", column {}", column.label())).unwrap_or_default();
        FileError::whole(format!("{}{column}: {}", self.sheet.place(row, None), cause.as_ref()))
    }

    /// An error about a cell. The `cause` goes on from the cell's text.
    pub fn error(&self, entry: Entry, cause: impl AsRef<str>) -> FileError {
        let shown =
            &entry.text[..entry.text.char_indices().nth(MAX_QUOTED).map_or(entry.text.len(), |(end, _)| end)];
        let dots = if shown.len() < entry.text.len() { "..." } else { "" };
        let cause = format!("`{}{dots}` {}", shown.replace(char::is_control, " "), cause.as_ref());
        self.error_at(entry.row, Some(entry.column), cause)
    }

    /// An error about a whole column.
    pub fn column_error(&self, field: Field, cause: impl AsRef<str>) -> FileError {
        self.error_at(self.header.row, self.column(field), cause)
    }

    pub fn warn(&self, entry: Entry, cause: &str) {
        self.note(cause, Some(entry.row), false, || self.error(entry, cause));
    }

    pub fn warn_of_row(&self, row: u32, cause: &str) {
        self.note(cause, Some(row), false, || self.error_at(row, None, cause));
    }

    pub fn warn_of_column(&self, field: Field, cause: &str) {
        self.note("", None, false, || self.column_error(field, cause));
    }

    pub fn warn_of_sheet(&self, cause: &str) {
        self.note("", None, false, || self.about_sheet(cause));
    }

    /// Lists a cell that the database does not keep, and that has no bearing on decoding.
    pub fn leave_out(&self, entry: Entry, cause: &str) {
        self.note(cause, Some(entry.row), true, || self.error(entry, cause));
    }

    pub fn leave_out_of_sheet(&self, cause: &str) {
        self.note("", None, true, || self.about_sheet(cause));
    }

    fn about_sheet(&self, cause: &str) -> FileError {
        match self.sheet.name.as_str() {
            "" => FileError::whole(cause),
            name => FileError::whole(format!("sheet `{name}`: {cause}")),
        }
    }

    fn note(&self, cause: &str, row: Option<u32>, is_left_out: bool, complaint: impl FnOnce() -> FileError) {
        let mut notes = self.notes.borrow_mut();
        match (row, notes.iter_mut().find(|note| note.cause == cause)) {
            (Some(row), Some(first)) => first.further_rows.push(row),
            _ => notes.push(Note {
                cause: cause.into(),
                text: complaint().cause,
                further_rows: Vec::new(),
                is_left_out,
            }),
        }
    }

    pub fn hand_over_warnings(self, database: &mut Database) {
        for Note { mut text, mut further_rows, is_left_out, .. } in self.notes.into_inner() {
            further_rows.dedup();
            let listed: Vec<String> = further_rows
                .iter()
                .take(MAX_LISTED_ROWS)
                .map(|row| (u64::from(*row) + 1).to_string())
                .collect();
            let plural = if listed.len() > 1 { "s" } else { "" };
            match further_rows.len() - listed.len() {
                _ if listed.is_empty() => {}
                0 => text += &format!(" (likewise row{plural} {})", listed.join(", ")),
                more => text += &format!(" (likewise rows {} and {more} more)", listed.join(", ")),
            }
            let list = if is_left_out { &mut database.left_out } else { &mut database.warnings };
            list.add(FileError::whole(text));
        }
    }
}

/// Text with LF for each line end. Some programs leave Excel's code for CR in the text.
pub fn plain_lines(text: &str) -> String {
    text.replace("_x000D_", "").replace("\r\n", "\n").replace('\r', "\n").trim().to_owned()
}
