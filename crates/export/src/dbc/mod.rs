//! DBC files for devices, with the sections in the order of Vector's grammar.

mod signals;
mod text;

use canmill_layout::{Binding, Device, FrameLayout, Sender};

use text::{Names, quoted};

/// The bit rate that a file states when nothing else gives one.
const COMMON_BAUDRATE: u32 = 500_000;

const SYMBOLS: &str = "NS_DESC_ CM_ BA_DEF_ BA_ VAL_ CAT_DEF_ CAT_ FILTER BA_DEF_DEF_ EV_DATA_ ENVVAR_DATA_ SGTYPE_ \
    SGTYPE_VAL_ BA_DEF_SGTYPE_ BA_SGTYPE_ SIG_TYPE_REF_ VAL_TABLE_ SIG_GROUP_ SIG_VALTYPE_ SIGTYPE_VALTYPE_ BO_TX_BU_ \
    BA_DEF_REL_ BA_REL_ BA_DEF_DEF_REL_ BU_SG_REL_ BU_EV_REL_ BU_BO_REL_ SG_MUL_VAL_";

/// A device, and the IDs at which to write its frames. A frame may have several.
#[derive(Clone, Debug)]
pub struct DbcDevice<'a> {
    /// The device.
    pub device: &'a Device,
    /// Its frames' IDs.
    pub bindings: Vec<Binding>,
    /// Added to the comment of its node.
    pub note: String,
}

#[derive(Default)]
struct Sections {
    messages: String,
    senders: String,
    comments: String,
    attributes: String,
    values: String,
    value_types: String,
    multiplexing: String,
}

/// The index in the `VFrameFormat` enumeration.
fn frame_format(frame: &FrameLayout, extended: bool) -> u8 {
    u8::from(extended) + if frame.length > 8 { 14 } else { 0 }
}

/// One DBC file for these devices. Its bit rate is `baudrate`, or else their default if they have one in common.
pub fn write_dbc(name: &str, devices: &[DbcDevice], baudrate: Option<u32>) -> Vec<u8> {
    let (mut out, mut node_names, mut message_names) =
        (Sections::default(), Names::default(), Names::default());
    let host = node_names.claim("", "Host");
    let nodes: Vec<_> = devices.iter().map(|entry| node_names.claim("", &entry.device.name)).collect();

    let mut defaults: Vec<_> = devices.iter().filter_map(|entry| entry.device.layout.baudrate).collect();
    defaults.dedup();
    let (baudrate, origin) = match (baudrate, &defaults[..]) {
        (Some(baudrate), _) => (baudrate, ""),
        (None, [default]) => (*default, " Baudrate is the factory setting."),
        (None, _) => (COMMON_BAUDRATE, " Baudrate is a placeholder: set it to the rate of the bus."),
    };
    out.comments += &format!(
        "CM_ \"Written by canmill.{origin}\";\nCM_ BU_ {host} \"Whatever controls the devices and logs the bus.\";\n"
    );
    for (entry, node) in devices.iter().zip(&nodes) {
        let layout = &entry.device.layout;
        let comment = format!("Model {}. {}. {}", layout.model, layout.title, entry.note).replace(". .", ".");
        out.comments += &format!("CM_ BU_ {node} {};\n", quoted(comment.trim()));
    }

    let (mut written, mut fd) = (Vec::new(), false);
    for (entry, binding) in
        devices.iter().flat_map(|entry| entry.bindings.iter().map(move |binding| (entry, binding)))
    {
        if written.contains(&binding.id) {
            continue;
        }
        written.push(binding.id);
        let (layout, id) = (&entry.device.layout, binding.id.flagged());
        let frame = &layout.frames[binding.frame];
        // A shared frame is written once, for all the devices that have it.
        let owners = devices
            .iter()
            .zip(&nodes)
            .filter(|(other, _)| other.bindings.iter().any(|own| own.id == binding.id));
        let owners: Vec<_> = owners.map(|(_, node)| node.as_str()).collect();
        let (senders, receivers) = if frame.sender == Sender::Host {
            (vec![host.as_str()], owners)
        } else {
            (owners, vec![host.as_str()])
        };
        let name = message_names.claim(&entry.device.name, &frame.name);
        out.messages += &format!("\nBO_ {id} {name}: {} {}\n", frame.length, senders[0]);
        if senders.len() > 1 {
            out.senders += &format!("BO_TX_BU_ {id} : {};\n", senders.join(","));
        }
        if !frame.comment.is_empty() {
            out.comments += &format!("CM_ BO_ {id} {};\n", quoted(&frame.comment));
        }
        out.attributes +=
            &format!("BA_ \"VFrameFormat\" BO_ {id} {};\n", frame_format(frame, binding.id.is_extended()));
        if let Some(cycle) = frame.cycle_ms {
            out.attributes += &format!("BA_ \"GenMsgCycleTime\" BO_ {id} {};\n", cycle.min(i32::MAX as u32));
        }
        fd |= frame.length > 8;
        signals::write(layout, frame, id, &receivers.join(","), &mut out);
    }

    let symbols: String = SYMBOLS.split(' ').map(|symbol| format!("\t{symbol}\n")).collect();
    let formats = format!(
        "\"StandardCAN\",\"ExtendedCAN\",{}\"StandardCAN_FD\",\"ExtendedCAN_FD\"",
        "\"reserved\",".repeat(12)
    );
    let (nodes, name, bus) =
        (nodes.join(" "), Names::default().claim("", name), if fd { "CAN FD" } else { "CAN" });
    let Sections { messages, senders, comments, attributes, values, value_types, multiplexing } = out;
    text::encode(&format!(
        "VERSION \"\"\n\n\nNS_ :\n{symbols}\nBS_:\n\nBU_: {host} {nodes}\n\n{messages}\n{senders}\n{comments}\
         BA_DEF_  \"BusType\" STRING ;\n\
         BA_DEF_  \"DBName\" STRING ;\n\
         BA_DEF_  \"Baudrate\" INT 0 2147483647;\n\
         BA_DEF_ BO_  \"VFrameFormat\" ENUM  {formats};\n\
         BA_DEF_ BO_  \"GenMsgCycleTime\" INT 0 2147483647;\n\
         BA_DEF_DEF_  \"BusType\" \"CAN\";\n\
         BA_DEF_DEF_  \"DBName\" \"\";\n\
         BA_DEF_DEF_  \"Baudrate\" {COMMON_BAUDRATE};\n\
         BA_DEF_DEF_  \"VFrameFormat\" \"StandardCAN\";\n\
         BA_DEF_DEF_  \"GenMsgCycleTime\" 0;\n\
         BA_ \"BusType\" \"{bus}\";\n\
         BA_ \"DBName\" \"{name}\";\n\
         BA_ \"Baudrate\" {baudrate};\n\
         {attributes}{values}{value_types}{multiplexing}\n"
    ))
}
