//! Whether an output folder still holds just what canmill put there.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, DirEntry};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use canmill_frame::SortSeldom;
use rayon::prelude::*;

use super::{litter, names, receipt, table_file};
use crate::summary::{self, Checksums, StoredSummary, Summary};
use crate::{Error, Result, checksum};

/// Stands for the summary's own checksum while that is worked out.
const BLANK_CHECKSUM: &str = "00000000000000000000000000000000";

/// Gives a summary the checksums of the other files and its own, and returns its text. Nothing may change in it
/// afterwards.
pub fn seal(summary: &mut Summary, files: BTreeMap<String, String>) -> String {
    summary.checksums = Some(Checksums { files, summary: Some(BLANK_CHECKSUM.into()) });
    let mut text = summary.to_text();
    let own = checksum::of_bytes(text.as_bytes());
    // It is the summary's last value.
    if let Some(start) = text.rfind(BLANK_CHECKSUM) {
        text.replace_range(start..start + BLANK_CHECKSUM.len(), &own);
    }
    if let Some(checksums) = &mut summary.checksums {
        checksums.summary = Some(own);
    }
    text
}

/// A file of an earlier output.
struct PresentFile<'a> {
    /// As the summary lists it.
    name: &'a str,
    path: PathBuf,
}

/// The files of an earlier output that are still there.
pub struct Contents<'a> {
    folder: &'a Path,
    summary: &'a StoredSummary,
    /// Sorted by name.
    files: Vec<PresentFile<'a>>,
}

impl<'a> Contents<'a> {
    /// An error if the folder holds anything that its summary does not list.
    pub fn list(folder: &'a Path, summary: &'a StoredSummary) -> Result<Self> {
        let listed = summary.files.iter().map(String::as_str).chain([summary::FILE_NAME]);
        // macOS and some file servers give names back in another form of Unicode.
        let mut expected: HashMap<String, &str> = listed.map(|name| (names::composed(name), name)).collect();
        let subfolders: Vec<String> = expected
            .keys()
            .filter_map(|name| name.rsplit_once('/'))
            .map(|(subfolder, _)| subfolder.into())
            .collect();

        let mut files = Vec::new();
        // Each folder, and what the summary puts before the names in it.
        let mut to_visit = vec![(folder.to_owned(), String::new())];
        while let Some((current, prefix)) = to_visit.pop() {
            for entry in entries(&current).map_err(|error| Error::reading(&current, error))? {
                let own_name = names::composed(&entry.file_name().to_string_lossy());
                let relative = format!("{prefix}{own_name}");
                let is_folder = is_folder(&entry);
                if is_folder && subfolders.contains(&relative) {
                    to_visit.push((entry.path(), relative + "/"));
                } else if !is_folder && let Some(name) = expected.remove(&relative) {
                    files.push(PresentFile { name, path: entry.path() });
                } else if !litter::is_litter(&own_name, is_folder) && !receipt::is_receipt(&own_name) {
                    let cause = "is not part of the earlier output, and replacing that would lose it; move it away first";
                    return Err(Error::at(&entry.path(), cause));
                }
            }
        }
        files.sort_seldom_by_key(|file| file.name);
        Ok(Self { folder, summary, files })
    }

    /// An error if a file has been changed. `staged` is the folder that is to replace this one, once it is whole.
    pub fn check_unchanged(&self, staged: Option<&Path>) -> Result<()> {
        let check = |file: &PresentFile| match self.is_changed(file, staged) {
            Ok(false) => Ok(()),
            Ok(true) => Err(Error::at(
                &file.path,
                "has been changed since canmill wrote it; move it away first, or add --force to lose the change",
            )),
            Err(error) => Err(Error::reading(&file.path, error)),
        };
        self.files.par_iter().map(check).find_first(Result::is_err).unwrap_or(Ok(()))
    }

    fn is_changed(&self, file: &PresentFile, staged: Option<&Path>) -> io::Result<bool> {
        // A link to nowhere holds nothing, and a pipe would never end.
        if !file.path.is_file() {
            return Ok(true);
        }
        let checksums = &self.summary.checksums;
        if file.name == summary::FILE_NAME
            && let Some(recorded) = &checksums.summary
        {
            let blanked = fs::read_to_string(&file.path)?.replace(recorded, BLANK_CHECKSUM);
            return Ok(checksum::of_bytes(blanked.as_bytes()) != *recorded);
        }
        match (checksums.files.get(file.name), staged) {
            (Some(recorded), _) => Ok(checksum::of_file(&file.path)? != *recorded),
            (None, Some(staged)) => self.seems_changed(&file.path, &staged.join(file.name)),
            (None, None) => Ok(false),
        }
    }

    /// Judges a file that has no checksum, as in the first release's folders.
    fn seems_changed(&self, path: &Path, replacement: &Path) -> io::Result<bool> {
        if table_file::should_name_its_writer(path) {
            return Ok(!table_file::names_canmill(path));
        }
        // The summary was written last. Copying a folder can reorder the times, so equal content counts too.
        if modified(path)? <= modified(&self.folder.join(summary::FILE_NAME))? {
            return Ok(false);
        }
        Ok(Some(checksum::of_file(path)?) != checksum::of_file(replacement).ok())
    }
}

/// Whether a folder holds no more than empty folders and what systems leave behind.
pub fn is_empty(folder: &Path) -> bool {
    let holds_nothing = |entry: &DirEntry| {
        let is_litter = litter::is_litter(&entry.file_name().to_string_lossy(), is_folder(entry));
        is_litter || (is_folder(entry) && is_empty(&entry.path()))
    };
    entries(folder).is_ok_and(|entries| entries.iter().all(holds_nothing))
}

fn entries(folder: &Path) -> io::Result<Vec<DirEntry>> {
    folder.read_dir()?.collect()
}

/// A link to a folder is none.
fn is_folder(entry: &DirEntry) -> bool {
    entry.file_type().is_ok_and(|kind| kind.is_dir())
}

fn modified(path: &Path) -> io::Result<SystemTime> {
    path.metadata()?.modified()
}
