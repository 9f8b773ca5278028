//! What happens at and past each limit.

use std::io::{Read, Write};

use canmill_parser::limits::*;

use crate::blf_files::*;
use crate::*;

const LINE: &str = "(1.000000) can0 123#11\n";

#[test]
fn line_length() {
    let log = |len: usize| format!("{LINE}{}\n{LINE}", "x".repeat(len));
    let (rows, report) = read(log(MAX_LINE));
    assert_eq!((rows.len(), report.damaged), (2, 1));
    assert_eq!(refusal(log(MAX_LINE + 1)).to_string(), "line 2: longer than the limit of 1 MiB");

    let endless = ReaderBuilder::new().open(LINE.as_bytes().chain(std::io::repeat(b'x'))).unwrap();
    assert!(matches!(endless.for_each(|_| Ok(())), Err(Error::LineTooLong { line: 2 })));
}

#[test]
fn nul_padding_is_no_long_line() {
    let log = format!("{LINE}{}{LINE}", "\0".repeat(3 * MAX_LINE));
    let (rows, report) = try_read(&ReaderBuilder::new(), log.as_bytes()).unwrap();
    assert_eq!((rows.len(), report.damaged), (2, 1));
}

#[test]
fn channels() {
    let text = |count: usize| (0..count).map(|n| format!("(1.0) can{n} 123#\n")).collect::<String>();
    assert_eq!(clean(text(MAX_CHANNELS))[255].channel, "can255");
    for size in [64, 1 << 20] {
        let error = try_read(&ReaderBuilder::new().chunk_size(size), text(300).as_bytes()).unwrap_err();
        assert_eq!(error.to_string(), "line 257: more channels than the limit of 256");
    }
    let objects: Vec<_> =
        (0..300u16).flat_map(|n| object(1, 0, &fields(16, &[(0, &n.to_le_bytes())]))).collect();
    assert!(
        refusal(file(&objects)).to_string().starts_with(&format!("byte {}: more channels", 144 + 256 * 48))
    );

    assert_eq!(read(format!("{LINE}(1.0) {} 123#\n", "c".repeat(MAX_CHANNEL_NAME + 1))).1.damaged, 1);
}

#[test]
fn warnings_are_capped_and_counted() {
    let report = read(LINE.to_owned() + &"oops\n".repeat(100)).1;
    assert_eq!((report.damaged, report.warnings.len()), (100, MAX_WARNINGS + 1));
    assert_eq!(report.warnings[MAX_WARNINGS], "and 80 more not listed");
}

#[test]
fn inflated_size() {
    let bomb = file(&container(ZLIB, &vec![0; MAX_BLF_INFLATED + 1]));
    assert!(matches!(refusal(bomb), Error::ContainerTooLarge { offset: 144 }));
}

#[test]
fn the_stated_inflated_size_decides_nothing() {
    for stated in [0, 0xFF] {
        let mut large = container(ZLIB, &[object(71, 0, &vec![0; 1 << 20]), messages([1])].concat());
        large[24..28].fill(stated);
        assert_eq!(ids(&clean(file(&large.repeat(5)))), [1; 5]);
    }
}

#[test]
fn zstd_window() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.write_all(LINE.as_bytes()).unwrap();
    let mut packed = encoder.finish().unwrap();
    // The window descriptor: its top five bits are the exponent, less ten.
    packed[5] = 17 << 3;
    assert_eq!(try_read(&ReaderBuilder::new(), &packed).unwrap().0.len(), 1);
    packed[5] = 18 << 3;
    assert!(matches!(refusal(packed), Error::WindowTooLarge));
}
