//! Whether a text file is a matrix in CSV, and with which separator.

use canmill_layout::{FileWarnings, text};

use super::cells::csv::{self, SEPARATORS};
use super::header::{GivenColumn, Header};
use super::words::is_one_of;

/// The start of a file, in which its header has to be.
const HEAD_BYTES: usize = 64 << 10;
/// A table of fewer columns is no matrix, whatever its headings.
const MIN_COLUMNS: u32 = 4;
/// Each DBC file has one of these before any text that could look like a header.
const DBC_KEYWORDS: &str = "NS_ BS_ BU_ BO_ SG_ CM_ BA_ BA_DEF_ BA_DEF_DEF_ VAL_ VAL_TABLE_ EV_";

/// Whether a file has a matrix's header before any DBC statement, or is a table with no such statement.
///
/// Each kind of file can hold the other in a comment, so it is the first of the two that counts.
pub fn is_csv(bytes: &[u8]) -> bool {
    // Most XML files are told at once, and those with a byte-order mark below.
    if bytes.trim_ascii_start().starts_with(b"<") {
        return false;
    }
    let head = up_to_other_format(&bytes[..bytes.len().min(HEAD_BYTES)]);
    let head = text::decode_database(head, None, &mut FileWarnings::default());
    if head.trim_start().starts_with(['<', '{']) {
        return false;
    }
    let lines: Vec<&str> = head.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let other_format = lines.iter().position(|line| is_of_other_format(line));
    let text = lines[..other_format.unwrap_or(lines.len())].join("\n");
    let is_plain_text = !text.contains(|letter: char| letter.is_ascii_control() && !letter.is_whitespace());
    SEPARATORS
        .into_iter()
        .map(|separator| Fit::of(&text, separator, &[]))
        .any(|fit| fit.is_complete || other_format.is_none() && is_plain_text && fit.table_cells > 0)
}

/// The lines up to the first of another format, if that shows without decoding. Mostly it is a DBC file's first,
/// which spares detecting the code page of all others.
fn up_to_other_format(head: &[u8]) -> &[u8] {
    let mut end = 0;
    for line in head.split_inclusive(|&byte| byte == b'\n') {
        end += line.len();
        if str::from_utf8(line).is_ok_and(is_of_other_format) {
            break;
        }
    }
    &head[..end]
}

/// Whether a line is a statement of a DBC file, or opens a SYM file.
fn is_of_other_format(line: &str) -> bool {
    let line = line.trim_start();
    let first_word = line.split([' ', '\t', ':']).next().unwrap_or_default();
    is_one_of(first_word, DBC_KEYWORDS)
        || line.starts_with("VERSION \"")
        || line.starts_with("FormatVersion=")
}

/// The separator under which the text has a matrix's header, or else looks most like a table.
pub fn separator(text: &str, given: &[GivenColumn]) -> char {
    let head = &text[..text.floor_char_boundary(HEAD_BYTES)];
    if let Some(stated) = csv::stated_separator(head) {
        return stated;
    }
    let mut best = (Fit::default(), SEPARATORS[0]);
    for separator in SEPARATORS {
        let fit = Fit::of(head, separator, given);
        if fit.is_complete {
            return separator;
        }
        if fit > best.0 {
            best = (fit, separator);
        }
    }
    best.1
}

/// How well a separator suits a text. The first field that differs decides.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    is_complete: bool,
    understood_headings: usize,
    /// The cells of those rows that are as wide as the row before.
    table_cells: usize,
}

impl Fit {
    fn of(text: &str, separator: char, given: &[GivenColumn]) -> Self {
        // The text may be cut off inside a quote.
        let (sheet, _) = csv::read(text, separator);
        let (is_complete, understood_headings) =
            Header::find(&sheet, given).map(|header| header.score()).unwrap_or_default();
        let widths: Vec<u32> = sheet.rows.values().map(|row| row.fields).collect();
        let alike = widths.windows(2).filter(|pair| pair[0] == pair[1] && pair[0] >= MIN_COLUMNS);
        Self { is_complete, understood_headings, table_cells: alike.map(|pair| pair[0] as usize).sum() }
    }
}
