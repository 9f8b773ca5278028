//! Where output folders are built, and the step that puts one in its place.
//!
//! Each run works in `DIR/.canmill-work/<run>/` and holds a lock on `<run>.lock` beside it. The system drops
//! the lock however the run ends, so a later run can tell leftovers from the work of a live process.

use std::fs::{self, File};
use std::hash::BuildHasher;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use canmill_export::files::is_held;

use super::disk;
use crate::{Error, Result};

const WORK: &str = ".canmill-work";
/// In a stage's neighbours: an earlier output on its way out, and a note of where it belongs.
const OLD: &str = "old";
const HOME: &str = "home";

pub struct Workspace {
    directory: PathBuf,
    /// The run's folder and its lock, made when first needed.
    claimed: OnceLock<Result<(PathBuf, File)>>,
    stages: AtomicUsize,
}

impl Workspace {
    /// Clears what earlier runs left in the directory.
    pub fn new(directory: &Path) -> Self {
        let entries =
            directory.join(WORK).read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        for lock in entries.filter(|path| path.extension().is_some_and(|extension| extension == "lock")) {
            if let Some(_held) =
                File::options().write(true).open(&lock).ok().filter(|file| file.try_lock().is_ok())
            {
                clear(directory, &lock.with_extension(""));
            }
        }
        Self { directory: directory.into(), claimed: OnceLock::new(), stages: AtomicUsize::new(0) }
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    fn claim(&self) -> io::Result<(PathBuf, File)> {
        let attempt = |attempt: u32| {
            let folder = self
                .directory
                .join(WORK)
                .join(format!("{:016x}", std::hash::RandomState::new().hash_one(attempt)));
            fs::create_dir_all(self.directory.join(WORK))?;
            let lock = File::create_new(folder.with_extension("lock"))?;
            // Where the file system has no locks, nobody else gets one either, and nothing is cleared.
            drop(lock.lock());
            folder.with_extension("lock").metadata()?;
            fs::create_dir(&folder)?;
            Ok((folder, lock))
        };
        // Another run may take a lock that is not yet held for a leftover, or remove the empty work folder.
        let raced = |result: &io::Result<_>| {
            result.as_ref().is_err_and(|error| {
                matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::AlreadyExists)
                    || is_held(error)
            })
        };
        (1..20).map(attempt).find(|result| !raced(result)).unwrap_or_else(|| attempt(0))
    }

    /// A new, empty folder on the same file system as the output.
    pub fn stage(&self) -> Result<Stage<'_>> {
        let failed = |error| Error::writing(&self.directory, error);
        let (folder, _) =
            self.claimed.get_or_init(|| self.claim().map_err(failed)).as_ref().map_err(Clone::clone)?;
        let path = folder.join(self.stages.fetch_add(1, Ordering::Relaxed).to_string());
        fs::create_dir(&path).map_err(failed)?;
        Ok(Stage { path, directory: &self.directory })
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        if let Some(Ok((folder, lock))) = self.claimed.take() {
            clear(&self.directory, &folder);
            // On Windows and NFS, a removed file stays in its folder until it is closed.
            drop(lock);
        }
        drop(fs::remove_dir(self.directory.join(WORK)));
    }
}

/// Removes a run's folder and lock. An earlier output that was moved aside and never replaced goes back first.
fn clear(directory: &Path, folder: &Path) {
    let entries = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    for old in entries.filter(|path| path.extension().is_some_and(|extension| extension == OLD)) {
        let home = fs::read_to_string(old.with_extension(HOME)).map(|name| directory.join(name));
        if home.is_ok_and(|home| !home.exists() && disk::rename(&old, &home).is_err()) {
            return;
        }
    }
    if disk::remove_folder(folder).is_ok() {
        drop(disk::remove_file(&folder.with_extension("lock")));
    }
}

/// A folder under construction. It is removed unless it is published.
pub struct Stage<'a> {
    path: PathBuf,
    directory: &'a Path,
}

impl Stage<'_> {
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Puts the folder at `target`. `occupied` says whether a folder is there to replace, or refuses.
    pub fn publish(&self, target: &Path, occupied: impl Fn() -> Result<bool>) -> Result<()> {
        let failed = |error| Error::writing(target, error);
        if !occupied()? {
            fs::create_dir_all(target.parent().unwrap_or(self.directory)).map_err(failed)?;
            match disk::rename(&self.path, target) {
                // A second try of the same job has finished first.
                Err(_) if occupied()? => {}
                renamed => return renamed.map_err(failed),
            }
        }
        exchange(&self.path, target).or_else(|_| self.replace_in_two_steps(target)).map_err(failed)
    }

    fn replace_in_two_steps(&self, target: &Path) -> io::Result<()> {
        let (old, name) =
            (self.path.with_extension(OLD), target.strip_prefix(self.directory).unwrap_or(target));
        disk::write_new(&self.path.with_extension(HOME), name.to_string_lossy().as_bytes())?;
        disk::rename(target, &old)?;
        disk::rename(&self.path, target).inspect_err(|_| drop(disk::rename(&old, target)))?;
        // Out of the way first, so that a half-removed folder is never put back.
        drop(disk::rename(&old, &self.path));
        Ok(())
    }
}

impl Drop for Stage<'_> {
    fn drop(&mut self) {
        drop(disk::remove_folder(&self.path));
    }
}

/// Swaps two folders in one step.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn exchange(a: &Path, b: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, a, CWD, b, RenameFlags::EXCHANGE)?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_steps_replace_a_folder_where_there_is_no_exchange() {
        let directory = tempfile::tempdir().unwrap();
        let target = directory.path().join("drive");
        fs::create_dir(&target).unwrap();
        fs::write(target.join("table"), "earlier").unwrap();
        let workspace = Workspace::new(directory.path());
        let stage = workspace.stage().unwrap();
        fs::write(stage.path().join("table"), "later").unwrap();
        stage.replace_in_two_steps(&target).unwrap();
        drop(stage);
        drop(workspace);
        assert_eq!(fs::read_to_string(target.join("table")).unwrap(), "later");
        assert_eq!(directory.path().read_dir().unwrap().count(), 1);
    }

    #[test]
    fn an_output_caught_between_the_two_steps_is_put_back() {
        let directory = tempfile::tempdir().unwrap();
        let run = directory.path().join(WORK).join("dead");
        fs::create_dir_all(run.join("0.old")).unwrap();
        fs::write(run.join("0.old/table"), "earlier").unwrap();
        fs::write(run.join("0.home"), "drive").unwrap();
        fs::write(run.with_extension("lock"), "").unwrap();
        drop(Workspace::new(directory.path()));
        assert_eq!(fs::read_to_string(directory.path().join("drive/table")).unwrap(), "earlier");
        assert!(!directory.path().join(WORK).exists());
    }

    #[test]
    fn the_work_of_a_live_run_is_left_alone() {
        let directory = tempfile::tempdir().unwrap();
        let live = Workspace::new(directory.path());
        let stage = live.stage().unwrap();
        drop(Workspace::new(directory.path()));
        assert!(stage.path().exists());
    }
}
