//! CSV logs as a spreadsheet saves them again.

use super::csv::{CSS, GVRET, OURS};
use super::*;

fn css(id: &str, len: usize, data: &str) -> String {
    format!("1.000001;1;{id};0;{len};{len};0;0;0;0;0;{data}")
}

#[test]
fn the_form_of_the_table_changes_nothing() {
    let plain = format!(
        "{CSS}1700000000.250001;1;12A;0;2;2;0;0;0;0;0;0A12\n1700000000.500001;2;7;1;0;0;1;0;0;0;0;\n"
    );
    let expected = clean(&plain);
    let each_line =
        |change: &dyn Fn(&str) -> String| plain.lines().map(|line| change(line) + "\r\n").collect();
    let forms: [String; 13] = [
        plain.replace("1700000000.", "1.700.000.000,"),
        plain.replace("1700000000.", "1 700 000 000."),
        plain.replace(';', ","),
        plain.replace(';', "\t").replace('.', ","),
        plain.replace(';', " ; ").to_uppercase(),
        format!("\u{FEFF}sep=;\n{plain}"),
        format!("Drive 3;;;\n;;;\n{plain};;;\n"),
        each_line(&|line| format!("\"{}\"", line.replace('.', ",").replace(';', "\",\""))),
        each_line(&|line| format!("\"{line}\"")),
        each_line(&|line| format!("{line};;;")),
        each_line(&|line| line.trim_end_matches(';').to_owned()),
        each_line(&|line| format!("note;{line}")),
        each_line(&|line| line.rsplit(';').collect::<Vec<_>>().join(";")),
    ];
    for form in forms {
        assert_eq!(clean(&form), expected, "{form}");
        assert_eq!(clean(form.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()), expected);
    }
}

#[test]
fn gvret_without_its_zeros() {
    let rows = clean(format!(
        "{}1;123;FALSCH;Rx;0;3;0;0A;5;0;0;0;0;0\n2;7,00E+08;FALSCH;Rx;0;0\n3;0000021A;WAHR;Rx;0;1;7",
        GVRET.replace(',', ";")
    ));
    assert_eq!(ids(&rows), [0x123, 0x7E8, 0x21A]);
    assert_eq!((&rows[0].data[..], &rows[2].data[..]), (&[0, 0x0A, 5][..], &[7][..]));
}

#[test]
fn an_id_that_may_have_been_an_exponent() {
    let log = |ids: &[&str]| {
        GVRET.to_owned() + &ids.iter().map(|id| format!("1,{id},FALSE,Rx,0,0\n")).collect::<String>()
    };
    let (rows, warning) = warned(log(&["123", "100", "200"]));
    assert!(ids(&rows) == [0x123, 0x100, 0x200] && warning.starts_with("line 3: a spreadsheet"));
    // 100000 can only have been 1E5, and shows that 100 may have been 1E2.
    let (rows, report) = read(log(&["123", "100", "100000"]));
    assert_eq!((ids(&rows), report.damaged), (vec![0x123, 0x1E5], 1));
    // A writer that pads no ID is no spreadsheet.
    assert_eq!(ids(&clean(log(&["100", "1A"]))), [0x100, 0x1A]);
    for bad in ["0.00E+00,FALSE", "1.20E+05,FALSE", "1.00E+05,TRUE", "1810000000,TRUE"] {
        assert_damage(GVRET, "1,123,FALSE,Rx,0,0", &format!("1,{bad},Rx,0,0"), "spreadsheet");
    }
}

#[test]
fn data_gets_its_zeros_back_or_is_damage() {
    let (rows, warning) = warned(format!("{CSS}{}\n{}\n", css("123", 4, "1234"), css("123", 8, "0")));
    assert_eq!((&rows[0].data[..], &rows[1].data[..]), (&[0, 0, 0x12, 0x34][..], &[0; 8][..]));
    assert!(warning.starts_with("line 2: a spreadsheet"));
    for (len, bad) in [(8, "1.12233E+15"), (8, "1122334455667780"), (2, "1,20E+04"), (2, "1200000")] {
        assert_damage(CSS, &css("123", 1, "5"), &css("123", len, bad), "spreadsheet");
    }
    let ours = "2023-11-14T22:13:20.000000000Z,1,1,FALSE,data,FALSE,FALSE,FALSE,,8,1122334455667780\n";
    assert!(warned(format!("{OURS}{ours}")).1.contains("15 digits"));
    assert_eq!(clean(format!("{OURS}{}", ours.replace("FALSE", "false"))).len(), 1);
}

#[test]
fn rounded_times_get_a_warning_and_destroyed_ones_are_damage() {
    for (cell, time) in
        [("1700000000", T), ("1700000000,10", T + 100 * MILLI), ("1.7000000001E+09", T + 100 * MILLI)]
    {
        let (rows, warning) = warned(format!("{CSS}{cell};1;123;0;0;0;0;0;0;0;0;\n"));
        assert!(rows[0].time == time && warning.contains("rounded"), "{cell}");
    }
    assert!(warned(format!("{GVRET}1700000000123450,0000012A,FALSE,Rx,0,0\n")).1.contains("rounded"));
    assert_damage(GVRET, "1,00000123,false,Rx,0,0", "1.7E+15,00000123,false,Rx,0,0", "spreadsheet");
    let ours = |time| format!("{time},1,1,false,data,false,false,false,,0,");
    assert_damage(OURS, &ours("2023-11-14T22:13:20.000000000Z"), &ours("14.11.2023 22:13"), "spreadsheet");
}
