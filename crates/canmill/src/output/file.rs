//! A single output file, written beside its place and renamed when it is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::input::is_stdin;
use crate::{Error, Result};

/// How much of each end of a file is searched for canmill's mark.
const ENDS: u64 = 1 << 16;

/// Whether canmill wrote a file. A log never counts: it has no mark, and may be the only copy of a drive.
fn is_ours(path: &Path) -> io::Result<bool> {
    let mut file = File::open(path)?;
    let mut read = |from| {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(from))?;
        (&mut file).take(ENDS).read_to_end(&mut bytes)?;
        io::Result::Ok(String::from_utf8_lossy(&bytes).into_owned())
    };
    let (head, tail) = (read(0)?, read(path.metadata()?.len().saturating_sub(ENDS))?);
    // A table's first value is a time in UTC with all its digits, or null.
    let first_value = head.lines().nth(1).and_then(|line| line.split(',').next());
    let exact_time = first_value
        .is_some_and(|time| matches!(time.len(), 27 | 30) && time.parse::<jiff::Timestamp>().is_ok());
    Ok(head.is_empty()
        || ((head.starts_with("PAR1") || head.starts_with("ARROW1")) && tail.contains("canmill version "))
        || (head.starts_with("VERSION")
            && [&head, &tail].iter().any(|text| text.contains("\nCM_ \"Written by canmill.")))
        || (head.starts_with('<') && head.contains("<meta name=\"generator\" content=\"canmill"))
        || head.starts_with("timestamp,channel,id,extended,kind,fd,brs,esi,direction,dlc,data\n")
        || (head.starts_with("timestamp,") && exact_time))
}

enum Sink {
    /// Standard output, a pipe or a device.
    Stream(Box<dyn Write + Send>),
    Staged(BufWriter<File>, PathBuf),
}

pub struct OutputFile {
    path: PathBuf,
    sink: Sink,
}

impl OutputFile {
    /// `-` is standard output. A file that canmill did not write is replaced only with `force`.
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        let failed = |error| Error::writing(path, error);
        let sink = match path.metadata() {
            _ if is_stdin(path) => Sink::Stream(Box::new(BufWriter::new(io::stdout()))),
            Ok(metadata) if metadata.is_dir() => {
                return Err(Error::usage("is a folder; -o needs a file name").within(path.display()));
            }
            Ok(metadata) if !metadata.is_file() => {
                Sink::Stream(Box::new(BufWriter::new(File::create(path).map_err(failed)?)))
            }
            Ok(_) if !force && !is_ours(path).map_err(failed)? => {
                return Err(Error::at(
                    path,
                    "is there already and does not bear canmill's mark; choose another name, or add --force",
                ));
            }
            _ => return Self::stage(path.canonicalize().unwrap_or_else(|_| path.into())).map_err(failed),
        };
        Ok(Self { path: path.into(), sink })
    }

    /// The name is always the same, so the next run takes over what a killed one left.
    fn stage(path: PathBuf) -> io::Result<Self> {
        let name = super::names::safe(&path.file_name().unwrap_or_default().to_string_lossy());
        let staged = path.with_file_name(format!(".{name}.canmill-part"));
        fs::create_dir_all(staged.parent().unwrap_or(Path::new("")))?;
        let file = File::options().write(true).create(true).truncate(false).open(&staged)?;
        if matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return Err(io::Error::other("another canmill is writing it"));
        }
        file.set_len(0)?;
        let output = Self { path, sink: Sink::Staged(BufWriter::new(file), staged) };
        drop(fs::remove_file(output.scratch()));
        Ok(output)
    }

    /// A free path for a second, passing file.
    pub fn scratch(&self) -> PathBuf {
        match &self.sink {
            Sink::Staged(_, staged) => staged.with_extension("canmill-keys"),
            Sink::Stream(_) => std::env::temp_dir().join(format!("canmill-keys-{}", std::process::id())),
        }
    }

    /// Puts the file in its place. `header` is written over its start first, which a stream has to do without.
    pub fn finish(mut self, header: Option<&[u8]>) -> Result<()> {
        let mut finish = || {
            self.flush()?;
            let Sink::Staged(file, staged) = &mut self.sink else { return Ok(()) };
            if let Some(header) = header {
                file.rewind()?;
                file.get_mut().write_all(header)?;
            }
            fs::rename(&*staged, &self.path).map(|()| staged.clear())
        };
        finish().map_err(|error| Error::writing(&self.path, error))
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.sink {
            Sink::Stream(stream) => stream,
            Sink::Staged(file, _) => file,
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

impl Drop for OutputFile {
    fn drop(&mut self) {
        if let Sink::Staged(_, staged) = &self.sink
            && staged.file_name().is_some()
        {
            drop((fs::remove_file(staged), fs::remove_file(self.scratch())));
        }
    }
}

pub fn write_file(path: &Path, bytes: &[u8], force: bool) -> Result<()> {
    let mut file = OutputFile::create(path, force)?;
    file.write_all(bytes).map_err(|error| Error::writing(path, error))?;
    file.finish(None)
}
