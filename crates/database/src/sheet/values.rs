//! The names of a signal's values: a list in one cell, or a value and its name in each of several rows.

use canmill_layout::{FileError, Signal};

use super::cells::Row;
use super::fields::Field;
use super::integers::{hex_digits, integer};
use super::matrix::{Entry, Matrix, plain_lines};
use super::own;

/// The most values that one name is given to. Wider ranges only say "valid" or "reserved".
const MAX_RANGE: i128 = 256;
const RANGE_MARKS: [&str; 7] = ["...", "..", "…", "~", "～", "-", "–"];
const NAME_MARKS: [char; 3] = [':', '=', '：'];
const ITEM_MARKS: [char; 6] = [';', '；', ',', '，', '|', '/'];
/// The longest value or range that is looked for at the start of an item.
const MAX_KEY_BYTES: usize = 72;

/// A value or a range of values as it is written, and its name.
struct Item<'a> {
    first: &'a str,
    last: Option<&'a str>,
    name: &'a str,
}

/// Sets the names of values. A text that is no list goes to the comment.
pub fn read(matrix: &Matrix, rows: &[&Row], signal: &mut Signal) -> Result<(), FileError> {
    let cells = rows.iter().filter(|row| !matrix.is_copy(row, Field::Values));
    let cells: Vec<(Entry, &Row)> =
        cells.filter_map(|&row| Some((matrix.peek(row, Field::Values)?, row))).collect();
    let texts: Vec<String> = cells.iter().map(|(entry, _)| plain_lines(entry.text)).collect();
    let mut items = Vec::new();
    for (&(entry, row), text) in cells.iter().zip(&texts) {
        if matrix.is_own
            && let Some(values) = own::value_names(entry.text)
        {
            signal.values.extend(values);
            continue;
        }
        let name = matrix.verbatim(row, Field::ValueName).map(|name| name.text);
        let paired = name.and_then(|names| side_by_side(text, names));
        let (listed, rest) = paired.map_or_else(|| list(text), |items| (items, Vec::new()));
        if matrix.is_own && !rest.is_empty() {
            return Err(matrix.error(entry, "is not a list with a line such as `0 = Off` for each value"));
        }
        items.extend(listed.into_iter().map(|item| (entry, item)));
        for remark in rest {
            let gap = if signal.comment.is_empty() { "" } else { "\n" };
            signal.comment += &format!("{gap}{remark}");
        }
    }
    let Some((first, _)) = items.first() else { return Ok(()) };
    let keys = items.iter().flat_map(|(_, item)| [Some(item.first), item.last]).flatten();
    let radix = first.column.remarks.radix().unwrap_or_else(|| bare_radix(keys, signal.bits.len));
    for (entry, item) in items {
        let first = integer(item.first, radix);
        // The `0x` of `0x3-F` is for both.
        let last = item
            .last
            .map_or(first, |last| integer(last, if hex_digits(item.first).is_some() { 16 } else { radix }));
        match first.zip(last).filter(|&(first, last)| (0..MAX_RANGE).contains(&last.saturating_sub(first))) {
            Some((first, last)) => {
                signal.values.extend((first..=last).map(|value| (value, item.name.into())))
            }
            None => matrix.leave_out(entry, "has a name for too wide a range of values, which is left out"),
        }
    }
    Ok(())
}

/// Whether a cell starts as a list of values does.
pub fn is_list(text: &str) -> bool {
    split_key(text)
        .is_some_and(|(_, _, rest)| rest.starts_with(NAME_MARKS) && rest.contains(char::is_alphabetic))
}

/// The items of a cell of bare values and a cell of their names, line by line.
fn side_by_side<'a>(values: &'a str, names: &'a str) -> Option<Vec<Item<'a>>> {
    let names: Vec<&str> =
        if values.contains('\n') { names.lines().map(str::trim).collect() } else { vec![names] };
    if names.len() != values.lines().count() {
        return None;
    }
    let item = |(value, name)| {
        let (first, last, rest) = split_key(value)?;
        rest.is_empty().then_some(Item { first, last, name })
    };
    values.lines().zip(names).map(item).collect()
}

/// The radix of those of a signal's values that have no mark.
fn bare_radix<'a>(keys: impl Iterator<Item = &'a str>, bits: u32) -> u32 {
    let is_marked_binary =
        |key: &str| key.ends_with('b') && integer(key, 2).is_some() || key.starts_with("0b") && key.len() > 2;
    let bare: Vec<&str> = keys.filter(|key| hex_digits(key).is_none() && !is_marked_binary(key)).collect();
    let is_bit_pattern =
        |key: &&str| key.len() == bits as usize && key.bytes().all(|digit| matches!(digit, b'0' | b'1'));
    if bare.iter().all(is_bit_pattern) {
        return 2;
    }
    if bare.iter().any(|key| key.contains(char::is_alphabetic)) { 16 } else { 10 }
}

/// The items of a cell, and its lines that are none.
fn list(text: &str) -> (Vec<Item<'_>>, Vec<&str>) {
    let mut items = Vec::new();
    let mut others = Vec::new();
    let is_one_line = !text.contains('\n');
    for line in text
        .lines()
        .map(|line| line.trim().trim_start_matches('{').trim_end_matches('}'))
        .filter(|line| !line.is_empty())
    {
        let mut parts = split_before_items(line, |letter| ITEM_MARKS.contains(&letter));
        if is_one_line && parts.len() == 1 {
            parts = split_before_items(line, char::is_whitespace);
        }
        let is_alone = is_one_line && parts.len() == 1;
        for part in parts {
            match item(part, !is_alone) {
                Some(item) => items.push(item),
                None => others.push(part),
            }
        }
    }
    (items, others)
}

/// Cuts a line after each separator that an item follows.
fn split_before_items(line: &str, is_separator: impl Fn(char) -> bool) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut is_quoted = false;
    for (offset, letter) in line.char_indices() {
        is_quoted ^= letter == '"';
        let next = offset + letter.len_utf8();
        if is_quoted || !is_separator(letter) {
            continue;
        }
        let has_name =
            || split_key(&line[start..offset]).is_none_or(|(_, _, rest)| rest.chars().nth(1).is_some());
        let is_marked = |rest: &str| {
            rest.starts_with(NAME_MARKS)
                || rest.starts_with('"')
                || !letter.is_whitespace() && rest.starts_with('-')
        };
        if split_key(&line[next..]).is_some_and(|(_, _, rest)| is_marked(rest))
            && has_name()
            && !line[start..offset].trim().is_empty()
        {
            parts.push(&line[start..offset]);
            start = next;
        }
    }
    parts.push(&line[start..]);
    parts
}

/// Reads `0: Off`, `0 = Off`, `0 - Off`, `0 "Off"`, and among others also `0 Off`.
fn item(text: &str, is_among_others: bool) -> Option<Item<'_>> {
    let (first, last, rest) = split_key(text)?;
    let after_mark = rest.strip_prefix(NAME_MARKS).or(rest.strip_prefix(['-', '–']));
    let is_unmarked_item = rest.starts_with('"')
        || is_among_others && rest.starts_with(char::is_alphabetic) && text.contains([' ', '\t']);
    let name = after_mark.or(is_unmarked_item.then_some(rest))?;
    let name =
        name.trim_start_matches('>').trim_start_matches([' ', '\t']).trim_end_matches(ITEM_MARKS).trim();
    let name = ['"', '\'']
        .into_iter()
        .find_map(|quote| name.strip_prefix(quote)?.strip_suffix(quote))
        .unwrap_or(name);
    (!name.is_empty()).then_some(Item { first, last, name })
}

/// The value or the range that a text starts with, and what follows it.
fn split_key(text: &str) -> Option<(&str, Option<&str>, &str)> {
    let (first, rest) = split_number(text.trim_start())?;
    let after_mark = RANGE_MARKS.iter().find_map(|mark| rest.strip_prefix(mark));
    // In `0 - 10 ms` and `1-FF`, what follows the dash is a name.
    let ends_range = |after: &str| {
        after.starts_with(NAME_MARKS)
            || !rest.starts_with('-')
            || hex_digits(first).is_some() && !after.is_empty()
    };
    match after_mark.and_then(|after| split_number(after.trim_start())) {
        Some((last, after)) if ends_range(after) => Some((first, Some(last), after)),
        _ => Some((first, None, rest)),
    }
}

fn split_number(text: &str) -> Option<(&str, &str)> {
    let is_part =
        |&(offset, byte): &(usize, u8)| byte.is_ascii_alphanumeric() || offset == 0 && b"-$".contains(&byte);
    let end = text.bytes().enumerate().take(MAX_KEY_BYTES).take_while(is_part).count();
    let (number, rest) = text.split_at(end);
    // `FF` is a number, and `Bad` a word.
    let is_word = !number.contains(|letter: char| letter.is_ascii_digit())
        && (number.len() > 4 || number.contains(char::is_lowercase));
    let is_number = integer(number, 16).or(integer(number, 2)).is_some() && !is_word;
    is_number.then_some((number, rest.trim_start()))
}
