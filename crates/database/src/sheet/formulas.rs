//! A signal's scaling as a formula, such as `E = N * 0.1 - 40`.

use canmill_layout::{FileError, Signal};

use super::cells::Row;
use super::fields::Field;
use super::matrix::{Entry, Matrix};
use super::numbers::{Scanner, TIMES};
use super::words::{half_width, is_one_of, key};

const RAW_NAMES: [&str; 11] = ["raw", "Raw", "RAW", "hex", "Hex", "HEX", "value", "N", "x", "X", "n"];
/// With one of these before its `=`, a formula gives the raw value.
const RAW_RESULTS: &str = "raw rawvalue rohwert hex";
/// A factor and its formula are often rounded differently.
const TOLERANCE: f64 = 1e-3;

/// The factor and the offset in `E = N * 0.1 - 40`, `0.1 * x`, `raw / 16` or `(N - 128) / 2`.
pub fn read(matrix: &Matrix, entry: Entry) -> Result<(f64, f64), FileError> {
    let text = half_width(entry.text);
    let (result, right_side) = text.split_once('=').unwrap_or(("", &text));
    let is_inverse = is_one_of(&key(result), RAW_RESULTS);
    let scaling = line(&mut Scanner::of_part(matrix, entry, right_side)).filter(|_| !is_inverse);
    scaling.ok_or_else(|| {
        matrix
            .error(entry, "is not a formula like `N * 0.1 - 40`; write it so, or say --column ignore=HEADING")
    })
}

fn line(scanner: &mut Scanner) -> Option<(f64, f64)> {
    let starts_with_raw =
        scanner.rest().starts_with('(') || RAW_NAMES.iter().any(|name| scanner.rest().starts_with(name));
    let (scale, shift) = if starts_with_raw {
        let shift = shifted_raw(scanner)?;
        (multiplier(scanner)?, shift)
    } else {
        let scale = scanner.quantity().ok()?;
        scanner.skip(&TIMES);
        (scale, shifted_raw(scanner)?)
    };
    let offset = addend(scanner)? + shift * scale;
    scanner.rest().is_empty().then_some((scale, offset))
}

/// What `N` or `(N - 128)` adds to the raw value.
fn shifted_raw(scanner: &mut Scanner) -> Option<f64> {
    let is_bracketed = scanner.skip(&["("]);
    scanner.skip(&RAW_NAMES).then_some(())?;
    if !is_bracketed {
        return Some(0.0);
    }
    let shift = addend(scanner)?;
    scanner.skip(&[")"]).then_some(shift)
}

/// `* 0.1`, `/ 10` or nothing.
fn multiplier(scanner: &mut Scanner) -> Option<f64> {
    if scanner.skip(&TIMES) {
        return scanner.quantity().ok();
    }
    if scanner.skip(&["/"]) {
        let divisor = scanner.power().ok()?;
        return Some(1.0 / divisor);
    }
    Some(1.0)
}

/// `+ 5`, `- 40`, `+ (-40)` or nothing.
fn addend(scanner: &mut Scanner) -> Option<f64> {
    if !scanner.skip(&["+"]) && !scanner.rest().starts_with('-') {
        return Some(0.0);
    }
    let is_bracketed = scanner.skip(&["("]);
    let addend = scanner.quantity().ok()?;
    (!is_bracketed || scanner.skip(&[")"])).then_some(addend)
}

/// Holds a row's formula against the scaling from its other cells. It gives the offset if they have none.
pub fn compare(matrix: &Matrix, row: &Row, signal: &mut Signal) {
    let Some(entry) = matrix.peek(row, Field::Formula) else { return };
    let has_offset = matrix.peek(row, Field::Offset).is_some();
    let Ok((scale, offset)) = read(matrix, entry) else {
        if !has_offset {
            matrix.warn(entry, "is not understood as a formula, so the offset is 0");
        }
        return;
    };
    let agree = |own: f64, other: f64| (own - other).abs() <= TOLERANCE * own.abs();
    if !has_offset {
        signal.offset = offset;
    }
    if !agree(scale, signal.scale) || !agree(offset, signal.offset) {
        matrix.warn(entry, "differs from the cells of factor and offset, which count");
    }
}
