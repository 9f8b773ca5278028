//! The proof that canmill wrote a single file and that nobody has changed it since.
//!
//! A CSV file or a log has no room for one, so it is kept in an extended attribute of the file. Where there
//! are none, as on Windows and FAT, it is the hidden file `.NAME.canmill` beside it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{disk, names};
use crate::fingerprint::Fingerprint;

const EXTENSION: &str = "canmill";

#[derive(Serialize, Deserialize)]
pub struct Receipt {
    pub checksum: String,
    /// If the file is a log, the log that it was made from.
    pub converted_from: Option<Fingerprint>,
}

/// Whether a file with this name is the receipt of another.
pub fn is_receipt(name: &str) -> bool {
    name.starts_with('.') && Path::new(name).extension().is_some_and(|extension| extension == EXTENSION)
}

impl Receipt {
    pub fn read(path: &Path) -> Option<Self> {
        let json = attribute::get(path).or_else(|_| fs::read(names::hidden_beside(path, EXTENSION))).ok()?;
        serde_json::from_slice(&json).ok()
    }

    /// Renames `staged` to `path`, and keeps this receipt with it.
    pub fn publish(&self, staged: &Path, path: &Path) -> io::Result<()> {
        let json = serde_json::to_vec(self)?;
        let is_attached = attribute::set(staged, &json).is_ok();
        disk::rename(staged, path)?;
        // The output is whole. Without its receipt it is merely harder to replace, so this is no error.
        let beside = names::hidden_beside(path, EXTENSION);
        if disk::remove_file(&beside).is_ok() && !is_attached {
            drop(create_hidden(&beside).and_then(|mut file| file.write_all(&json)));
        }
        Ok(())
    }
}

fn create_hidden(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(windows)]
    {
        const FILE_ATTRIBUTE_HIDDEN: u32 = 2;
        std::os::windows::fs::OpenOptionsExt::attributes(&mut options, FILE_ATTRIBUTE_HIDDEN);
    }
    options.write(true).create_new(true).open(path)
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
mod attribute {
    use std::io;
    use std::path::Path;

    use rustix::fs::{XattrFlags, getxattr, setxattr};

    const NAME: &str = "user.canmill.receipt";
    /// Several times the longest receipt.
    const MAX_LEN: usize = 1024;

    pub fn get(path: &Path) -> io::Result<Vec<u8>> {
        let mut value = [0; MAX_LEN];
        let len = getxattr(path, NAME, &mut value[..])?;
        Ok(value[..len].to_vec())
    }

    pub fn set(path: &Path, value: &[u8]) -> io::Result<()> {
        Ok(setxattr(path, NAME, value, XattrFlags::empty())?)
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
mod attribute {
    use std::io;
    use std::path::Path;

    pub fn get(_: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn set(_: &Path, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
