//! A plain text log, which is read in parallel, against the same bytes as a stream.

use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use canmill_parser::{ReaderBuilder, Report};

use super::{LogReader, Progress};
use crate::fingerprint::Fingerprint;
use crate::{Result, checksum};

#[derive(Default)]
struct Meter(AtomicU64);

impl Progress for Meter {
    fn advance(&self, bytes: u64) {
        self.0.fetch_add(bytes, Ordering::Relaxed);
    }
}

/// Frames with every kind of line end, and now and then something that is longer than a chunk.
fn untidy_log(random: &mut fastrand::Rng) -> Vec<u8> {
    let mut log = Vec::new();
    for number in 0..6000 {
        let end = ["\n", "\r\n", "\r"][random.usize(..3)];
        log.extend(format!("({number}.000000) can0 123#{number:08X}{end}").bytes());
        if number > 200 && random.usize(..800) == 0 {
            let filler = [0, 0xFF, b'x'][random.usize(..3)];
            log.extend(std::iter::repeat_n(filler, [2000, 150_000][random.usize(..2)]));
        }
    }
    log.truncate(log.len() - random.usize(..20));
    log
}

/// The frames' times, the report without the log's name, and the fingerprint.
fn read(path: &Path, chunk_size: usize, meter: &Meter) -> Result<(Vec<i64>, Report, Fingerprint)> {
    let reader = LogReader { parser: ReaderBuilder::new().chunk_size(chunk_size), strict: false };
    let mut times = Vec::new();
    let mut log = reader.read(path, meter, |batch| {
        times.extend(batch.frames().iter().map(|frame| frame.time));
        Ok(())
    })?;
    let name = path.display().to_string();
    log.report.warnings.iter_mut().for_each(|warning| *warning = warning.replace(&name, ""));
    Ok((times, log.report, log.fingerprint))
}

#[test]
fn a_file_gives_the_frames_the_report_and_the_checksum_of_a_stream() {
    let folder = tempfile::tempdir().unwrap();
    let plain = folder.path().join("drive.log");
    let packed = folder.path().join("drive.log.gz");
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..4 {
        let log = untidy_log(&mut random);
        std::fs::write(&plain, &log).unwrap();
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
        encoder.write_all(&log).unwrap();
        std::fs::write(&packed, encoder.finish().unwrap()).unwrap();

        let streamed = read(&packed, 1 << 20, &Meter::default()).unwrap();
        let fingerprint = serde_json::to_value(&streamed.2).unwrap();
        assert_eq!(fingerprint["checksum"], checksum::of_bytes(&log));
        assert!(streamed.0.len() > 5980);
        for chunk_size in [7, 100, 5000, 70_000] {
            let meter = Meter::default();
            let direct = pool.install(|| read(&plain, chunk_size, &meter)).unwrap();
            assert!(direct == streamed, "in chunks of {chunk_size}");
            assert_eq!(meter.0.into_inner(), log.len() as u64);
        }
    }
}
