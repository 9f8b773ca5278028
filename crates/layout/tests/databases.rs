//! From a database file to the layout that decodes its messages.

use canmill_layout::Database;

#[test]
fn a_fault_of_multiplexing_names_the_signal_as_the_file_does() {
    let dbc = "BO_ 1 M: 8 X\n SG_ Channel m1 : 0|8@1+ (1,0) [0|0] \"\" X\n";
    let (layout, warnings) = Database::from_dbc(dbc.as_bytes()).unwrap().into_layout(Default::default());
    assert_eq!(layout.frames[0].signals[0].name, "Channel_");
    assert!(warnings[0].starts_with("line 2: `Channel` is multiplexed"), "{warnings:?}");

    let circular = Database::from_dbc(format!("{dbc}SG_MUL_VAL_ 1 Channel Channel 1-1;").as_bytes()).unwrap();
    assert!(circular.messages[0].signals.is_empty());
    assert!(circular.warnings.to_strings()[0].starts_with("line 2: `Channel` is passed over"));
}

#[test]
fn a_database_keeps_the_names_of_its_file_and_its_layout_makes_them_unique() {
    let dbc = r#"
        BO_ 1 Wheel: 3 X
         SG_ Timestamp : 0|8@1+ (1,0) [0|0] "" X
         SG_ Speed : 8|8@1+ (1,0) [0|0] "" X
         SG_ Speed : 16|8@1+ (1,0) [0|0] "" X
        BO_ 416 WHEEL: 0 X
    "#;
    let database = Database::from_dbc(dbc.as_bytes()).unwrap();
    let written: Vec<_> = database.messages[0].signals.iter().map(|own| own.signal.name.as_str()).collect();
    assert_eq!(written, ["Timestamp", "Speed", "Speed"]);
    assert_eq!(database.messages[1].name, "WHEEL");

    let (layout, warnings) = database.into_layout(Default::default());
    let columns: Vec<_> = layout.columns(&layout.tables[0]).into_iter().map(|column| column.name).collect();
    assert_eq!(columns, ["Timestamp_", "Speed", "Speed_2"]);
    assert_eq!(layout.tables[1].name, "WHEEL_1A0");
    assert_eq!(warnings, ["line 5: the message has a `Speed` already, so this one is `Speed_2`"]);
}

#[test]
fn a_mistyped_line_is_named_and_spoils_only_a_signal_that_it_could_go_on() {
    let read = |receiver: &str| {
        let signal = format!("BO_ 1 M: 8 X\n SG_ Gear : 0|8@1+ (1,0) [0|0] \"\" {receiver}\n");
        let database = Database::from_dbc(format!("{signal}\nVAL 1 Gear 0 \"park\";\n").as_bytes()).unwrap();
        (database.messages[0].signals.len(), database.warnings.all().remove(0))
    };
    let (signals, warning) = read("X");
    assert_eq!((signals, warning.line), (1, Some(4)));

    let (signals, warning) = read("");
    assert_eq!((signals, warning.line), (0, Some(2)));
    assert!(warning.cause.contains("runs on to line 4"), "{warning}");
}
