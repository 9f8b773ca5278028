//! ARXML: compu methods, base types, ranges and initial values.

use canmill_layout::Database;

use crate::arxml_files::*;
use crate::kit::*;

/// A signal `A` of 8 bits with these properties and settings.
fn with(references: &str, settings: &str, elements: &str) -> Database {
    let network = properties("NETWORK-REPRESENTATION-PROPS", references);
    let pdu = pdu("Pdu", "", &[("A", 0, LITTLE)]);
    read(&one_frame(1, &format!("{pdu} I-SIGNAL:A{{ LENGTH=8 {network} {settings} }} {elements}")))
}

fn with_scales(scales: &str) -> Database {
    with("COMPU-METHOD-REF=/P/Method", "", &method("Method", scales))
}

#[test]
fn every_form_of_a_straight_line_gives_its_factor_and_offset() {
    let low = "LOWER-LIMIT=0 UPPER-LIMIT=9";
    let high = "LOWER-LIMIT=10 UPPER-LIMIT=200";
    let inverse = method("Method", &scale("", "-6 2", "1")).replace("INTERNAL-TO-PHYS", "PHYS-TO-INTERNAL");
    for database in [
        with_scales(&scale("", "3 0.5", "")),
        with_scales(&scale("", "6 1 0", "2 0")),
        with_scales(&scale("", "0x6 1e0", "0b10")),
        with_scales(&(scale(low, "6 1", "2") + &scale(high, "12 2", "4"))),
        with("COMPU-METHOD-REF=/P/Method", "", &inverse),
    ] {
        assert_eq!(decode(&database.messages[0], &[10]), "A=8");
        assert_warnings(&database.warnings, &[]);
    }
}

#[test]
fn any_other_scale_gives_the_raw_value_under_another_name() {
    let table = "COMPU-SCALE{ LOWER-LIMIT=1 UPPER-LIMIT=1 COMPU-CONST{ V=2.5 } }";
    for (scales, reason) in [
        (scale("", "0 1 2", "1"), "its scale is not linear"),
        (scale("", "1", "0 1"), "its scale is not linear"),
        (scale("", "0 1", "1 2"), "its scale is not linear"),
        (scale("", "0 1", "0"), "its scale is not linear"),
        (
            scale("UPPER-LIMIT=9", "0 1", "1") + &scale("LOWER-LIMIT=10", "0 2", "1"),
            "its scale has several pieces",
        ),
        (table.to_owned(), "its scale is a table of numbers"),
    ] {
        let database = with_scales(&scales);
        assert_eq!(decode(&database.messages[0], &[10]), "A_raw=10");
        let signal = &database.messages[0].signals[0].signal;
        assert!(signal.unit.is_empty() && signal.range.is_none());
        assert_warnings(
            &database.warnings,
            &[&format!("`Frame.A` is given only as its raw value, `A_raw`: {reason}")],
        );
    }
}

#[test]
fn names_are_kept_for_values_and_short_ranges_and_the_others_are_listed() {
    let open =
        "COMPU-SCALE{ SHORT-LABEL=Open LOWER-LIMIT@INTERVAL-TYPE~OPEN=5 UPPER-LIMIT@INTERVAL-TYPE~OPEN=7 }";
    let masked = "COMPU-SCALE{ MASK=0b1000 LOWER-LIMIT=8 UPPER-LIMIT=8 COMPU-CONST{ VT=Flag } }";
    let database = with_scales(
        &[&named(2, 2, "Two"), &named(1, 3, "Few"), open, masked, &named(9, 999, "Many")].join(" "),
    );
    assert_eq!(names(&database.messages[0].signals[0].signal), "1=Few 2=Two 3=Few 6=Open");
    assert_eq!(decode(&database.messages[0], &[10]), "A=10");
    assert_warnings(&database.left_out, &["`Flag` is left out: it is for a part of the bits; so are 1 more"]);
}

#[test]
fn the_base_type_says_how_bits_make_a_number() {
    for (encoding, decoded) in [
        ("NONE", "A=254"),
        ("UTF-8", "A=254"),
        ("2C", "A=-2"),
        ("1C", "A_raw=254"),
        ("SM", "A_raw=254"),
        ("BCD-P", "A_raw=254"),
        ("IEEE754", "A_raw=254"),
    ] {
        let database = with(
            "BASE-TYPE-REF=/P/Type",
            "",
            &format!("SW-BASE-TYPE:Type{{ BASE-TYPE-ENCODING={encoding} }}"),
        );
        assert_eq!(decode(&database.messages[0], &[254]), decoded, "{encoding}");
    }
    assert_eq!(decode(&with("BASE-TYPE-REF=/Platform/sint8", "", "").messages[0], &[254]), "A=-2");
}

#[test]
fn without_a_base_type_negative_raw_limits_make_a_signal_signed() {
    let signed = with_scales(&scale("LOWER-LIMIT=-128 UPPER-LIMIT=127", "0 1", "1"));
    assert_eq!(decode(&signed.messages[0], &[254]), "A=-2");
    assert_warnings(&signed.warnings, &["is taken as signed"]);
    let physical_limits = with_scales(&scale("LOWER-LIMIT=-40 UPPER-LIMIT=125", "-40 1", "1"));
    assert_eq!(decode(&physical_limits.messages[0], &[254]), "A=214");
}

#[test]
fn two_scales_that_differ_are_a_warning() {
    let system_signal =
        format!("SYSTEM-SIGNAL:S{{ {} }}", properties("PHYSICAL-PROPS", "COMPU-METHOD-REF=/P/Other"));
    let methods = method("Method", &scale("", "0 2", "1")) + &method("Other", &scale("", "0 3", "1"));
    let database = with("COMPU-METHOD-REF=/P/Method", "SYSTEM-SIGNAL-REF=/P/S", &(system_signal + &methods));
    assert_eq!(decode(&database.messages[0], &[10]), "A=20");
    assert_warnings(&database.warnings, &["differs from that of its SYSTEM-SIGNAL"]);
}

#[test]
fn a_constraint_gives_the_range_and_an_initial_value_may_be_physical_or_a_name() {
    let references = "COMPU-METHOD-REF=/P/Method DATA-CONSTR-REF=/P/Rule";
    let method =
        method("Method", &(scale("LOWER-LIMIT=0 UPPER-LIMIT=254", "0 -0.1", "1") + &named(255, 255, "None")));
    let constant = "CONSTANT-SPECIFICATION:Start{ VALUE-SPEC{ TEXT-VALUE-SPECIFICATION{ VALUE=None } } }";
    let physical = "APPLICATION-VALUE-SPECIFICATION{ SW-VALUE-CONT{ SW-VALUES-PHYS{ V=-0.7 } } }";
    for (rule, initial, range, raw) in [
        ("INTERNAL-CONSTRS{ LOWER-LIMIT=1 UPPER-LIMIT=3 }", physical, (-0.3, -0.1), 7.0),
        (
            "PHYS-CONSTRS{ LOWER-LIMIT=-5 UPPER-LIMIT=-1 }",
            "CONSTANT-REFERENCE{ CONSTANT-REF=/P/Start }",
            (-5.0, -1.0),
            255.0,
        ),
        (
            "INTERNAL-CONSTRS{ LOWER-LIMIT= }",
            "NUMERICAL-VALUE-SPECIFICATION{ VALUE=true }",
            (-25.4, 0.0),
            1.0,
        ),
    ] {
        let elements = format!("{method} {constant} DATA-CONSTR:Rule{{ {rule} }}");
        let database = with(references, &format!("INIT-VALUE{{ {initial} }}"), &elements);
        let definition = &database.messages[0].signals[0];
        assert_eq!((definition.signal.range, definition.initial), (Some(range), Some(raw)));
    }
}

#[test]
fn a_base_type_without_an_encoding_is_known_by_its_name_or_is_a_warning() {
    let typed =
        |name: &str| with(&format!("BASE-TYPE-REF=/P/{name}"), "", &format!("SW-BASE-TYPE:{name}{{ }}"));
    assert_eq!(decode(&typed("SInt8").messages[0], &[254]), "A=-2");
    assert_warnings(&typed("single").warnings, &["it is a float of 8 bits"]);
    assert_warnings(&typed("Own").warnings, &["is taken as unsigned"]);
    let data_type = "IMPLEMENTATION-DATA-TYPE:Own{ SW-DATA-DEF-PROPS{ BASE-TYPE-REF=/Platform/sint8 } }";
    assert_eq!(
        decode(&with("IMPLEMENTATION-DATA-TYPE-REF=/P/Own", "", data_type).messages[0], &[254]),
        "A=-2"
    );
}

#[test]
fn two_definitions_of_a_compu_method_must_agree_on_the_numbers() {
    let first = method("Method", &(scale("", "0 2", "1") + &named(0, 0, "Off") + &named(1, 1, "On")));
    let twice =
        |good, other| with("COMPU-METHOD-REF=/P/Method", "", &(first.clone() + &first.replace(good, other)));
    let other_name = twice("VT=On", "VT=Fault");
    assert_eq!(decode(&other_name.messages[0], &[10]), "A=20");
    assert_eq!(names(&other_name.messages[0].signals[0].signal), "0=Off");
    assert_warnings(&other_name.left_out, &["the name `On` is left out"]);
    assert_warnings(&twice("V=2", "V=3").warnings, &["define `/P/Method` in different ways"]);
}

/// `on_bus` is the I-SIGNAL's method, which has no unit. That of the system signal halves, and gives volts.
fn with_two_methods(on_bus: &str) -> Database {
    let physical = properties("PHYSICAL-PROPS", "COMPU-METHOD-REF=/P/Half");
    let own = method("Method", on_bus).replace("UNIT-REF=/P/Volt", "");
    let elements =
        format!("SYSTEM-SIGNAL:S{{ {physical} }} {own} {}", method("Half", &scale("", "0 1", "2")));
    with("COMPU-METHOD-REF=/P/Method", "SYSTEM-SIGNAL-REF=/P/S", &elements)
}

#[test]
fn names_alone_on_the_bus_leave_the_scale_to_the_system_signal() {
    let database = with_two_methods(&named(255, 255, "None"));
    let signal = &database.messages[0].signals[0].signal;
    assert_eq!(decode(&database.messages[0], &[10]), "A=5");
    assert_eq!([&signal.unit, &names(signal)], ["Volt", "255=None"]);
    assert_warnings(&database.warnings, &["has the scale of its SYSTEM-SIGNAL"]);
}

#[test]
fn a_second_method_gives_the_unit_only_if_it_has_the_same_numbers() {
    for (factor, unit) in [("0 0.5", "Volt"), ("0 500", "")] {
        assert_eq!(with_two_methods(&scale("", factor, "1")).messages[0].signals[0].signal.unit, unit);
    }
}

#[test]
fn a_data_type_that_names_another_has_its_sign_and_scale() {
    let data_type = |name: &str, references: &str| {
        format!("IMPLEMENTATION-DATA-TYPE:{name}{{ {} }}", properties("SW-DATA-DEF-PROPS", references))
    };
    let torque = |base: &str| {
        let own =
            data_type("Torque", &format!("COMPU-METHOD-REF=/P/Method IMPLEMENTATION-DATA-TYPE-REF={base}"));
        let others = data_type("Byte", "BASE-TYPE-REF=/P/Signed") + &method("Method", &scale("", "0 3", "1"));
        let elements = format!("{own} {others} SW-BASE-TYPE:Signed{{ BASE-TYPE-ENCODING=2C }}");
        with("IMPLEMENTATION-DATA-TYPE-REF=/P/Torque", "", &elements)
    };
    for base in ["/P/Byte", "/Platform/sint8"] {
        assert_eq!(decode(&torque(base).messages[0], &[254]), "A=-6", "{base}");
        assert_warnings(&torque(base).warnings, &[]);
    }
    for base in ["/P/Torque", "/Elsewhere/Own"] {
        assert_warnings(&torque(base).warnings, &["is taken as unsigned"]);
    }
}

#[test]
fn negative_raw_limits_of_an_unsigned_type_are_a_warning() {
    let method = method("Method", &scale("LOWER-LIMIT=-100 UPPER-LIMIT=100", "0 1", "1"));
    let database = with("BASE-TYPE-REF=/Platform/uint8 COMPU-METHOD-REF=/P/Method", "", &method);
    assert_eq!(decode(&database.messages[0], &[254]), "A=254");
    assert_warnings(&database.warnings, &["though its raw limits are negative"]);
}
