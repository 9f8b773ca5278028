use canmill_parser::LogTimes;

use super::*;

const HOUR: i64 = 3600 * SECOND;

/// A session that starts at `T`.
fn header(base: &str, mode: &str) -> String {
    format!(
        "***BUSMASTER Ver 3.2.2***\n***[START LOGGING SESSION]***\n\
         ***START DATE AND TIME 14:11:2023 22:13:20:0***\n***{base}***\n***{mode} MODE***\n"
    )
}

fn session(mode: &str, times: &[&str]) -> String {
    header("HEX", mode) + &times.iter().map(|time| format!("{time} Rx 1 0x123 s 0\n")).collect::<String>()
}

#[test]
fn kinds_of_frame() {
    let rows = clean(format!(
        "{}22:13:20:0005 Tx 2 0x123 s 2 11 22 \n\
         22:13:20:5 Rx 0 00000123 x 0\n\
         22:13:20:0000 Rx 1 0x123 xr 8 00 00 00 00 00 00 00 00\n\
         22:13:20:0000 Rx 1 0x123 s-fd 12{}\n\
         22:13:20:0000 Rx 1 0x000 ERR Bus error\n",
        header("HEX", "SYSTEM"),
        " 07".repeat(12)
    ));
    let expected = [
        row(T + MILLI / 2, "2", 0x123, Flags::TX, 2, &[0x11, 0x22]),
        row(T + 5 * MILLI, "0", 0x123, Flags::RX | Flags::EXTENDED, 0, &[]),
        row(T, "1", 0x123, Flags::RX | Flags::EXTENDED | Flags::REMOTE, 8, &[]),
        row(T, "1", 0x123, Flags::RX | Flags::FD, 9, &[7; 12]),
        row(T, "1", 0, Flags::RX | Flags::ERROR, 0, &[]),
    ];
    assert_eq!(rows, expected);
}

#[test]
fn each_session_has_its_own_base_mode_and_date() {
    let first = header("DEC", "SYSTEM") + "22:13:21:0000 Rx 1 0100 s 2 016 255\n";
    let second = header("HEX", "ABSOLUTE").replace("14:11", "15:11") + "00:00:02:0000 Rx 1 100 s 2 16 55\n";
    let expected = [
        row(T + SECOND, "1", 100, Flags::RX, 2, &[16, 255]),
        row(T + 24 * HOUR + 2 * SECOND, "1", 0x100, Flags::RX, 2, &[0x16, 0x55]),
    ];
    assert_eq!(clean(first.clone() + &second), expected);
    assert_eq!(read_with(&berlin(), first).0[0].time, T + SECOND - HOUR);
}

#[test]
fn j1939() {
    let expected = [row(T, "1", 0x18EA_2000, Flags::TX | Flags::EXTENDED, 1, &[0x11])];
    for (base, line) in [
        ("HEX", "18ea2000 0x00EA00 RQST 00  20  006 Tx 1 11"),
        ("DEC", "18ea2000 59904 RQST 000 032 006 Tx 1 017"),
        ("DEC", "417996800 59904 RQST 000 032 006 Tx 1 017"),
    ] {
        assert_eq!(clean(format!("{}22:13:20:0000 1 {line}\n", header(base, "SYSTEM"))), expected);
    }
    let long = format!("22:13:20:0000 1 18feca00 0x00FECA BROADCAST 00 FF 006 Rx 10{}\n", " 00".repeat(10));
    assert_eq!(skipped(&read(header("HEX", "SYSTEM") + &long).1), [("j1939_message", 1)]);
}

#[test]
fn midnight() {
    let midnight = T + 6400 * SECOND;
    let around = ["23:59:59:9000", "00:00:00:1000", "23:59:59:9990", "00:00:01:0000"];
    let expected = [-100, 100, -1, 1000].map(|millis| midnight + millis * MILLI);
    assert_eq!(times(&clean(session("SYSTEM", &around))), expected);
    assert_eq!(times(&clean(session("SYSTEM", &["01:00:00:0000"]))), [midnight + HOUR]);
    let counting_on = session("SYSTEM", &["23:00:00:0000", "49:00:00:0000"]);
    assert_eq!(times(&clean(counting_on)), [midnight - HOUR, midnight + 25 * HOUR]);
    // The hours count on from the day of connecting, which was the day before this session.
    assert_eq!(times(&clean(session("SYSTEM", &["46:13:21:0000"]))), [T + SECOND]);
    let (rows, warning) = warned(session("SYSTEM", &["23:00:00:0000", "08:00:00:0000"]));
    assert!(rows[1].time == midnight + 8 * HOUR && warning.contains("next day"));
}

#[test]
fn times_from_zero_under_system_mode_may_be_offsets() {
    let offsets = ReaderBuilder::new().log_times(Some(LogTimes::Offsets));
    let from_zero = session("SYSTEM", &["00:00:01:0000", "00:20:00:0000"]);
    let (rows, warning) = warned(&from_zero);
    assert!(rows[0].time == T + 6401 * SECOND && warning.contains("--log-times offsets"));
    let (rows, report) = read_with(&offsets, &from_zero);
    assert_eq!((times(&rows), report.warnings), (vec![T + SECOND, T + 1200 * SECOND], vec![]));

    // The option may be meant for other logs, and leaves true times of day alone.
    let before_midnight = from_zero.replace("22:13:20", "23:59:00");
    assert_eq!(read_with(&offsets, &before_midnight).0, clean(&before_midnight));
    assert_eq!(times(&read_with(&offsets, session("SYSTEM", &["22:13:21:0000"])).0), [T + SECOND]);
}

#[test]
fn steps_and_offsets() {
    let log = session("RELATIVE", &["00:00:00:0000", "00:00:02:0000", "00:00:01:0000"]);
    assert_eq!(times(&clean(&log)), [T, T + 2 * SECOND, T + 3 * SECOND]);
    let offsets = ReaderBuilder::new().log_times(Some(LogTimes::Offsets));
    assert_eq!(times(&read_with(&offsets, &log).0), [T, T + 2 * SECOND, T + SECOND]);
    // The step of a damaged line still counts.
    let damaged = log.replace("02:0000 Rx", "02:0000 ??");
    assert_eq!(times(&read(damaged).0), [T, T + 3 * SECOND]);

    let climbing: Vec<_> = (0..40).map(|second| format!("00:00:{second:02}:0000")).collect();
    let climbing: Vec<_> = climbing.iter().map(String::as_str).collect();
    assert!(warned(session("RELATIVE", &climbing)).1.contains("--log-times"));
    assert!(warned(session("NO", &["22:13:21:0000"])).1.contains("--log-times"));
    let late = session("ABSOLUTE", &["00:10:00:0000"]) + "***END DATE AND TIME 14:11:2023 22:13:30:0***\n";
    assert!(warned(late).1.contains("after the end"));
}

#[test]
fn damage() {
    for (bad, cause) in [
        ("22:61:21:0000 Rx 1 0x123 s 1 11", "time"),
        ("22:13:21:0000 Rx 1 0x123 q 1 11", "type"),
        ("22:13:21:0000 Rx 1 0x123 s 2 11", "length"),
        ("22:13:21:0000 Rx 1 0x123 s 1 017", "byte"),
        ("22:13:21:0000 1 18ea2000 0x00FECA RQST 00 20 006 Tx 0", "PGN"),
    ] {
        assert_damage(&header("HEX", "SYSTEM"), "22:13:21:0000 Rx 1 0x123 s 1 11", bad, cause);
    }
}
