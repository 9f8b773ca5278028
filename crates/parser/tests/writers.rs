//! The log writers: their exact text and bytes, and what the readers make of them.

use std::io::{self, Write};

use canmill_parser::{Batch, Clock, Error, Flags, Frame, LogWriter, ReaderBuilder, Report, formats};
use jiff::tz::TimeZone;

const FORMATS: [&str; 3] = ["candump", "asc", "blf"];
const SECOND: i64 = 1_000_000_000;
/// 2023-11-14 22:13:20.012345 UTC, a Tuesday.
const T: i64 = 1_700_000_000_012_345_000;

/// Time, channel, ID, flags, DLC and payload.
type Row = (i64, String, u32, Flags, u8, Vec<u8>);

fn row(time: i64, channel: &str, id: u32, flags: Flags, dlc: u8, data: &[u8]) -> Row {
    (time, channel.to_owned(), id, flags, dlc, data.to_vec())
}

fn at(time: i64) -> Row {
    row(time, "1", 0x123, Flags::RX, 1, &[7])
}

fn writer_of<W: Write>(format: &str, out: W, zone: TimeZone) -> LogWriter<W> {
    LogWriter::new(formats::named(format).expect("a known format"), out, zone).expect("a written format")
}

/// The log of `rows`, given `per_batch` at a time, and the notes on it.
fn write(format: &str, rows: &[Row], per_batch: usize, zone: &TimeZone) -> (Vec<u8>, Vec<String>) {
    let mut writer = writer_of(format, Vec::new(), zone.clone());
    let mut names: Vec<String> = Vec::new();
    for rows in rows.chunks(per_batch) {
        for (_, name, ..) in rows {
            if !names.contains(name) {
                names.push(name.clone());
            }
        }
        let mut batch = Batch::new(names.clone());
        for (time, name, id, flags, dlc, data) in rows {
            let channel = names.iter().position(|known| known == name).expect("listed above");
            batch.push(Frame::new(*time, channel as u8, *id, *flags, *dlc), data);
        }
        writer.write(&batch).expect("a Vec takes everything");
    }
    let mut finished = writer.finish().expect("a Vec takes everything");
    let header = finished.header.unwrap_or_default();
    finished.out[..header.len()].copy_from_slice(&header);
    (finished.out, finished.notes)
}

fn read(log: &[u8], zone: &TimeZone) -> (Vec<Row>, Report) {
    let mut rows = Vec::new();
    let reader = ReaderBuilder::new().timezone(zone.clone()).open(log).expect("a log");
    let report = reader.for_each(|batch| {
        for frame in batch.frames() {
            let channel = &batch.channels()[usize::from(frame.channel)];
            rows.push(row(frame.time, channel, frame.id, frame.flags, frame.dlc, batch.payload(frame)));
        }
        Ok::<_, Error>(())
    });
    let report = report.expect("a readable log");
    assert_eq!((report.damaged, &report.warnings[..]), (0, &[][..]));
    (rows, report)
}

fn round_trip(format: &str, rows: &[Row], per_batch: usize) -> (Vec<Row>, Vec<String>) {
    let (log, notes) = write(format, rows, per_batch, &TimeZone::UTC);
    (read(&log, &TimeZone::UTC).0, notes)
}

fn every_kind() -> Vec<Row> {
    vec![
        row(T, "can0", 0x12, Flags::RX, 2, &[0xAB, 0x02]),
        row(T + 1000, "can1", 0x123, Flags::EXTENDED | Flags::REMOTE | Flags::TX, 5, &[]),
        row(T + SECOND, "can0", 0x7FF, Flags::FD | Flags::BRS | Flags::RX, 9, &[1; 12]),
        row(T + SECOND, "can0", 0x88, Flags::ERROR, 1, &[4]),
        row(T + SECOND, "can0", 1, Flags::NONE, 14, &[2; 8]),
    ]
}

#[test]
fn candump_text() {
    let (log, notes) = write("candump", &every_kind(), 9, &TimeZone::UTC);
    let expected = "\
(1700000000.012345) can0 012#AB02 R
(1700000000.012346) can1 00000123#R5 T
(1700000001.012345) can0 7FF##1010101010101010101010101 R
(1700000001.012345) can0 20000088#04
(1700000001.012345) can0 001#0202020202020202
";
    assert_eq!(String::from_utf8(log).unwrap(), expected);
    assert!(
        matches!(&notes[..], [note] if note.contains("DLC above 8") && note.ends_with(": 1")),
        "{notes:?}"
    );
}

#[test]
fn asc_text() {
    let (log, notes) = write("asc", &every_kind(), 9, &TimeZone::UTC);
    let expected = "\
date Tue Nov 14 10:13:20.012 pm 2023
base hex  timestamps absolute
internal events logged
// version 9.0.0
Begin Triggerblock Tue Nov 14 10:13:20.012 pm 2023
   0.000000 Start of measurement
   0.000345 1  12              Rx   d 2 AB 02
   0.000346 2  123x            Tx   r 5
   1.000345 CANFD   1 Rx        7FF                                   1 0 9 12 \
01 01 01 01 01 01 01 01 01 01 01 01        0    0     3000 0 0 0 0 0
   1.000345 1  ErrorFrame
   1.000345 1  1               Rx   d E 02 02 02 02 02 02 02 02
End TriggerBlock
";
    assert_eq!(String::from_utf8(log).unwrap(), expected.replace('\n', "\r\n"));
    assert_eq!(notes[0], "channels are numbered: can0 is 1, can1 is 2");
    assert!(notes[1].contains("without a direction") && notes[2].contains("error frames"), "{notes:?}");
}

#[test]
fn blf_header_and_object() {
    let (log, _) =
        write("blf", &[row(T, "can1", 0x123, Flags::EXTENDED | Flags::TX, 1, &[7])], 1, &TimeZone::UTC);
    assert_eq!(log[..8], *b"LOGG\x90\0\0\0");
    assert_eq!(log[16..32], *[log.len() as u64, 144 + 32 + 48].map(u64::to_le_bytes).as_flattened());
    assert_eq!(log[32..36], [1, 0, 0, 0]);
    let time = [2023, 11, 2, 14, 22, 13, 20, 12].map(u16::to_le_bytes);
    assert_eq!(log[40..72], *[time, time].as_flattened().as_flattened());

    let size = usize::from(log[152]);
    assert_eq!((&log[156..162], log[168], log.len()), (&[10, 0, 0, 0, 2, 0][..], 48, 144 + size + size % 4));
    let mut object = [0; 48];
    libdeflater::Decompressor::new().zlib_decompress(&log[176..144 + size], &mut object).unwrap();
    assert_eq!(object[..24], *b"LOBJ\x20\0\x01\0\x30\0\0\0\x01\0\0\0\x02\0\0\0\0\0\0\0");
    assert_eq!(object[24..32], 345_000u64.to_le_bytes());
    assert_eq!(object[32..], [2, 0, 1, 1, 0x23, 0x01, 0, 0x80, 7, 0, 0, 0, 0, 0, 0, 0]);
}

#[test]
fn random_frames_come_back() {
    let mut rng = fastrand::Rng::with_seed(1);
    for format in FORMATS {
        let mut time = T;
        // Enough to fill the containers that BLF compresses at once.
        let rows: Vec<_> = (0..35_000)
            .map(|_| {
                time += rng.i64(0..5_000) * if format == "blf" { 1 } else { 1000 };
                let channel = ["1", "2", "300"][rng.usize(..3)];
                let extended = rng.bool();
                let flags = Flags::EXTENDED.when(extended) | if rng.bool() { Flags::RX } else { Flags::TX };
                let (code, classic) = (rng.u8(..16), rng.u8(..if format == "candump" { 9 } else { 16 }));
                let (flags, dlc, len) = match rng.u8(..8) {
                    0 => return row(time, channel, 0, Flags::ERROR, 0, &[]),
                    1 => (flags | Flags::REMOTE, classic, 0),
                    2..=4 => (flags, classic, classic.min(8)),
                    _ => {
                        let fd = Flags::FD | Flags::BRS.when(rng.bool()) | Flags::ESI.when(rng.bool());
                        (
                            flags | fd,
                            code,
                            [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64][usize::from(code)],
                        )
                    }
                };
                let data: Vec<_> = (0..len).map(|_| rng.u8(..)).collect();
                row(time, channel, rng.u32(..1 << if extended { 29 } else { 11 }), flags, dlc, &data)
            })
            .collect();
        let (mut back, notes) = round_trip(format, &rows, 999);
        // candump has no error frame without a class.
        back.iter_mut()
            .filter(|row| row.3 == Flags::ERROR && format == "candump")
            .for_each(|row| row.2 ^= 0x80);
        assert!(back == rows && notes.is_empty(), "{format:?} {notes:?}");
    }
}

#[test]
fn no_two_channels_share_a_number() {
    let rows = ["vcan0", "body", "can0", "2", "can4"].map(|name| row(T, name, 1, Flags::RX, 0, &[]));
    for format in ["asc", "blf"] {
        let numbers = |per_batch| {
            round_trip(format, &rows, per_batch).0.into_iter().map(|row| row.1).collect::<Vec<_>>()
        };
        assert_eq!(numbers(5), ["1", "3", "4", "2", "5"]);
        // A name that comes late finds its number taken.
        assert_eq!(numbers(1), ["1", "2", "3", "4", "5"]);
    }
}

#[test]
fn time_that_steps_back_or_jumps() {
    let rows = [T, T - 5 * SECOND, 3 * SECOND + 1000, -1_500_000_000, T].map(at);
    for format in FORMATS {
        assert_eq!(round_trip(format, &rows, 5).0, rows, "{format:?}");
    }
    assert_eq!(round_trip("asc", &rows, 1).0, rows);

    let (back, notes) = round_trip("blf", &rows[..2], 1);
    assert_eq!(back, [at(T), at(T - 345_000)]);
    assert!(notes[0].contains("before the log's start time") && notes[0].ends_with(": 1"));
}

#[test]
fn asc_counts_from_its_header_wherever_it_can() {
    let offsets = |rows: &[Row]| {
        let (log, notes) = write("asc", rows, 1, &TimeZone::UTC);
        assert_eq!(read(&log, &TimeZone::UTC).0, rows);
        let log = String::from_utf8(log).unwrap();
        let frames = log.lines().filter(|line| line.contains(" Rx "));
        (frames.map(|line| line.split_whitespace().next().unwrap().to_owned()).collect::<Vec<_>>(), notes)
    };
    let (written, notes) = offsets(&[at(2 * SECOND), at(T)]);
    assert_eq!((written, notes), (vec!["2.000000".into(), "1700000000.012345".into()], vec![]));

    let (written, notes) = offsets(&[T, T - 9 * SECOND, T + SECOND, 2 * T].map(at));
    assert_eq!(written, ["0.000345", "0.000345", "1.000345", "0.000690"]);
    assert!(notes[0].contains("asc2log") && notes[0].ends_with(": 2"), "{notes:?}");
}

#[test]
fn text_holds_microseconds_and_says_so() {
    let rows = [at(T), at(T + 1999)];
    assert_eq!(round_trip("blf", &rows, 2), (rows.to_vec(), vec![]));
    for format in ["candump", "asc"] {
        let (back, notes) = round_trip(format, &rows, 2);
        assert_eq!(back, [at(T), at(T + 1000)]);
        assert!(notes[0].contains("microseconds") && notes[0].ends_with(": 1"), "{notes:?}");
    }
}

#[test]
fn a_length_that_no_dlc_stands_for_is_padded() {
    let fd = |dlc, data: &[u8]| row(T, "1", 1, Flags::FD | Flags::RX, dlc, data);
    let padded = |dlc, len, full| fd(dlc, &[vec![7; len], vec![0; full - len]].concat());
    for format in FORMATS {
        let (back, notes) = round_trip(format, &[fd(15, &[7; 49]), fd(9, &[7; 10]), fd(3, &[7; 3])], 3);
        assert_eq!(back, [padded(15, 49, 64), padded(9, 10, 12), fd(3, &[7; 3])]);
        assert!(notes[0].contains("padded") && notes[0].ends_with(": 2"), "{notes:?}");
    }
}

#[test]
fn logs_without_a_wall_clock_or_times() {
    for format in FORMATS {
        let rows = [at(2 * SECOND), at(3 * SECOND)];
        let (back, report) = read(&write(format, &rows, 1, &TimeZone::UTC).0, &TimeZone::UTC);
        assert_eq!((&back[..], report.clock), (&rows[..], Clock::Relative));

        let (back, notes) = round_trip(format, &[at(Frame::NO_TIME), at(SECOND), at(Frame::NO_TIME)], 1);
        assert_eq!(back, [at(0), at(SECOND), at(SECOND)]);
        assert!(notes[0].contains("without a time") && notes[0].ends_with(": 2"));
    }
}

#[test]
fn start_time_is_the_zones_wall_clock() {
    let berlin = TimeZone::get("Europe/Berlin").unwrap();
    assert!(write("asc", &[at(T)], 1, &berlin).0.starts_with(b"date Tue Nov 14 11:13:20.012 pm 2023"));
    // 2023-10-29 01:30 UTC is the second 02:30 of that night.
    let rows = [at(1_698_543_000 * SECOND)];
    for format in ["asc", "blf"] {
        assert_eq!(read(&write(format, &rows, 1, &berlin).0, &berlin).0, rows);
    }
}

#[test]
fn no_frames_make_a_valid_log() {
    assert_eq!(write("candump", &[], 1, &TimeZone::UTC).0, b"");
    for format in ["asc", "blf"] {
        assert_eq!(round_trip(format, &[], 1), (vec![], vec![]));
    }
}

#[test]
fn blf_is_readable_without_its_final_header() {
    let mut batch = Batch::new(vec!["1".into()]);
    batch.push(Frame::new(T, 0, 0x123, Flags::RX, 1), &[7]);
    let mut writer = writer_of("blf", Vec::new(), TimeZone::UTC);
    writer.write(&batch).unwrap();
    assert_eq!(read(&writer.finish().unwrap().out, &TimeZone::UTC).0, [at(T)]);
}

#[test]
fn a_failing_output_is_reported() {
    #[derive(Debug)]
    struct Full;
    impl Write for Full {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::StorageFull.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let error = writer_of("blf", Full, TimeZone::UTC).finish().unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::StorageFull);
}
