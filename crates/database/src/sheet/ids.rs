//! The IDs of messages, from a column of IDs or of J1939's parameter group numbers.

use canmill_frame::EXTENDED_FLAG;
use canmill_frame::j1939::NULL_ADDRESS;
use canmill_frame::{MAX_EXTENDED_ID, MAX_STANDARD_ID};
use canmill_layout::{CanId, FileError};

use super::cells::Row;
use super::fields::Field;
use super::integers::{hex_digits, integer};
use super::matrix::{Entry, Matrix};
use super::words::{self, FrameFormat, half_width};

/// The ID under which DBC files keep the signals that are in no message.
const INDEPENDENT_ID: u32 = 0xC000_0000;
/// The ID of those signals in our own sheets.
pub const NO_MESSAGE: &str = "no message";
const STANDARD_ID_DIGITS: usize = 3;
const MAX_PGN: i128 = 0x3FFFF;
const MAX_PRIORITY: i128 = 7;
const DEFAULT_PRIORITY: i128 = 6;
const PRIORITY_SHIFT: u32 = 26;
const PGN_SHIFT: u32 = 8;

/// What a row's ID stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Message(CanId),
    /// The signals that are in no message.
    Independent,
}

/// Reads the IDs of one matrix.
pub struct Ids<'a> {
    matrix: &'a Matrix<'a>,
    /// That of the numbers with no mark, by column.
    id_radix: u32,
    pgn_radix: u32,
}

impl<'a> Ids<'a> {
    pub fn new(matrix: &'a Matrix<'a>) -> Self {
        Self { matrix, id_radix: radix(matrix, Field::Id), pgn_radix: radix(matrix, Field::Pgn) }
    }

    /// The ID in a row, and the cell that has it.
    pub fn of(&self, row: &'a Row) -> Result<Option<(Target, Entry<'a>)>, FileError> {
        if let Some(entry) = self.matrix.get(row, Field::Id)? {
            return Ok(Some((self.by_id(row, entry)?, entry)));
        }
        // Beside a column of IDs, a PGN is often repeated in rows that have no ID.
        match self.matrix.get(row, Field::Pgn)?.filter(|_| !self.matrix.has(Field::Id)) {
            Some(entry) => Ok(Some((Target::Message(self.by_pgn(row, entry)?), entry))),
            None => Ok(None),
        }
    }

    fn by_id(&self, row: &Row, entry: Entry) -> Result<Target, FileError> {
        let matrix = self.matrix;
        if entry.text == NO_MESSAGE {
            return Ok(Target::Independent);
        }
        if entry.text.contains("E+") {
            return Err(
                matrix.error(entry, "is what Excel makes of an ID such as 7E1; type it again as 0x7E1")
            );
        }
        let (text, has_x) = without_extended_mark(entry.text);
        let number = number_in(&text, self.id_radix).and_then(|number| u32::try_from(number).ok());
        let number =
            number.ok_or_else(|| matrix.error(entry, "is not an ID; write it like 0x1A0, 1A0h or 416"))?;
        if number == INDEPENDENT_ID {
            return Ok(Target::Independent);
        }
        let is_marked = has_x || number & EXTENDED_FLAG != 0;
        let number = number & !EXTENDED_FLAG;
        let stated = is_marked.then_some(true).or(frame_format(matrix, row)?.is_extended);
        let is_padded = hex_digits(&text).unwrap_or(&text).len() == 8;
        if stated.is_none() && is_padded && number <= MAX_STANDARD_ID {
            matrix.warn(entry, "is read as a standard ID; end it with x if it is extended");
        }
        let is_extended = stated.unwrap_or(number > MAX_STANDARD_ID);
        let limit = if is_extended {
            "0x1FFFFFFF, the highest extended ID"
        } else {
            "0x7FF, and the frame format is standard"
        };
        CanId::new(number, is_extended)
            .map(Target::Message)
            .ok_or_else(|| matrix.error(entry, format!("is above {limit}")))
    }

    fn by_pgn(&self, row: &Row, entry: Entry) -> Result<CanId, FileError> {
        let matrix = self.matrix;
        let pgn = self.pgn(entry).ok_or_else(|| matrix.error(entry, "is not a parameter group number"))?;
        let part = |field, highest: i128, default: i128| match matrix.peek(row, field) {
            None => Ok(default),
            Some(entry) => number_in(entry.text, entry.column.remarks.radix().unwrap_or(10))
                .filter(|number| (0..=highest).contains(number))
                .ok_or_else(|| matrix.error(entry, format!("is not a number from 0 to {highest}"))),
        };
        let priority = part(Field::Priority, MAX_PRIORITY, DEFAULT_PRIORITY)? as u32;
        let source = part(Field::SourceAddress, u8::MAX.into(), NULL_ADDRESS.into())? as u32;
        Ok(CanId::on_wire(priority << PRIORITY_SHIFT | pgn << PGN_SHIFT | source, true))
    }

    pub fn pgn(&self, entry: Entry) -> Option<u32> {
        number_in(entry.text, self.pgn_radix).filter(|pgn| (0..=MAX_PGN).contains(pgn)).map(|pgn| pgn as u32)
    }
}

/// Takes the `x` out of `0x100x` or `100xh`.
fn without_extended_mark(text: &str) -> (String, bool) {
    let text = half_width(text);
    if let Some(digits) = text.strip_suffix("xh") {
        return (format!("{digits}h"), true);
    }
    match text.strip_suffix('x') {
        Some(digits) => (digits.trim().to_owned(), true),
        None => (text, false),
    }
}

/// A number, which may have spaces between its bytes, or the same number in another radix in brackets.
fn number_in(text: &str, radix: u32) -> Option<i128> {
    let text = half_width(text);
    if let Some((first, second)) = text.strip_suffix(')').and_then(|text| text.split_once('(')) {
        let radix_pairs = [(10, 16), (16, 10)];
        let agreed = radix_pairs
            .into_iter()
            .find_map(|(a, b)| integer(first, a).filter(|&own| integer(second, b) == Some(own)));
        return agreed.or_else(|| integer(&text, radix));
    }
    let mut groups = text.split([' ', '_']).skip(1);
    let is_in_bytes =
        groups.all(|group| group.len().is_multiple_of(2) || group.ends_with('h') || text.starts_with("0x "));
    // With radix 16, a last `b` is a digit and no mark of a binary number.
    let joined = text.replace([' ', '_'], "");
    // `0x100 01` is an ID and something else, where `0x18FEF1 00` and `01 A0` are IDs.
    let digits = hex_digits(&text).unwrap_or(&text);
    let first_group = digits.split([' ', '_']).next().unwrap_or_default();
    let is_two_numbers = first_group.len() == STANDARD_ID_DIGITS && first_group.len() < digits.len();
    let is_binary = radix == 10 && joined.ends_with('b');
    integer(&joined, radix).filter(|_| is_in_bytes && !is_binary && !is_two_numbers)
}

/// The radix of the numbers with no mark in a column. Warns if only its cells tell.
fn radix(matrix: &Matrix, field: Field) -> u32 {
    let Some(column) = matrix.column(field) else { return 10 };
    if let Some(radix) = column.remarks.radix() {
        return radix;
    }
    // A word alone in its row, such as `ACC`, is a title.
    let rows = matrix.rows().filter(|row| row.cells.len() > 1);
    let bare: Vec<String> = rows
        .filter_map(|row| matrix.peek(row, field))
        .map(|entry| without_extended_mark(entry.text).0.replace(' ', ""))
        .filter(|text| text.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .collect();
    let (digits_only, with_letters): (Vec<_>, Vec<_>) =
        bare.iter().partition(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
    let differs = digits_only.iter().any(|text| text.trim_start_matches('0').len() > 1);
    let cannot_be_hex =
        digits_only.iter().any(|text| integer(text, 16).is_none_or(|number| number > MAX_EXTENDED_ID.into()));
    if !with_letters.is_empty() {
        if differs && field == Field::Id {
            matrix.warn_of_column(field, "all IDs are read as hexadecimal, since some have letters; --column id-hex=HEADING confirms that");
        }
        return 16;
    }
    if differs && !cannot_be_hex && field == Field::Id {
        matrix.warn_of_column(field, "IDs without 0x are read as decimal; --column id-hex=HEADING or id-decimal=HEADING says which they are");
    }
    10
}

/// What all the cells of a row say of its frames.
pub fn frame_format(matrix: &Matrix, row: &Row) -> Result<FrameFormat, FileError> {
    let mut format = matrix
        .peek(row, Field::MessageType)
        .and_then(|entry| words::frame_format(entry.text))
        .unwrap_or_default();
    if let Some(entry) = matrix.get(row, Field::FrameFormat)? {
        match words::frame_format(entry.text) {
            Some(own) => {
                format.is_extended = own.is_extended.or(format.is_extended);
                format.is_fd |= own.is_fd;
                format.is_j1939 |= own.is_j1939;
            }
            None if matrix.is_own => {
                return Err(matrix.error(entry, "is not Standard, Extended or J1939, with or without FD"));
            }
            None => matrix
                .warn(entry, "is not understood as a frame format, so an ID up to 0x7FF is read as standard"),
        }
    }
    if let Some(entry) = matrix.get(row, Field::IsExtended)? {
        let said = words::yes_or_no(entry.text).or_else(|| words::frame_format(entry.text)?.is_extended);
        format.is_extended = Some(said.ok_or_else(|| matrix.error(entry, "is neither yes nor no"))?);
    }
    format.is_fd |=
        matrix.peek(row, Field::IsFd).and_then(|entry| words::yes_or_no(entry.text)) == Some(true);
    Ok(format)
}
