//! From the rows of a signal to all that it is, but for its place and its multiplexer.

use canmill_layout::{AttributeValue, Bits, Encoding, FileError, Signal, SignalDef};

use super::cells::Row;
use super::fields::Field;
use super::integers::{hex_digits, integer};
use super::matrix::{Entry, Matrix};
use super::nodes::node_names;
use super::scaling::{self, Limits};
use super::words::{self, key};
use super::{own, values};

pub const SEND_TYPE: &str = "GenSigSendType";
/// Limits are often rounded to six digits.
const LIMIT_TOLERANCE: f64 = 1e-5;

/// Reads a signal of `length` bits.
pub fn read(matrix: &Matrix, rows: &[&Row], length: u32) -> Result<SignalDef, FileError> {
    let row = rows[0];
    let mut signal = Signal {
        name: matrix.prose(row, Field::SignalName),
        bits: Bits { len: length, ..Bits::default() },
        comment: matrix.prose(row, Field::Comment),
        ..Signal::default()
    };
    scaling::read(matrix, row, &mut signal)?;
    let limits = scaling::limits(matrix, row)?;
    let stated = stated_encoding(matrix, row, &signal)?;
    signal.encoding = stated.unwrap_or_default();
    if length > u64::BITS {
        signal.encoding = Encoding::Bytes;
    } else if !matrix.is_own && signal.encoding == Encoding::Unsigned {
        explain_limits(matrix, &limits, stated.is_some(), &mut signal)?;
    }
    signal.range = range(matrix, &limits, &signal);
    values::read(matrix, rows, &mut signal)?;
    let mut definition = SignalDef {
        receivers: node_names(matrix, row, Field::Receivers, |role| role.receives)?,
        initial: matrix.peek(row, Field::Initial).and_then(|entry| initial(matrix, entry, &signal)),
        line: Some(row.index as usize + 1),
        ..SignalDef::new(signal)
    };
    if let Some(entry) = matrix.peek(row, Field::SignalSendType) {
        definition.attributes.insert(SEND_TYPE.into(), AttributeValue::Text(entry.text.into()));
    }
    if let Some(spn) = matrix.peek(row, Field::Spn).and_then(|entry| entry.text.parse::<u32>().ok()) {
        definition.attributes.insert("SPN".into(), AttributeValue::Number(spn.into()));
    }
    if matrix.is_own {
        own::read_signal_extras(matrix, row, &mut definition)?;
    }
    Ok(definition)
}

/// The encoding that a row states.
fn stated_encoding(matrix: &Matrix, row: &Row, signal: &Signal) -> Result<Option<Encoding>, FileError> {
    let of_sign = |is_signed| if is_signed { Encoding::Signed } else { Encoding::Unsigned };
    let mut by_sign = None;
    for field in [Field::IsSigned, Field::Type] {
        // As in DBC files, unless the dash only fills the cell.
        let is_minus = matrix.verbatim(row, field).is_some_and(|entry| entry.text == "-");
        if is_minus && matrix.has_entry(field, "plus", |entry| entry.text == "+") {
            return Ok(Some(Encoding::Signed));
        }
    }
    if let Some(entry) = matrix.get(row, Field::IsSigned)? {
        let said =
            words::yes_or_no(entry.text).map(of_sign).or_else(|| words::signal_type(entry.text)?.encoding);
        by_sign = Some(said.ok_or_else(|| matrix.error(entry, "is neither signed nor unsigned"))?);
    }
    let Some(entry) = matrix.get(row, Field::Type)? else { return Ok(by_sign) };
    if matrix.is_own && key(entry.text) == "flag" && signal.bits.len == 1 {
        return Ok(Some(Encoding::Flag));
    }
    let can_be_float = matches!(signal.bits.len, 32 | 64);
    match words::signal_type(entry.text).map(|named| named.encoding) {
        Some(Some(Encoding::Float)) if can_be_float => {
            if signal.is_scaled() && !matrix.is_own {
                matrix.warn(entry, "is read as an IEEE float on the bus; write Signed or Unsigned if it only names the type after scaling");
            }
            Ok(Some(Encoding::Float))
        }
        Some(Some(Encoding::Float)) if matrix.is_own || !signal.is_scaled() && by_sign.is_none() => {
            Err(matrix.error(entry, format!("needs 32 or 64 bits, and the signal has {}", signal.bits.len)))
        }
        _ if by_sign.is_some() => Ok(by_sign),
        Some(Some(Encoding::Float)) => {
            matrix.warn(entry, "is taken for the type after scaling, so the bits are read as unsigned unless the minimum says otherwise");
            Ok(None)
        }
        Some(Some(encoding)) => Ok(Some(encoding)),
        // Beside `uint`, the word is C's.
        Some(None)
            if key(entry.text) == "int"
                && matrix.has_entry(Field::Type, "uint", |other| key(other.text).starts_with("uint")) =>
        {
            Ok(Some(Encoding::Signed))
        }
        Some(None) => {
            matrix.warn(entry, "does not say whether it has a sign, and is read as unsigned unless the minimum says otherwise");
            Ok(None)
        }
        None => Err(matrix.error(
            entry,
            "is not Unsigned, Signed or Float; write one of them, or say --column ignore=HEADING",
        )),
    }
}

/// Makes a signal signed, or gives it an offset, if its unsigned bits cannot reach its limits.
fn explain_limits(
    matrix: &Matrix,
    limits: &Limits,
    is_stated: bool,
    signal: &mut Signal,
) -> Result<(), FileError> {
    let Some((lowest, entry)) = limits.lowest.filter(|_| signal.scale != 0.0) else { return Ok(()) };
    let raw = |physical: f64| (physical - signal.offset) / signal.scale;
    let ends = [raw(lowest), raw(limits.highest.unwrap_or(lowest))];
    let low = ends[0].min(ends[1]);
    let high = ends[0].max(ends[1]);
    let count = 2f64.powi(signal.bits.len as i32);
    let slack = 0.5 + count * LIMIT_TOLERANCE;
    let has_offsets = matrix.has(Field::Offset) || matrix.has(Field::Formula);
    let is_no_range = lowest == 0.0 && limits.highest == Some(0.0);
    let is_below = low < -0.5 - (signal.offset / signal.scale).abs() * LIMIT_TOLERANCE;
    // Such as 1985 to 2240 in one byte.
    let is_shifted_up = !has_offsets && low > slack && high > count + slack && high - low < count + slack;
    if is_no_range || !is_below && !is_shifted_up {
        return Ok(());
    }
    // Authors write a signed byte's range as -128 to 128.
    let fits_signed = low >= -count / 2.0 - slack && high <= count / 2.0 + slack;
    let spans_all_values = (high - low - (count - 1.0)).abs() <= slack;
    if fits_signed && !is_stated {
        signal.encoding = Encoding::Signed;
        matrix.warn(entry, "is below what unsigned bits give, so the signal is read as signed");
    } else if has_offsets {
        matrix.warn(entry, "is below what this unsigned signal can give; check its type and its offset");
    } else if spans_all_values && signal.scale > 0.0 {
        signal.offset = lowest;
        matrix.warn(
            entry,
            "is taken for the offset too, since no column has offsets and the range spans every raw value",
        );
    } else {
        return Err(matrix.error(
            entry,
            "needs an offset, and no column has offsets; add one, or name it with --column offset=HEADING",
        ));
    }
    Ok(())
}

/// A limit that is not given is that of the bits.
fn range(matrix: &Matrix, limits: &Limits, signal: &Signal) -> Option<(f64, f64)> {
    let lowest = limits.lowest.map(|(lowest, _)| lowest);
    lowest.or(limits.highest)?;
    let (low, high) = signal.raw_limits();
    let ends = [low, high].map(|raw| raw as f64 * signal.scale + signal.offset);
    let range = (lowest.unwrap_or(ends[0].min(ends[1])), limits.highest.unwrap_or(ends[0].max(ends[1])));
    // As in DBC files, 0 to 0 is no range.
    (range != (0.0, 0.0) || matrix.is_own).then_some(range)
}

/// The raw value. A cell has the physical one, unless it is in hexadecimal or its heading says raw.
fn initial(matrix: &Matrix, entry: Entry, signal: &Signal) -> Option<f64> {
    let remarks = &entry.column.remarks;
    let raw = if hex_digits(entry.text).is_some() || remarks.radix() == Some(16) {
        let bits = integer(entry.text, 16).and_then(|bits| u64::try_from(bits).ok());
        bits.filter(|&bits| bits <= signal.mask()).map(|bits| signal.number(bits))
    } else if remarks.say_raw() {
        matrix.number(entry).ok()
    } else {
        let raw = matrix.number(entry).ok().map(|physical| (physical - signal.offset) / signal.scale);
        let (low, high) = signal.raw_limits();
        match signal.encoding {
            Encoding::Float => raw,
            _ => raw.map(f64::round).filter(|raw| (low as f64..=high as f64).contains(raw)),
        }
    };
    let raw = raw.filter(|raw| raw.is_finite());
    if raw.is_none() {
        matrix.leave_out(entry, "is no value of this signal, and is left out");
    }
    raw
}
