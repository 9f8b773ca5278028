//! A file that is open only while it is written to, so that any number of tables can be in progress.

use std::fs::{File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;

use crate::files::{close, retry_while_held};

/// Writes to a new file, and closes it at every flush. An error from closing is the flush's error.
#[derive(Debug)]
pub struct Appender {
    path: PathBuf,
    /// Whether the file at `path` is the one that this has made.
    created: bool,
    /// Open from a write until the next flush.
    file: Option<File>,
}

impl Appender {
    /// The file is made at the first write, which fails if it exists.
    pub fn new(path: PathBuf) -> Self {
        Self { path, created: false, file: None }
    }
}

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let file = match &mut self.file {
            Some(file) => file,
            closed => {
                // Not in append mode, in which Windows may refuse to flush the file.
                let mut options = OpenOptions::new();
                options.write(true).create_new(!self.created);
                let file = closed.insert(retry_while_held(|| options.open(&self.path))?);
                if self.created {
                    file.seek(SeekFrom::End(0))?;
                }
                file
            }
        };
        self.created = true;
        file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.take().map_or(Ok(()), |file| close(file, &self.path))
    }
}
