//! The properties of each kind of object, in words that are equal where the meaning is.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use canmill_layout::{
    ByteOrder, Database, Encoding, MessageDef, NodeAttributes, Protocol, SignalDef, Transport, VariableDef,
    numbers,
};

/// Values by their properties' names. One that is empty is left out.
#[derive(Default)]
pub struct Facts(pub BTreeMap<String, String>);

impl Facts {
    /// Text is the same however it is wrapped and spaced.
    pub fn with(mut self, property: impl Into<String>, value: impl ToString) -> Self {
        let value = on_one_line(&value.to_string());
        if !value.is_empty() {
            self.0.insert(property.into(), value);
        }
        self
    }

    pub fn with_values(self, values: &BTreeMap<i128, String>) -> Self {
        values.iter().fold(self, |facts, (key, name)| facts.with(format!("value {key}"), name))
    }

    fn with_node_attributes(mut self, by_node: &NodeAttributes) -> Self {
        for (node, attributes) in by_node {
            for (name, value) in attributes {
                self = self.with(format!("attribute {name} for {node}"), value);
            }
        }
        self
    }
}

pub fn on_one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ")
}

/// A number in all its digits.
fn exact(number: f64) -> String {
    numbers::without_exponent(number).unwrap_or_else(|| format!("{number:e}"))
}

/// A number in the 15 digits that files and spreadsheets keep.
pub fn rounded(number: f64) -> String {
    exact(numbers::rounded(number))
}

fn sorted<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let names: BTreeSet<&str> = names.into_iter().map(String::as_str).collect();
    Vec::from_iter(names).join(", ")
}

fn range((lowest, highest): (f64, f64)) -> String {
    if (lowest, highest) == (0.0, 0.0) {
        String::new()
    } else {
        format!("{} to {}", rounded(lowest), rounded(highest))
    }
}

/// Its name is left out, since that often follows the file's.
pub fn of_bus(database: &Database) -> Facts {
    Facts::default()
        .with("comment", &database.comment)
        .with("version", &database.version)
        .with("protocol", database.protocol.map_or("", Protocol::name))
}

/// Those that decide which frames are the message's, and how they are joined.
pub fn of_framing(message: &MessageDef) -> Facts {
    let transport = match message.transport {
        Some(Transport::IsoTp) => "ISO-TP",
        Some(Transport::FastPacket) => "fast packet",
        None => "",
    };
    let yes_or_no = |is_so| if is_so { "yes" } else { "no" };
    Facts::default()
        .with("ID", message.id)
        .with("length", message.length)
        .with("CAN FD", yes_or_no(message.is_fd))
        .with("J1939", yes_or_no(message.is_j1939))
        .with("transport", transport)
}

/// A group is known by its signals, since a DBC file cannot keep every name of one.
pub fn of_message(message: &MessageDef) -> Facts {
    let cycle = message.cycle_ms.filter(|&cycle| cycle > 0).map(|cycle| format!("{cycle} ms"));
    let mut facts = of_framing(message)
        .with("name", &message.name)
        .with("cycle time", cycle.unwrap_or_default())
        .with("senders", sorted(&message.senders))
        .with("comment", &message.comment)
        .with_node_attributes(&message.node_attributes);
    for group in &message.groups {
        let members = group.signals.iter().map(|&index| &message.signals[index].signal.name);
        facts = facts.with(format!("group of {}", sorted(members)), "yes");
    }
    facts
}

/// Where a signal lies, and in which frames. `all` are the signals of its message.
pub fn of_place(definition: &SignalDef, all: &[SignalDef]) -> Facts {
    let signal = &definition.signal;
    let order = if signal.bits.order == ByteOrder::Big { "Motorola" } else { "Intel" };
    let selection = signal
        .when
        .as_ref()
        .map(|when| format!("{} = {}", all[when.selector].signal.name, runs(&when.values)));
    Facts::default()
        .with("start bit", signal.bits.dbc_start())
        .with("length", signal.bits.len)
        .with("byte order", order)
        .with("multiplexing", selection.unwrap_or_default())
}

pub fn of_signal(definition: &SignalDef, all: &[SignalDef]) -> Facts {
    let signal = &definition.signal;
    let kind = match signal.encoding {
        Encoding::Unsigned | Encoding::Flag => "unsigned",
        Encoding::Signed => "signed",
        Encoding::Float => "float",
        Encoding::Bytes => "bytes",
    };
    of_place(definition, all)
        .with("name", &signal.name)
        .with("type", kind)
        .with("factor", exact(signal.scale))
        .with("offset", exact(signal.offset))
        .with("range", range(signal.range.unwrap_or_default()))
        .with("unit", &signal.unit)
        .with("start value", rounded(definition.initial.unwrap_or_default()))
        .with("receivers", sorted(&definition.receivers))
        .with("comment", &signal.comment)
        .with_values(&signal.values)
        .with_node_attributes(&definition.node_attributes)
}

pub fn of_variable(variable: &VariableDef) -> Facts {
    Facts::default()
        .with("type", variable.kind)
        .with("range", range(variable.range))
        .with("unit", &variable.unit)
        .with("start value", rounded(variable.initial))
        .with("access", &variable.access)
        .with("nodes", sorted(&variable.nodes))
        .with("length", variable.data_bytes.map(|bytes| bytes.to_string()).unwrap_or_default())
        .with("comment", &variable.comment)
        .with_values(&variable.values)
}

/// As in `1-3, 7`, however the ranges are cut and ordered.
fn runs(ranges: &[RangeInclusive<u64>]) -> String {
    let mut sorted: Vec<(u64, u64)> = ranges.iter().map(|range| range.clone().into_inner()).collect();
    sorted.sort_unstable();
    let mut joined: Vec<(u64, u64)> = Vec::new();
    for (first, last) in sorted {
        match joined.last_mut() {
            Some((_, end)) if first <= end.saturating_add(1) => *end = last.max(*end),
            _ => joined.push((first, last)),
        }
    }
    let show = |&(first, last): &(u64, u64)| {
        if first == last { first.to_string() } else { format!("{first}-{last}") }
    };
    joined.iter().map(show).collect::<Vec<_>>().join(", ")
}
