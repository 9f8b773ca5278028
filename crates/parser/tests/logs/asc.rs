//! The forms of ASC.

use std::collections::HashMap;
use std::sync::Arc;

use canmill_parser::{Clock, Flags};

use crate::*;

pub const HEADER: &str =
    "date Tue Nov 14 22:13:20 2023\nbase hex  timestamps absolute\ninternal events logged\n";
const FRAME: &str = "1 123 Rx d 0";

/// Each text is read twice, because the first line on a channel never takes the tuned path.
#[track_caller]
pub fn check(header: &str, cases: &[(&str, u32, Flags, u8, &[u8])]) {
    for &(text, id, flags, dlc, data) in cases {
        let expected = row(T + 1_250_000_000, "2", id, flags, dlc, data);
        let log = header.to_owned() + &format!("   1.250000 {text}\n").repeat(2);
        assert_eq!(clean(log), vec![expected; 2], "{text}");
    }
}

#[test]
fn classic_frames() {
    let (rx, remote) = (Flags::RX, Flags::RX | Flags::REMOTE);
    check(
        HEADER,
        &[
            ("2  1aB             Rx   d 2 0f A0", 0x1AB, rx, 2, &[0x0F, 0xA0]),
            ("02\t64\tTx\td\t0", 0x64, Flags::TX, 0, &[]),
            ("2 64x Rx d 1 01 ", 0x64, rx | Flags::EXTENDED, 1, &[1]),
            ("2 CF00400 Rx d 0", 0xCF0_0400, rx | Flags::EXTENDED, 0, &[]),
            ("2 64 Rx d 3 1 A 2", 0x64, rx, 3, &[1, 10, 2]),
            ("2 64 Rx d D 01 02 03 04 05 06 07 08", 0x64, rx, 13, &[1, 2, 3, 4, 5, 6, 7, 8]),
            ("2 64 Rx d 1 07  Length = 110000 BitCount = 58 ID = 100", 0x64, rx, 1, &[7]),
            ("2 64 Rx r", 0x64, remote, 0, &[]),
            ("2 64 Rx r 6", 0x64, remote, 6, &[]),
            ("2 64 Rx r Length = 1 BitCount = 2 ID = 100", 0x64, remote, 0, &[]),
            ("2 Speed Rx d 1 07  Length = 1 BitCount = 2 ID = 100", 100, rx, 1, &[7]),
            (
                "2 EEC1 Rx d 0  Length = 1 BitCount = 2 ID = 217056256x",
                0xCF0_0400,
                rx | Flags::EXTENDED,
                0,
                &[],
            ),
            ("2 ErrorFrame", 0, Flags::ERROR, 0, &[]),
            ("2 Errorframe ECC: 10100010", 0, Flags::ERROR, 0, &[]),
            ("2 Error Frame", 0, Flags::ERROR, 0, &[]),
            ("2 ErrorFrame Flags = 0xe CodeExt = 0x20a2 Code = 0x82 ID = 0 DLC = 0", 0, Flags::ERROR, 0, &[]),
        ],
    );
}

#[test]
fn canfd_lines() {
    let fd = Flags::FD | Flags::RX;
    let long = format!("CANFD 2 Rx 1x 0 0 f 64{} 1 2 0 0 0 0 0 0", " 5A".repeat(64));
    check(
        HEADER,
        &[
            (
                "CANFD   2 Rx   300   1 0 2  2 01 02  102203  133  303000 e0006659 0 0 0 0",
                0x300,
                fd | Flags::BRS,
                2,
                &[1, 2],
            ),
            ("CANFD 2 Rx 300 Speed_2 0 1 1 1 01 0 0 5000 0 0 0 0 0", 0x300, fd | Flags::ESI, 1, &[1]),
            (&long, 1, fd | Flags::EXTENDED, 15, &[0x5A; 64]),
            ("CANFD 2 Rx 300 0 0 0 0 0 0 1000 0 0 0 0 0", 0x300, fd, 0, &[]),
            ("CANFD 2 Rx 300 0 0 1 1 01", 0x300, fd, 1, &[1]),
            ("CANFD 2 Tx 300 0 0 1 1 01 0 0 200040 0 0 0 0 0", 0x300, Flags::TX, 1, &[1]),
            ("CANFD 2 Tx 300 0 0 5 0 0 0 200050 0 0 0 0 0", 0x300, Flags::TX | Flags::REMOTE, 5, &[]),
            (
                "CANFD 2 Rx ErrorFrame Stuff Error fffe c7 31ca Arb. 556 44 0 0 0 0",
                0,
                fd | Flags::ERROR,
                0,
                &[],
            ),
        ],
    );
}

#[test]
fn base_dec() {
    check(
        &HEADER.replace("hex", "dec"),
        &[
            ("2  291  Rx   d 3 255   0  17", 0x123, Flags::RX, 3, &[255, 0, 17]),
            ("2  419361024x  Rx   d 1 10", 0x18FE_F100, Flags::RX | Flags::EXTENDED, 1, &[10]),
            ("2  1 Rx d 12 1 2 3 4 5 6 7 8", 1, Flags::RX, 12, &[1, 2, 3, 4, 5, 6, 7, 8]),
            ("CANFD 2 Rx 100 0 0 2 2 100 99 0 0 1000 0 0 0 0 0", 100, Flags::RX | Flags::FD, 2, &[100, 99]),
        ],
    );
}

#[test]
fn a_second_header_in_mid_file() {
    let line = "1.0 1 10 Rx d 1 10\n".repeat(20);
    let rows = clean(format!("{HEADER}{line}date Tue Nov 14 22:14:20 2023\nbase dec\n{line}"));
    assert_eq!(rows[..20], vec![row(T + SECOND, "1", 16, Flags::RX, 1, &[16]); 20]);
    assert_eq!(rows[20..], vec![row(T + 61 * SECOND, "1", 10, Flags::RX, 1, &[10]); 20]);
}

#[test]
fn names_come_from_a_dbc() {
    let log = format!("{HEADER}1.0 1 ACC Rx d 0\n2.0 CANFD 1 Rx ACC 1 0 0 0\n3.0 1 Other Rx d 0\n");
    let names = Arc::new(HashMap::from([("ACC".to_owned(), (0x55, true))]));
    let (rows, report) = read_with(&ReaderBuilder::new().message_names(names), log);
    assert_eq!((ids(&rows), rows[0].flags), (vec![0x55, 0x55], Flags::RX | Flags::EXTENDED));
    assert!(report.damaged == 1 && report.warnings[0].starts_with("line 6: a message name"));
}

#[test]
fn relative_times_are_steps_from_any_event() {
    let header = HEADER.replace("absolute", "relative");
    let (rows, report) = read(format!(
        "{header}1.0 {FRAME}\n0.5 1 Statistic: D 0\n0.25 {FRAME}\n1.0 1 12? Rx\n0.25 {FRAME}\n"
    ));
    assert_eq!((times(&rows), report.damaged), (vec![T + SECOND, T + 1750 * MILLI, T + 3 * SECOND], 1));
}

#[test]
fn headers_with_parts_missing() {
    let frames = format!("1.0 {FRAME}\n-0.5 {FRAME}\n");
    let log = format!(
        "date Tue Nov 14 22:13:20 2023\nbase hex  no internal events logged\nBegin Triggerblock\n{frames}"
    );
    assert_eq!(times(&clean(log)), [T + SECOND, T - 500 * MILLI]);

    let (rows, report) = read(&frames);
    assert_eq!(
        (times(&rows), report.clock, report.start),
        (vec![SECOND, -500 * MILLI], Clock::Relative, None)
    );

    let (rows, report) = read(HEADER);
    assert_eq!(
        (rows.len(), report.format.name(), report.clock, report.start),
        (0, "asc", Clock::Absolute, Some(T))
    );
}

#[test]
fn trigger_blocks_count_on_or_anew() {
    let block = |second: u8, time: &str| {
        format!("Begin Triggerblock Tue Nov 14 22:13:{second} 2023\n{time} {FRAME}\nEnd TriggerBlock\n")
    };
    let seconds = |blocks: [String; 2]| times(&clean(HEADER.to_owned() + &blocks.concat()));
    assert_eq!(seconds([block(20, "1.0"), block(50, "30.5")]), [T + SECOND, T + 30_500 * MILLI]);
    assert_eq!(seconds([block(30, "10.0"), block(50, "29.0")]), [T + 10 * SECOND, T + 29 * SECOND]);
    assert_eq!(seconds([block(30, "0.0"), block(50, "0.5")]), [T + 10 * SECOND, T + 30_500 * MILLI]);
}

#[test]
fn habits_of_python_can() {
    // Its `date` is the time of writing, its milliseconds lose their zeros, and an early frame keeps its Unix time.
    let log = format!(
        "date Mon Jan 05 08:00:00.7 2026\nbase hex  timestamps absolute\n\
         Begin Triggerblock Tue Nov 14 22:13:20.20 2023\n 0.000000 Start of measurement\n \
         0.500000 {FRAME}\n 1699999999.000000 {FRAME}\n"
    );
    let (rows, report) = read(log);
    assert_eq!((times(&rows), report.start), (vec![T + 520 * MILLI, T - SECOND], Some(T + 20 * MILLI)));
}

#[test]
fn dates() {
    let (hour, day) = (3600 * SECOND, 86_400 * SECOND);
    let new_year = 1_672_531_200 * SECOND;
    let cases: [(&[u8], i64); 17] = [
        (b"Tue Nov 14 22:13:20:125 2023", T + 125 * MILLI),
        (b"Tue Nov 14 10:13:20:45 pm 2023", T + 45 * MILLI),
        (b"Tue Nov 14 10:13:20.125 pm 2023", T + 125 * MILLI),
        (b"Tue Nov 14 10:13:20.5 PM 2023", T + 500 * MILLI),
        (b"Tue Nov 14 10:13:20 AM 2023", T - 12 * hour),
        (b"Tue Nov 14 22:13:20 pm 2023", T),
        (b"Tue Nov 14 22:13:20.000001 am 2023", T + 1000),
        (b"Di 14. November 2023 22:13:20", T),
        (b"Sun Jan  1 12:05:00 am 2023", new_year + 300 * SECOND),
        (b"Son Jan 1 12:05:00 pm 2023", new_year + 12 * hour + 300 * SECOND),
        ("Mit Mär 1 00:00:00 2023".as_bytes(), new_year + 59 * day),
        (b"Mit M\xE4r 1 00:00:00 2023", new_year + 59 * day),
        (b"Mi Mrz 01 00:00:00 2023", new_year + 59 * day),
        (b"Mon Mai 1 00:00:00 2023", new_year + 120 * day),
        (b"Sam Sep 30 00:00:00 2023", new_year + 272 * day),
        (b"Son Okt 1 00:00:00 2023", new_year + 273 * day),
        (b"Fre Dez 1 00:00:00 2023", new_year + 334 * day),
    ];
    for (date, time) in cases {
        let log = [b"date ", date, b"\nbase hex\n0.0 1 1 Rx d 0\n"].concat();
        assert_eq!(times(&clean(log)), [time], "{}", date.escape_ascii());
    }
    assert_eq!(read_with(&berlin(), HEADER).1.start, Some(T - hour));
}

#[test]
fn a_bad_date_costs_only_the_wall_clock() {
    for date in [
        "Tue Xyz 14 22:13:20 2023",
        "Tue Feb 30 22:13:20 2023",
        "Tue Nov 14 22:13:20 9999",
        "Po Máj 1 22:13:20 2023",
        "Tue Nov 14 22:13:20 2023 run 2",
    ] {
        let (rows, report) = read(format!("date {date}\nbase hex\n1.0 {FRAME}\n"));
        assert_eq!((times(&rows), report.clock, report.damaged), (vec![SECOND], Clock::Relative, 0));
        assert!(report.warnings[0].starts_with("line 1: the date cannot be read"));
    }
}

#[test]
fn other_events_are_skipped() {
    let events = [
        "Start der Messung",
        "1 123 TxRq d 1 00",
        "CANFD 1 TxRq 123 0 0 0 0",
        "1  Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%",
        "CAN 1 Status:chip status error active",
        "SV: 2 0 1 ::Rig::Gear = 3",
        "1  J1939TP FEE3p  6  0  0  -  Rx  d 9 01 02 03 04 05 06 07 08 09",
        "Li 21 Rx 2 01 02 checksum = 7c",
        "L2 21 Rx 2 01 02",
        "ETH 1 Rx 3c:ffffffffffff",
        "log trigger event",
        "Ignition := 1",
    ];
    let log: String = events.iter().map(|event| format!("1.0 {event}\n")).collect();
    let (rows, report) = read([HEADER.as_bytes(), b"// Pr\xFCfstand\n", log.as_bytes()].concat());
    assert_eq!((rows.len(), report.damaged), (0, 0));
    let once = ["ethernet", "j1939_tp", "other", "statistics", "status", "system_variable", "trigger"];
    let mut expected = [&once.map(|kind| (kind, 1))[..], &[("lin", 2), ("tx_request", 2)]].concat();
    expected.sort();
    assert_eq!(skipped(&report), expected);
}

#[test]
fn a_bad_line_costs_that_line() {
    for bad in [
        "1.0 1 123 Rx d 3 11 22",
        "1.0 1 123 Rx d 2 11 2",
        "1.0 1 123 Rx d 2 11 GG",
        "1.0 1 123 Rx d 2 11  Length = 1",
        "1.0 1 123 Rz d 0",
        "1.0 ? 123 Rx d 0",
        "1.0 1 20000000x Rx d 0",
        "1.0 1 123",
        "1.0",
        "1.x 1 123 Rx d 0",
        "1.0 CANFD 1 Rx 123 0 0 2 2 11 130000 130 1000 0",
    ] {
        let (rows, report) = read(format!("{HEADER}0.0 1 1 Rx d 0\n{bad}\n2.0 1 2 Rx d 0\n"));
        assert_eq!((ids(&rows), report.damaged), (vec![1, 2], 1), "{bad}");
        assert!(report.warnings[0].starts_with("line 5: "), "{report:?}");
    }
}

#[test]
fn a_cut_line_passes_as_nothing_else() {
    for cut in [
        "1 ErrorFr",
        "1 1 Rx d 1 0",
        "CANFD 1 Rx 1 0 0 1 1 11 0 0 100",
        "1 Speed Rx d 0 Length = 1 ID = 10\0",
    ] {
        let (rows, report) = read(format!("{HEADER}1.0 {cut}"));
        assert_eq!((rows.len(), report.damaged, report.skipped.len()), (0, 1, 0), "{cut}");
    }
}

#[test]
fn a_frame_written_onto_a_cut_line_is_kept() {
    for (cut, kept) in [("d 2 11 2", vec![1, 3]), ("d 1 11  Length = 1", vec![1, 2, 3])] {
        let (rows, report) =
            read(format!("{HEADER}0.0 1 1 Rx d 0\n1.0 1 2 Rx {cut}   3.000000 1 3 Rx d 0\n"));
        assert_eq!((ids(&rows), report.damaged), (kept, 1));
    }
}

#[test]
fn a_time_that_lost_its_first_digit_is_not_believed() {
    for (resumed, kept) in [("3.5", vec![1, 3]), ("13.5", vec![1, 2, 3])] {
        let (rows, report) =
            read(format!("{HEADER}12.0 1 1 Rx d 0\n\0\0\0{resumed} 1 2 Rx d 0\n14.0 1 3 Rx d 0\n"));
        assert_eq!((ids(&rows), report.damaged), (kept, 1));
    }
}
