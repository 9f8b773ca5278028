//! What every log may come as: encodings, line ends and compression; and what is no log.

use std::io::{self, Read, Write};

use canmill_parser::sniff;

use crate::blf_files::{ZLIB, container, file, messages};
use crate::*;

const CANDUMP: &str = "(1700000000.000001) can0 1AB#CDEF\n(1700000000.000002) can0 1AB#FEDC\n";
const ASC: &str =
    "date Mit Mär 1 00:00:00 2023\nbase hex\n 0.1 1 1AB Rx d 2 CD EF\n 0.2 1 1AB Rx d 2 FE DC\n";

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("a Vec takes everything")
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).expect("a Vec takes everything")
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn text_as_tools_save_it() {
    for log in [CANDUMP, ASC] {
        let (expected, marked) = (clean(log), format!("\u{FEFF}{log}"));
        assert_eq!(
            expected.iter().map(|row| &row.data[..]).collect::<Vec<_>>(),
            [[0xCD, 0xEF], [0xFE, 0xDC]]
        );
        let texts = [
            log.replace('\n', "\r\n"),
            log.replace('\n', "\r"),
            log.replace('\n', " \n\n \r\n"),
            log.replace(' ', "\t"),
            log.trim_end().to_owned(),
            log.to_lowercase(),
            format!("C:\\logs> type drive\nLap 2, 14.11.\n\n{log}"),
            format!("{log}\x1A"),
            marked.clone(),
        ];
        let encoded = [
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(log, u16::to_le_bytes),
            utf16(log, u16::to_be_bytes),
            gzip(&utf16(&marked, u16::to_le_bytes)),
            log.chars().map(|c| c as u8).collect(),
        ];
        for variant in texts.map(String::into_bytes).iter().chain(&encoded) {
            assert_eq!(clean(variant), expected, "{}", variant.escape_ascii());
        }
    }
}

#[test]
fn lines_are_numbered_alike_for_every_line_end() {
    for end in ["\n", "\r\n", "\r"] {
        let report = read(format!("{CANDUMP}\n{CANDUMP}oops\n").replace('\n', end)).1;
        assert!(report.warnings[0].starts_with("line 6: "), "{report:?}");
    }
}

#[test]
fn compression() {
    let blf = file(&container(ZLIB, &messages(1..3)));
    for (log, format) in [(CANDUMP.as_bytes(), "candump"), (ASC.as_bytes(), "asc"), (&blf, "blf")] {
        let (front, back) = log.split_at(41);
        for packed in [
            gzip(log),
            zstd(log),
            [gzip(front), gzip(back)].concat(),
            [zstd(front), zstd(back)].concat(),
            gzip(&zstd(log)),
        ] {
            assert_eq!(sniff(&packed[..]).unwrap().name(), format);
            assert_eq!(clean(packed), clean(log));
        }
    }
}

#[test]
fn a_compressed_stream_that_breaks_off() {
    let log: String = (0..2000).map(|id| format!("(1.000000) can0 {id:03X}#1122334455667788\n")).collect();
    let (whole, packed) = (clean(&log), gzip(log.as_bytes()));
    for len in [packed.len() / 2, packed.len() - 3] {
        let mut text = Vec::new();
        flate2::read::GzDecoder::new(&packed[..len]).read_to_end(&mut text).unwrap_err();
        let (rows, report) = read(&packed[..len]);
        assert!(rows.len() > 500 && rows == whole[..(text.len() + 1) / 37]);
        assert!(
            report.damaged == 1 && report.warnings.last().unwrap().ends_with("the gzip stream is cut off")
        );
    }

    let mut spoilt = packed.clone();
    spoilt[packed.len() - 6] ^= 1;
    assert!(read(spoilt).1.warnings[0].contains("the gzip stream is corrupt"));

    let (rows, report) = read([&zstd(CANDUMP.as_bytes())[..], &zstd(log.as_bytes())[..50]].concat());
    assert_eq!(
        (rows.len(), &report.warnings[..]),
        (2, &["line 3: the zstd stream is cut off".to_owned()][..])
    );
    assert_eq!(refusal(&packed[..12]).to_string(), "the gzip stream is cut off");
}

#[test]
fn a_failing_input_is_an_error_and_no_damage() {
    /// Gives a byte at a time, with interruptions, and then fails.
    struct Flaky<'a>(&'a [u8], bool);
    impl Read for Flaky<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.1 = !self.1;
            match self {
                Self(_, true) => Err(io::ErrorKind::Interrupted.into()),
                Self([], _) => Err(io::ErrorKind::ConnectionReset.into()),
                Self(bytes, _) => bytes.read(&mut buffer[..1]),
            }
        }
    }
    let log = CANDUMP.repeat(2000).into_bytes();
    for log in [gzip(&log), log] {
        let result =
            ReaderBuilder::new().open(Flaky(&log, false)).and_then(|reader| reader.for_each(|_| Ok(())));
        assert!(matches!(result, Err(Error::Io(error)) if error.kind() == io::ErrorKind::ConnectionReset));
    }
}

#[test]
fn what_is_no_log() {
    for empty in [&b""[..], b"\r\n \n", b"\xEF\xBB\xBF", b"\xFF\xFE", &[0; 512], &gzip(b"")] {
        assert!(matches!(refusal(empty), Error::Empty), "{empty:?}");
    }
    let quoting = format!("Logs\n====\nA log looks like\n\n    {CANDUMP}\nand\nis\nread\nat once.\n");
    let fenced = format!("# Logs\n```\n{CANDUMP}```\n");
    for other in [
        "VERSION \"\"\n\nBO_ 291 Speed: 8 ECU\n SG_ v : 0|8@1+ (1,0) [0|255] \"\" X\n",
        "[[device]]\nmodel = \"x\"\ndate = 2023-11-14\n",
        "{\"frames\": [1]}",
        "PAR1\x15\x04\x15\0\0",
        "LOGGER settings\n",
        "0.1 20.5 3\n0.2 20.6 4\n",
        "fn main() {\n    let log = \"(1.0) can0 123#11\";\n}\n",
        &quoting,
        &fenced,
    ] {
        assert!(matches!(sniff(other.as_bytes()), Err(Error::Unrecognised { .. })), "{other}");
    }
    assert!(matches!(refusal(b"PK\x03\x04"), Error::Unsupported { name: "zip", .. }));
    for (other, name) in [
        ("date,speed\n2023-11-14,3.5\n", "CSV table"),
        ("timestamp;channel;id;data\n1.5;can0;7;11\n", "CSV table"),
        ("@ TEXT @ 2 @ 64 @\r1,016\t1\t0004\t123\t1\t11\r", "CarBusAnalyzer"),
        ("***BUSMASTER Ver 3.2.2***\n***PROTOCOL LIN***\n", "LIN"),
    ] {
        assert!(matches!(refusal(other), Error::NoCanLog(what) if what.contains(name)), "{name}");
    }
}
