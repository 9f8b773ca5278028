//! The forms of candump.

use canmill_parser::{Clock, Flags, Frame};

use crate::*;

const EIGHT: [u8; 8] = [0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77, 0x88];

/// Each text is read twice, because the first line on a channel never takes the tuned path.
#[track_caller]
fn check(cases: &[(&str, u32, Flags, u8, &[u8])]) {
    for &(text, id, flags, dlc, data) in cases {
        let expected = row(T + 123_456_000, "can0", id, flags, dlc, data);
        assert_eq!(
            clean(format!("(1700000000.123456) can0 {text}\n").repeat(2)),
            vec![expected; 2],
            "{text}"
        );
    }
}

#[test]
fn log_form() {
    let long = format!("123##0{}", "A5".repeat(64));
    check(&[
        ("123#1122", 0x123, Flags::NONE, 2, &[0x11, 0x22]),
        ("7ff#aBcD", 0x7FF, Flags::NONE, 2, &[0xAB, 0xCD]),
        ("000#", 0, Flags::NONE, 0, &[]),
        ("1FFFFFFF#1122334455667788", 0x1FFF_FFFF, Flags::EXTENDED, 8, &EIGHT),
        ("00000123#11", 0x123, Flags::EXTENDED, 1, &[0x11]),
        ("CF00400#11", 0xCF0_0400, Flags::EXTENDED, 1, &[0x11]),
        ("123#R", 0x123, Flags::REMOTE, 0, &[]),
        ("123#R5", 0x123, Flags::REMOTE, 5, &[]),
        ("123#R8_9 T", 0x123, Flags::REMOTE | Flags::TX, 9, &[]),
        ("123#1122334455667788_E", 0x123, Flags::NONE, 14, &EIGHT),
        ("123#11.2233.44", 0x123, Flags::NONE, 4, &EIGHT[..4]),
        ("123##0", 0x123, Flags::FD, 0, &[]),
        ("123##1.11.22", 0x123, Flags::FD | Flags::BRS, 2, &EIGHT[..2]),
        ("123##6000000000000000000000000 R", 0x123, Flags::FD | Flags::ESI | Flags::RX, 9, &[0; 12]),
        (&long, 0x123, Flags::FD, 15, &[0xA5; 64]),
        ("20000004#0008000000000000", 4, Flags::ERROR, 8, &[0, 8, 0, 0, 0, 0, 0, 0]),
        ("123#11 R", 0x123, Flags::RX, 1, &[0x11]),
        ("123# T", 0x123, Flags::TX, 0, &[]),
    ]);
}

#[test]
fn screen_form() {
    check(&[
        (" 123   [2]  11 22", 0x123, Flags::NONE, 2, &EIGHT[..2]),
        (" 00000123   [0] ", 0x123, Flags::EXTENDED, 0, &[]),
        (" 123   [3]  remote request", 0x123, Flags::REMOTE, 3, &[]),
        (" 123  [08]  11 22 33 44 55 66 77 88", 0x123, Flags::FD, 8, &EIGHT),
        (" 123  [12]  00 00 00 00 00 00 00 00 00 00 00 00", 0x123, Flags::FD, 9, &[0; 12]),
        (" 123   {C}  11 22 33 44 55 66 77 88", 0x123, Flags::NONE, 12, &EIGHT),
        (" TX - -  123   [1]  11", 0x123, Flags::TX, 1, &[0x11]),
        (" RX B E  123  [01]  11", 0x123, Flags::RX | Flags::FD | Flags::BRS | Flags::ESI, 1, &[0x11]),
        (" 123   [4]  31 32 20 28       '12 ('", 0x123, Flags::NONE, 4, b"12 ("),
        (" 123   [2]  22`11", 0x123, Flags::NONE, 2, &EIGHT[..2]),
        (" 123   [2]  00010001 00100010", 0x123, Flags::NONE, 2, &EIGHT[..2]),
        (" 20000040   [1]  00   ERRORFRAME", 0x40, Flags::ERROR, 1, &[0]),
        (" \x1B[1m\x1B[31m123\x1B[0m   [1]  11", 0x123, Flags::NONE, 1, &[0x11]),
        ("\u{A0}123\u{A0} [1]  11", 0x123, Flags::NONE, 1, &[0x11]),
    ]);
}

#[test]
fn times_are_exact_and_stay_in_log_order() {
    let log = "(1700000000.123456789) a 001#\n(1700000000.000000001) a 001#\n(0000000002.5) a 001#\n(-1.25) a 001#\n";
    let (rows, report) = read(log);
    assert_eq!(times(&rows), [T + 123_456_789, T + 1, 2500 * MILLI, -1250 * MILLI]);
    assert_eq!((report.format.name(), report.clock, report.start), ("candump", Clock::Absolute, None));
    assert_eq!(read("(12.000000) a 001#\n").1.clock, Clock::Relative);
}

#[test]
fn channels_keep_their_names() {
    let names = ["can0", "vcan10", "can1", "can0", "PCAN_USBBUS1_of_the_rig", "can", "vcan10"];
    let log: String = names.iter().map(|name| format!("(1.000000) {name:>6} 001#\n")).collect();
    assert_eq!(clean(log).iter().map(|row| &row.channel).collect::<Vec<_>>(), names);
}

#[test]
fn dates_are_read_in_the_given_zone() {
    let log = " (2023-11-14 22:13:20.500000)  can0  123   [0]\n";
    assert_eq!(times(&clean(log)), [T + 500 * MILLI]);
    assert_eq!(times(&read_with(&berlin(), log).0), [T + 500 * MILLI - 3600 * SECOND]);
}

#[test]
fn no_time_at_all() {
    let (rows, report) = read("  can0  123   [1]  11\n  can0  124   [0]\n");
    assert_eq!(times(&rows), [Frame::NO_TIME; 2]);
    assert_eq!((report.clock, report.damaged, report.warnings.len()), (Clock::Missing, 0, 1));
    assert!(report.warnings[0].starts_with("line 1: frames without a time"));
}

#[test]
fn can_fd_with_one_hash() {
    for (len, dlc) in [(12, 9), (20, 11), (64, 15)] {
        check(&[(&format!("2A0#{}", "C3".repeat(len)), 0x2A0, Flags::FD, dlc, &vec![0xC3; len])]);
    }
    // Cut after the eighth byte, it would pass for a classic frame.
    let line = format!("(1.000000) can0 2A0#{}", "C3".repeat(16));
    let (rows, report) = read(format!("{line}\n{}\0\0", &line[..line.len() - 16]));
    assert_eq!((rows.len(), report.damaged), (1, 1));
}

#[test]
fn the_older_candump() {
    let frames = "<0x00000321> [3] 0a 0b 0c \n<0x07f> [0] \n<0x100> [2] 00 00 remote request\n";
    let banner = "interface = can3, family = 29, type = 3, proto = 1\n";
    for (log, channel) in [(format!("{banner}{frames}"), "can3"), (frames.to_owned(), "can0")] {
        let (rows, report) = read(log);
        let expected = [
            row(Frame::NO_TIME, channel, 0x321, Flags::EXTENDED, 3, &[10, 11, 12]),
            row(Frame::NO_TIME, channel, 0x7F, Flags::NONE, 0, &[]),
            row(Frame::NO_TIME, channel, 0x100, Flags::REMOTE, 2, &[]),
        ];
        assert_eq!((&rows[..], report.clock, report.damaged), (&expected[..], Clock::Missing, 0));
    }
    let (_, report) = read(format!("{banner}{frames}{}{frames}", banner.replace("can3", "can4")));
    assert!(report.warnings[1].starts_with("line 5: another interface"), "{report:?}");
}

#[test]
fn can_xl_with_the_columns_of_x_is_skipped() {
    let line = |columns: &str| {
        format!(" (1700000000.000000)  can0  TX {columns}  042 [0001] (00|80:00:00000001) 7F\n")
    };
    let (rows, report) = read(["S -", "- R", "S R", "- -"].map(line).concat());
    assert_eq!((rows.len(), report.damaged, skipped(&report)), (0, 0, vec![("can_xl", 4)]));
}

#[test]
fn what_is_no_frame_is_skipped() {
    let (rows, report) = read(
        "pi@rig:~ $ candump -e -ta any\n\
         second run, wet track\n\
         (1.000000) can0 20000088 [8] 00 00 08 00 00 00 00 00 ERRORFRAME\n\
         \tprotocol-violation{{tx-dominant-bit-error}{}}\n\
         \tbus-error\n\
         (2.000000) can0 45123#81:00:12345678#1122\n\
         (3.000000) can0 45123 [0002] (81|00:12345678) 11 22\n\
         DROPCOUNT: dropped 1 CAN frame on 'can0' socket (total drops 1)\n\
         # (3.500000) can0 111#\n\
         (4.000000) can0 123 [0]\n\
         ^Cpi@rig:~ $ ",
    );
    assert_eq!((ids(&rows), report.damaged), (vec![0x88, 0x123], 0));
    assert_eq!(skipped(&report), [("can_xl", 2), ("error_explanation", 2), ("note", 3)]);
}

#[test]
fn a_bad_line_costs_that_line() {
    for (bad, cause) in [
        ("(1.0x0000) can0 123#11", "the time"),
        ("(99999999999.000000) can0 123#11", "the time"),
        ("(1.000000) can0 12G#11", "the length"),
        ("(1.000000) can0 800#11", "the ID"),
        ("(1.000000) can0 123#112", "whole bytes"),
        ("(1.000000) can0 123#112233445566778899", "more data bytes"),
        ("(1.000000) can0 123 [3] 11 22", "fewer data bytes"),
        ("(1.000000) can0 123 [1] 11 22", "more data"),
        ("an0 123#11", "lost its time"),
        ("hello", "not a line"),
    ] {
        let (rows, report) = read(format!("(0.000000) can0 001#\n{bad}\n(2.000000) can0 002#\n"));
        assert_eq!((ids(&rows), report.damaged), (vec![1, 2], 1), "{bad}");
        assert!(
            report.warnings[0].starts_with("line 2: ") && report.warnings[0].contains(cause),
            "{report:?}"
        );
    }
    // Also in first place, where it is no note.
    assert_eq!(read("0000) can0 123#11\n(2.000000) can0 002#\n").1.damaged, 1);
}

#[test]
fn a_last_line_is_judged_by_the_earlier_frames_of_its_id() {
    let log = "(1.0) can0 123#11223344\n(2.0) can0 123#11223344\n(2.5) can0 200#11\n(2.6) can0 200#1122\n";
    for (last, frames, damaged) in [
        ("123#11223344", 5, 0),
        ("123#1122", 4, 1),
        ("123#", 4, 1),
        ("123#1122 R", 5, 0),
        ("200#11", 5, 0),
        ("456#11", 5, 0),
        ("123#11223344\0\0", 5, 1),
        ("456#11\0\0", 4, 1),
        ("456#1122334455667788\0\0", 5, 1),
    ] {
        let (rows, report) = read(format!("{log}(3.0) can0 {last}"));
        assert_eq!((rows.len(), report.damaged), (frames, damaged), "{last}");
    }
}

#[test]
fn a_frame_written_onto_a_cut_line_is_kept() {
    let (rows, report) = read("(1.0) can0 001#1122\n(2.0) can0 001#11(3.0) can0 003#33\n");
    assert_eq!(
        (ids(&rows), &report.warnings[..]),
        (vec![1, 3], &["line 2: the line is cut off".to_owned()][..])
    );
}

#[test]
fn dates_run_on_through_the_end_of_summer_time() {
    // Berlin's clocks went back from 03:00 to 02:00 at this time, 2023-10-29 01:00 UTC.
    let change = 1_698_541_200 * SECOND;
    let log = ["02:59:58", "02:59:57", "02:00:01", "02:40:00", "03:00:00"]
        .map(|time| format!(" (2023-10-29 {time}.000000)  can0  123   [0]\n"));
    let expected = [-2, -3, 1, 2400, 3600].map(|seconds| change + seconds * SECOND);
    assert_eq!(times(&read_with(&berlin(), log.concat()).0), expected);
}
