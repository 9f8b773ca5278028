//! A file that is open only while it is written to, so that any number of tables can be in progress.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::PathBuf;

/// Writes to a new file, and closes it at every flush.
#[derive(Debug)]
pub struct Appender {
    path: PathBuf,
    created: bool,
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
                closed.insert(OpenOptions::new().append(true).create_new(!self.created).open(&self.path)?)
            }
        };
        self.created = true;
        file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file = None;
        Ok(())
    }
}
