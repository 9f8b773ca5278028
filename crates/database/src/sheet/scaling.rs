//! A signal's factor, offset, unit and range.

use canmill_layout::{FileError, Signal};

use super::cells::Row;
use super::fields::Field;
use super::formulas;
use super::matrix::{Entry, Matrix};
use super::numbers::Scanner;
use super::words::{half_width, is_one_of, key};

/// What J1939's tables have in place of a factor of 1.
const UNSCALED_WORDS: &str = "binary bitmapped ascii enum states state count";
/// What a factor is given for.
const RAW_STEPS: &str = "bit bits lsb count counts digit digits inc";
const RAW_OFFSET_WORDS: &str = "bit bits lsb digit digits raw";
const UNIT_PREFIXES: [char; 7] = ['m', 'c', 'd', 'k', 'M', 'µ', 'u'];
const RANGE_SEPARATORS: [&str; 11] = ["...", "..", "…", "~", "to", "bis", "至", "|", ";", "-", ","];

/// Sets the factor, the offset and the unit.
pub fn read(matrix: &Matrix, row: &Row, signal: &mut Signal) -> Result<(), FileError> {
    signal.scale = 1.0;
    signal.unit = matrix.prose(row, Field::Unit);
    let factor_cell = matrix.get(row, Field::Factor)?;
    if let Some(entry) = factor_cell {
        factor(matrix, entry, signal)?;
    } else if let Some(entry) = matrix.get(row, Field::FactorAndUnit)? {
        if entry.text.starts_with(|letter: char| letter.is_ascii_digit() || letter == '-')
            && !is_unit_per(entry.text)
        {
            factor(matrix, entry, signal)?;
        } else {
            signal.unit = entry.text.to_owned();
        }
    } else if let Some(entry) = matrix.get(row, Field::Formula)? {
        (signal.scale, signal.offset) = formulas::read(matrix, entry)?;
    } else if !matrix.has(Field::Divisor) && !signal.unit.is_empty() {
        matrix.warn_of_row(row.index, "this signal has a unit and no factor, so its factor is 1");
    }
    if let Some(entry) = matrix.get(row, Field::Divisor)? {
        signal.scale /= matrix.number(entry)?;
    }
    if let Some(entry) = matrix.get(row, Field::Offset)? {
        let (offset, unit) = matrix.quantity(entry)?;
        if is_one_of(&key(&unit), RAW_OFFSET_WORDS) && offset != 0.0 && signal.scale != 1.0 {
            return Err(matrix.error(entry, "is in raw steps; write the offset that is added after scaling"));
        }
        if offset != 0.0 {
            check_unit(matrix, entry, &unit, &signal.unit)?;
        }
        signal.offset = offset;
    }
    formulas::compare(matrix, row, signal);
    if !(signal.scale.is_finite() && signal.offset.is_finite()) {
        return Err(matrix.error_at(
            row.index,
            matrix.column(Field::Factor),
            "the factor or the offset is too large for a number",
        ));
    }
    if let Some(entry) = factor_cell.filter(|_| signal.scale == 0.0 && !matrix.is_own) {
        matrix.warn(entry, "is a factor that gives every frame the same value");
    }
    Ok(())
}

/// Such as `1/min`.
fn is_unit_per(text: &str) -> bool {
    text.strip_prefix("1/").is_some_and(|rest| rest.starts_with(char::is_alphabetic))
}

/// Reads `0.1`, `1/256`, or `0.125 rpm/bit`.
fn factor(matrix: &Matrix, entry: Entry, signal: &mut Signal) -> Result<(), FileError> {
    let is_unscaled = is_one_of(&key(entry.text), UNSCALED_WORDS) || entry.text.contains(" states/");
    if is_unscaled {
        return Ok(());
    }
    let (scale, after) = matrix.quantity(entry)?;
    let after = after.replace(" per ", "/").replace(" pro ", "/");
    let after = after.strip_prefix("per ").map_or(after.clone(), |rest| format!("/{rest}"));
    let unit = match after.rsplit_once('/') {
        Some((unit, step)) if is_one_of(&key(step), RAW_STEPS) => unit.trim(),
        Some((step, _)) if is_one_of(&key(step), RAW_STEPS) && scale != 1.0 => {
            return Err(matrix.error(entry, "counts steps for each unit; write the factor, as in 1/128"));
        }
        _ => &after,
    };
    if is_one_of(&key(unit), "bit bits") && scale != 1.0
        || unit.contains(|letter: char| letter.is_ascii_digit()) && unit.contains([',', ';', '+', '=', '\n'])
    {
        return Err(matrix.error(entry, "is not a factor alone"));
    }
    check_unit(matrix, entry, unit, &signal.unit)?;
    signal.scale = scale;
    if signal.unit.is_empty() {
        signal.unit = unit.to_owned();
    }
    Ok(())
}

/// `10 mV` is no factor for a signal in V.
fn check_unit(matrix: &Matrix, entry: Entry, own: &str, signals: &str) -> Result<(), FileError> {
    let has_prefix =
        |long: &str, short: &str| !short.is_empty() && long.strip_prefix(UNIT_PREFIXES) == Some(short);
    let is_prefix_alone =
        own.strip_prefix(UNIT_PREFIXES) == Some("") && !signals.is_empty() && own != signals;
    if has_prefix(own, signals) || has_prefix(signals, own) || is_prefix_alone {
        return Err(matrix.error(entry, format!("is not in the signal's unit, {signals}")));
    }
    let spelled = |unit: &str| {
        half_width(unit).replace('℃', "°C").replace([' ', '(', ')', '[', ']'], "").to_lowercase()
    };
    if own.is_empty() || spelled(own) == spelled(signals) {
        return Ok(());
    }
    if has_second_number(own) {
        return Err(matrix.error(entry, "is not one number and its unit"));
    }
    if !signals.is_empty() {
        matrix.warn(entry, "does not end in the signal's unit; only its number counts");
    }
    Ok(())
}

/// As in `or 0.5` and `%/10`, but not in `m/s2`, `1/min`, `l/100km` or a remark in brackets.
fn has_second_number(unit: &str) -> bool {
    let unit = unit.split('(').next().unwrap_or_default().trim();
    let is_number = |word: &str| word.replace(',', ".").parse::<f64>().is_ok_and(f64::is_finite);
    let before_digits =
        unit.trim_end_matches(|letter: char| letter.is_ascii_digit() || ".,-".contains(letter));
    let ends_in_divisor = before_digits.ends_with('/') && before_digits.len() < unit.len();
    ends_in_divisor || unit.split_whitespace().any(is_number)
}

/// A lowest and a highest physical value, as far as a row has them.
#[derive(Default)]
pub struct Limits<'a> {
    /// With its cell.
    pub lowest: Option<(f64, Entry<'a>)>,
    pub highest: Option<f64>,
}

pub fn limits<'a>(matrix: &'a Matrix<'a>, row: &'a Row) -> Result<Limits<'a>, FileError> {
    let limit = |field| -> Result<_, FileError> {
        let number = matrix
            .get(row, field)
            .and_then(|entry| entry.map(|entry| Ok((matrix.number(entry)?, entry))).transpose());
        match (number, matrix.peek(row, field)) {
            // Words, as a text signal has them, bear on no value.
            (Err(_), Some(entry)) if !matrix.is_own && !entry.text.starts_with('-') => {
                matrix.warn(entry, "is not understood as a number, so this limit is left out");
                Ok(None)
            }
            (number, _) => number,
        }
    };
    let limits =
        Limits { lowest: limit(Field::Minimum)?, highest: limit(Field::Maximum)?.map(|(number, _)| number) };
    if limits.lowest.is_some() || limits.highest.is_some() {
        return Ok(limits);
    }
    let in_place_of_name = matrix.peek(row, Field::ValueName).filter(|entry| entry.text.contains(".."));
    let has_bare_value = matrix.peek(row, Field::Values).is_some_and(|entry| !entry.text.contains(':'));
    let Some(entry) = matrix.peek(row, Field::Range).or(in_place_of_name.filter(|_| !has_bare_value)) else {
        return Ok(limits);
    };
    let Some((lowest, highest)) = range(matrix, entry) else {
        matrix.warn(entry, "is not understood as a range, and is left out");
        return Ok(limits);
    };
    Ok(Limits { lowest: Some((lowest, entry)), highest: Some(highest) })
}

/// Reads `0..100`, `-40 to 210 °C`, `[0|1]` or `±180`.
fn range(matrix: &Matrix, entry: Entry) -> Option<(f64, f64)> {
    let text = half_width(entry.text);
    // In brackets, one comma stands between the two numbers.
    let is_pair = text.starts_with(['[', '('])
        && text.matches(',').count() == 1
        && !text.contains(['|', ';', '~'])
        && !text.contains("..");
    let mut scanner = Scanner::of_part(matrix, entry, &if is_pair { text.replace(',', ";") } else { text });
    scanner.skip(&["[", "("]);
    if scanner.skip(&["±", "+/-"]) {
        return scanner.quantity().ok().map(|limit| (-limit, limit));
    }
    let lowest = scanner.quantity().ok()?;
    if !scanner.skip(&RANGE_SEPARATORS) {
        // The first number has its unit too.
        let unit_end =
            RANGE_SEPARATORS.iter().filter_map(|separator| scanner.rest().find(separator)).min()?;
        let unit = scanner.rest()[..unit_end].to_owned();
        scanner.skip(&[&unit]);
        scanner.skip(&RANGE_SEPARATORS);
    }
    Some((lowest, scanner.quantity().ok()?)).filter(|(lowest, highest)| lowest <= highest)
}
