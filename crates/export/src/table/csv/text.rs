//! Text in a cell: its quotes, and the guard against spreadsheet formulas.
//!
//! Text that starts like a formula gets an apostrophe in front, which spreadsheets read as "this is text".
//! A spreadsheet that splits at semicolons or tabs does not see our quotes at the start of its cells, and
//! so finds a new cell after each of those and each line end. What follows them is guarded too.

use std::borrow::Cow;

const GUARD: u8 = b'\'';
const QUOTE: u8 = b'"';
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];
/// Some spreadsheets pass over these at the start of a cell, and take what follows for a formula.
const HIDDEN_STARTS: [char; 2] = ['\t', '\r'];
/// Where some spreadsheet starts a new cell.
const CELL_BREAKS: [char; 4] = [';', '\t', '\n', '\r'];

fn starts_like_formula(text: &str) -> bool {
    text.trim_start().starts_with(FORMULA_STARTS)
}

fn is_formula(text: &str) -> bool {
    let is_negative_number = || text.starts_with('-') && text.parse::<f64>().is_ok_and(f64::is_finite);
    starts_like_formula(text) && !is_negative_number()
}

/// Empty text is quoted, since an empty cell is null.
fn needs_quotes(text: &str) -> bool {
    let has_delimiter = || text.contains(CELL_BREAKS) || text.contains([',', '"']);
    text.is_empty() || is_formula(text) || has_delimiter()
}

/// Appends text as one cell.
pub fn write(text: &str, out: &mut Vec<u8>) {
    let quoted = needs_quotes(text);
    if quoted {
        out.push(QUOTE);
    }
    for (index, piece) in text.split_inclusive(CELL_BREAKS).enumerate() {
        let needs_guard = match index {
            0 => is_formula(text) || text.starts_with(HIDDEN_STARTS),
            _ => is_formula(piece.trim_start_matches([' ', '"']).trim_end_matches(CELL_BREAKS)),
        };
        if needs_guard {
            out.push(GUARD);
        }
        for &byte in piece.as_bytes() {
            if byte == QUOTE {
                out.push(QUOTE);
            }
            out.push(byte);
        }
    }
    if quoted {
        out.push(QUOTE);
    }
}

/// The text of a cell. An empty cell is null and `""` is empty text, which a general CSV reader does not tell apart.
pub fn read(cell: &str) -> Option<Cow<'_, str>> {
    match cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(quoted) => Some(without_guards(&quoted.replace("\"\"", "\"")).into()),
        None if cell.is_empty() => None,
        None => Some(cell.into()),
    }
}

fn without_guards(text: &str) -> String {
    let mut plain = String::new();
    let mut rest = text;
    while !rest.is_empty() {
        if let Some(after) = rest.strip_prefix(char::from(GUARD)) {
            let guards_hidden_start = plain.is_empty() && after.starts_with(HIDDEN_STARTS);
            if guards_hidden_start || starts_like_formula(after.trim_start_matches([' ', '"'])) {
                rest = after;
            }
        }
        let piece_len = rest.find(CELL_BREAKS).map_or(rest.len(), |at| at + 1);
        plain += &rest[..piece_len];
        rest = &rest[piece_len..];
    }
    plain
}
