//! One signal of a layout file: its bits, its value table and its condition.

use std::collections::BTreeMap;

use canmill_frame::SortSeldom;
use toml::Spanned;

use super::mistake::{Checked, MAX_NAME, Mistake, TextSpan, check_name, ensure};
use super::syntax::{BitsEntry, ColumnEntry, LayoutFile, SignalEntry, ValueTable};
use crate::text::parse_integer;
use crate::{Bits, ByteOrder, Encoding, FrameLayout, Selection, Signal};

/// In a DBC file, a split signal becomes `name_low` and `name_high`.
const MAX_SPLIT_NAME: usize = MAX_NAME - "_high".len();
const MAX_MULTIPLEXER_BITS: u32 = 16;
/// The most separate runs of values in one condition.
const MAX_RUNS: usize = 64;

/// A signal without its condition, which needs the other signals of the frame.
pub fn build(file: &LayoutFile, written: &Spanned<SignalEntry>) -> Checked<Signal> {
    let span = &written.span();
    let entry = written.get_ref();
    let length = match entry.bits {
        Some(length) => length,
        None if entry.encoding == Encoding::Flag => 1,
        None => return Err(Mistake::at(span, format!("`{}` needs `bits`", entry.name))),
    };
    let order = entry.byte_order.unwrap_or(file.byte_order);
    let mut signal = Signal {
        name: entry.name.clone(),
        bits: bits(&BitsEntry { byte: entry.byte, bit: entry.bit, bits: length }, order, span)?,
        high: entry.high.as_ref().map(|high| bits(high, order, span)).transpose()?,
        encoding: entry.encoding,
        scale: entry.scale.unwrap_or(1.0),
        offset: entry.offset,
        unit: entry.unit.clone(),
        comment: entry.comment.clone(),
        range: entry.range,
        discrete: entry.discrete,
        fault: entry.fault.clone(),
        column: match &entry.column {
            None | Some(ColumnEntry::Shown(true)) => Some(entry.name.clone()),
            Some(ColumnEntry::Shown(false)) => None,
            Some(ColumnEntry::Named(name)) => Some(name.clone()),
        },
        label_column: entry.label_column.clone(),
        unit_column: entry.unit_column.clone(),
        bcd_column: entry.bcd_column.clone(),
        ..Signal::default()
    };
    let columns = [&signal.column, &signal.label_column, &signal.unit_column, &signal.bcd_column];
    for column in columns.into_iter().flatten() {
        check_name(column, span)?;
    }
    check_name(&signal.name, span)?;
    check_keys_agree(&signal, span)?;
    if let Some(name) = &entry.values {
        let unknown = || Mistake::at(span, format!("[values] has no `{name}`"));
        signal.values = value_names(file.values.get(name).ok_or_else(unknown)?, &signal)?;
    }
    Ok(signal)
}

fn bits(entry: &BitsEntry, order: ByteOrder, span: &TextSpan) -> Checked<Bits> {
    ensure(entry.bit < 8, span, || "`bit` counts within a byte, from 0 to 7".into())?;
    ensure((1..=64).contains(&entry.bits), span, || "`bits` must be 1 to 64".into())?;
    Ok(Bits { byte: entry.byte.into(), shift: entry.bit.into(), len: entry.bits.into(), order })
}

/// The rules among a signal's type, length, scale, range and faults.
fn check_keys_agree(signal: &Signal, span: &TextSpan) -> Checked<()> {
    let rule = |holds: bool, cause: &str| ensure(holds, span, || format!("`{}`: {cause}", signal.name));
    let width = signal.width();
    if signal.high.is_some() {
        rule(width <= u64::BITS, "the two parts have more than 64 bits together")?;
        let cause = format!("a split signal's name has at most {MAX_SPLIT_NAME} characters");
        rule(signal.name.len() <= MAX_SPLIT_NAME, &cause)?;
        rule(signal.encoding != Encoding::Float, "a float cannot be split")?;
    }
    match signal.encoding {
        Encoding::Float => rule(matches!(width, 32 | 64), "a float has 32 or 64 bits")?,
        Encoding::Flag => {
            rule(width == 1 && !signal.is_scaled(), "a flag has one bit, and no scale or offset")?
        }
        Encoding::Unsigned | Encoding::Signed | Encoding::Bytes => {}
    }
    let has_usable_scale = signal.scale.is_normal() && signal.offset.is_finite();
    rule(has_usable_scale, "`scale` must not be 0, and must be finite like `offset`")?;
    if let Some((lowest, highest)) = signal.range {
        rule(lowest <= highest && (highest - lowest).is_finite(), "`range` is [lowest, highest]")?;
    }
    rule(signal.fault.iter().all(|&value| value <= signal.mask()), "a `fault` value does not fit the signal")
}

fn value_names(table: &ValueTable, signal: &Signal) -> Checked<BTreeMap<i128, String>> {
    let (lowest, highest) = signal.raw_limits();
    // In the file's order, so that the later of two keys for one value is the mistake.
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_seldom_by_key(|(key, _)| key.span().start);
    let mut names = BTreeMap::new();
    for (key, name) in entries {
        let Some(value) = parse_integer(key.get_ref()).filter(|value| (lowest..=highest).contains(value))
        else {
            let cause = format!("`{}` is not a number that `{}` can hold", key.get_ref(), signal.name);
            return Err(Mistake::at(&key.span(), cause));
        };
        ensure(!names.contains_key(&value), &key.span(), || format!("{value} has a name already"))?;
        names.insert(value, name.clone());
    }
    Ok(names)
}

/// What a signal's `when` or `unless` selects, if it has either.
pub fn condition(frame: &FrameLayout, written: &Spanned<SignalEntry>) -> Checked<Option<Selection>> {
    let span = &written.span();
    let entry = written.get_ref();
    let mut conditions = entry.conditions();
    let Some((multiplexer, values)) = conditions.next() else { return Ok(None) };
    ensure(conditions.next().is_none(), span, || {
        "a signal has one condition; for two, give its multiplexer a `when` of its own".into()
    })?;
    let mut selection = select(frame, multiplexer, values.clone(), span)?;
    if entry.unless.as_ref().is_some_and(|unless| !unless.is_empty()) {
        selection = selection.inverse(frame.signals[selection.selector].mask());
        ensure(!selection.values.is_empty(), span, || "`unless` leaves no value".into())?;
    }
    Ok(Some(selection))
}

/// The selection of these values of a named signal, which must be fit to be a multiplexer.
pub fn select(frame: &FrameLayout, name: &str, values: Vec<u64>, span: &TextSpan) -> Checked<Selection> {
    let unknown = || Mistake::at(span, format!("frame `{}` has no signal `{name}`", frame.name));
    let selector = frame.signal(name).ok_or_else(unknown)?;
    let signal = &frame.signals[selector];
    ensure(can_be_multiplexer(signal), span, || {
        let rule = format!("unsigned, unscaled, in one piece and of at most {MAX_MULTIPLEXER_BITS} bits");
        format!("to select others, `{name}` must be {rule}")
    })?;
    let all_fit = values.iter().all(|&value| value <= signal.mask());
    ensure(all_fit && !values.is_empty(), span, || {
        format!("give one or more values that `{name}` can hold")
    })?;
    let selection = Selection::of(selector, values);
    ensure(selection.values.len() <= MAX_RUNS, span, || {
        format!("a condition has at most {MAX_RUNS} runs of consecutive values")
    })?;
    Ok(selection)
}

fn can_be_multiplexer(signal: &Signal) -> bool {
    let is_unsigned = matches!(signal.encoding, Encoding::Unsigned | Encoding::Flag);
    let is_one_short_piece = signal.high.is_none() && signal.width() <= MAX_MULTIPLEXER_BITS;
    is_unsigned && is_one_short_piece && !signal.is_scaled()
}
