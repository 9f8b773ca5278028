//! Parts of a signal's definition that the formats have in common.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use canmill_layout::{Bits, ByteOrder, Encoding, FileError, Signal, SignalDef, numbers};

use crate::StartBits;
use crate::start_bits::mirrored;

/// The longest message.
const MAX_MESSAGE_BYTES: u64 = 1 << 16;
/// A DBC file names single values, so a name for a range is repeated. This is the longest such range.
const MAX_NAMED_RANGE: i128 = 256;
const MAX_REPEATED_NAME_BYTES: usize = 1024;
/// No range is added to a value table that has so many entries.
const FULL_VALUE_TABLE: usize = 1 << 16;

pub fn message_length(bytes: u64) -> Result<usize, String> {
    if bytes > MAX_MESSAGE_BYTES {
        return Err(format!("it is longer than the limit of {MAX_MESSAGE_BYTES} bytes"));
    }
    Ok(bytes as usize)
}

/// Where a signal lies. `counting` says what `start` means if the order is big-endian.
pub fn bits(start: u64, length: u64, order: ByteOrder, counting: StartBits) -> Result<Bits, String> {
    if length == 0 {
        return Err("it has no bits".into());
    }
    if start.saturating_add(length) > 8 * MAX_MESSAGE_BYTES {
        return Err(format!("it lies beyond the limit of {MAX_MESSAGE_BYTES} bytes"));
    }
    let start = start as u32;
    let length = length as u32;
    let dbc_start = match (order, counting) {
        (ByteOrder::Little, _) | (_, StartBits::Msb | StartBits::Intel) => start,
        (_, StartBits::Sequential) => mirrored(start),
        (_, StartBits::Lsb) => {
            mirrored(mirrored(start).checked_sub(length - 1).ok_or("it starts before its frame")?)
        }
    };
    Ok(Bits::from_dbc(dbc_start, length, order))
}

/// A signal with a factor of 1. More than 64 bits are bytes, whatever `encoding` says.
pub fn unscaled(name: &str, bits: Bits, encoding: Encoding, line: usize) -> Result<SignalDef, String> {
    let encoding = match (bits.len, encoding) {
        (65.., _) if bits.is_whole_bytes() => Encoding::Bytes,
        (65.., _) => return Err("it has more than 64 bits, which are not whole bytes".into()),
        (32 | 64, Encoding::Float) => Encoding::Float,
        (length, Encoding::Float) => return Err(format!("it is a float of {length} bits, not of 32 or 64")),
        (_, integer) => integer,
    };
    let signal = Signal { name: name.to_owned(), bits, encoding, scale: 1.0, ..Signal::default() };
    Ok(SignalDef { line: Some(line), ..SignalDef::new(signal) })
}

/// For a signal whose value no factor and offset can give: keeps its raw value, under a name that says so.
/// Returns the warning.
pub fn keep_raw(definition: &mut SignalDef, message: &str, reason: &str) -> FileError {
    let signal = &mut definition.signal;
    let name = signal.name.clone();
    signal.name.push_str("_raw");
    signal.scale = 1.0;
    signal.offset = 0.0;
    signal.range = None;
    signal.unit.clear();
    signal.comment = format!("The raw value of {name}: {reason}. {}", signal.comment).trim_end().to_owned();
    let cause = format!("`{message}.{name}` is given only as its raw value, `{name}_raw`: {reason}");
    FileError { line: definition.line, cause }
}

/// Gives a name to a range of raw values, or says why not.
pub fn name_values(
    table: &mut BTreeMap<i128, String>,
    values: RangeInclusive<i128>,
    name: &str,
) -> Result<(), String> {
    let further_values = values.end().saturating_sub(*values.start());
    let has_room = name.len() <= MAX_REPEATED_NAME_BYTES && table.len() < FULL_VALUE_TABLE;
    if further_values >= MAX_NAMED_RANGE || (further_values > 0 && !has_room) {
        let (first, last) = values.into_inner();
        return Err(format!(
            "the name `{name}` is left out: it stands for all values from {first} to {last}"
        ));
    }
    for value in values {
        // A name for a single value goes before that of a range around it.
        if further_values == 0 || !table.contains_key(&value) {
            table.insert(value, name.to_owned());
        }
    }
    Ok(())
}

/// Sets the physical range, if either end is given. The other is then as far as the bits reach.
pub fn set_range(signal: &mut Signal, lowest: Option<f64>, highest: Option<f64>) {
    if lowest.is_none() && highest.is_none() {
        return;
    }
    let (first, last) = raw_reach(signal);
    let (low, high) = physical_range(signal, first, last);
    signal.range = Some((lowest.unwrap_or(low), highest.unwrap_or(high)));
}

/// The lowest and highest number that the bits can hold.
pub fn raw_reach(signal: &Signal) -> (f64, f64) {
    let (first, last) = signal.raw_limits();
    match (signal.encoding, signal.width()) {
        (Encoding::Float, 32) => (f32::MIN.into(), f32::MAX.into()),
        (Encoding::Float, _) => (f64::MIN, f64::MAX),
        _ => (first as f64, last as f64),
    }
}

/// The physical values of two raw ones, the lower first.
pub fn physical_range(signal: &Signal, first: f64, last: f64) -> (f64, f64) {
    let physical = |raw: f64| {
        let value = (raw * signal.scale + signal.offset).clamp(f64::MIN, f64::MAX);
        let rounded = numbers::rounded(value);
        if signal.is_scaled() && rounded.is_finite() { rounded } else { value }
    };
    let (a, b) = (physical(first), physical(last));
    (a.min(b), a.max(b))
}

/// The raw value that stands for a physical one.
pub fn raw_of(signal: &Signal, physical: f64) -> Option<f64> {
    let raw = (physical - signal.offset) / signal.scale;
    raw.is_finite().then(|| if signal.encoding == Encoding::Float { raw } else { raw.round() })
}

/// The raw value with this name.
pub fn raw_named(signal: &Signal, name: &str) -> Option<f64> {
    signal.values.iter().find(|(_, own)| *own == name).map(|(&raw, _)| raw as f64)
}

pub fn finite_number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}
