//! Reading one log, from a file or standard input, with progress and a way to stop.

#[cfg(test)]
mod seeking_tests;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use canmill_parser::{Batch, ReaderBuilder, Report};

use crate::fingerprint::{Fingerprint, FingerprintReader};
use crate::{Error, Result};

/// Ctrl-C also ends whatever feeds a pipe, and the pipe's end can be seen before the interrupt is.
const SETTLE: Duration = Duration::from_millis(100);

/// How many of its warnings the error of a failed log quotes.
const QUOTED_WARNINGS: usize = 5;

/// Watches long work, and can stop it. `()` does neither. The methods are called from any thread.
pub trait Progress: Sync {
    /// So many more bytes of the logs have been read.
    fn advance(&self, _bytes: u64) {}

    /// Whether to stop. Nothing is left behind, and the result is an error of kind `Cancelled`.
    fn cancelled(&self) -> bool {
        false
    }
}

impl Progress for () {}

/// For reading a log one more time: it can be stopped, but its bytes are not counted.
pub struct Uncounted<'a>(pub &'a dyn Progress);

impl Progress for Uncounted<'_> {
    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }
}

struct Counted<'a> {
    input: Box<dyn Read + Send + 'a>,
    progress: &'a dyn Progress,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&bytes| self.progress.advance(bytes as u64))
    }
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call a log.
pub fn label(path: &Path) -> &Path {
    if is_stdin(path) { Path::new("standard input") } else { path }
}

/// The size of a log on disk, where that is known.
pub fn size(path: &Path) -> Option<u64> {
    path.metadata()
        .ok()
        .filter(|metadata| metadata.is_file() && !is_stdin(path))
        .map(|metadata| metadata.len())
}

/// Whether a log can be read a second time, as a pipe cannot.
pub fn is_file(path: &Path) -> bool {
    size(path).is_some()
}

/// Windows calls a path with a wildcard invalid, rather than missing.
pub fn is_missing(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::NotFound
        || (cfg!(windows) && error.kind() == io::ErrorKind::InvalidFilename)
}

pub fn missing(path: &Path) -> Error {
    Error::at(path, "no such file; check the path")
}

/// `None` for standard input.
fn open(path: &Path) -> Result<Option<File>> {
    if is_stdin(path) {
        return Ok(None);
    }
    if path.is_dir() {
        return Err(Error::at(path, "is a folder; give one of the logs in it"));
    }
    match File::open(path) {
        Ok(file) => Ok(Some(file)),
        Err(error) if is_missing(&error) => Err(missing(path)),
        Err(error) => Err(Error::reading(path, error)),
    }
}

enum Stop {
    Log(canmill_parser::Error),
    Caller(Error),
}

impl From<canmill_parser::Error> for Stop {
    fn from(error: canmill_parser::Error) -> Self {
        Self::Log(error)
    }
}

/// Gives `each` the log's batches in order. The report's warnings name the log.
pub fn read_log(
    path: &Path,
    (reader, strict): (&ReaderBuilder, bool),
    progress: &dyn Progress,
    mut each: impl FnMut(&mut Batch) -> Result<()> + Send,
) -> Result<(Report, Fingerprint)> {
    let file = open(path)?;
    let input = match &file {
        Some(file) => Counted { input: Box::new(file), progress },
        None => Counted { input: Box::new(io::stdin()), progress },
    };
    let mut has_frames = false;
    let step = |batch: &mut Batch| {
        has_frames |= !batch.frames().is_empty();
        if progress.cancelled() { Err(Error::cancelled()) } else { each(batch) }.map_err(Stop::Caller)
    };
    let read = FingerprintReader::open(input).map_err(Stop::Log).and_then(|mut content| {
        let seekable = file.as_ref().filter(|_| is_file(path) && content.is_plain());
        let report = reader.open(&mut content)?.seeking_in(seekable).for_each(step)?;
        Ok((report, content.fingerprint()))
    });
    if !is_file(path) {
        std::thread::sleep(SETTLE);
    }
    let (mut report, fingerprint) = match read {
        // The end of an interrupted pipe must not pass for the end of the log.
        _ if progress.cancelled() => return Err(Error::cancelled()),
        Ok(read) => read,
        Err(Stop::Log(error)) => return Err(Error::at(label(path), error)),
        Err(Stop::Caller(error)) => return Err(error),
    };
    if let Some(cause) = failure(&report, has_frames, strict) {
        let places = &report.warnings[..report.warnings.len().min(QUOTED_WARNINGS)];
        return Err(Error::at(label(path), format!("{cause}: {}", places.join("; "))));
    }
    report.warnings.iter_mut().for_each(|warning| *warning = format!("{}: {warning}", label(path).display()));
    Ok((report, fingerprint))
}

/// Why a log fails although it was read to its end.
fn failure(report: &Report, has_frames: bool, strict: bool) -> Option<String> {
    if strict && report.damaged > 0 {
        Some(format!("{} damaged, and --strict is set", report.damaged))
    } else if strict && report.losses > 0 {
        Some("frames were lost in recording, and --strict is set".into())
    } else if report.damaged > 0 && !has_frames {
        Some(format!("{} damaged, and no frame could be read", report.damaged))
    } else {
        None
    }
}
