//! ARXML: buses, frames, nodes, references and version 3.

use canmill_database::{ReadOptions, StartBits};
use canmill_layout::CanId;

use crate::arxml_files::*;
use crate::kit::*;

#[test]
fn a_frame_has_all_that_the_file_says_of_it() {
    let database = read(&sample());
    assert_warnings(&database.warnings, &[]);
    assert_eq!((database.name.as_str(), database.baudrate), ("Drive", Some(500_000)));
    let nodes: Vec<_> = database.nodes.iter().map(|node| format!("{} {}", node.name, node.comment)).collect();
    assert_eq!(nodes, ["Engine Unit", "Dash Unit"]);

    let message = &database.messages[0];
    assert_eq!(
        (message.name.as_str(), message.id, message.length),
        ("Status", CanId::on_wire(0x123, true), 8)
    );
    assert_eq!((message.is_fd, message.is_j1939, message.cycle_ms), (true, false, Some(29)));
    assert_eq!(message.senders, ["Engine"]);
    // 0xFC is -4, 0x123 is 291, and 0x3FC00000 is the float 1.5.
    assert_eq!(decode(message, &[0xFC, 0xF1, 0x23, 0xFF, 0x3F, 0xC0, 0, 0]), "Level=-7 Count=291 Ratio=1.5");

    let level = signal(message, "Level");
    assert_eq!((level.initial, level.signal.range), (Some(5.0), Some((-55.0, 45.0))));
    assert_eq!((level.signal.unit.as_str(), level.signal.comment.as_str()), ("µV", "Größe"));
    assert_eq!(names(&level.signal), "127=Broken");
    assert_eq!(level.receivers, ["Dash"]);
}

#[test]
fn one_of_several_buses_is_picked_by_name() {
    let text = file(
        &[
            cluster("CAN-CLUSTER", "Body", &triggering("Frame", "IDENTIFIER=1")),
            cluster(
                "J-1939-CLUSTER",
                "Truck",
                &triggering("Frame", "CAN-ADDRESSING-MODE=EXTENDED IDENTIFIER=0x18FEF100"),
            ),
            cluster("CAN-CLUSTER", "Unused", ""),
            "LIN-CLUSTER:Door{ }".into(),
            frame("Frame", 8, &[]),
        ]
        .join(" "),
    );
    assert!(refusal(&text).ends_with("pick one with --bus: `Body`, `Truck`"));
    assert!(!read_with(&text, &bus("Body")).messages[0].is_j1939);
    let truck = read_with(&text, &bus("truck"));
    assert!(truck.messages[0].is_j1939 && truck.messages[0].id.pgn() == 0xFEF1);
    assert_warnings(&truck.left_out, &["the LIN bus `Door` is left out"]);
}

#[test]
fn a_long_parameter_group_is_a_message_and_any_other_pdu_without_a_frame_is_listed() {
    let channel =
        "PDU-TRIGGERINGS{ PDU-TRIGGERING:A{ I-PDU-REF=/P/Long } PDU-TRIGGERING:B{ I-PDU-REF=/P/Lost } }";
    let database = read(&file(
        &[
            cluster("J-1939-CLUSTER", "Truck", channel),
            "J-1939-TP-CONFIG:Tp{ COMMUNICATION-CLUSTER-REF=/P/Truck TP-CONNECTIONS{ J-1939-TP-CONNECTION{
            TP-PGS{ J-1939-TP-PG{ PGN=65251 SDU-REFS{ SDU-REF=/P/Long } } } } } }"
                .into(),
            pdu("Long", "LENGTH=39", &[("A", 240, LITTLE)]),
            pdu("Lost", "LENGTH=39", &[("A", 0, LITTLE)]),
            signals(&[("A", 16)]),
        ]
        .join(" "),
    ));
    let message = &database.messages[0];
    assert_eq!((message.id.number(), message.length), (0x18FE_E3FE, 39));
    assert!(message.is_j1939 && !message.is_fd && message.signals[0].signal.bits.byte == 30);
    assert_warnings(&database.warnings, &["the PDU `Lost` is passed over"]);
}

#[test]
fn without_ports_the_groups_of_pdus_name_the_nodes() {
    let ecu = |name: &str, group: &str| {
        format!(
            "ECU-INSTANCE:{name}{{ ASSOCIATED-COM-I-PDU-GROUP-REFS{{ ASSOCIATED-COM-I-PDU-GROUP-REF=/P/{group} }} }}"
        )
    };
    let groups = "I-SIGNAL-I-PDU-GROUP:Tx{ COMMUNICATION-DIRECTION=OUT I-SIGNAL-I-PDU-REF=/P/Pdu }
        I-SIGNAL-I-PDU-GROUP:All{ CONTAINED-I-SIGNAL-I-PDU-GROUP-REF=/P/All CONTAINED-I-SIGNAL-I-PDU-GROUP-REF=/P/Rx }
        I-SIGNAL-I-PDU-GROUP:Rx{ COMMUNICATION-DIRECTION=IN I-SIGNAL-I-PDU-REF=/P/Pdu }";
    let parts =
        [ecu("Left", "Tx"), ecu("Right", "All"), pdu("Pdu", "", &[("A", 0, LITTLE)]), signals(&[("A", 8)])];
    let database = read(&one_frame(1, &(parts.join(" ") + groups)));
    assert_eq!(database.messages[0].senders, ["Left"]);
    assert_eq!(database.messages[0].signals[0].receivers, ["Right"]);
}

#[test]
fn relative_references_start_from_their_base() {
    let mapping = |start: u32, reference: &str| {
        format!("I-SIGNAL-TO-I-PDU-MAPPING{{ {reference} START-POSITION={start} }}")
    };
    let mappings = mapping(0, "I-SIGNAL-REF=A")
        + &mapping(8, "I-SIGNAL-REF@BASE~Far=Inner/A")
        + &mapping(16, "I-SIGNAL-REF@BASE~Here=A");
    let text = packages(&format!(
        "AR-PACKAGE:P{{ REFERENCE-BASES{{
                REFERENCE-BASE{{ SHORT-LABEL=Near IS-DEFAULT=true PACKAGE-REF=/Q }}
                REFERENCE-BASE{{ SHORT-LABEL=Here BASE-IS-THIS-PACKAGE=true }} }}
            ELEMENTS{{ {} {} I-SIGNAL-I-PDU:Pdu{{ {mappings} }} I-SIGNAL:A{{ LENGTH=3 }} }} }}
        AR-PACKAGE:Q{{ ELEMENTS{{ I-SIGNAL:A{{ LENGTH=1 }} }} }}
        AR-PACKAGE:R{{ REFERENCE-BASES{{ REFERENCE-BASE{{ SHORT-LABEL=Far IS-GLOBAL=true PACKAGE-REF=/R }} }} }}
        AR-PACKAGE:R{{ AR-PACKAGES{{ AR-PACKAGE:Inner{{ ELEMENTS{{ I-SIGNAL:A{{ LENGTH=2 }} }} }} }} }}",
        cluster("CAN-CLUSTER", "Bus", &triggering("Frame", "IDENTIFIER=1")),
        frame("Frame", 3, &[("Pdu", 0)]),
    ));
    assert_eq!(decode(&read(&text).messages[0], &[0xFF; 3]), "A=1 A=3 A=7");
}

#[test]
fn a_path_that_is_used_twice_is_followed_only_if_there_is_no_doubt() {
    let signals = "I-SIGNAL:Same{ LENGTH=8 } I-SIGNAL:Same{ DESC{ L-2=Again } LENGTH=8 }
        SYSTEM-SIGNAL:Kind{ LENGTH=1 } I-SIGNAL:Kind{ LENGTH=2 }
        I-SIGNAL:Stub{ } I-SIGNAL:Stub{ LENGTH=3 }
        I-SIGNAL:Differs{ LENGTH=4 } I-SIGNAL:Differs{ LENGTH=5 }";
    let mapped = [("Same", 0, LITTLE), ("Kind", 8, LITTLE), ("Stub", 16, LITTLE), ("Differs", 24, LITTLE)];
    let database = read(&one_frame(4, &(pdu("Pdu", "", &mapped) + signals)));
    assert_eq!(decode(&database.messages[0], &[0xFF; 4]), "Same=255 Kind=3 Stub=7");
    assert_warnings(&database.warnings, &["define `/P/Differs` in different ways"]);
}

#[test]
fn a_fault_costs_its_signal_and_names_its_line() {
    for (good, bad, cause) in [
        ("/P/Half<", "/P/Gone<", "`/P/Gone` is not in this file"),
        ("/P/Signed<", "/P/Gone<", "`/P/Gone` is not in this file"),
        ("/P/SystemLevel<", "/P/Gone<", "`/P/Gone` is not in this file"),
        (">010<", ">eight<", "LENGTH `eight` is no whole number"),
        ("<V>-10<", "<V>-1,5<", "`-1,5` in its scale is no number"),
        (LITTLE, "MIDDLE", "the byte order `MIDDLE` is unknown"),
    ] {
        let text = sample().replace(good, bad);
        let database = read(&text);
        let warning = format!("line {}: `Status.Level` is passed over: {cause}", line_of(&text, bad));
        assert_warnings(&database.warnings, &[&warning]);
        assert_eq!(database.messages[0].signals.len(), 2);
    }
}

#[test]
fn a_file_without_a_bus_or_a_readable_frame_is_refused() {
    assert!(refusal(&file("")).contains("it describes no CAN bus"));
    assert!(
        refusal(&file("ECUC-MODULE-CONFIGURATION-VALUES:Com{ }")).contains("give the system description")
    );
    let text = sample().replace("0x123", "0x20000000");
    let expected = format!("line {}: no message can be read", line_of(&text, "<CAN-FRAME-TRIGGERING>"));
    assert!(refusal(&text).starts_with(&expected));
}

/// A frame of two bytes with a signed, big-endian signal of 12 bits.
fn version_3(start: u32) -> String {
    xml(&format!(
        "AUTOSAR{{ TOP-LEVEL-PACKAGES{{ AR-PACKAGE:P{{ ELEMENTS{{
            CAN-CLUSTER:Bus{{ SPEED=125000 PHYSICAL-CHANNELS{{ PHYSICAL-CHANNEL:Channel{{ FRAME-TRIGGERINGSS{{
                CAN-FRAME-TRIGGERING:T{{ FRAME-REF=/P/Frame IDENTIFIER=010 }} }} }} }} }}
            FRAME:Frame{{ FRAME-LENGTH=2 PDU-TO-FRAME-MAPPING:M{{ PDU-REF=/P/Pdu START-POSITION=0 }} }}
            SIGNAL-I-PDU:Pdu{{ LENGTH=16 I-PDU-TIMING-SPECIFICATION{{ CYCLIC-TIMING{{ REPEATING-TIME{{ VALUE=0.5 }} }} }}
                I-SIGNAL-TO-I-PDU-MAPPING:M{{ PACKING-BYTE-ORDER={BIG} SIGNAL-REF=/P/Angle START-POSITION={start} }}
                I-SIGNAL-TO-I-PDU-MAPPING:G{{ SIGNAL-REF=/P/Group }} }}
            I-SIGNAL:Angle{{ SYSTEM-SIGNAL-REF=/P/SystemAngle }}
            I-SIGNAL:Group{{ SYSTEM-SIGNAL-REF=/P/SystemGroup }}
            SYSTEM-SIGNAL-GROUP:SystemGroup{{ SYSTEM-SIGNAL-REFS{{ SYSTEM-SIGNAL-REF=/P/SystemAngle }} }}
            SYSTEM-SIGNAL:SystemAngle{{ DATA-TYPE-REF=/P/Type INIT-VALUE-REF=/P/Start/Value LENGTH=12 }}
            CONSTANT-SPECIFICATION:Start{{ VALUE{{ INTEGER-LITERAL:Value{{ VALUE=-3 }} }} }}
            INTEGER-TYPE:Type{{ SW-DATA-DEF-PROPS{{ COMPU-METHOD-REF=/P/Double }} LOWER-LIMIT=-900 UPPER-LIMIT=900 }}
            {} }} }} }} }}",
        method("Double", &scale("", "0 2", "1")),
    ))
}

#[test]
fn version_3_has_lengths_and_types_in_the_system_signal() {
    let database = read(&version_3(3));
    assert_warnings(&database.warnings, &[]);
    let message = &database.messages[0];
    assert_eq!((message.id.number(), message.cycle_ms, database.baudrate), (10, Some(500), Some(125_000)));
    assert_eq!(decode(message, &[0x0F, 0xFE]), "Angle=-4");
    assert_eq!(
        (message.signals[0].initial, message.signals[0].signal.range),
        (Some(-3.0), Some((-1800.0, 1800.0)))
    );
    assert_eq!((message.groups[0].name.as_str(), &message.groups[0].signals[..]), ("Group", &[0][..]));
}

#[test]
fn version_3_may_give_the_least_significant_bit() {
    let database = read(&version_3(8));
    assert_eq!(decode(&database.messages[0], &[0x0F, 0xFE]), "Angle=-4");
    assert_warnings(&database.warnings, &["--start-bits lsb"]);

    let options = ReadOptions { start_bits: Some(StartBits::Msb), ..ReadOptions::default() };
    assert_eq!(read_with(&version_3(8), &options).messages[0].signals[0].signal.bits.dbc_start(), 8);
}
