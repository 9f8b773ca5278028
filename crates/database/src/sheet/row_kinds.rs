//! What one row of a matrix is: a signal, more of a signal, a header, or a line that is out of shape.

use canmill_layout::FileError;

use super::cells::Row;
use super::fields::Field;
use super::header::{Column, Header, POSITION_FIELDS};
use super::matrix::Matrix;
use super::words::{is_one_of, key};

/// Two rows of one name are two signals if they differ in any of these.
const DEFINING_FIELDS: [Field; 15] = [
    Field::StartByte,
    Field::StartBit,
    Field::Position,
    Field::EndBit,
    Field::Length,
    Field::ByteOrder,
    Field::Type,
    Field::IsSigned,
    Field::Factor,
    Field::Divisor,
    Field::Formula,
    Field::Offset,
    Field::Multiplexer,
    Field::MultiplexerValues,
    Field::Comment,
];
/// What stands for the place or the length of a signal that has no fixed one.
const UNPLACED_WORDS: &str = "variable variabel varies tbd";

/// Whether a row only adds to the signal that starts in the row `first`.
pub fn continues(matrix: &Matrix, first: &Row, row: &Row) -> Result<bool, FileError> {
    let text = |row, field| matrix.peek(row, field).map(|entry| entry.text);
    let Some(name) = matrix.peek(row, Field::SignalName) else {
        // Sorting may have put a message's row below its signals.
        let is_of_message = matrix.is_own && matrix.peek(row, Field::Id).is_some();
        return Ok(!has_position(matrix, row) && !is_of_message);
    };
    if matrix.is_own || Some(name.text) != text(first, Field::SignalName) {
        return Ok(false);
    }
    let agrees = |&field: &Field| text(row, field).is_none_or(|own| Some(own) == text(first, field));
    if !matrix.is_copy(row, Field::SignalName) {
        return Ok(DEFINING_FIELDS.iter().all(agrees));
    }
    if matrix.is_copy(row, Field::Length) || POSITION_FIELDS.iter().all(agrees) {
        return Ok(true);
    }
    Err(matrix.error(name, "is one name for several places; give the signal one row, with its whole length"))
}

pub fn has_position(matrix: &Matrix, row: &Row) -> bool {
    let is_filled = |&field: &Field| !matches!(matrix.get(row, field), Ok(None));
    POSITION_FIELDS.iter().any(is_filled)
}

pub fn is_unplaced(matrix: &Matrix, row: &Row) -> bool {
    let says_so = |field| {
        let first_word = matrix.peek(row, field).and_then(|entry| entry.text.split_whitespace().next());
        first_word.is_some_and(|word| is_one_of(&key(word), UNPLACED_WORDS))
    };
    let is_blank = !has_position(matrix, row) && matrix.peek(row, Field::Length).is_none();
    is_blank || says_so(Field::Length) || POSITION_FIELDS.into_iter().any(says_so)
}

/// `-` or `N/A` for an ID mostly fills a signal's row. Beside a DLC or a cycle, it may be a message that has none yet.
pub fn warn_of_withheld_id(matrix: &Matrix, row: &Row) {
    let is_of_message =
        [Field::MessageLength, Field::Cycle].iter().any(|&field| matrix.peek(row, field).is_some());
    if let Some(entry) = matrix.verbatim(row, Field::Id).filter(|_| is_of_message) {
        matrix.warn(entry, "is no ID, so this row is taken for more of the message above");
    }
}

/// Many sheets have their header again above each message.
pub fn is_repeated_header(matrix: &Matrix, row: &Row) -> Result<bool, FileError> {
    let mut positions = POSITION_FIELDS.into_iter().filter_map(|field| matrix.peek(row, field));
    let Some(position) = positions.find(|entry| !entry.text.contains(|letter: char| letter.is_ascii_digit()))
    else {
        return Ok(false);
    };
    let is_part_of = |heading: &str, text: &str| heading.contains(text.trim());
    if is_part_of(&position.column.heading, position.text) && position.text.len() > 2 {
        let is_same = |column: &Column| {
            let is_read = !matches!(column.field, None | Some(Field::Node | Field::Ignored));
            !is_read || row.cell(column.index).is_none_or(|cell| is_part_of(&column.heading, &cell.text))
        };
        if matrix.header.columns.iter().all(is_same) {
            return Ok(true);
        }
    }
    if Header::of_row(row).is_complete() {
        return Err(matrix.error_at(
            row.index,
            None,
            "a second header with other columns; give each table a sheet of its own",
        ));
    }
    Ok(false)
}

/// In CSV, a separator in a cell without quotes moves all later cells, and a cut line loses them.
pub fn check_width(matrix: &Matrix, row: &Row) -> Result<(), FileError> {
    let Some(separator) = matrix.sheet.separator.filter(|_| has_position(matrix, row)) else { return Ok(()) };
    let width = matrix.sheet.rows.get(&matrix.header.row).map_or(0, |header| header.fields);
    if let Some((column, _)) = row.cells.last().filter(|(column, _)| *column >= width) {
        let place = matrix.sheet.place(row.index, Some(*column));
        let cause = format!(
            "this row has more cells than the header; put quotes around a cell that holds {separator:?}"
        );
        return Err(FileError::whole(format!("{place}: {cause}")));
    }
    let previous =
        matrix.sheet.rows.range(..row.index).next_back().map_or(width, |(_, previous)| previous.fields);
    if row.fields != width
        && previous == width
        && matrix.sheet.rows.range(row.index..).nth(1).is_none_or(|(_, next)| next.fields == width)
    {
        matrix.warn_of_row(
            row.index,
            "this row has another number of cells than the header, so some may be shifted or cut off",
        );
    }
    Ok(())
}
