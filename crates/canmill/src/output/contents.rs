//! Whether an output folder still holds just what canmill put there.

use std::collections::HashMap;
use std::fs::{self, DirEntry};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rayon::prelude::*;
use serde_json::Value;

use super::{SUMMARY, footer, litter, names, receipt};
use crate::{Error, Result, checksum};

/// Stands for the summary's own checksum while that is worked out.
const BLANK_CHECKSUM: &str = "00000000000000000000000000000000";

/// Adds the checksums of the listed files in `folder`, and the summary's own. Returns the summary's text.
pub fn add_checksums(summary: &mut Value, folder: &Path) -> io::Result<String> {
    let files: Vec<&str> = listed_files(summary).collect();
    let entry = |file: &&str| Ok((file.to_string(), checksum::of_file(&folder.join(file))?));
    let checksums: Vec<(String, String)> = files.par_iter().map(entry).collect::<io::Result<_>>()?;
    summary["checksums"] = checksums.into_iter().collect();
    summary["checksums"][SUMMARY] = BLANK_CHECKSUM.into();
    summary["checksums"][SUMMARY] = checksum::of_bytes(format!("{summary:#}\n").as_bytes()).into();
    Ok(format!("{summary:#}\n"))
}

pub fn listed_files(summary: &Value) -> impl Iterator<Item = &str> {
    summary["files"].as_array().into_iter().flatten().filter_map(Value::as_str)
}

/// The files of an earlier output that are still there.
pub struct Contents<'a> {
    folder: &'a Path,
    summary: &'a Value,
    /// Each one's name in the summary, and its path.
    files: Vec<(&'a str, PathBuf)>,
}

impl<'a> Contents<'a> {
    /// An error if the folder holds anything that its summary does not list.
    pub fn list(folder: &'a Path, summary: &'a Value) -> Result<Self> {
        // macOS and some file servers give names back in another form of Unicode.
        let mut expected: HashMap<String, &str> =
            listed_files(summary).chain([SUMMARY]).map(|file| (names::composed(file), file)).collect();
        let subfolders: Vec<String> =
            expected.keys().filter_map(|file| Some(file.rsplit_once('/')?.0.to_owned())).collect();
        let mut files = Vec::new();
        let mut to_visit = vec![(folder.to_owned(), String::new())];
        while let Some((current, prefix)) = to_visit.pop() {
            for entry in entries(&current).map_err(|error| Error::reading(&current, error))? {
                let name = names::composed(&entry.file_name().to_string_lossy());
                let relative = format!("{prefix}{name}");
                let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
                if is_folder && subfolders.contains(&relative) {
                    to_visit.push((entry.path(), relative + "/"));
                } else if !is_folder && let Some(file) = expected.remove(&relative) {
                    files.push((file, entry.path()));
                } else if !litter::is_litter(&name, is_folder) && !receipt::is_receipt(&name) {
                    let cause = "is not part of the earlier output, and replacing that would lose it; move it away first";
                    return Err(Error::at(&entry.path(), cause));
                }
            }
        }
        files.sort();
        Ok(Self { folder, summary, files })
    }

    /// An error if a file has been changed. `staged` is the folder that is to replace this one, once it is whole.
    pub fn check_unchanged(&self, staged: Option<&Path>) -> Result<()> {
        let check = |(file, path): &(&str, PathBuf)| match self.is_changed(file, path, staged) {
            Ok(false) => Ok(()),
            Ok(true) => Err(Error::at(
                path,
                "has been changed since canmill wrote it; move it away first, or add --force to lose the change",
            )),
            Err(error) => Err(Error::reading(path, error)),
        };
        self.files.par_iter().map(check).find_first(Result::is_err).unwrap_or(Ok(()))
    }

    fn is_changed(&self, file: &str, path: &Path, staged: Option<&Path>) -> io::Result<bool> {
        // A link to nowhere holds nothing, and a pipe would never end.
        if !path.is_file() {
            return Ok(true);
        }
        match (self.summary["checksums"][file].as_str(), staged) {
            (Some(recorded), _) if file == SUMMARY => {
                let blanked = fs::read_to_string(path)?.replace(recorded, BLANK_CHECKSUM);
                Ok(checksum::of_bytes(blanked.as_bytes()) != recorded)
            }
            (Some(recorded), _) => Ok(checksum::of_file(path)? != recorded),
            (None, Some(staged)) => self.seems_changed(path, &staged.join(file)),
            (None, None) => Ok(false),
        }
    }

    /// For a summary without checksums, as the first release wrote them.
    fn seems_changed(&self, path: &Path, replacement: &Path) -> io::Result<bool> {
        if path.extension().is_some_and(|extension| extension == "parquet" || extension == "arrow") {
            return Ok(!footer::names_canmill(path));
        }
        // The summary was written last. Copying a folder can reorder the times, so equal content counts too.
        if modified(path)? <= modified(&self.folder.join(SUMMARY))? {
            return Ok(false);
        }
        Ok(Some(checksum::of_file(path)?) != checksum::of_file(replacement).ok())
    }
}

/// Whether a folder holds no more than empty folders and what systems leave behind.
pub fn is_empty(folder: &Path) -> bool {
    let holds_nothing = |entry: &DirEntry| {
        let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
        litter::is_litter(&entry.file_name().to_string_lossy(), is_folder)
            || (is_folder && is_empty(&entry.path()))
    };
    entries(folder).is_ok_and(|entries| entries.iter().all(holds_nothing))
}

fn entries(folder: &Path) -> io::Result<Vec<DirEntry>> {
    folder.read_dir()?.collect()
}

fn modified(path: &Path) -> io::Result<SystemTime> {
    path.metadata()?.modified()
}
