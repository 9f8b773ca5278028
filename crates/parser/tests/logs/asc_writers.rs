//! ASC as other writers, and other versions of Vector's tools, lay it out.

use std::collections::HashMap;
use std::sync::Arc;

use crate::asc::{HEADER, check};
use crate::*;

fn bytes(len: usize) -> String {
    " 4B".repeat(len)
}

#[test]
fn can_fd_in_a_classic_line() {
    let fd = Flags::RX | Flags::FD;
    // The DLC and the length, each in hex and in decimal.
    for (sizes, dlc, len) in [
        (["9", "9", "c", "12"], 9, 12),
        (["A", "10", "10", "16"], 10, 16),
        (["B", "11", "14", "20"], 11, 20),
        (["C", "12", "18", "24"], 12, 24),
        (["D", "13", "20", "32"], 13, 32),
        (["E", "14", "30", "48"], 14, 48),
        (["F", "15", "40", "64"], 15, 64),
    ] {
        for size in sizes {
            for tail in ["", "  ", "  Length = 0 BitCount = 0 ID = 688"] {
                check(
                    HEADER,
                    &[(&format!("2 2B0 Rx d {size}{}{tail}", bytes(len)), 0x2B0, fd, dlc, &vec![0x4B; len])],
                );
            }
        }
    }
    let decimal = format!("2 688 Rx d 16{}", " 7".repeat(16));
    check(&HEADER.replace("hex", "dec"), &[(&decimal, 688, fd, 10, &[7; 16])]);
    check(HEADER, &[(&format!("2 2B0 Rx d 13{}", bytes(8)), 0x2B0, Flags::RX, 13, &[0x4B; 8])]);
}

#[test]
fn a_canfd_line_with_the_length_for_the_dlc_or_the_reverse() {
    for sizes in ["24 24", "12 24", "c 12", "12 12", "24 12", "c 18"] {
        let line = format!("CANFD 2 Rx 2B0 0 0 {sizes}{} 0 0 1000 0 0 0 0 0", bytes(24));
        check(HEADER, &[(&line, 0x2B0, Flags::RX | Flags::FD, 12, &[0x4B; 24])]);
    }
    let fd = Flags::RX | Flags::FD;
    let decimal = format!("CANFD 2 Rx 688 0 0 13 13{} 0 0 1000 0 0 0 0 0", " 7".repeat(32));
    check(&HEADER.replace("hex", "dec"), &[(&decimal, 688, fd, 13, &[7; 32])]);
    // The fields after the data are not taken for more of it.
    let twelve = format!("CANFD 2 Rx 2B0 1 0 12 12{} 00 00 00 00 00 00 00 00", bytes(12));
    check(HEADER, &[(&twelve, 0x2B0, fd | Flags::BRS, 9, &[0x4B; 12])]);
}

#[test]
fn bytes_are_never_cut_off_quietly() {
    for (size, len, end, kept, cause) in [
        ("2", 3, "\n", vec![2], "more data bytes"),
        ("8", 12, "\n", vec![8], "more data bytes"),
        ("48", 8, "\n", vec![8], "only 8 of the bytes"),
        ("F", 20, "\n", vec![], "fits the DLC neither"),
        ("F", 65, "\n", vec![], "fits the DLC neither"),
        ("F", 8, "\0", vec![], "cut off"),
        ("12", 12, "\0", vec![], "cut off"),
    ] {
        let (rows, report) = read(format!("{HEADER}1.0 1 2B0 Rx d {size}{}{end}", bytes(len)));
        assert_eq!(rows.iter().map(|row| row.data.len()).collect::<Vec<_>>(), kept, "{size} {len}");
        assert!(
            report.warnings[0].starts_with("line 4: ") && report.warnings[0].contains(cause),
            "{report:?}"
        );
    }
}

#[test]
fn canoe_8_0() {
    let fd = Flags::RX | Flags::FD;
    let long = format!("CANFD 2  2B0x  Rx  0 1 d a 16{}  Length = 9 BitCount = 9 ID = 688x", bytes(16));
    check(
        HEADER,
        &[
            ("CANFD 2  2B0  Rx  1 0 d 1 1 4B", 0x2B0, fd | Flags::BRS, 1, &[0x4B]),
            (&long, 0x2B0, fd | Flags::EXTENDED | Flags::ESI, 10, &[0x4B; 16]),
            (
                "CANFD 2  Yaw  Tx  0 0 r 3  Length = 9 BitCount = 9 ID = 5",
                5,
                Flags::TX | Flags::REMOTE,
                3,
                &[],
            ),
        ],
    );
}

#[test]
fn frames_on_a_can_xl_channel() {
    let fd = Flags::RX | Flags::FD;
    let long = format!("CANXL 2 Rx FEFF 10 20 55x Yaw b 20{} 8 1f 00005000 00000000 0 0", bytes(20));
    let raw = format!("CANXL 2 Rx CBFF 10 20 55 e 8{} 1f 00000000 00000000", bytes(8));
    check(
        HEADER,
        &[
            ("CANXL 2 Tx CBFF 10 20 55 Yaw 1 1 4b 1f 00000000 00000000", 0x55, Flags::TX, 1, &[0x4B]),
            (
                "CANXL 2 Tx CEFF 10 20 55x 6 0 1f 00000010 0",
                0x55,
                Flags::TX | Flags::EXTENDED | Flags::REMOTE,
                6,
                &[],
            ),
            ("CANXL 2 Rx FBFF 10 20 55 1 1 4b 8 1f 00003000 0", 0x55, fd | Flags::BRS, 1, &[0x4B]),
            (&long, 0x55, fd | Flags::EXTENDED | Flags::ESI, 11, &[0x4B; 20]),
            (&raw, 0x55, Flags::RX, 14, &[0x4B; 8]),
        ],
    );
    let (rows, report) = read(format!(
        "{HEADER}1.0 CANXL 1 Rx XLFF 10 20 55 e0 0 0 1 1 1f96 00 00000000 4b 1f 00403000 0\n\
         1.0 CANXL 1 TxRq CBFF 10 20 55 0 0 1f 0 0\n\
         1.0 CANXL 1 Rx FBFF 10 20 55 1 1 4b\n"
    ));
    assert_eq!((rows.len(), report.damaged), (0, 1));
    assert_eq!(skipped(&report), [("can_xl", 1), ("tx_request", 1)]);
}

#[test]
fn a_name_that_looks_like_hex_gets_the_id_of_its_tail() {
    let extended = Flags::RX | Flags::EXTENDED;
    for (word, stated, id, flags) in [
        ("B2", "900", 900, Flags::RX),
        ("ADx", "17", 17, Flags::RX),
        ("EC", "70000x", 70000, extended),
        ("FACADE1", "17", 17, Flags::RX),
        ("B2", "178", 0xB2, Flags::RX),
        ("CF00400x", "217056256x", 0xCF0_0400, extended),
        // No name starts with a digit, so here the tail is what is odd.
        ("123", "123", 0x123, Flags::RX),
    ] {
        let line = format!("2  {word:15} Rx   d 1 4B  Length = 9 BitCount = 9 ID = {stated}");
        check(HEADER, &[(&line, id, flags, 1, &[0x4B])]);
    }
    let (rows, report) = read(format!("{HEADER}1.0 1 B2 Rx d 0  Length = 0 BitCount = 0 ID = 0\n"));
    assert_eq!((ids(&rows), report.warnings.len()), (vec![0xB2], 1));
}

#[test]
fn a_name_that_looks_like_hex_gets_the_id_of_a_dbc_unless_the_log_has_numbers() {
    let names = HashMap::from([("B2".to_owned(), (0x300, false)), ("Yaw".to_owned(), (0x301, false))]);
    let options = ReaderBuilder::new().message_names(Arc::new(names));
    let log = |other: &str| format!("{HEADER}1.0 1 {other} Rx d 0\n2.0 1 B2 Rx d 0\n3.0 1 B3 Rx d 0\n");
    assert_eq!(ids(&read_with(&options, log("Yaw")).0), [0x301, 0x300, 0xB3]);
    assert_eq!(ids(&read_with(&options, log("301")).0), [0x301, 0xB2, 0xB3]);
}

#[test]
fn kvaser() {
    let remote = Flags::REMOTE | Flags::EXTENDED;
    check(
        HEADER,
        &[("   2      c4x              --  r  5  Length = 0 BitCount = 0 ID = 196x", 0xC4, remote, 5, &[])],
    );
    let log =
        format!("{HEADER}1.0 1 C4 Rx d   0\nDateTime: 2023-11-14 22:13:22\n; a remark\n3.0 1 C5 Rx d   0\n");
    assert_eq!(ids(&clean(log)), [0xC4, 0xC5]);
}

#[test]
fn a_start_of_measurement_with_a_line_type() {
    let (rows, report) = read(format!("{HEADER}0.000000 CANFD   Start of measurement\n1.0 1 C4 Rx d 0\n"));
    assert_eq!((ids(&rows), report.damaged, report.skipped.len()), (vec![0xC4], 0, 0));
}

#[test]
fn a_second_number_after_the_time() {
    for header in [HEADER, ""] {
        let (rows, report) =
            read(format!("{header}  1.5000 0.0000 1 C4 Rx d 0\n  2.5000 0.0000 1 C5 Rx d 0\n"));
        let start = report.start.unwrap_or(0);
        assert_eq!((times(&rows), report.damaged), (vec![start + 1500 * MILLI, start + 2500 * MILLI], 0));
        assert!(report.warnings[0].contains("two times"));
    }
    // On one line of many, it is damage.
    for stray in ["0.0", "0.0000"] {
        let (rows, report) =
            read(format!("{HEADER}1.0000 1 C4 Rx d 0\n2.0000 {stray} 1 C5 Rx d 0\n3.0000 1 C6 Rx d 0\n"));
        assert_eq!((ids(&rows), report.damaged), (vec![0xC4, 0xC6], 1));
    }
}
