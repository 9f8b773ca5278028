//! Text with a separator between its cells.
//!
//! The csv crate is not used, since it takes a quote that is never closed for one long cell, and so would drop
//! the rest of a matrix without a word.

use canmill_layout::FileError;

use super::{Budget, Cell, Sheet};

pub const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

/// The separator that Excel's first line `sep=;` names.
pub fn stated_separator(text: &str) -> Option<char> {
    let first_line = text.lines().next()?.trim_matches('"');
    first_line.strip_prefix("sep=")?.chars().next()
}

/// Reads text whose lines end with LF. With a fault come the rows before it.
pub fn read(text: &str, separator: char) -> (Sheet, Result<(), FileError>) {
    let mut sheet = Sheet { separator: Some(separator), ..Sheet::default() };
    let outcome = fill(&mut sheet, text, separator);
    (sheet, outcome)
}

fn fill(sheet: &mut Sheet, mut rest: &str, separator: char) -> Result<(), FileError> {
    let mut budget = Budget::default();
    let mut row = 0;
    let mut column = 0;
    while !rest.is_empty() || column > 0 {
        let Some((text, after)) = field(rest, separator) else {
            let place = sheet.place(row, Some(column));
            return Err(FileError::whole(format!(
                "{place}: the quote that opens this cell is not closed at its end"
            )));
        };
        if !text.is_empty() {
            sheet.put(row, column, Cell::text(without_text_formula(&text)), &mut budget)?;
        }
        column += 1;
        if let Some(next) = after.strip_prefix(separator) {
            rest = next;
            continue;
        }
        if let Some(filled) = sheet.rows.get_mut(&row) {
            filled.fields = column;
        }
        rest = after.strip_prefix('\n').unwrap_or(after);
        row += 1;
        column = 0;
    }
    Ok(())
}

/// The first cell of `text`, and all from the separator or line end after it. `None` for a stray quote.
fn field(text: &str, separator: char) -> Option<(String, &str)> {
    let end_of = |text: &str| text.find([separator, '\n']).unwrap_or(text.len());
    let Some(mut rest) = text.trim_start_matches(' ').strip_prefix('"') else {
        let (cell, after) = text.split_at(end_of(text));
        return Some((cell.to_owned(), after));
    };
    let mut cell = String::new();
    loop {
        let (inside, after) = rest.split_once('"')?;
        cell.push_str(inside);
        if let Some(after_doubled) = after.strip_prefix('"') {
            cell.push('"');
            rest = after_doubled;
            continue;
        }
        let (tail, after) = after.split_at(end_of(after));
        // Text after the closing quote is harmless within a line. Over several, the quote was another cell's.
        if cell.contains('\n') && !tail.trim().is_empty() {
            return None;
        }
        cell.push_str(tail.trim_end());
        return Some((cell, after));
    }
}

/// `="007"` is a usual way to keep Excel from making a number of text.
fn without_text_formula(text: &str) -> &str {
    text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
}
