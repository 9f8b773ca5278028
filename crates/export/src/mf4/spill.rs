//! A temporary file for the records that memory has no room for.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use crate::files::retry_while_held;

/// The file is made when it is first needed, and removed when this is dropped.
pub struct Spill {
    path: PathBuf,
    file: Option<File>,
    len: u64,
}

impl Spill {
    pub fn new(path: PathBuf) -> Self {
        Self { path, file: None, len: 0 }
    }

    /// Adds bytes at the end, and returns their place.
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<Range<u64>> {
        let start = self.len;
        self.file_at(start)?.write_all(bytes)?;
        self.len += bytes.len() as u64;
        Ok(start..self.len)
    }

    pub fn read(&mut self, start: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.file_at(start)?.read_exact(bytes)
    }

    fn file_at(&mut self, position: u64) -> io::Result<&mut File> {
        let file = match &mut self.file {
            Some(file) => file,
            absent => absent.insert(retry_while_held(|| File::create_new(&self.path))?),
        };
        file.seek(SeekFrom::Start(position))?;
        Ok(file)
    }
}

impl Drop for Spill {
    fn drop(&mut self) {
        if let Some(file) = self.file.take() {
            drop(file);
            drop(retry_while_held(|| fs::remove_file(&self.path)));
        }
    }
}
