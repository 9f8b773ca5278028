//! ARXML files from a short notation.
//!
//! `A{ … }` is an element with children, `A=text` one with text, and `A:Name{ … }` one with a short name.
//! `A@B~value=text` has an attribute. Each element gets a line. All named parts are in the package `/P`.

pub fn xml(notation: &str) -> String {
    let mut text = String::new();
    let mut open = Vec::new();
    let spaced = notation.replace('{', "{ ").replace('}', " } ");
    for word in spaced.split_whitespace() {
        if word == "}" {
            text += &format!("</{}>\n", open.pop().expect("an open element"));
        } else if let Some(head) = word.strip_suffix('{') {
            let (tag, name) = head.split_once(':').unwrap_or((head, ""));
            let name =
                if name.is_empty() { String::new() } else { format!("<SHORT-NAME>{name}</SHORT-NAME>") };
            text += &format!("<{tag}>{name}\n");
            open.push(tag);
        } else {
            let (head, value) = word.split_once('=').expect("TAG=text");
            let (tag, attribute) = head.split_once('@').unwrap_or((head, ""));
            let attribute = attribute.split_once('~').map(|(name, value)| format!(" {name}=\"{value}\""));
            text += &format!("<{tag}{}>{value}</{tag}>\n", attribute.unwrap_or_default());
        }
    }
    text
}

/// A file of version 4 with these packages.
pub fn packages(packages: &str) -> String {
    let list = xml(&format!("AR-PACKAGES{{ {packages} }}"));
    format!("<?xml version=\"1.0\"?>\n<AUTOSAR xmlns=\"http://autosar.org/schema/r4.0\">\n{list}</AUTOSAR>\n")
}

pub fn file(elements: &str) -> String {
    packages(&format!("AR-PACKAGE:P{{ ELEMENTS{{ {elements} }} }}"))
}

pub fn cluster(kind: &str, name: &str, channel: &str) -> String {
    format!(
        "{kind}:{name}{{ {kind}-VARIANTS{{ {kind}-CONDITIONAL{{ BAUDRATE=500000
            PHYSICAL-CHANNELS{{ CAN-PHYSICAL-CHANNEL:Channel{{ {channel} }} }} }} }} }}"
    )
}

pub fn triggering(frame: &str, settings: &str) -> String {
    format!("FRAME-TRIGGERINGS{{ CAN-FRAME-TRIGGERING:{frame}{{ FRAME-REF=/P/{frame} {settings} }} }}")
}

/// A frame with PDUs at these start positions.
pub fn frame(name: &str, length: usize, pdus: &[(&str, u32)]) -> String {
    let mapping = |(pdu, start): &(&str, u32)| {
        format!("PDU-TO-FRAME-MAPPING:{pdu}{{ PDU-REF=/P/{pdu} START-POSITION={start} }}")
    };
    let mappings: String = pdus.iter().map(mapping).collect();
    format!("CAN-FRAME:{name}{{ FRAME-LENGTH={length} PDU-TO-FRAME-MAPPINGS{{ {mappings} }} }}")
}

/// A file whose one frame, `Frame`, holds the PDU called `Pdu`.
pub fn one_frame(length: usize, elements: &str) -> String {
    let cluster = cluster("CAN-CLUSTER", "Bus", &triggering("Frame", "IDENTIFIER=256"));
    file(&format!("{cluster} {} {elements}", frame("Frame", length, &[("Pdu", 0)])))
}

pub const LITTLE: &str = "MOST-SIGNIFICANT-BYTE-LAST";
pub const BIG: &str = "MOST-SIGNIFICANT-BYTE-FIRST";

/// A PDU with signals, each with its start position and byte order.
pub fn pdu(name: &str, settings: &str, signals: &[(&str, u32, &str)]) -> String {
    let mapping = |(signal, start, order): &(&str, u32, &str)| {
        format!(
            "I-SIGNAL-TO-I-PDU-MAPPING:{signal}{{
                I-SIGNAL-REF=/P/{signal} PACKING-BYTE-ORDER={order} START-POSITION={start} }}"
        )
    };
    let mappings: String = signals.iter().map(mapping).collect();
    format!("I-SIGNAL-I-PDU:{name}{{ {settings} I-SIGNAL-TO-PDU-MAPPINGS{{ {mappings} }} }}")
}

/// Unsigned signals with these lengths.
pub fn signals(lengths: &[(&str, u32)]) -> String {
    lengths.iter().map(|(name, length)| format!("I-SIGNAL:{name}{{ LENGTH={length} }}")).collect()
}

pub fn properties(set: &str, references: &str) -> String {
    format!("{set}{{ SW-DATA-DEF-PROPS-VARIANTS{{ SW-DATA-DEF-PROPS-CONDITIONAL{{ {references} }} }} }}")
}

/// A scale with these coefficients in its numerator and denominator.
pub fn scale(limits: &str, numerator: &str, denominator: &str) -> String {
    let terms = |list: &str| list.split_whitespace().map(|term| format!("V={term} ")).collect::<String>();
    let (above, below) = (terms(numerator), terms(denominator));
    format!(
        "COMPU-SCALE{{ {limits} COMPU-RATIONAL-COEFFS{{ COMPU-NUMERATOR{{ {above} }} COMPU-DENOMINATOR{{ {below} }} }} }}"
    )
}

pub fn named(lower: i32, upper: i32, name: &str) -> String {
    format!("COMPU-SCALE{{ LOWER-LIMIT={lower} UPPER-LIMIT={upper} COMPU-CONST{{ VT={name} }} }}")
}

pub fn method(name: &str, scales: &str) -> String {
    format!(
        "COMPU-METHOD:{name}{{ UNIT-REF=/P/Volt COMPU-INTERNAL-TO-PHYS{{ COMPU-SCALES{{ {scales} }} }} }}"
    )
}

/// A file with a frame of most things that a signal PDU can have.
pub fn sample() -> String {
    let ports = "FRAME-PORT-REFS{ FRAME-PORT-REF=/P/Engine/Plug/Out FRAME-PORT-REF=/P/Dash/Plug/In }";
    let settings =
        format!("{ports} CAN-ADDRESSING-MODE=EXTENDED CAN-FRAME-TX-BEHAVIOR=CAN-FD IDENTIFIER=0x123");
    let ecu = |name: &str, port: &str, direction: &str| {
        format!(
            "ECU-INSTANCE:{name}{{ DESC{{ L-2@L~DE=Gerät L-2@L~EN=Unit }} CONNECTORS{{ CAN-COMMUNICATION-CONNECTOR:Plug{{
                ECU-COMM-PORT-INSTANCES{{ FRAME-PORT:{port}{{ COMMUNICATION-DIRECTION={direction} }} }} }} }} }}"
        )
    };
    let timing = |mode: &str, seconds: &str| {
        format!("TRANSMISSION-MODE-{mode}-TIMING{{ CYCLIC-TIMING{{ TIME-PERIOD{{ VALUE={seconds} }} }} }}")
    };
    let timings =
        format!("I-PDU-TIMING-SPECIFICATIONS{{ {} {} }}", timing("FALSE", "1"), timing("TRUE", "0.029"));
    let network =
        |base: &str| properties("NETWORK-REPRESENTATION-PROPS", &format!("BASE-TYPE-REF=/P/{base}"));
    let scales = scale("LOWER-LIMIT=-100 UPPER-LIMIT=100", "-10 1", "2") + &named(127, 127, "Broken");
    file(
        &[
            cluster("CAN-CLUSTER", "Drive", &triggering("Status", &settings)),
            ecu("Engine", "Out", "OUT"),
            ecu("Dash", "In", "IN"),
            frame("Status", 8, &[("First", 0), ("Second", 39)]),
            pdu("First", &timings, &[("Level", 0, LITTLE), ("Count", 11, BIG)]),
            pdu("Second", "", &[("Ratio", 7, BIG)]),
            format!(
            "I-SIGNAL:Level{{ INIT-VALUE{{ NUMERICAL-VALUE-SPECIFICATION{{ VALUE=0b101 }} }} LENGTH=010 {}
                SYSTEM-SIGNAL-REF=/P/SystemLevel }}",
            network("Signed")
        ),
            format!(
                "SYSTEM-SIGNAL:SystemLevel{{ DESC{{ L-2=Größe }} {} }}",
                properties("PHYSICAL-PROPS", "COMPU-METHOD-REF=/P/Half")
            ),
            signals(&[("Count", 12)]),
            format!("I-SIGNAL:Ratio{{ LENGTH=32.0 {} }}", network("Float")),
            method("Half", &scales),
            "UNIT:Volt{ DISPLAY-NAME=µV } SW-BASE-TYPE:Signed{ BASE-TYPE-ENCODING=2C }".into(),
            "SW-BASE-TYPE:Float{ BASE-TYPE-ENCODING=IEEE754 }".into(),
        ]
        .join(" "),
    )
}
