//! Which multiplexer, and which of its values, select each signal of a message.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use canmill_layout::{FileError, Selection, SignalDef, find_circular};

use super::cells::Row;
use super::fields::Field;
use super::integers::integer;
use super::matrix::{Entry, Matrix};
use super::own;
use super::words::{is_one_of, key};

const MULTIPLEXER_WORDS: &str =
    "m mux multiplexer multiplexor multiplexersignal multiplexorsignal selector switch 复用器";
const PLAIN_WORDS: &str = "no false nein signal normal plain 否";
/// Said of a multiplexer in one sheet, and of the signals that it selects in another.
const YES_WORDS: &str = "yes true x ja multiplexed multiplexedsignal 是";
/// How canmatrix opens the comments of a multiplexer and of a signal that it selects, as in `Mode 3:`.
const MODE_SIGNAL: &str = "Mode Signal:";
const MODE: &str = "Mode ";
/// With extended multiplexing it writes `Mode Name = 3` instead, and this for the topmost multiplexer.
const NO_MODE: &str = "Mode None = Multiplexor";
/// Our own word for a selection of no value at all.
pub const NEVER: &str = "never";

/// What one signal's cells say.
#[derive(Default)]
struct Marks<'a> {
    is_multiplexer: bool,
    /// The cell with the name of its multiplexer.
    selector: Option<(&'a str, Entry<'a>)>,
    values: Option<(Vec<RangeInclusive<u64>>, Entry<'a>)>,
    /// A cell that only says yes.
    yes: Option<Entry<'a>>,
}

/// Sets the `when` of each signal of one message.
pub fn link(matrix: &Matrix, rows: &[Vec<&Row>], signals: &mut [SignalDef]) -> Result<(), FileError> {
    let by_name: HashMap<String, usize> = own::references(signals).into_iter().zip(0..).collect();
    let is_mode_signal =
        |own: &SignalDef| own.signal.comment.starts_with(MODE_SIGNAL) || own.signal.comment == NO_MODE;
    let has_modes = !matrix.is_own && signals.iter().any(is_mode_signal);
    let mut all = Vec::new();
    for (rows, own) in rows.iter().zip(signals.iter_mut()) {
        let mut marks = marks(matrix, rows[0])?;
        // Beside a value, `Mux` is the multiplexer's name if a signal is called so.
        let name = matrix.peek(rows[0], Field::Multiplexer).filter(|entry| by_name.contains_key(entry.text));
        if marks.is_multiplexer && marks.values.is_some() {
            marks.selector = name.map(|entry| (entry.text, entry));
        }
        if let Some(entry) = matrix.peek(rows[0], Field::Comment).filter(|_| has_modes) {
            take_mode(&mut own.signal.comment, entry, &mut marks);
        }
        all.push(marks);
    }
    let is_top = |marks: &Marks| marks.values.is_none() && (marks.is_multiplexer || marks.yes.is_some());
    let multiplexers: Vec<usize> = (0..all.len()).filter(|&index| is_top(&all[index])).collect();
    let is_any_selected = all.iter().any(|marks| marks.values.is_some());
    for (index, marks) in all.into_iter().enumerate() {
        let named = marks.selector.map(|(name, entry)| {
            let name = if matrix.is_own { own::unquoted(name) } else { name.to_owned() };
            by_name.get(&name).copied().ok_or_else(|| matrix.error(entry, "names no signal of this message"))
        });
        let named = named.transpose()?;
        let Some((values, entry)) = marks.values else {
            let unselected = marks.selector.filter(|_| named != Some(index)).map(|(_, entry)| entry);
            match unselected.or(marks.yes.filter(|_| !is_any_selected)) {
                Some(entry) => return Err(matrix.error(entry, "needs the multiplexer's values for this signal; name their column with --column multiplexer-values=HEADING")),
                None => continue,
            }
        };
        let selector = match (named, &multiplexers[..]) {
            (Some(selector), _) | (None, &[selector]) => selector,
            (None, []) => {
                let cause = "selects this signal, but no signal of the message is marked `M` as its multiplexer; mark it, or say --column ignore=HEADING";
                return Err(matrix.error(entry, cause));
            }
            (None, _) => {
                return Err(
                    matrix.error(entry, "could be a value of several multiplexers; write it like `Name = 3`")
                );
            }
        };
        signals[index].signal.when = Some(Selection { selector, values });
    }
    match find_circular(signals.iter().map(|own| &own.signal)) {
        Some(index) => Err(matrix.error_at(
            rows[index][0].index,
            matrix.column(Field::Multiplexer),
            "this signal is multiplexed by itself",
        )),
        None => Ok(()),
    }
}

fn marks<'a>(matrix: &'a Matrix, row: &'a Row) -> Result<Marks<'a>, FileError> {
    let mut marks = Marks::default();
    for field in [Field::Multiplexer, Field::MultiplexerValues] {
        let Some(entry) = matrix.get(row, field)? else { continue };
        let radix = entry.column.remarks.radix().unwrap_or(10);
        let word = key(entry.text);
        let is_beside_values = field == Field::Multiplexer && matrix.has(Field::MultiplexerValues);
        if matrix.is_own && field == Field::Multiplexer {
            marks.selector = Some((entry.text, entry));
        } else if is_one_of(&word, MULTIPLEXER_WORDS) {
            marks.is_multiplexer = true;
        } else if is_one_of(&word, YES_WORDS) || is_beside_values && word == "1" {
            marks.yes = Some(entry);
        } else if is_one_of(&word, PLAIN_WORDS) || is_beside_values && word == "0" {
            continue;
        } else if let Some(values) = values(entry.text.trim_start_matches('m').trim_end_matches('M'), radix) {
            marks.values = Some((values, entry));
        } else if let Some((name, values)) =
            entry.text.split_once('=').and_then(|(name, list)| Some((name, values(list, radix)?)))
        {
            marks.selector = Some((name.trim(), entry));
            marks.values = Some((values, entry));
        } else if field == Field::Multiplexer {
            marks.selector = Some((entry.text, entry));
        } else {
            return Err(matrix.error(entry, "is not a list of values such as `1, 4-7`"));
        }
    }
    Ok(marks)
}

/// Reads `3`, `0x3` or `1, 4-7`.
fn values(text: &str, radix: u32) -> Option<Vec<RangeInclusive<u64>>> {
    if text == NEVER {
        return Some(Vec::new());
    }
    let number = |text: &str| u64::try_from(integer(text, radix)?).ok();
    let range = |text: &str| {
        let (first, last) = text.split_once(['-', '~']).or(text.split_once("..")).unwrap_or((text, text));
        Some(number(first)?..=number(last)?)
    };
    text.split([',', ';']).map(range).collect()
}

/// Takes what canmatrix says of multiplexing out of a comment.
fn take_mode<'a>(comment: &mut String, entry: Entry<'a>, marks: &mut Marks<'a>) {
    if let Some(rest) = comment.strip_prefix(MODE_SIGNAL) {
        marks.is_multiplexer = true;
        *comment = rest.trim().to_owned();
    } else if let Some((value, rest)) = comment.strip_prefix(MODE).and_then(|rest| rest.split_once(':'))
        && let Some(values) = values(value, 10)
    {
        marks.values = Some((values, entry));
        *comment = rest.trim().to_owned();
    } else if let Some((name, value)) = entry.text.strip_prefix(MODE).and_then(|rest| rest.split_once(" = "))
    {
        if name != "None" {
            marks.selector = Some((name, entry));
            marks.values = values(value, 10).map(|values| (values, entry));
        }
        comment.clear();
    }
}
