//! What stands where an output folder is to go, and whether it may be replaced.

use std::io;
use std::path::{Path, PathBuf};

use canmill_export::files::retry_while_held;
use serde_json::Value;

use super::contents::{self, Contents};
use super::{SUMMARY, footer, recording};
use crate::fingerprint::Relation;
use crate::summary::FORMAT_VERSION;
use crate::{Error, Progress, Result};

/// The summary of a folder that canmill wrote.
pub fn read_summary(folder: &Path) -> io::Result<Value> {
    let summary: Value = serde_json::from_slice(&std::fs::read(folder.join(SUMMARY))?)?;
    let ours = summary["generator"].as_str().is_some_and(|name| name.starts_with("canmill "))
        && summary["format_version"].is_u64();
    if ours { Ok(summary) } else { Err(io::Error::other("it was not written by canmill")) }
}

pub fn is_output(folder: &Path) -> bool {
    read_summary(folder).is_ok()
}

/// Whether the summary of an output folder lists this file.
pub fn is_part_of_output(file: &Path) -> bool {
    let lists_it = |folder: &Path| {
        let is_it = |listed: &str| same_file::is_same_file(folder.join(listed), file).unwrap_or(false);
        read_summary(folder).is_ok_and(|summary| contents::listed_files(&summary).any(is_it))
    };
    // The events lie in the output folder, and the tables one level below.
    file.ancestors().skip(1).take(2).any(lists_it)
}

/// What is where an output folder is to go.
pub enum Place {
    Free,
    /// A folder with nothing to lose in it.
    EmptyFolder,
    Output(Existing),
}

/// An output folder that canmill wrote earlier.
pub struct Existing {
    folder: PathBuf,
    pub summary: Value,
}

impl Existing {
    /// What is at `directory/name`. An error if no output may be put there, even by force.
    pub fn find(directory: &Path, name: &Path) -> Result<Place> {
        let folder = directory.join(name);
        let refuse = |why: &str| Err(Error::at(&folder, why));
        let mut outer = name.ancestors().skip(1).map(|folder| directory.join(folder));
        if let Some(outer) = outer.find(|folder| is_output(folder)) {
            return refuse(&format!(
                "would lie inside {}, the output of another log; choose another folder with -o",
                outer.display()
            ));
        }
        let Ok(metadata) = folder.symlink_metadata() else { return Ok(Place::Free) };
        match retry_while_held(|| read_summary(&folder)) {
            Ok(summary) if metadata.is_dir() && summary["format_version"] == FORMAT_VERSION => {
                Ok(Place::Output(Self { folder, summary }))
            }
            Ok(_) if metadata.is_dir() => {
                refuse("was written by a later canmill; move it, or choose another folder with -o")
            }
            Err(error) if is_refused_access(&error) => Err(Error::reading(&folder.join(SUMMARY), error)),
            Err(_) if metadata.is_dir() && contents::is_empty(&folder) => Ok(Place::EmptyFolder),
            _ => refuse(
                "is there already and was not written by canmill; move it, or choose another folder with -o",
            ),
        }
    }

    /// How `logs` stand to this output's recording, before they are decoded. `None` if only their tables can tell.
    ///
    /// `summarise` gives their summary. It is called only if this output has no fingerprints.
    pub fn compare_unread(
        &self,
        logs: &[PathBuf],
        progress: &dyn Progress,
        summarise: impl FnOnce() -> Result<Value>,
    ) -> Result<Option<Relation>> {
        match recording::fingerprints(&self.summary) {
            Some(earlier) => recording::compare_parts(&earlier, logs, &[], progress).map(Some),
            None => Ok(recording::compare_summaries(&self.summary, &summarise()?)),
        }
    }

    /// The same after they are decoded, into the folder `staged`, when their `summary` is at hand.
    pub fn compare(
        &self,
        logs: &[PathBuf],
        summary: &Value,
        staged: &Path,
        progress: &dyn Progress,
    ) -> Result<Relation> {
        let known = recording::fingerprints(summary).unwrap_or_default();
        match recording::fingerprints(&self.summary) {
            Some(earlier) => recording::compare_parts(&earlier, logs, &known, progress),
            None => Ok(match recording::compare_summaries(&self.summary, summary) {
                Some(relation) => relation,
                None if self.has_same_tables(staged) => Relation::Same,
                None => Relation::Other,
            }),
        }
    }

    /// Whether this output has tables of signals, and the folder `staged` has each with the same rows.
    fn has_same_tables(&self, staged: &Path) -> bool {
        let tables: Vec<&str> =
            contents::listed_files(&self.summary).filter(|file| file.contains('/')).collect();
        let is_same = |file: &&str| {
            let earlier = footer::checksum_of_rows(&self.folder.join(file));
            earlier.is_some() && earlier == footer::checksum_of_rows(&staged.join(file))
        };
        !tables.is_empty() && tables.iter().all(is_same)
    }

    /// The refusal to replace this output with that of another recording.
    pub fn of_another_log(&self) -> Error {
        let log = &self.summary["log"];
        let path = log["absolute_path"].as_str().or(log["path"].as_str()).unwrap_or("?");
        let start = log["start"].as_str().map(|start| format!(" from {start}")).unwrap_or_default();
        let frames = &self.summary["frames"]["read"];
        let doubt = match recording::fingerprints(&self.summary) {
            Some(_) => "",
            None => ", or of this one as an earlier canmill read it",
        };
        let cause = format!(
            "is the output of another log ({frames} frames{start}, read from {path}){doubt}; \
             choose another folder with -o, or add --force to replace it"
        );
        Error::at(&self.folder, cause)
    }

    /// An error if a file was added or, without `force`, changed. `staged` is the new output, once it is whole.
    pub fn check_untouched(&self, force: bool, staged: Option<&Path>) -> Result<()> {
        let contents = Contents::list(&self.folder, &self.summary)?;
        if force { Ok(()) } else { contents.check_unchanged(staged) }
    }
}

fn is_refused_access(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::ResourceBusy)
}
