//! A lock file that exists only while it is needed. The system drops the lock however a run ends.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::PathBuf;

use canmill_export::files::retry_while_held;
use same_file::Handle;

/// Each attempt after the first means that another run has just finished.
const ATTEMPTS: usize = 20;

pub struct Lock {
    path: PathBuf,
    _held: Handle,
}

impl Lock {
    /// Takes the lock, also from a run that was killed. It is an error if a live run has it.
    pub fn take(path: PathBuf) -> io::Result<Self> {
        for _ in 0..ATTEMPTS {
            let file =
                retry_while_held(|| File::options().write(true).create(true).truncate(false).open(&path))?;
            // Any other error means that the file system has no locks, and the run goes on without.
            if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                break;
            }
            // Its owner may have removed the file after it was opened here. A lock on that one keeps nobody out.
            let held = Handle::from_file(file)?;
            if Handle::from_path(&path).is_ok_and(|present| present == held) {
                return Ok(Self { path, _held: held });
            }
        }
        Err(io::Error::other("another canmill is writing it"))
    }
}

impl Drop for Lock {
    /// The file is removed while it is still locked.
    fn drop(&mut self) {
        drop(retry_while_held(|| fs::remove_file(&self.path)));
    }
}
