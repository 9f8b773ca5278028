//! KCD.

use canmill_database::{ReadOptions, StartBits};
use canmill_layout::{CanId, Database};

use crate::kit::*;

pub const SAMPLE: &str = r#"<NetworkDefinition xmlns="http://kayak.2codeornot2code.org/1.0">
  <Document name="Cart" version="2">A small cart</Document>
  <Node id="1" name="Motor unit"/>
  <Node id="2" name="Display"/>
  <Bus name="Drive" baudrate="250000">
    <Message id="0x1A0" name="Motor" interval="20" format="extended" fd="true">
      <Notes>First line
             second line</Notes>
      <Producer><NodeRef id="1"/></Producer>
      <Signal name="On" offset="0"/>
      <Signal name="Current" offset="8" length="8">
        <Consumer><NodeRef id="2"/></Consumer>
        <Value type="signed" slope="0.5" intercept="1" unit="A" max="50"/>
        <LabelSet>
          <Label name="Broken" value="127"/>
          <LabelGroup name="Spare" from="125" to="126"/>
        </LabelSet>
      </Signal>
      <Signal name="Ratio" offset="16" length="32"><Value type="single" unit="1"/></Signal>
    </Message>
    <Message id="0x1A0" name="Pages" length="4">
      <Multiplex name="Page" offset="0" length="8">
        <MuxGroup count="0"><Signal name="A" offset="8" length="8"/></MuxGroup>
        <MuxGroup count="1"><Signal name="B" offset="8" length="8"/></MuxGroup>
        <MuxGroup count="2"><Signal name="A" offset="8" length="8"/></MuxGroup>
      </Multiplex>
    </Message>
  </Bus>
</NetworkDefinition>"#;

#[test]
fn a_message_has_all_that_the_file_says_of_it() {
    let database = read(SAMPLE);
    assert_warnings(&database.warnings, &[]);
    assert_eq!([&database.name, &database.comment, &database.version], ["Drive", "A small cart", "2"]);
    assert_eq!((database.baudrate, database.nodes.len()), (Some(250_000), 2));
    let motor = &database.messages[0];
    assert_eq!(
        (motor.id, motor.length, motor.cycle_ms, motor.is_fd),
        (CanId::on_wire(0x1A0, true), 6, Some(20), true)
    );
    assert_eq!([&motor.comment, &motor.senders[0]], ["First line\nsecond line", "Motor unit"]);
    assert_eq!(decode(motor, &[3, 0xFC, 0, 0, 0xC0, 0x3F]), "On=1 Current=-1 Ratio=1.5");
    let current = signal(motor, "Current");
    assert_eq!(current.signal.range, Some((-63.0, 50.0)));
    assert_eq!(
        [&current.signal.unit, &current.receivers[0], &signal(motor, "Ratio").signal.unit],
        ["A", "Display", ""]
    );
    assert_eq!(names(&current.signal), "125=Spare 126=Spare 127=Broken");
}

#[test]
fn a_signal_of_several_groups_is_one_signal() {
    let pages = &read(SAMPLE).messages[1];
    let decoded = [0, 1, 2, 3].map(|page| decode(pages, &[page, 9]));
    assert_eq!(decoded, ["Page=0 A=9", "Page=1 B=9", "Page=2 A=9", "Page=3"]);
    assert_eq!(pages.signals.len(), 3);
}

#[test]
fn one_of_several_buses_is_picked_by_name() {
    let text = SAMPLE.replace("</Bus>", r#"</Bus><Bus name="Body"><Message id="7" name="Door"/></Bus>"#);
    assert!(refusal(&text).ends_with("pick one with --bus: `Drive`, `Body`"));
    assert_eq!(read_with(&text, &bus("Body")).messages[0].name, "Door");
}

fn big_endian(document: &str, length: u32, offset: u32, start_bits: Option<StartBits>) -> Database {
    let text = format!(
        r#"<NetworkDefinition><Document>{document}</Document><Bus><Message id="1" length="{length}">
            <Signal name="A" offset="{offset}" length="16" endianess="big"/></Message></Bus></NetworkDefinition>"#
    );
    let options = ReadOptions { start_bits, ..ReadOptions::default() };
    read_with(&text, &options)
}

#[test]
fn big_endian_offsets_are_counted_as_the_file_or_the_user_shows() {
    let doubt = "--start-bits sequential: that is usual, but they would fit in another counting too";
    for (database, value, warnings) in [
        (big_endian("", 2, 0, None), 0x0102, &[][..]),
        (big_endian("", 2, 8, None), 0x0102, &["--start-bits lsb"]),
        (big_endian("", 2, 7, None), 0x0102, &["--start-bits msb"]),
        (big_endian("", 3, 8, None), 0x0203, &[doubt]),
        (big_endian("", 3, 8, Some(StartBits::Lsb)), 0x0102, &[]),
        (big_endian("Converted with CANBabel", 3, 8, None), 0x0102, &[]),
    ] {
        assert_eq!(decode(&database.messages[0], &[1, 2, 3]), format!("A={value}"));
        assert_warnings(&database.warnings, warnings);
    }
}

#[test]
fn a_fault_costs_its_part_and_names_its_line() {
    for (good, bad, cause) in [
        ("slope=\"0.5\"", "slope=\"0,5\"", "`Motor.Current` is passed over: its slope `0,5` is no number"),
        ("\"signed\"", "\"sined\"", "`Motor.Current` is passed over: its type `sined` is unknown"),
        ("\"On\" offset=\"0\"", "\"On\" start=\"0\"", "`Motor.On` is passed over: it has no `offset`"),
        ("length=\"32\"", "length=\"24\"", "`Motor.Ratio` is passed over: it is a float of 24 bits"),
        ("count=\"1\"", "count=\"256\"", "`Pages.MuxGroup` is passed over: a multiplexer of 8 bits cannot"),
        (
            "interval=\"20\" format=\"extended\"",
            "interval=\"21\"",
            "`Motor` is passed over: `Pages` has the same ID",
        ),
    ] {
        let text = SAMPLE.replace(good, bad);
        assert_warnings(&read(&text).warnings, &[&format!("line {}: {cause}", line_of(&text, bad))]);
    }
}

#[test]
fn a_multiplex_that_is_also_in_a_group_is_nested() {
    let inner = r#"<Multiplex name="B" offset="8" length="8">
        <MuxGroup count="9"><Signal name="C" offset="16" length="8"/></MuxGroup></Multiplex><Multiplex"#;
    let text = SAMPLE.replace("<Multiplex", inner);
    let pages = &read(&text).messages[1];
    assert_eq!(decode(pages, &[1, 9, 5]), "B=9 Page=1 C=5");
    assert_eq!(decode(pages, &[0, 9, 5]), "Page=0 A=9");
    let circular = text.replace(r#""C" offset="16""#, r#""Page" offset="0""#);
    assert_warnings(&read(&circular).warnings, &["`Pages` is passed over: `B` is multiplexed by itself"]);
}

#[test]
fn a_remote_frame_does_not_replace_the_message_that_it_asks_for() {
    let data = r#"<Message id="0x10" name="Data"><Signal name="A" offset="0" length="8"/></Message>"#;
    let request = r#"<Message id="0x10" name="Request" remote="true" length="0"/>"#;
    for messages in [[data, request], [request, data]] {
        let messages = messages.concat();
        let database =
            read(&format!(r#"<NetworkDefinition><Bus name="B">{messages}</Bus></NetworkDefinition>"#));
        assert_eq!(decode(&database.messages[0], &[7]), "A=7");
        assert_warnings(&database.warnings, &["`Request` is passed over: `Data` has the same ID"]);
    }
}
