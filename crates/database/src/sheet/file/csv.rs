//! A table as CSV that Excel opens and saves without changing a cell.

use crate::sheet::own::{SheetCell, SheetRows};

/// Without it, Excel takes the file for one in the machine's code page.
const BYTE_ORDER_MARK: char = '\u{FEFF}';
/// Keeps a cell from being taken for a formula, a number or a date. Our reader takes it off.
const GUARD: &str = "'";
/// Excel saves a number as it shows it, in about this many characters.
const MAX_SHOWN_LENGTH: usize = 10;
const FORMULA_STARTS: [char; 5] = ['=', '+', '-', '@', '#'];
const TRUTH_WORDS: [&str; 4] = ["true", "false", "wahr", "falsch"];
/// The words that a date or a time may have, in English and German, by their first three letters.
const DATE_WORDS: &str = "jan feb mar mär mrz apr may mai jun jul aug sep oct okt nov dec dez am pm a p e";

pub fn write(table: &SheetRows) -> Vec<u8> {
    let mut text = String::from(BYTE_ORDER_MARK);
    for row in &table.rows {
        text += &row.iter().map(field).collect::<Vec<_>>().join(",");
        text += "\r\n";
    }
    text.into_bytes()
}

fn field(cell: &SheetCell) -> String {
    let (text, needs_guard) = match cell {
        SheetCell::Empty => return String::new(),
        SheetCell::Number(text) => (text, text.len() > MAX_SHOWN_LENGTH),
        SheetCell::Text(text) => (text, !text.starts_with(GUARD) && would_be_converted(text)),
    };
    let guard = if needs_guard { GUARD } else { "" };
    // Excel splits at semicolons where the decimal mark is a comma, and a formula could start after one.
    if text.contains([',', ';', '"', '\n']) {
        return format!("\"{guard}{}\"", text.replace('"', "\"\""));
    }
    format!("{guard}{text}")
}

/// Whether a spreadsheet program might make something else of this text.
fn would_be_converted(text: &str) -> bool {
    let lower = text.to_lowercase();
    let is_date_word = |word: &str| {
        let start: String = word.chars().take(3).collect();
        word.is_empty() || DATE_WORDS.split(' ').any(|known| known == start)
    };
    let may_be_number = lower.contains(|letter: char| letter.is_ascii_digit())
        && !lower.contains(['_', '=', '\n'])
        && lower.split(|letter: char| !letter.is_alphabetic()).all(is_date_word);
    lower.starts_with(FORMULA_STARTS) || TRUTH_WORDS.contains(&lower.as_str()) || may_be_number
}
