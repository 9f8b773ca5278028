//! Reading one log, from a file or standard input, with progress and a way to stop.

#[cfg(test)]
mod parallel_tests;
#[cfg(test)]
mod seeking_tests;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use canmill_parser::{Batch, ReaderBuilder, Report};

use crate::fingerprint::{Fingerprint, FingerprintReader, SharedReader};
use crate::progress::{Progress, check_cancelled};
use crate::{Error, Result};

/// How many of its warnings the error of a failed log quotes.
const MAX_QUOTED_WARNINGS: usize = 5;

/// Tells `progress` of every byte that is read.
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
    if is_stdin(path) {
        return None;
    }
    let metadata = path.metadata().ok()?;
    metadata.is_file().then_some(metadata.len())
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

pub fn missing(path: &Path, cause: io::Error) -> Error {
    Error::at(path, "no such file; check the path").caused_by(cause)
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
        Err(error) if is_missing(&error) => Err(missing(path, error)),
        Err(error) => Err(Error::reading(path, error)),
    }
}

/// Lets the writer of a pipe run further ahead, so that the two take turns less often. Anything else is left alone.
#[cfg(target_os = "linux")]
fn widen_pipe(file: Option<&File>) {
    use std::os::fd::AsFd;

    use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};

    /// The most that Linux allows any user by default.
    const PIPE_BYTES: usize = 1 << 20;
    let stdin = io::stdin();
    let pipe = file.map_or(stdin.as_fd(), File::as_fd);
    if fcntl_getpipe_size(pipe).is_ok_and(|size| size < PIPE_BYTES) {
        fcntl_setpipe_size(pipe, PIPE_BYTES).ok();
    }
}

#[cfg(not(target_os = "linux"))]
fn widen_pipe(_: Option<&File>) {}

/// Why reading ended early.
enum Stop {
    Log(canmill_parser::Error),
    Caller(Error),
}

impl From<canmill_parser::Error> for Stop {
    fn from(error: canmill_parser::Error) -> Self {
        Self::Log(error)
    }
}

/// A log that has been read to its end.
pub struct FinishedLog {
    /// As it was given.
    pub path: PathBuf,
    /// Its warnings name the log.
    pub report: Report,
    pub fingerprint: Fingerprint,
}

/// How logs are read.
pub struct LogReader {
    pub parser: ReaderBuilder,
    /// Damage and lost frames make a log fail.
    pub strict: bool,
}

impl LogReader {
    /// Gives `each` the log's batches in order.
    pub fn read(
        &self,
        path: &Path,
        progress: &dyn Progress,
        mut each: impl FnMut(&mut Batch) -> Result<()> + Send,
    ) -> Result<FinishedLog> {
        let file = open(path)?;
        let is_file = is_file(path);
        if !is_file {
            widen_pipe(file.as_ref());
        }
        let mut has_frames = false;
        let parsed = self.parse(path, file.as_ref(), is_file, progress, |batch| {
            has_frames |= !batch.frames().is_empty();
            check_cancelled(progress)?;
            each(batch)
        });
        // The end of an interrupted pipe must not pass for the end of the log.
        if !is_file {
            progress.await_interrupt();
        }
        check_cancelled(progress)?;

        let name = label(path).display();
        let mut log = parsed.map_err(|stop| match stop {
            Stop::Log(error) => Error::failed_from(error).within(&name),
            Stop::Caller(error) => error,
        })?;
        let warnings = &log.report.warnings;
        if let Some(cause) = self.failure(&log.report, has_frames) {
            let quoted = warnings[..warnings.len().min(MAX_QUOTED_WARNINGS)].join("; ");
            return Err(Error::at(label(path), format!("{cause}: {quoted}")));
        }
        log.report.warnings = warnings.iter().map(|warning| format!("{name}: {warning}")).collect();
        Ok(log)
    }

    /// `file` is `None` for standard input.
    fn parse(
        &self,
        path: &Path,
        file: Option<&File>,
        can_seek: bool,
        progress: &dyn Progress,
        mut each: impl FnMut(&mut Batch) -> Result<()> + Send,
    ) -> std::result::Result<FinishedLog, Stop> {
        let input: Box<dyn Read + Send> = match file {
            Some(file) => Box::new(file),
            None => Box::new(io::stdin()),
        };
        let content = SharedReader::new(FingerprintReader::open(Counted { input, progress })?);
        let seekable = file.filter(|_| can_seek && content.lock().is_plain());
        let show = |bytes: &[u8]| {
            progress.advance(bytes.len() as u64);
            content.lock().add(bytes);
        };
        let reader = self.parser.open(&content)?.seeking_in(seekable).bypassing_input(&show);
        let report = reader.for_each(|batch| each(batch).map_err(Stop::Caller))?;
        let fingerprint = content.lock().fingerprint();
        Ok(FinishedLog { path: path.into(), report, fingerprint })
    }

    /// Why a log fails although it was read to its end.
    fn failure(&self, report: &Report, has_frames: bool) -> Option<String> {
        if self.strict && report.damaged > 0 {
            Some(format!("{} damaged, and --strict is set", report.damaged))
        } else if self.strict && report.losses > 0 {
            Some("frames were lost in recording, and --strict is set".into())
        } else if report.damaged > 0 && !has_frames {
            Some(format!("{} damaged, and no frame could be read", report.damaged))
        } else {
            None
        }
    }
}
