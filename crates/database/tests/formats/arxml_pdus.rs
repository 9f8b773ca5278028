//! ARXML: PDUs that hold other PDUs.

use crate::arxml_files::*;
use crate::kit::*;

fn multiplexed(name: &str, selector_start: u32, fixed: &str, alternatives: &[(u32, &str)]) -> String {
    let alternative = |(code, pdu): &(u32, &str)| {
        format!(
            "DYNAMIC-PART-ALTERNATIVE{{ I-PDU-REF=/P/{pdu} INITIAL-DYNAMIC-PART={} SELECTOR-FIELD-CODE={code} }}",
            *code == 1
        )
    };
    let alternatives: String = alternatives.iter().map(alternative).collect();
    let fixed =
        if fixed.is_empty() { String::new() } else { format!("STATIC-PART{{ I-PDU-REF=/P/{fixed} }}") };
    format!(
        "MULTIPLEXED-I-PDU:{name}{{ DYNAMIC-PARTS{{ DYNAMIC-PART{{ {alternatives} }} }} STATIC-PARTS{{ {fixed} }}
            SELECTOR-FIELD-BYTE-ORDER={LITTLE} SELECTOR-FIELD-LENGTH=8 SELECTOR-FIELD-START-POSITION={selector_start} }}"
    )
}

pub fn nested_multiplexing() -> String {
    let parts = [
        multiplexed("Pdu", 0, "Fixed", &[(1, "One"), (2, "One"), (3, "Inner")]),
        multiplexed("Inner", 8, "", &[(7, "Seven")]),
        pdu("Fixed", "", &[("Always", 24, LITTLE)]),
        pdu("One", "", &[("Code", 0, LITTLE), ("A", 8, LITTLE)]),
        pdu("Seven", "", &[("B", 16, LITTLE)]),
        signals(&[("Always", 8), ("Code", 8), ("A", 8), ("B", 8)]),
    ];
    one_frame(4, &parts.join(" "))
}

#[test]
fn a_selector_field_chooses_among_parts_at_any_depth() {
    let database = read(&nested_multiplexing());
    assert_warnings(&database.warnings, &[]);
    let message = &database.messages[0];
    assert_eq!(decode(message, &[1, 7, 8, 9]), "Frame_selector1=1 Always=9 A=7");
    assert_eq!(decode(message, &[2, 7, 8, 9]), "Frame_selector1=2 Always=9 A=7");
    assert_eq!(decode(message, &[3, 7, 8, 9]), "Frame_selector1=3 Always=9 Frame_selector2=7 B=8");
    assert_eq!(decode(message, &[4, 7, 8, 9]), "Frame_selector1=4 Always=9");
    assert_eq!((message.signals.len(), message.signals[0].initial), (5, Some(1.0)));
}

#[test]
fn a_pdu_that_holds_itself_is_passed_over() {
    let database = read(&one_frame(1, &multiplexed("Pdu", 0, "Pdu", &[])));
    assert_warnings(&database.warnings, &["the PDU `Pdu` holds itself"]);
}

fn secured(settings: &str) -> String {
    let parts = [
        format!(
            "SECURED-I-PDU:Pdu{{ {settings} PAYLOAD-REF=/P/Triggering FRESHNESS-PROPS-REF=/P/Fresh
                SECURE-COMMUNICATION-PROPS{{ AUTH-INFO-TX-LENGTH=12 }} }}"
        ),
        "PDU-TRIGGERING:Triggering{ I-PDU-REF=/P/Payload }".into(),
        "SECURE-COMMUNICATION-FRESHNESS-PROPS:Fresh{ FRESHNESS-VALUE-TX-LENGTH=4 }".into(),
        pdu("Payload", "LENGTH=2", &[("A", 0, LITTLE)]),
        signals(&[("A", 8)]),
    ];
    one_frame(4, &parts.join(" "))
}

#[test]
fn a_secured_pdu_has_its_payload_where_its_settings_put_it() {
    let payload = [0x10, 0x02, 0x31, 0x00];
    let decoded = |settings| decode(&read(&secured(settings)).messages[0], &payload);
    assert_eq!(decoded(""), "A=16 Frame_Freshness=3 Frame_Authenticator=256");
    assert_eq!(decoded("USE-AS-CRYPTOGRAPHIC-I-PDU=true"), "Frame_Freshness=1 Frame_Authenticator=2");
    let with_header = "USE-SECURED-PDU-HEADER=SECURED-PDU-HEADER-08-BIT";
    assert_eq!(decoded(with_header), "A=2");
    assert_warnings(&read(&secured(with_header)).warnings, &["follow a payload whose length varies"]);
}

pub fn container(header: &str, order: &str) -> String {
    let contained = |name: &str, signal: &str, settings: &str| {
        let pdu = pdu(name, &format!("CONTAINED-I-PDU-PROPS{{ {settings} }}"), &[(signal, 0, LITTLE)]);
        format!("{pdu} PDU-TRIGGERING:To{name}{{ I-PDU-REF=/P/{name} }}")
    };
    let parts = [
        format!("SYSTEM:System{{ CONTAINER-I-PDU-HEADER-BYTE-ORDER={order} }}"),
        format!(
            "CONTAINER-I-PDU:Pdu{{ HEADER-TYPE={header} CONTAINED-PDU-TRIGGERING-REFS{{
                CONTAINED-PDU-TRIGGERING-REF=/P/ToOne CONTAINED-PDU-TRIGGERING-REF=/P/ToTwo }} }}"
        ),
        contained("One", "A", "HEADER-ID-SHORT-HEADER=1 HEADER-ID-LONG-HEADER=5 OFFSET=1"),
        contained(
            "Two",
            "B",
            "HEADER-ID-SHORT-HEADER=2 HEADER-ID-LONG-HEADER=6 OFFSET=2 UPDATE-INDICATION-BIT-POSITION=1",
        ),
        signals(&[("A", 8), ("B", 8)]),
    ];
    one_frame(12, &parts.join(" "))
}

#[test]
fn a_container_is_multiplexed_by_its_first_header_and_listed() {
    let short = read(&container("SHORT-HEADER", BIG));
    assert_eq!(decode(&short.messages[0], &[0, 0, 2, 1, 9]), "Header_ID=2 Header_DLC=1 B=9");
    assert_eq!(names(&short.messages[0].signals[0].signal), "1=One 2=Two");
    assert_warnings(&short.warnings, &[]);
    assert_warnings(&short.left_out, &["`Frame` is a container PDU"]);
    assert!(short.into_layout(Default::default()).0.frames[0].framing.container.is_some());

    let long = read(&container("LONG-HEADER", LITTLE));
    assert_eq!(decode(&long.messages[0], &[5, 0, 0, 0, 1, 0, 0, 0, 9]), "Header_ID=5 Header_DLC=1 A=9");
    assert_warnings(&read(&container("SHORT-HEADER", "")).warnings, &["are taken as big-endian"]);
}

#[test]
fn a_container_that_shares_its_frame_is_passed_over() {
    let text = container("SHORT-HEADER", BIG).replacen("<START-POSITION>0<", "<START-POSITION>8<", 1);
    let database = read(&text);
    assert!(database.messages[0].signals.is_empty());
    assert_warnings(&database.warnings, &["a container PDU that shares its frame"]);
}

#[test]
fn a_container_without_headers_has_fixed_offsets_and_update_bits() {
    let database = read(&container("NO-HEADER", BIG));
    assert_eq!(decode(&database.messages[0], &[0, 8, 9]), "A=8 Two_UB=0");
    assert_eq!(decode(&database.messages[0], &[2, 8, 9]), "A=8 Two_UB=1 B=9");
}

#[test]
fn a_signal_may_have_an_update_bit_or_be_bytes() {
    let pdu = pdu("Pdu", "", &[("A", 0, LITTLE), ("Text", 23, "OPAQUE")]);
    let pdu = pdu.replace("START-POSITION=0", "START-POSITION=0 UPDATE-INDICATION-BIT-POSITION=9");
    let database = read(&one_frame(12, &(pdu + &signals(&[("A", 8), ("Text", 80)]))));
    let message = &database.messages[0];
    assert_eq!(decode(message, &[5, 2]), "A=5 A_UB=1");
    let text = &signal(message, "Text").signal;
    assert_eq!((text.encoding, text.bits.byte, text.end()), (canmill_layout::Encoding::Bytes, 2, 12));
}

#[test]
fn pdus_that_multiply_end_at_the_limit() {
    let level = |depth: u32| {
        let name = if depth == 0 { "Pdu".to_owned() } else { format!("Level{depth}") };
        let below = format!("Level{}", depth + 1);
        multiplexed(&name, 8 * depth, "", &(0..50).map(|code| (code, below.as_str())).collect::<Vec<_>>())
    };
    let levels: String = (0..6).map(level).collect();
    let leaf = pdu("Level6", "", &[("A", 56, LITTLE)])
        + &format!("I-SIGNAL:A{{ LENGTH=8 DESC={} }}", "x".repeat(1 << 20));
    assert!(refusal(&one_frame(8, &(levels + &leaf))).contains("expand beyond the limit of 512 MiB"));
}

#[test]
fn the_update_bit_of_a_pdu_counts_from_the_start_of_the_frame() {
    let cluster = cluster("CAN-CLUSTER", "Bus", &triggering("Frame", "IDENTIFIER=256"));
    let frame =
        frame("Frame", 2, &[("Pdu", 8)]).replace("PDU-REF", "UPDATE-INDICATION-BIT-POSITION=1 PDU-REF");
    let pdu = pdu("Pdu", "", &[("A", 0, LITTLE)]);
    let database = read(&file(&[cluster, frame, pdu, signals(&[("A", 8)])].join(" ")));
    assert_eq!(decode(&database.messages[0], &[2, 4]), "A=4 Pdu_UB=1");
}
