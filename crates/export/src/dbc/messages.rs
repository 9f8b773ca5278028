//! The statements about messages and signals.

use std::collections::HashSet;

use canmill_layout::AttributeValue::{Number, Text};
use canmill_layout::dbc_names::{
    CYCLE_TIME, FRAME_FORMAT, INDEPENDENT_ID, INDEPENDENT_SIGNALS, LONG_MESSAGE_NAME, LONG_SIGNAL_NAME,
    NO_NODE, START_VALUE, TRANSPORT_TYPE,
};
use canmill_layout::{
    AttributeOwner, ByteOrder, Database, Encoding, MessageDef, NodeAttributes, Selection, Signal, SignalDef,
    Transport,
};

use super::attributes::{MAX_INT, Target};
use super::identifiers::short_names;
use super::text::{exact, quoted};
use super::write::Sections;

const STANDARD_CAN: &str = "StandardCAN";
const EXTENDED_CAN: &str = "ExtendedCAN";
const J1939: &str = "J1939PG";
const STANDARD_CAN_FD: &str = "StandardCAN_FD";
const EXTENDED_CAN_FD: &str = "ExtendedCAN_FD";
/// Places in Vector's enumeration of `VFrameFormat`. Those between them are reserved.
const FORMAT_PLACES: [(usize, &str); 5] =
    [(0, STANDARD_CAN), (1, EXTENDED_CAN), (3, J1939), (14, STANDARD_CAN_FD), (15, EXTENDED_CAN_FD)];

/// The enumeration of `VFrameFormat` for these messages, and its default.
pub fn frame_formats(messages: &[MessageDef]) -> (Vec<String>, &'static str) {
    let has_j1939 = messages.iter().any(|message| message.is_j1939);
    let mut names = Vec::new();
    for (place, name) in FORMAT_PLACES.into_iter().filter(|&(_, name)| name != J1939 || has_j1939) {
        names.resize(place, "reserved".to_owned());
        names.push(name.to_owned());
    }
    let needs_default = messages.iter().any(|message| frame_format(message).is_none());
    (names, if needs_default { EXTENDED_CAN_FD } else { STANDARD_CAN })
}

/// No value says both J1939 and CAN FD. Such a message has none: the default says one, and `ProtocolType` the
/// other.
fn frame_format(message: &MessageDef) -> Option<&'static str> {
    match (message.id.is_extended(), message.is_j1939, message.is_fd) {
        (false, _, false) => Some(STANDARD_CAN),
        (false, _, true) => Some(STANDARD_CAN_FD),
        (true, false, false) => Some(EXTENDED_CAN),
        (true, false, true) => Some(EXTENDED_CAN_FD),
        (true, true, false) => Some(J1939),
        (true, true, true) => None,
    }
}

impl Sections {
    pub fn add_messages(&mut self, database: &Database) {
        if !database.independent_signals.is_empty() {
            self.messages += &format!("\nBO_ {INDEPENDENT_ID} {INDEPENDENT_SIGNALS}: 0 {NO_NODE}\n");
            self.add_signals(INDEPENDENT_ID, &database.independent_signals);
        }
        let names = short_names("Message", database.messages.iter().map(|message| &message.name));
        for (message, name) in database.messages.iter().zip(names) {
            self.add_message(message, &name);
        }
    }

    fn add_message(&mut self, message: &MessageDef, name: &str) {
        let MessageDef { length, senders, .. } = message;
        let id = message.id.flagged();
        let first_sender = self.node_list(&senders[..senders.len().min(1)]);
        self.messages += &format!("\nBO_ {id} {name}: {length} {first_sender}\n");
        if senders.len() > 1 {
            self.senders += &format!("BO_TX_BU_ {id} : {};\n", self.node_list(senders));
        }

        let target = Target { owner: AttributeOwner::Message, words: format!("BO_ {id} ") };
        if let Some(format) = frame_format(message) {
            self.attributes.set(&target, FRAME_FORMAT, Text(format.into()));
        }
        if let Some(cycle_ms) = message.cycle_ms {
            self.attributes.set(&target, CYCLE_TIME, Number(MAX_INT.min(cycle_ms.into())));
        }
        if let Some(transport) = message.transport {
            let name = if transport == Transport::IsoTp { "ISOTP" } else { "NMEATP" };
            self.attributes.set(&target, TRANSPORT_TYPE, Text(name.into()));
        }
        self.describe(&target, &message.comment, &message.attributes);
        self.add_long_name(&target, LONG_MESSAGE_NAME, &message.name, name);
        self.add_node_attributes(AttributeOwner::NodeMessage, &format!("{id} "), &message.node_attributes);

        let signal_names = self.add_signals(id, &message.signals);
        let group_names = short_names("Group", message.groups.iter().map(|group| &group.name));
        for (group, name) in message.groups.iter().zip(group_names) {
            let members: String =
                group.signals.iter().map(|&index| format!(" {}", signal_names[index])).collect();
            self.groups += &format!("SIG_GROUP_ {id} {name} {} :{members};\n", group.repetitions);
        }
    }

    fn add_node_attributes(&mut self, owner: AttributeOwner, object: &str, by_node: &NodeAttributes) {
        let relation = if owner == AttributeOwner::NodeMessage { "BU_BO_REL_" } else { "BU_SG_REL_" };
        for (node, attributes) in by_node {
            let target = Target { owner, words: format!("{relation} {} {object}", self.node(node)) };
            self.describe(&target, "", attributes);
        }
    }

    /// Returns their names in the file.
    fn add_signals(&mut self, id: u32, signals: &[SignalDef]) -> Vec<String> {
        let names = short_names("Signal", signals.iter().map(|definition| &definition.signal.name));
        let selections: Vec<&Selection> = signals.iter().filter_map(|own| own.signal.when.as_ref()).collect();
        let multiplexers: HashSet<usize> = selections.iter().map(|when| when.selector).collect();
        // Otherwise `M` and `m3` say it all.
        let is_extended = multiplexers.len() > 1 || !selections.into_iter().all(has_one_value);
        for (index, (definition, name)) in signals.iter().zip(&names).enumerate() {
            let signal = &definition.signal;
            let role = role(signal, multiplexers.contains(&index));
            let receivers = self.node_list(&definition.receivers);
            self.messages += &format!(" SG_ {name}{role} : {} {receivers}\n", place_and_meaning(signal));
            self.add_signal_details(&format!("{id} {name}"), definition, name);
            if let Some(when) = signal.when.as_ref().filter(|_| is_extended) {
                let ranges: Vec<_> =
                    when.values.iter().map(|range| format!("{}-{}", range.start(), range.end())).collect();
                self.multiplexing +=
                    &format!("SG_MUL_VAL_ {id} {name} {} {};\n", names[when.selector], ranges.join(", "));
            }
        }
        names
    }

    /// `object` is the message's ID and the signal's `name` in the file.
    fn add_signal_details(&mut self, object: &str, definition: &SignalDef, name: &str) {
        let signal = &definition.signal;
        let target = Target { owner: AttributeOwner::Signal, words: format!("SG_ {object} ") };
        if let Some(initial) = definition.initial {
            self.attributes.set(&target, START_VALUE, Number(initial));
        }
        self.describe(&target, &signal.comment, &definition.attributes);
        self.add_long_name(&target, LONG_SIGNAL_NAME, &signal.name, name);
        self.add_node_attributes(AttributeOwner::NodeSignal, &target.words, &definition.node_attributes);
        self.add_values(object, &signal.values);
        if signal.encoding == Encoding::Float {
            let value_type = if signal.bits.len == 32 { 1 } else { 2 };
            self.value_types += &format!("SIG_VALTYPE_ {object} : {value_type};\n");
        }
    }
}

fn has_one_value(when: &Selection) -> bool {
    matches!(&when.values[..], [only] if only.start() == only.end())
}

/// ` M`, ` m3`, ` m3M` or nothing.
fn role(signal: &Signal, is_multiplexer: bool) -> String {
    let first_value =
        signal.when.as_ref().map(|when| when.values.first().map_or(u64::MAX, |range| *range.start()));
    match (first_value, is_multiplexer) {
        (None, false) => String::new(),
        (None, true) => " M".to_owned(),
        (Some(value), false) => format!(" m{value}"),
        (Some(value), true) => format!(" m{value}M"),
    }
}

/// As in `0|16@1+ (0.1,0) [0|100] "unit"`. The range `[0|0]` states none.
fn place_and_meaning(signal: &Signal) -> String {
    let order = match signal.bits.order {
        ByteOrder::Big => 0,
        ByteOrder::Little => 1,
    };
    let sign = if matches!(signal.encoding, Encoding::Signed | Encoding::Float) { '-' } else { '+' };
    let place = format!("{}|{}@{order}{sign}", signal.bits.dbc_start(), signal.bits.len);
    let scaling = format!("({},{})", exact(signal.scale), exact(signal.offset));
    let (lowest, highest) = signal.range.unwrap_or_default();
    format!("{place} {scaling} [{}|{}] {}", exact(lowest), exact(highest), quoted(&signal.unit))
}
