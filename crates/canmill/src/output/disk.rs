//! The steps that change the disk. They report errors from closing, and wait for a file that is held.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use canmill_export::Appender;
use canmill_export::files::retry_while_held;

/// Writes a file that does not exist yet.
pub fn write_new(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = Appender::new(path.into());
    file.write_all(bytes)?;
    file.flush()
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    retry_while_held(|| fs::rename(from, to))
}

/// Removes a file if it is there.
pub fn remove_file(path: &Path) -> io::Result<()> {
    ignore_missing(retry_while_held(|| fs::remove_file(path)))
}

/// Removes a folder and all that it holds, if it is there.
pub fn remove_folder(path: &Path) -> io::Result<()> {
    ignore_missing(retry_while_held(|| fs::remove_dir_all(path)))
}

fn ignore_missing(result: io::Result<()>) -> io::Result<()> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other,
    }
}
