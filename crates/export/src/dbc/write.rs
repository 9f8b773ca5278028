//! The DBC text of a database, with the sections in the order of Vector's grammar.

use canmill_frame::MAX_CLASSIC_LEN;
use canmill_layout::{ByteOrder, Database, Encoding, MessageDef, Selection, Signal};

use super::text::{exact, quoted, rounded};

/// The bit rate that a file states when its database has none.
const COMMON_BAUDRATE: u32 = 500_000;
/// The highest value of an `INT` attribute.
const MAX_INT: u32 = i32::MAX as u32;

/// The list under `NS_`.
const SYMBOLS: &str = "\
    NS_DESC_ CM_ BA_DEF_ BA_ VAL_ CAT_DEF_ CAT_ FILTER BA_DEF_DEF_ EV_DATA_ ENVVAR_DATA_ SGTYPE_ \
    SGTYPE_VAL_ BA_DEF_SGTYPE_ BA_SGTYPE_ SIG_TYPE_REF_ VAL_TABLE_ SIG_GROUP_ SIG_VALTYPE_ \
    SIGTYPE_VALTYPE_ BO_TX_BU_ BA_DEF_REL_ BA_REL_ BA_DEF_DEF_REL_ BU_SG_REL_ BU_EV_REL_ BU_BO_REL_ \
    SG_MUL_VAL_";

// Places in Vector's enumeration of `VFrameFormat`. Those between them are reserved.
const STANDARD_CAN: usize = 0;
const EXTENDED_CAN: usize = 1;
const STANDARD_CAN_FD: usize = 14;
const EXTENDED_CAN_FD: usize = 15;

/// The text of a DBC file, with LF line ends.
///
/// The database's names must come from `Identifiers`, each message must have a sender and each signal a
/// receiver.
/// No message is marked as J1939.
pub fn to_text(database: &Database) -> String {
    let mut sections = Sections::default();
    sections.comments += &format!("CM_ {};\n", quoted(&database.comment));
    for node in &database.nodes {
        sections.comments += &format!("CM_ BU_ {} {};\n", node.name, quoted(node.comment.trim()));
    }
    for message in &database.messages {
        sections.add_message(message);
    }
    let symbols: String = SYMBOLS.split(' ').map(|symbol| format!("\t{symbol}\n")).collect();
    let nodes: String = database.nodes.iter().map(|node| format!(" {}", node.name)).collect();
    let definitions = attribute_definitions();
    let bus_attributes = bus_attributes(database);
    let Sections { messages, senders, comments, attributes, values, value_types, multiplexing } = sections;
    format!(
        "VERSION \"\"\n\n\nNS_ :\n{symbols}\nBS_:\n\nBU_:{nodes}\n\n{messages}\n{senders}\n{comments}\
         {definitions}{bus_attributes}{attributes}{values}{value_types}{multiplexing}\n"
    )
}

fn attribute_definitions() -> String {
    let reserved = "\"reserved\",".repeat(STANDARD_CAN_FD - EXTENDED_CAN - 1);
    format!(
        r#"BA_DEF_  "BusType" STRING ;
BA_DEF_  "DBName" STRING ;
BA_DEF_  "Baudrate" INT 0 {MAX_INT};
BA_DEF_ BO_  "VFrameFormat" ENUM  "StandardCAN","ExtendedCAN",{reserved}"StandardCAN_FD","ExtendedCAN_FD";
BA_DEF_ BO_  "GenMsgCycleTime" INT 0 {MAX_INT};
BA_DEF_DEF_  "BusType" "CAN";
BA_DEF_DEF_  "DBName" "";
BA_DEF_DEF_  "Baudrate" {COMMON_BAUDRATE};
BA_DEF_DEF_  "VFrameFormat" "StandardCAN";
BA_DEF_DEF_  "GenMsgCycleTime" 0;
"#
    )
}

fn bus_attributes(database: &Database) -> String {
    let bus_type = if database.messages.iter().any(is_fd) { "CAN FD" } else { "CAN" };
    let name = &database.name;
    let baudrate = database.baudrate.unwrap_or(COMMON_BAUDRATE);
    format!("BA_ \"BusType\" \"{bus_type}\";\nBA_ \"DBName\" \"{name}\";\nBA_ \"Baudrate\" {baudrate};\n")
}

/// The statements about messages and signals, gathered by kind, since each kind has its own place in the
/// file.
#[derive(Default)]
struct Sections {
    /// `BO_` and `SG_`
    messages: String,
    /// `BO_TX_BU_`
    senders: String,
    /// `CM_`
    comments: String,
    /// `BA_`
    attributes: String,
    /// `VAL_`
    values: String,
    /// `SIG_VALTYPE_`
    value_types: String,
    /// `SG_MUL_VAL_`
    multiplexing: String,
}

impl Sections {
    fn add_message(&mut self, message: &MessageDef) {
        let MessageDef { name, length, senders, .. } = message;
        let id = message.id.flagged();
        self.messages += &format!("\nBO_ {id} {name}: {length} {}\n", senders[0]);
        if senders.len() > 1 {
            self.senders += &format!("BO_TX_BU_ {id} : {};\n", senders.join(","));
        }
        if !message.comment.is_empty() {
            self.comments += &format!("CM_ BO_ {id} {};\n", quoted(&message.comment));
        }
        self.attributes += &format!("BA_ \"VFrameFormat\" BO_ {id} {};\n", frame_format(message));
        if let Some(cycle_ms) = message.cycle_ms {
            self.attributes += &format!("BA_ \"GenMsgCycleTime\" BO_ {id} {};\n", cycle_ms.min(MAX_INT));
        }
        for (index, definition) in message.signals.iter().enumerate() {
            let is_multiplexer = selections(message).any(|when| when.selector == index);
            self.messages += &signal_line(&definition.signal, is_multiplexer, &definition.receivers);
            self.add_signal_details(id, &definition.signal);
        }
        if !has_plain_multiplexing(message) {
            self.add_extended_multiplexing(message);
        }
    }

    fn add_signal_details(&mut self, id: u32, signal: &Signal) {
        let name = &signal.name;
        if !signal.comment.is_empty() {
            self.comments += &format!("CM_ SG_ {id} {name} {};\n", quoted(signal.comment.trim()));
        }
        if !signal.values.is_empty() {
            let highest_first = signal.values.iter().rev();
            let entries: String =
                highest_first.map(|(raw, label)| format!(" {raw} {}", quoted(label))).collect();
            self.values += &format!("VAL_ {id} {name}{entries} ;\n");
        }
        if signal.encoding == Encoding::Float {
            let value_type = if signal.bits.len == 32 { 1 } else { 2 };
            self.value_types += &format!("SIG_VALTYPE_ {id} {name} : {value_type};\n");
        }
    }

    fn add_extended_multiplexing(&mut self, message: &MessageDef) {
        let id = message.id.flagged();
        for definition in &message.signals {
            let Signal { name, when: Some(when), .. } = &definition.signal else { continue };
            let multiplexer = &message.signals[when.selector].signal.name;
            let ranges: Vec<_> =
                when.values.iter().map(|range| format!("{}-{}", range.start(), range.end())).collect();
            self.multiplexing += &format!("SG_MUL_VAL_ {id} {name} {multiplexer} {};\n", ranges.join(", "));
        }
    }
}

fn is_fd(message: &MessageDef) -> bool {
    message.length > MAX_CLASSIC_LEN
}

fn frame_format(message: &MessageDef) -> usize {
    match (message.id.is_extended(), is_fd(message)) {
        (false, false) => STANDARD_CAN,
        (true, false) => EXTENDED_CAN,
        (false, true) => STANDARD_CAN_FD,
        (true, true) => EXTENDED_CAN_FD,
    }
}

fn selections(message: &MessageDef) -> impl Iterator<Item = &Selection> {
    message.signals.iter().filter_map(|definition| definition.signal.when.as_ref())
}

/// Whether `M` and `m3` say it all: there is at most one multiplexer, and one value of it for each signal.
fn has_plain_multiplexing(message: &MessageDef) -> bool {
    let Some(first) = selections(message).next() else { return true };
    let has_one_value = |when: &Selection| matches!(&when.values[..], [only] if only.start() == only.end());
    selections(message).all(|when| when.selector == first.selector && has_one_value(when))
}

/// The `SG_` statement.
fn signal_line(signal: &Signal, is_multiplexer: bool, receivers: &[String]) -> String {
    let name = &signal.name;
    let first_selecting_value = signal.when.as_ref().map(|when| when.values[0].start());
    let role = match (first_selecting_value, is_multiplexer) {
        (None, false) => String::new(),
        (None, true) => " M".to_owned(),
        (Some(value), false) => format!(" m{value}"),
        (Some(value), true) => format!(" m{value}M"),
    };
    let order = match signal.bits.order {
        ByteOrder::Big => 0,
        ByteOrder::Little => 1,
    };
    let sign = if matches!(signal.encoding, Encoding::Signed | Encoding::Float) { '-' } else { '+' };
    let place = format!("{}|{}@{order}{sign}", signal.bits.dbc_start(), signal.bits.len);
    let scaling = format!("({},{})", exact(signal.scale), exact(signal.offset));
    let (lowest, highest) = signal.range.unwrap_or_else(|| widest_range(signal));
    let range = format!("[{}|{}]", rounded(lowest), rounded(highest));
    format!(
        " SG_ {name}{role} : {place} {scaling} {range} {} {}\n",
        quoted(&signal.unit),
        receivers.join(",")
    )
}

/// The lowest and highest physical value that the bits can give. A float has `[0|0]`, which states no range.
fn widest_range(signal: &Signal) -> (f64, f64) {
    if signal.encoding == Encoding::Float {
        return (0.0, 0.0);
    }
    let physical = |raw: i128| (raw as f64 * signal.scale + signal.offset).clamp(f64::MIN, f64::MAX);
    let (lowest, highest) = signal.raw_limits();
    if signal.scale < 0.0 {
        (physical(highest), physical(lowest))
    } else {
        (physical(lowest), physical(highest))
    }
}
