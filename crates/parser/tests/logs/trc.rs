use super::*;

/// `T` in days since 1899-12-30, to PEAK's ten decimals: 45244 days and 80,000 s.
const START: &str = ";$STARTTIME=45244.9259259259\n";

fn header(version: &str) -> String {
    format!(";$FILEVERSION={version}\n{START}")
}

#[test]
fn every_version_with_and_without_its_header() {
    let time = 250 * MILLI;
    for (version, line, channel, direction) in [
        ("1.0", "  1)   250  0123  2  11 22", "1", Flags::NONE),
        ("1.1", "  1)   250.0  Rx  0123  2  11 22 ", "1", Flags::RX),
        ("1.2", "  1)   250.000 2  Tx  0123  2  11 22", "2", Flags::TX),
        ("1.3", "  1)   250.000 2  Rx  0123 -  2    11 22", "2", Flags::RX),
        ("2.0", "  1    250.000 DT  0123 Rx 2  11 22", "1", Flags::RX),
        ("2.1", "  1    250,000 DT 12  0123 Tx -  2  11 22", "12", Flags::TX),
        ("3.0", "  1\t250.000 DT 2  123 Rx - - - -    - - 2  11 22", "2", Flags::RX),
    ] {
        let frames = |time| vec![row(time, channel, 0x123, direction, 2, &[0x11, 0x22]); 2];
        assert_eq!(clean(format!("{}{line}\r\n{line}", header(version))), frames(T + time), "{version}");
        let (rows, report) = read(format!("{line}\n{line}\n"));
        assert_eq!((rows, report.clock.name(), report.format.name()), (frames(time), "relative", "trc"));
    }
}

#[test]
fn kinds_of_frame() {
    let twelve = " 07".repeat(12);
    let rows = clean(format!(
        "{};$COLUMNS=N,O,T,B,I,d,L,D\n\
         1 0.000 DT 1 00000100 Rx 00\n\
         2 0.000 DT 1 0100 Rx 14 07 07 07 07 07 07 07 07\n\
         3 0.000 FD 1 0100 Rx 9{twelve}\n\
         4 0.000 FB 1 0100 Rx 12{twelve}\n\
         5 0.000 FE 1 0100 Rx 0\n\
         6 0.000 BI 1 0100 Rx 0\n\
         7 0.000 RR 1 0100 Tx 3\n\
         8 5000000000.001 ER 2 - Rx 5 04 00 02 00 00\n",
        header("2.1")
    ));
    let fd = Flags::RX | Flags::FD;
    let expected = [
        row(T, "1", 0x100, Flags::RX | Flags::EXTENDED, 0, &[]),
        row(T, "1", 0x100, Flags::RX, 14, &[7; 8]),
        row(T, "1", 0x100, fd, 9, &[7; 12]),
        row(T, "1", 0x100, fd | Flags::BRS, 9, &[7; 12]),
        row(T, "1", 0x100, fd | Flags::ESI, 0, &[]),
        row(T, "1", 0x100, fd | Flags::BRS | Flags::ESI, 0, &[]),
        row(T, "1", 0x100, Flags::TX | Flags::REMOTE, 3, &[]),
        row(T + 5_000_000 * SECOND + 1000, "2", 0, Flags::RX | Flags::ERROR, 0, &[]),
    ];
    assert_eq!(rows, expected);
    for (version, lines) in [
        ("1.0", "1) 0 0100 3 RTR\n2) 0 0008 4 ERROR 00 19 08 08\n"),
        ("1.1", "1) 0.0 Rx 0100 3 RTR\n2) 0.0 Error 0008 4 00 19 08 08\n"),
        ("2.0", "1 0.000 RR 0100 Rx 3\n2 0.000 ER Rx 04 00 02 00 00\n"),
    ] {
        let rows = clean(header(version) + lines);
        assert!(rows[0].flags.has(Flags::REMOTE) && rows[0].dlc == 3 && rows[1].flags.has(Flags::ERROR));
    }
}

#[test]
fn other_lines_are_skipped_and_an_overrun_is_a_loss() {
    let (rows, report) = read(format!(
        "{}1 1.000 XL 1 100 Tx - 00 03 00000456 0 0 1 03 11\n\
         2 1.000 EV - any text\n\
         3 1.000 EC 1 - Rx - - - - - - 2 02 02\n\
         4 1.000 ST 1 - Rx - - - - - - 4 00 00 00 08\n\
         5 1.000 DT 1 18FECA00 Rx FF - - - - - 10{}\n",
        header("3.0"),
        " 00".repeat(10)
    ));
    assert_eq!((rows.len(), report.damaged, report.losses), (0, 0, 0));
    assert_eq!(skipped(&report), [("can_xl", 1), ("event", 1), ("j1939_message", 1), ("status", 2)]);
    for (version, line) in [
        ("1.0", "1) 0 FFFFFFFF 4 00 00 00 02 -- -- -- -- OVERRUN"),
        ("1.1", "1) 0.0 Warng FFFFFFFF 4 00 00 00 40 QOVERRUN"),
        ("2.0", "1 0.000 ST Rx 00 00 00 48"),
        ("2.1", "1 0.000 ST 2 - Rx - 4 00 00 00 02"),
    ] {
        let (_, report) = read(format!("{}{line}\n", header(version)));
        assert_eq!((report.losses, report.damaged), (1, 0), "{line}");
    }
}

#[test]
fn the_start_is_exact() {
    let start = |options: &ReaderBuilder, lines: &str| {
        let (rows, report) = read_with(options, format!(";$FILEVERSION=1.1\n{lines}\n1) 0.0 Rx 0123 0\n"));
        assert!(report.warnings.is_empty());
        rows[0].time
    };
    let utc = ReaderBuilder::new();
    // 80,000.123 s and 80,000.123456 s are 0.92592734954 and 0.925927354815 of a day.
    assert_eq!(start(&utc, ";$STARTTIME=45244.9259273495;"), T + 123 * MILLI);
    assert_eq!(start(&utc, ";$STARTTIME=45244,925927354815"), T + 123_456_000);
    let commented = ";$STARTTIME=45244.9259273548\n; Start time: 11/14/2023 10:13:20.123.456 PM";
    assert_eq!(start(&utc, commented), T + 123_456_000);
    assert_eq!(start(&berlin(), commented), T + 123_456_000 - 3600 * SECOND);
    assert_eq!(start(&utc, &format!("{START}; Start time: 01.01.2020 22:13:21.000.0")), T);
    // This writer counts the days from 1970.
    assert_eq!(start(&utc, ";$STARTTIME=19675.9259259259\n; Start time: 14.11.2023 22:13:20.000"), T);
    // python-can names its zone.
    assert_eq!(start(&berlin(), &format!("{START}; Start time: 2023-11-14 22:13:20+00:00")), T);
    assert_eq!(start(&berlin(), ";$STARTTIME=0"), 0);
}

#[test]
fn a_comment_in_another_zone_than_the_start_time_is_a_warning() {
    let log = format!(";$FILEVERSION=1.1\n{START}; Start time: 15.11.2023 03:43:20.000\n1) 0.0 Rx 0123 0\n");
    let (rows, warning) = warned(log);
    assert_eq!(times(&rows), [T]);
    assert!(warning.starts_with("line 3: ") && warning.contains("--timezone"), "{warning}");
}

#[test]
fn the_first_version_has_its_start_in_a_comment() {
    let log = |date: &str| format!(";####\n;  Start time: {date} 22:13:20.500\n 1) 250 0123 0\n");
    for date in ["14.11.2023", "11/14/2023", "14/11/2023", "2023-11-14", "14-11-2023"] {
        assert_eq!(times(&clean(log(date))), [T + 750 * MILLI], "{date}");
    }
    let (rows, warning) = warned(log("11/12/2023"));
    assert_eq!(times(&rows), [T + 750 * MILLI - 2 * 86_400 * SECOND]);
    assert!(warning.contains("month first"));
    let (rows, warning) = warned(log("31.02.2023"));
    assert_eq!((times(&rows), &*warning), (vec![250 * MILLI], "line 2: the start time cannot be read"));
}

#[test]
fn joined_traces_keep_their_own_columns_and_starts() {
    let second = ";$FILEVERSION=2.1\n;$STARTTIME=45245.9259259259\n;$COLUMNS=I,O,T,l,D\n0002 2.000 DT 0\n";
    for end in ["\n", ""] {
        let rows = clean(format!("{}1) 1.0 Rx 0001 0{end}{second}", header("1.1")));
        assert_eq!(times(&rows), [T + MILLI, T + 86_400 * SECOND + 2 * MILLI]);
    }
}

#[test]
fn a_trace_that_starts_after_nul_bytes_keeps_its_first_frame() {
    let trace = header("1.1") + "1) 1.0 Rx 0001 0\n";
    let (rows, report) = read(format!("{trace}\0\0\0{trace}"));
    assert_eq!((ids(&rows), report.damaged), (vec![1, 1], 1));
}

#[test]
fn damage() {
    for (bad, cause) in [
        ("2 1.0x0 DT 1 0123 Rx - 1 11", "time"),
        ("2 1.000 DD 1 0123 Rx - 1 11", "type"),
        ("2 1.000 DT 1 20000000 Rx - 1 11", "ID"),
        ("2 1.000 DT 1 0123 Rx - 2 11", "length"),
        ("2 1.000 DT 1 0123 Rx - 1 11 22", "length"),
        ("2 1.000 DT 1 0123 Rx - 1 1", "byte"),
        ("2 1.000 DT 1 0123", "cut off"),
    ] {
        assert_damage(&header("2.1"), "1 1.000 DT 1 0123 Rx - 1 11", bad, cause);
    }
}
