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
use crate::{Error, Result, paths};

const WORK_FOLDER: &str = ".canmill-work";
const LOCK_EXTENSION: &str = "lock";
/// `<stage>.old` is an earlier output on its way out.
const OLD_EXTENSION: &str = "old";
/// `<stage>.home` holds the path where that output belongs, relative to the directory.
const HOME_EXTENSION: &str = "home";
/// Each attempt after the first means that another run was clearing up just then.
const CLAIM_ATTEMPTS: u32 = 20;

pub struct Workspace {
    directory: PathBuf,
    /// Made when first needed, so that a run which writes nothing leaves the directory alone.
    run_folder: OnceLock<Result<RunFolder>>,
    /// The number of stages so far, which names the next.
    stages: AtomicUsize,
}

/// The folder of this run, which no other clears while the lock is held.
struct RunFolder {
    path: PathBuf,
    lock: File,
}

impl Workspace {
    /// Clears what earlier runs left in the directory.
    pub fn new(directory: &Path) -> Self {
        for lock_path in entries_with_extension(&directory.join(WORK_FOLDER), LOCK_EXTENSION) {
            let Ok(lock) = File::options().write(true).open(&lock_path) else { continue };
            let run_has_ended = lock.try_lock().is_ok();
            if run_has_ended {
                clear(directory, &lock_path.with_extension(""));
            }
        }
        Self { directory: directory.into(), run_folder: OnceLock::new(), stages: AtomicUsize::new(0) }
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// A new, empty folder on the same file system as the output.
    pub fn stage(&self) -> Result<Stage<'_>> {
        let failed = |error| Error::writing(&self.directory, error);
        let claimed = self.run_folder.get_or_init(|| RunFolder::claim(&self.directory).map_err(failed));
        let run_folder = claimed.as_ref().map_err(Clone::clone)?;
        let path = run_folder.path.join(self.stages.fetch_add(1, Ordering::Relaxed).to_string());
        fs::create_dir(&path).map_err(failed)?;
        Ok(Stage { path, directory: &self.directory })
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        if let Some(Ok(run_folder)) = self.run_folder.take() {
            clear(&self.directory, &run_folder.path);
            // On Windows and NFS, a removed file stays in its folder until it is closed.
            drop(run_folder.lock);
        }
        drop(fs::remove_dir(self.directory.join(WORK_FOLDER)));
    }
}

impl RunFolder {
    fn claim(directory: &Path) -> io::Result<Self> {
        for _ in 1..CLAIM_ATTEMPTS {
            match Self::try_claim(directory) {
                Err(error) if is_lost_race(&error) => {}
                result => return result,
            }
        }
        Self::try_claim(directory)
    }

    fn try_claim(directory: &Path) -> io::Result<Self> {
        let work = directory.join(WORK_FOLDER);
        let random = std::hash::RandomState::new().hash_one(());
        let path = work.join(format!("{random:016x}"));
        let lock_path = path.with_extension(LOCK_EXTENSION);
        fs::create_dir_all(work)?;
        let lock = File::create_new(&lock_path)?;
        // Where the file system has no locks, nobody else gets one either, and nothing is cleared.
        drop(lock.lock());
        // Fails if another run has removed the file before it was locked.
        lock_path.metadata()?;
        fs::create_dir(&path)?;
        Ok(Self { path, lock })
    }
}

/// Another run may take a lock that is not yet held for a leftover, or remove the empty work folder.
fn is_lost_race(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::AlreadyExists) || is_held(error)
}

fn entries_with_extension(folder: &Path, extension: &str) -> impl Iterator<Item = PathBuf> {
    paths::entries(folder).filter(move |path| path.extension().is_some_and(|own| own == extension))
}

/// Removes a run's folder and lock. An earlier output that was moved aside and never replaced goes back first.
fn clear(directory: &Path, run_folder: &Path) {
    for old in entries_with_extension(run_folder, OLD_EXTENSION) {
        let Ok(name) = fs::read_to_string(old.with_extension(HOME_EXTENSION)) else { continue };
        let home = directory.join(name);
        if !home.exists() && disk::rename(&old, &home).is_err() {
            // The only copy is still in here.
            return;
        }
    }
    if disk::remove_folder(run_folder).is_ok() {
        drop(disk::remove_file(&run_folder.with_extension(LOCK_EXTENSION)));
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
            if let Some(outer) = target.parent().filter(|outer| *outer != self.directory) {
                fs::create_dir_all(outer).map_err(failed)?;
            }
            match disk::rename(&self.path, target) {
                // A second try of the same job has finished first.
                Err(_) if occupied()? => {}
                renamed => return renamed.map_err(failed),
            }
        }
        exchange(&self.path, target).or_else(|_| self.replace_in_two_steps(target)).map_err(failed)
    }

    fn replace_in_two_steps(&self, target: &Path) -> io::Result<()> {
        let old = self.path.with_extension(OLD_EXTENSION);
        let name = target.strip_prefix(self.directory).unwrap_or(target);
        disk::write_new(&self.path.with_extension(HOME_EXTENSION), name.to_string_lossy().as_bytes())?;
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
        let run = directory.path().join(WORK_FOLDER).join("dead");
        fs::create_dir_all(run.join("0.old")).unwrap();
        fs::write(run.join("0.old/table"), "earlier").unwrap();
        fs::write(run.join("0.home"), "drive").unwrap();
        fs::write(run.with_extension("lock"), "").unwrap();
        drop(Workspace::new(directory.path()));
        assert_eq!(fs::read_to_string(directory.path().join("drive/table")).unwrap(), "earlier");
        assert!(!directory.path().join(WORK_FOLDER).exists());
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
