//! From the statements of a DBC file to frames and tables.

use std::collections::{HashMap, HashSet};

use can_dbc::{AttributeValue, MessageId, MultiplexIndicator, NumericValue, ValueType};

use super::{Database, Message, Remarks};
use crate::{
    Bits, ByteOrder, CanId, Encoding, FileError, FrameId, FrameLayout, Layout, Part, RowKind, Selection,
    Sender, Signal, Table,
};

/// J1939's transport protocol carries 1785 bytes, and DBC files describe such messages too.
const MAX_BIT: u64 = 8 * 2048;

pub fn layout(database: &mut Database) -> Result<Layout, FileError> {
    let messages = std::mem::take(&mut database.messages);
    let last: HashMap<u32, usize> =
        messages.iter().map(|message| (message.head.id.raw(), message.line)).collect();
    let (mut layout, mut names, mut ids) = (Layout::default(), Names::default(), HashSet::new());
    for message in &messages {
        let (raw, later) = (message.head.id.raw(), last[&message.head.id.raw()]);
        if later != message.line || !ids.insert(raw) {
            database.warn(message.line, format!("this message is passed over: line {later} has the same ID"));
            continue;
        }
        let mut frame = frame(database, message)?;
        // Tables become files, and some file systems are blind to letter case.
        let second_choice = format!("{}_{:X}", frame.name, raw & !(1 << 31));
        frame.name = names.claim(&frame.name, &second_choice, str::to_lowercase);
        let parts = vec![Part { frame: layout.frames.len(), when: None }];
        let rows = vec![RowKind { parts, ..RowKind::default() }];
        layout.tables.push(Table {
            name: frame.name.clone(),
            comment: frame.comment.clone(),
            rows,
            ..Table::default()
        });
        layout.frames.push(frame);
    }
    for ((_, signal), remarks) in std::mem::take(&mut database.remarks) {
        if let Some((name, (line, keyword))) = signal.zip(remarks.shaped_by) {
            let name = database.speller.name(&name);
            database.warn(line, format!("this {keyword} is passed over: no message of its ID has `{name}`"));
        }
    }
    Ok(layout)
}

/// Names given out so far, each with the last number tried after it.
#[derive(Default)]
struct Names(HashMap<String, usize>);

impl Names {
    fn claim(&mut self, first: &str, second: &str, fold: fn(&str) -> String) -> String {
        let mut name = if self.0.contains_key(&fold(first)) { second } else { first }.to_owned();
        while self.0.contains_key(&fold(&name)) {
            let number = self.0.entry(fold(second)).or_insert(1);
            *number += 1;
            name = format!("{second}_{number}");
        }
        self.0.insert(fold(&name), 1);
        name
    }
}

fn is_j1939(database: &Database, own: Option<&AttributeValue>) -> bool {
    let name = |value: &AttributeValue| match value {
        AttributeValue::Uint(3) if database.frame_formats.is_empty() => Some("J1939PG".to_owned()),
        AttributeValue::Uint(index) => database.frame_formats.get(*index as usize).cloned(),
        other => database.string(other),
    };
    let protocol = database.protocol.iter().flatten().next();
    match own.and_then(name) {
        Some(format) => format == "J1939PG",
        None => {
            database.default_frame_format.as_ref().and_then(name).is_some_and(|format| format == "J1939PG")
                || protocol
                    .is_some_and(|protocol| ["J1939", "NMEA2000", "ISO11783"].contains(&protocol.as_str()))
        }
    }
}

fn name_of(database: &Database, short: &str, remarks: &Remarks) -> String {
    remarks
        .long_name
        .clone()
        .filter(|name| !name.is_empty())
        .unwrap_or_else(|| database.speller.name(short).to_owned())
}

fn frame(database: &mut Database, message: &Message) -> Result<FrameLayout, FileError> {
    let raw = message.head.id.raw();
    let remarks = database.remarks.remove(&(raw, None)).unwrap_or_default();
    let id = match message.head.id {
        MessageId::Standard(id) => FrameId::Fixed(CanId::on_wire(id.into(), false)),
        MessageId::Extended(id) if is_j1939(database, remarks.frame_format.as_ref()) => {
            FrameId::J1939(CanId::on_wire(id, true))
        }
        MessageId::Extended(id) => FrameId::Fixed(CanId::on_wire(id, true)),
    };
    let leading =
        &["timestamp", "channel", "source_address"][..if matches!(id, FrameId::J1939(_)) { 3 } else { 2 }];
    let (mut signals, mut written, mut names) = (Vec::new(), Vec::new(), Names::default());
    let mut earlier = HashMap::new();
    for (line, spec) in &message.signals {
        let mut remarks = database.remarks.remove(&(raw, Some(spec.name.clone()))).unwrap_or_default();
        // Other statements know a signal by its name, and so speak of all that have it.
        match earlier.get(&spec.name) {
            None => drop(earlier.insert(&spec.name, (remarks.float_bits, !remarks.multiplexing.is_empty()))),
            Some(&(float_bits, false)) => remarks.float_bits = float_bits,
            Some((_, true)) => {
                let cause =
                    "the message has a signal of this name already, so its SG_MUL_VAL_ could mean either";
                return Err(FileError::on(*line, cause));
            }
        }
        let name = name_of(database, &spec.name, &remarks);
        let Some(signal) = signal(database, *line, spec, &remarks)? else {
            let cause = "a signal has 1 to 64 bits or whole bytes, within 2048 bytes";
            database.warn(*line, format!("`{name}` is passed over: {cause}"));
            continue;
        };
        signals.push(Signal { name, ..signal });
        written.push((*line, spec, remarks));
    }
    multiplex(database, &written, &mut signals)?;
    let mut frame = FrameLayout {
        name: name_of(database, &message.head.name, &remarks),
        id,
        length: message.head.size.min(MAX_BIT / 8) as usize,
        sender: Sender::Device,
        cycle_ms: None,
        shared: false,
        comment: remarks.comment,
        signals,
    };
    if let Some(i) = frame.circular_signal() {
        let cause = format!("`{}` is multiplexed by itself", frame.signals[i].name);
        return Err(FileError::on(written[i].0, cause));
    }
    for (signal, (line, ..)) in frame.signals.iter_mut().zip(&written) {
        let mut wanted = signal.name.clone();
        if leading.contains(&wanted.to_lowercase().as_str()) {
            wanted.push('_');
        }
        let name = names.claim(&wanted, &wanted, str::to_owned);
        if name != wanted {
            database.warn(*line, format!("the message has a `{wanted}` already, so this one is `{name}`"));
        }
        signal.column = Some(name.clone());
        signal.name = name;
    }
    Ok(frame)
}

fn signal(
    database: &Database,
    line: usize,
    spec: &can_dbc::Signal,
    remarks: &Remarks,
) -> Result<Option<Signal>, FileError> {
    if spec.size == 0 || spec.size > MAX_BIT || spec.start_bit >= MAX_BIT {
        return Ok(None);
    }
    let order =
        if spec.byte_order == can_dbc::ByteOrder::BigEndian { ByteOrder::Big } else { ByteOrder::Little };
    let bits = Bits::from_dbc(spec.start_bit as u32, spec.size as u32, order);
    let encoding = match (remarks.float_bits, bits.len) {
        // Writers mix up the codes for float and double, and the length leaves no doubt.
        (Some(_), 32 | 64) => Encoding::Float,
        (Some(wanted), len) => {
            return Err(FileError::on(
                line,
                format!("SIG_VALTYPE_ makes this a float of {wanted} bits, but it has {len}"),
            ));
        }
        (None, 65..) if bits.shift == 0 && bits.len.is_multiple_of(8) => Encoding::Bytes,
        (None, 65..) => return Ok(None),
        (None, _) if spec.value_type == ValueType::Signed => Encoding::Signed,
        (None, _) => Encoding::Unsigned,
    };
    if !(spec.factor.is_finite() && spec.offset.is_finite()) {
        return Err(FileError::on(line, "the factor or the offset is too large for a number"));
    }
    let number = |value: &NumericValue| match *value {
        NumericValue::Uint(value) => value as f64,
        NumericValue::Int(value) => value as f64,
        NumericValue::Double(value) => value,
    };
    let key = |key: i64| {
        if encoding == Encoding::Unsigned && bits.len == 64 { (key as u64).into() } else { key.into() }
    };
    Ok(Some(Signal {
        bits,
        encoding,
        scale: spec.factor,
        offset: spec.offset,
        unit: database.speller.text(&spec.unit).to_owned(),
        comment: remarks.comment.clone(),
        // [0|0] means that no range is given.
        range: Some((number(&spec.min), number(&spec.max))).filter(|range| *range != (0.0, 0.0)),
        values: remarks.values.iter().map(|(raw, name)| (key(*raw), name.clone())).collect(),
        ..Signal::default()
    }))
}

/// `SG_MUL_VAL_` replaces the `m<n>` of a signal's definition, as in Vector's tools.
fn multiplex(
    database: &mut Database,
    written: &[(usize, &can_dbc::Signal, Remarks)],
    signals: &mut [Signal],
) -> Result<(), FileError> {
    let mut roots =
        (0..written.len()).filter(|&i| written[i].1.multiplexer_indicator == MultiplexIndicator::Multiplexor);
    let (root, several) = (roots.next(), roots.next().is_some());
    let by_name: HashMap<&str, usize> =
        written.iter().enumerate().map(|(i, (_, spec, _))| (spec.name.as_str(), i)).collect();
    for (i, (line, spec, remarks)) in written.iter().enumerate() {
        let mut when: Option<Selection> = None;
        for (line, entry) in &remarks.multiplexing {
            let selector = by_name.get(entry.multiplexor_signal_name.as_str()).copied();
            let selector =
                selector.filter(|selector| when.as_ref().is_none_or(|when| when.selector == *selector));
            let name = database.speller.name(&entry.multiplexor_signal_name);
            let cause =
                || format!("`{name}` is not in this message, or the signal has another multiplexer already");
            let selector = selector.ok_or_else(|| FileError::on(*line, cause()))?;
            let ranges = entry.mappings.iter().map(|range| range.min_value..=range.max_value);
            when.get_or_insert(Selection { selector, values: Vec::new() }).values.extend(ranges);
        }
        if let MultiplexIndicator::MultiplexedSignal(value)
        | MultiplexIndicator::MultiplexorAndMultiplexedSignal(value) = spec.multiplexer_indicator
            && when.is_none()
        {
            when = root.map(|selector| Selection { selector, values: vec![value..=value] });
            if when.is_none() {
                let cause = "is multiplexed, but its message has no multiplexer; it is read from every frame";
                database.warn(*line, format!("`{}` {cause}", signals[i].name));
            } else if let Some(root) = root.filter(|_| several) {
                let cause = "has no SG_MUL_VAL_ to choose among several multiplexers; it follows";
                database.warn(*line, format!("`{}` {cause} `{}`", signals[i].name, signals[root].name));
            }
        }
        if let Some(when) = &when {
            signals[when.selector].discrete = true;
        }
        signals[i].when = when;
    }
    Ok(())
}
