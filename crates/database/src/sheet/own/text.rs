//! How any text, and lists of names and values, stand in a cell so that they come back the same.
//!
//! A text that a cell could not keep, or that would be taken for a part of a list, is put in double quotes with
//! backslash escapes. A list has one item to a line.

use std::collections::BTreeMap;

use canmill_layout::{AttributeValue, Attributes, NodeAttributes};

use crate::sheet::cells::{Cell, Row, Sheet};
use crate::sheet::integers::integer;

/// The first cell of a row that goes on with the cells of the row above, where they are too long for one.
pub const CONTINUED: &str = "(continued)";
/// Before a cell's text, it keeps a spreadsheet program from taking that for a formula, a number or a date.
pub const GUARD: char = '\'';

/// Joins each row that is marked as `CONTINUED` to the row above it.
pub fn join_continued_rows(sheet: &mut Sheet) {
    let is_continued = |row: &Row| row.cell(0).is_some_and(|cell| &*cell.text == CONTINUED);
    let continued: Vec<u32> =
        sheet.rows.values().filter(|row| is_continued(row)).map(|row| row.index).collect();
    // By the row that they go on from, and by column.
    let mut tails: BTreeMap<(u32, u32), String> = BTreeMap::new();
    for index in continued {
        let Some(above) = sheet.rows.range(..index).next_back().map(|(&above, _)| above) else { continue };
        // Another author may use the word too, but not the guards.
        if sheet.rows[&index].cells[1..].iter().any(|(_, cell)| !cell.text.starts_with(GUARD)) {
            continue;
        }
        for (column, cell) in sheet.rows.remove(&index).into_iter().flat_map(|row| row.cells).skip(1) {
            tails.entry((above, column)).or_default().push_str(&cell.text[GUARD.len_utf8()..]);
        }
    }
    for ((index, column), tail) in tails {
        let Some(row) = sheet.rows.get_mut(&index) else { continue };
        let head = row.cell(column).map_or("", |cell| &cell.text);
        row.set(column, Cell::text(&format!("{head}{tail}")));
    }
}

/// A cell's text without its guard, and without any space that was typed around it.
pub fn unguarded(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix(GUARD).unwrap_or(cell)
}

/// Whether a character would be changed or dropped on its way through a file or a spreadsheet program.
fn needs_escape(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{FEFF}' | '\u{FFFD}' | '\u{FFFE}' | '\u{FFFF}' | '\u{2028}' | '\u{2029}')
}

fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for letter in text.chars() {
        match letter {
            '"' | '\\' => quoted.extend(['\\', letter]),
            '\n' => quoted.push_str("\\n"),
            '\t' => quoted.push_str("\\t"),
            _ if needs_escape(letter) => quoted.extend(letter.escape_unicode()),
            _ => quoted.push(letter),
        }
    }
    quoted + "\""
}

/// The text in the quotes that `text` starts with, and what follows them.
fn split_quoted(text: &str) -> Option<(String, &str)> {
    let mut letters = text.strip_prefix('"')?.chars();
    let mut inside = String::new();
    loop {
        inside.push(match letters.next()? {
            '"' => return Some((inside, letters.as_str())),
            '\\' => match letters.next()? {
                'n' => '\n',
                't' => '\t',
                'u' => {
                    let (digits, rest) = letters.as_str().strip_prefix('{')?.split_once('}')?;
                    letters = rest.chars();
                    char::from_u32(u32::from_str_radix(digits, 16).ok()?)?
                }
                other => other,
            },
            other => other,
        });
    }
}

fn is_plain(text: &str) -> bool {
    !text.is_empty() && text.trim() == text && !text.starts_with(['"', GUARD]) && text != CONTINUED
}

/// A text that has a cell to itself. It may have several lines.
pub fn cell_text(text: &str) -> String {
    let is_kept = !text.contains(|letter| letter != '\n' && needs_escape(letter));
    if is_plain(text) && is_kept { text.to_owned() } else { quoted(text) }
}

/// The reverse of `cell_text`.
pub fn unquoted(cell: &str) -> String {
    match split_quoted(cell) {
        Some((text, "")) => text,
        _ => cell.replace("\r\n", "\n"),
    }
}

/// A text in a list, where one of the `marks` may follow it.
pub fn word(text: &str, marks: &[char]) -> String {
    if is_plain(text) && !text.contains(needs_escape) && !text.contains(marks) {
        text.to_owned()
    } else {
        quoted(text)
    }
}

/// The `word` before a `mark`, and what follows that.
pub fn split_word(text: &str, mark: char) -> Option<(String, &str)> {
    let text = text.trim_start();
    match split_quoted(text) {
        Some((word, rest)) => Some((word, rest.trim_start().strip_prefix(mark)?.trim())),
        None => text.split_once(mark).map(|(word, rest)| (word.trim().to_owned(), rest.trim())),
    }
}

pub fn lines(cell: &str) -> impl Iterator<Item = &str> {
    cell.lines().map(str::trim).filter(|line| !line.is_empty())
}

/// Such as `Engine, Gateway`.
pub fn name_list<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names.into_iter().map(|name| word(name, &[','])).collect::<Vec<_>>().join(", ")
}

/// The reverse of `name_list`.
pub fn names(list: &str) -> Option<Vec<String>> {
    let closed = format!("{},", list.trim().trim_end_matches(','));
    let mut rest = if closed == "," { "" } else { closed.as_str() };
    let mut names = Vec::new();
    while !rest.is_empty() {
        let (name, after) = split_word(rest, ',')?;
        names.push(name);
        rest = after;
    }
    Some(names)
}

/// A line such as `0 = Off` for each value.
pub fn value_list(values: &BTreeMap<i128, String>) -> String {
    // The marks are those that would make `value_names` leave the line to the reader of other makers' lists.
    values
        .iter()
        .map(|(value, name)| format!("{value} = {}", word(name, &['='])))
        .collect::<Vec<_>>()
        .join("\n")
}

/// The reverse of `value_list`.
pub fn value_names(cell: &str) -> Option<BTreeMap<i128, String>> {
    let item = |line: &str| {
        let (value, name) = line.split_once('=')?;
        let name = name.trim();
        let has_further_items = name.contains('=') && !name.starts_with('"');
        Some((integer(value, 10)?, unquoted(name))).filter(|_| !has_further_items)
    };
    lines(cell).map(item).collect()
}

/// The shortest text that is read back as this number.
pub fn number_text(number: f64) -> String {
    let is_usual_size = number == 0.0 || (1e-7..1e21).contains(&number.abs());
    if is_usual_size { number.to_string() } else { format!("{number:e}") }
}

pub fn attribute_text(value: &AttributeValue) -> String {
    match value {
        AttributeValue::Number(number) => number_text(*number),
        AttributeValue::Text(text) if text.parse::<f64>().is_ok() => quoted(text),
        AttributeValue::Text(text) => word(text, &[]),
    }
}

/// The reverse of `attribute_text`.
pub fn attribute_value(text: &str) -> AttributeValue {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite());
    number.map_or_else(|| AttributeValue::Text(unquoted(text)), AttributeValue::Number)
}

fn attribute_line((name, value): (&String, &AttributeValue)) -> String {
    format!("{} = {}", word(name, &['=']), attribute_text(value))
}

/// A line such as `GenMsgDelayTime = 5` for each attribute.
pub fn attribute_list(attributes: &Attributes) -> String {
    attributes.iter().map(attribute_line).collect::<Vec<_>>().join("\n")
}

/// The reverse of `attribute_list`.
pub fn attributes(cell: &str) -> Option<Attributes> {
    lines(cell)
        .map(|line| split_word(line, '=').map(|(name, value)| (name, attribute_value(value))))
        .collect()
}

/// A line such as `Gateway: Timeout = 50` for each node and attribute.
pub fn node_attribute_list(by_node: &NodeAttributes) -> String {
    let lines = by_node.iter().flat_map(|(node, attributes)| {
        attributes
            .iter()
            .map(move |attribute| format!("{}: {}", word(node, &[':']), attribute_line(attribute)))
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// The reverse of `node_attribute_list`.
pub fn node_attributes(cell: &str) -> Option<NodeAttributes> {
    let mut by_node = NodeAttributes::new();
    for line in lines(cell) {
        let (node, attribute) = split_word(line, ':')?;
        by_node.entry(node).or_default().extend(attributes(attribute)?);
    }
    Some(by_node)
}
