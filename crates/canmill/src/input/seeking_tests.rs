//! A format whose reader must seek, from a file, a compressed file and a pipe.

use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use canmill_frame::{Batch, Flags, Frame};
use canmill_parser::{Clock, Each, Findings, Format, ReadOptions, ReaderBuilder, Report, SeekableLog};

use super::{FinishedLog, LogReader, Progress};
use crate::fingerprint::{Fingerprint, Relation};
use crate::{ErrorKind, Result, checksum};

/// After the signature come blocks, the last frame's first. Each starts with its frame's ID.
static BACKWARDS: Format = Format::seeking("backwards", |head| head.starts_with(SIGNATURE), read_backwards);
static FORMATS: [&Format; 1] = [&BACKWARDS];
const SIGNATURE: &[u8] = b"BACKWARDS";
const BLOCK: usize = 10_000;
const FRAMES: u8 = 100;

fn read_backwards(
    log: &mut SeekableLog<'_>,
    _: &ReadOptions,
    each: Each<'_>,
) -> std::result::Result<Findings, canmill_parser::Error> {
    for index in (0..log.size() / BLOCK as u64).rev() {
        // Half of each block is never read, and must be in the fingerprint all the same.
        let mut half = [0; BLOCK / 2];
        log.seek(SeekFrom::Start(SIGNATURE.len() as u64 + index * BLOCK as u64))?;
        log.read_exact(&mut half)?;
        let mut batch = Batch::new(vec!["1".into()]);
        batch.push(Frame::new(0, 0, half[0].into(), Flags::NONE, 0), &[]);
        each(&mut batch)?;
    }
    Ok(Findings::clean(Clock::Relative))
}

fn log() -> Vec<u8> {
    let mut bytes = SIGNATURE.to_vec();
    for id in (0..FRAMES).rev() {
        bytes.extend([id; BLOCK]);
    }
    bytes
}

/// Not deflated, so that a cut through it is a cut through the log.
fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("a Vec takes everything")
}

/// Counts the bytes read, and cancels past a limit if it has one.
#[derive(Default)]
struct Meter {
    bytes: AtomicU64,
    limit: Option<u64>,
}

impl Meter {
    fn bytes(&self) -> u64 {
        self.bytes.load(Ordering::Relaxed)
    }
}

impl Progress for Meter {
    fn advance(&self, bytes: u64) {
        self.bytes.fetch_add(bytes, Ordering::Relaxed);
    }

    fn cancelled(&self) -> bool {
        self.limit.is_some_and(|limit| self.bytes() > limit)
    }
}

struct Outcome {
    ids: Vec<u32>,
    report: Report,
    fingerprint: Fingerprint,
    /// How many bytes had been counted when the first frame came.
    read_at_first_frame: Option<u64>,
}

fn read(path: &Path, meter: &Meter) -> Result<Outcome> {
    let reader = LogReader { parser: ReaderBuilder::new().formats(&FORMATS), strict: false };
    let mut ids = Vec::new();
    let mut read_at_first_frame = None;
    let FinishedLog { report, fingerprint, .. } = reader.read(path, meter, |batch| {
        for frame in batch.frames() {
            ids.push(frame.id);
            read_at_first_frame.get_or_insert(meter.bytes());
        }
        Ok(())
    })?;
    Ok(Outcome { ids, report, fingerprint, read_at_first_frame })
}

fn stored(bytes: &[u8]) -> tempfile::NamedTempFile {
    let mut file = tempfile::NamedTempFile::new().expect("a temporary file");
    file.write_all(bytes).expect("room for it");
    file
}

#[track_caller]
fn assert_whole(outcome: &Outcome) {
    assert_eq!(outcome.ids, (0..u32::from(FRAMES)).collect::<Vec<_>>());
    assert_eq!((outcome.report.format.name(), outcome.report.damaged), ("backwards", 0));
    let fingerprint = serde_json::to_value(&outcome.fingerprint).expect("plain data");
    assert_eq!(fingerprint["bytes"], log().len());
    assert_eq!(fingerprint["checksum"], checksum::of_bytes(&log()));
}

#[test]
fn a_plain_file_is_read_in_place() {
    let file = stored(&log());
    let meter = Meter::default();
    let outcome = read(file.path(), &meter).unwrap();
    assert_whole(&outcome);
    // A copy would have taken all bytes before the first frame.
    assert!(outcome.read_at_first_frame.unwrap() < meter.bytes() / 2);
    assert_eq!(meter.bytes(), log().len() as u64);

    let grown = stored(&[log(), vec![0; BLOCK]].concat());
    assert_eq!(outcome.fingerprint.compare(file.path(), None, &()).unwrap(), Relation::Same);
    assert_eq!(outcome.fingerprint.compare(grown.path(), None, &()).unwrap(), Relation::Grown);
}

#[test]
fn a_compressed_file_gives_the_same() {
    assert_whole(&read(stored(&gzip(&log())).path(), &Meter::default()).unwrap());
}

#[cfg(unix)]
#[test]
fn a_pipe_gives_the_same() {
    use std::os::fd::AsRawFd;

    for bytes in [log(), gzip(&log())] {
        let (reader, mut writer) = std::io::pipe().unwrap();
        let feeder = std::thread::spawn(move || writer.write_all(&bytes));
        let path = format!("/dev/fd/{}", reader.as_raw_fd());
        assert_whole(&read(Path::new(&path), &Meter::default()).unwrap());
        feeder.join().unwrap().unwrap();
    }
}

#[test]
fn a_compressed_file_that_breaks_off_is_damage() {
    let packed = gzip(&log());
    let cut = stored(&packed[..SIGNATURE.len() + 3 * BLOCK + BLOCK / 2]);
    let outcome = read(cut.path(), &Meter::default()).unwrap();
    assert_eq!((outcome.ids, outcome.report.damaged), (vec![97, 98, 99], 1));
    assert!(outcome.report.warnings[0].ends_with("the gzip stream is cut off"));
}

#[test]
fn the_copy_can_be_cancelled() {
    let meter = Meter { limit: Some(0), ..Meter::default() };
    let error = read(stored(&gzip(&log())).path(), &meter).err().unwrap();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert!(meter.bytes() < log().len() as u64 / 2);
}
