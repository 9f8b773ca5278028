//! A single output file, written beside its place and renamed when it is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use canmill_export::files::{close, retry_while_held};

use super::lock::Lock;
use super::receipt::Receipt;
use super::replace::{self, Replacement, SourceLog};
use super::{disk, names};
use crate::{Error, Result, checksum, input, paths};

/// The files beside an output while it is written. They are removed when this is dropped.
///
/// Their names are always the same, so the next run takes over what a killed one left.
struct Staging {
    /// The output's place, with any link followed.
    target: PathBuf,
    /// The output while it is written.
    part: PathBuf,
    /// Free for a format that needs a temporary file.
    scratch: PathBuf,
    _lock: Lock,
}

impl Staging {
    fn begin(path: &Path) -> io::Result<(File, Self)> {
        let target = paths::follow_links(path);
        fs::create_dir_all(target.parent().unwrap_or(Path::new("")))?;
        let staging = Self {
            _lock: Lock::take(names::hidden_beside(&target, "canmill-lock"))?,
            part: names::hidden_beside(&target, "canmill-part"),
            scratch: names::hidden_beside(&target, "canmill-keys"),
            target,
        };
        // A file that is there is never opened for writing, since it may also have another name.
        staging.clear()?;
        let file = retry_while_held(|| File::create_new(&staging.part))?;
        Ok((file, staging))
    }

    fn clear(&self) -> io::Result<()> {
        disk::remove_file(&self.part).and(disk::remove_file(&self.scratch))
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        drop(self.clear());
    }
}

enum Destination {
    /// Standard output, a pipe or a device.
    Stream(Box<dyn Write + Send>),
    /// The file comes first, so that it is closed before it is removed.
    Staged(BufWriter<File>, Staging),
}

/// Nothing is at its path until it is finished. Dropping it discards what was written, except on a stream.
pub struct OutputFile {
    /// As the user gave it.
    path: PathBuf,
    force: bool,
    destination: Destination,
}

impl OutputFile {
    /// `-` is standard output. With `force`, any file is replaced.
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        let failed = |error| Error::writing(path, error);
        let destination = if paths::is_stdout(path) {
            Destination::Stream(Box::new(BufWriter::new(io::stdout())))
        } else if paths::is_stream(path) {
            let stream = File::options().write(true).append(paths::is_descriptor(path)).open(path);
            Destination::Stream(Box::new(BufWriter::new(stream.map_err(failed)?)))
        } else if path.is_dir() {
            return Err(Error::usage("is a folder; -o needs a file name").within(path.display()));
        } else {
            let (file, staging) = Staging::begin(path).map_err(failed)?;
            Destination::Staged(BufWriter::new(file), staging)
        };
        Ok(Self { path: path.into(), force, destination })
    }

    /// An error unless the file that is there may be replaced, whatever will be written.
    ///
    /// Without this call, that is judged at the end, when equal content counts too.
    pub fn check_now(&self) -> Result<()> {
        match &self.destination {
            Destination::Staged(_, staging) if !self.force => {
                replace::check(&staging.target, &self.path, &Replacement::default())
            }
            _ => Ok(()),
        }
    }

    /// A free path for a temporary file.
    pub fn scratch(&self) -> PathBuf {
        match &self.destination {
            Destination::Staged(_, staging) => staging.scratch.clone(),
            Destination::Stream(_) => {
                std::env::temp_dir().join(format!("canmill-keys-{}", std::process::id()))
            }
        }
    }

    /// Puts the file in its place.
    pub fn finish(self) -> Result<()> {
        self.publish(None)
    }

    /// Puts the file in its place. `header` is written over its start first, which a stream has to do without.
    pub fn finish_with_header(mut self, header: &[u8]) -> Result<()> {
        self.overwrite_start(header)?;
        self.publish(None)
    }

    /// The same for a log, which need not have a header.
    pub fn finish_log(mut self, header: Option<&[u8]>, source: SourceLog) -> Result<()> {
        if let Some(header) = header {
            self.overwrite_start(header)?;
        }
        self.publish(Some(source))
    }

    fn overwrite_start(&mut self, header: &[u8]) -> Result<()> {
        let Destination::Staged(file, _) = &mut self.destination else { return Ok(()) };
        file.rewind().and_then(|()| file.write_all(header)).map_err(|error| Error::writing(&self.path, error))
    }

    fn publish(self, source: Option<SourceLog>) -> Result<()> {
        let failed = |error| Error::writing(&self.path, error);
        let (file, staging) = match self.destination {
            Destination::Stream(mut stream) => return stream.flush().map_err(failed),
            Destination::Staged(file, staging) => (file, staging),
        };
        let file = file.into_inner().map_err(|error| failed(error.into_error()))?;
        close(file, &staging.part).map_err(failed)?;
        let receipt = Receipt {
            checksum: checksum::of_file(&staging.part).map_err(failed)?,
            converted_from: source.as_ref().map(|log| log.fingerprint.clone()),
        };
        if !self.force {
            let source = source.filter(|log| input::is_file(log.path));
            let replacement = Replacement { checksum: Some(&receipt.checksum), source };
            replace::check(&staging.target, &self.path, &replacement)?;
        }
        receipt.publish(&staging.part, &staging.target).map_err(failed)
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.destination {
            Destination::Stream(stream) => stream,
            Destination::Staged(file, _) => file,
        }
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}

/// Writes a whole file at once.
pub fn write_file(path: &Path, bytes: &[u8], force: bool) -> Result<()> {
    let mut file = OutputFile::create(path, force)?;
    file.write_all(bytes).map_err(|error| Error::writing(path, error))?;
    file.finish()
}
