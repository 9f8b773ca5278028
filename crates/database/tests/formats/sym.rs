//! SYM.

use canmill_layout::CanId;

use crate::kit::*;

pub const SAMPLE: &str = r#"// A cart
FormatVersion=6.0 // Do not edit this line!
Title="Cart"

{ENUMS}
Enum=Gear(0="Park (P)", // at rest
  1="Low, \"L\"", 2..3="High // fast",
  Fh="None")

{SIGNALS}
Sig="Wheel speed" unsigned 12 -h -m /u:"km / h" /f:0.5 /O:-10 /max:300 /d:20 // Of the left wheel
Sig=Ratio float /u:1/s

{SEND}

["Drive state"]
ID=00000100h // Sent by the motor
Type=FDExtended
Len=12
CycleTime=20 -p
Sig="Wheel speed" 4
Var=Gear Gear 16,4 /d:None
Var=Tilt signed 24,8 /u:" /spn:190
Sig=Ratio 32

{SENDRECEIVE}

[Pages]
ID=200h
Len=3
Mux=First 0,8 1
Var=A unsigned 8,8

[Pages]
Mux=Second 0,8 0Ah -t
Var=A unsigned 8,8
Var=B unsigned 16,8

[Pages]
Mux=Third 0,8 3
Mux=Inner 8,8 7
Var=C unsigned 16,8
"#;

#[test]
fn a_message_has_all_that_the_file_says_of_it() {
    let database = read(SAMPLE);
    assert_warnings(&database.warnings, &[]);
    let drive = &database.messages[0];
    assert_eq!([&database.name, &drive.name, &drive.comment], ["Cart", "Drive state", "Sent by the motor"]);
    assert_eq!((drive.id, drive.length, drive.cycle_ms), (CanId::on_wire(0x100, true), 12, Some(20)));
    assert!(drive.is_fd && drive.is_j1939);
    // The speed is 0x123, which is 291.
    let payload = [0xF1, 0x23, 2, 0xFE, 0, 0, 0xC0, 0x3F];
    assert_eq!(decode(drive, &payload), "Wheel speed=135.5 Gear=2 Tilt=-2 Ratio=1.5");

    let speed = signal(drive, "Wheel speed");
    assert_eq!([&speed.signal.unit, &speed.signal.comment], ["km / h", "Of the left wheel"]);
    assert_eq!((speed.signal.range, speed.initial), (Some((-10.0, 300.0)), Some(60.0)));
    let gear = signal(drive, "Gear");
    assert_eq!(names(&gear.signal), "0=Park (P) 1=Low, \"L\" 2=High // fast 3=High // fast 15=None");
    assert_eq!(gear.initial, Some(15.0));
    assert_eq!(signal(drive, "Tilt").signal.unit, "\"");
}

#[test]
fn the_blocks_of_a_multiplexed_message_are_joined() {
    let pages = &read(SAMPLE).messages[1];
    assert_eq!(decode(pages, &[1, 7, 9]), "First=1 A=7");
    assert_eq!(decode(pages, &[10, 7, 9]), "First=10 A=7 B=9");
    assert_eq!(decode(pages, &[3, 7, 9]), "First=3 Inner=7 C=9");
    assert_eq!(decode(pages, &[3, 8, 9]), "First=3 Inner=8");
    assert_eq!(names(&pages.signals[0].signal), "1=First 3=Third 10=Second");
    assert_eq!((pages.length, pages.signals.len()), (3, 5));
}

#[test]
fn version_5_has_its_own_words_and_marks_extended_ids_only_by_type() {
    let text = "FormatVersion=5.0\r\n{ENUMS}\r\nenum State(0=\"Off\")\r\n{RECEIVE}\r\n\
        [Range]\r\nID=00000020h-00000022h\r\nDLC=2\r\nMux=Always 0,0 0\r\nVar=A bit 0, 1 /e:State\r\n";
    let database = read(text);
    let ids: Vec<_> = database.messages.iter().map(|message| message.id.to_string()).collect();
    assert_eq!(ids, ["0x020", "0x021", "0x022"]);
    assert_eq!(decode(&database.messages[2], &[1, 0]), "A=1");
    assert_eq!(names(&database.messages[2].signals[0].signal), "0=Off");
    assert!(read(&text.replace("5.0", "6.0")).messages[0].id.is_extended());
}

#[test]
fn a_fault_in_a_value_costs_its_part_and_names_its_line() {
    for (good, bad, cause) in [
        ("24,8", "24,x", "`Drive state.Tilt` is passed over: its length `x` is no whole number"),
        ("/spn:190", "/f:0,5", "`Drive state.Tilt` is passed over: `/f:0,5` has no number"),
        ("Tilt signed", "Tilt bcd", "`Drive state.Tilt` is given only as its raw value"),
        ("Sig=Ratio 32", "Sig=Gone 32", "`Drive state.Gone` is passed over: {SIGNALS} does not define it"),
        ("/spn:190", "/e:Gone", "`Tilt` has no value table"),
        ("FDExtended", "Odd", "`Drive state` is passed over: its type `Odd` is unknown"),
        ("0,8 0Ah", "0,8 Ax", "`[Pages]` is passed over: its value `Ax` is no whole number"),
        ("Len=3", "Size=3", "`Size=` is unknown"),
    ] {
        let text = SAMPLE.replace(good, bad);
        assert_warnings(&read(&text).warnings, &[&format!("line {}: {cause}", line_of(&text, bad))]);
    }
}

#[test]
fn a_fault_in_the_structure_is_an_error() {
    for (good, bad, cause) in [
        ("=6.0", "=7.0", "SYM 7.0 is not read"),
        ("Mux=Second", "Mux Second", "neither `Key=value` nor `[Name]`"),
        ("state\"]", "state\"", "a `]` is missing"),
        ("Len=3", "ID=201h", "`Pages` has an ID already"),
        ("Sig=Ratio float", "Sig=\"Wheel speed\" float", "defines `Wheel speed` in another way"),
    ] {
        let text = SAMPLE.replace(good, bad);
        let error = refusal(&text);
        assert!(
            error.starts_with(&format!("line {}: ", line_of(&text, bad))) && error.contains(cause),
            "{error}"
        );
    }
    assert_eq!(refusal(&SAMPLE.replace("\"None\")", "")), "line 6: this enumeration has no closing `)`");
}
