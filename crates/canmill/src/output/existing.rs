//! What stands where an output folder is to go, and whether it may be replaced.

use std::io;
use std::path::{Path, PathBuf};

use super::contents::{self, Contents};
use super::{comparison, table_file};
use crate::fingerprint::Relation;
use crate::summary::{self, StoredSummary, Summary, Unreadable, is_output};
use crate::{Error, Progress, Result};

/// What is where an output folder is to go.
pub enum Occupant {
    Nothing,
    /// A folder with nothing to lose in it.
    EmptyFolder,
    Output(Box<EarlierOutput>),
}

impl Occupant {
    /// What is at `directory/name`. An error if no output may be put there, even by force.
    pub fn find(directory: &Path, name: &Path) -> Result<Self> {
        let folder = directory.join(name);
        let mut outer_folders = name.ancestors().skip(1).map(|outer| directory.join(outer));
        if let Some(outer) = outer_folders.find(|outer| is_output(outer)) {
            let outer = outer.display();
            let cause =
                format!("would lie inside {outer}, the output of another log; choose another folder with -o");
            return Err(Error::at(&folder, cause));
        }

        let Ok(metadata) = folder.symlink_metadata() else { return Ok(Self::Nothing) };
        let refuse =
            |why: &str| Err(Error::at(&folder, format!("{why}; move it, or choose another folder with -o")));
        let foreign = "is there already and was not written by canmill";
        match StoredSummary::read(&folder) {
            Err(Unreadable::NoSummary(error)) if is_refused_access(&error) => {
                Err(Error::reading(&folder.join(summary::FILE_NAME), error))
            }
            _ if !metadata.is_dir() => refuse(foreign),
            Ok(summary) => Ok(Self::Output(Box::new(EarlierOutput { folder, summary }))),
            Err(Unreadable::NoSummary(_)) if contents::is_empty(&folder) => Ok(Self::EmptyFolder),
            Err(Unreadable::NoSummary(_)) => refuse(foreign),
            Err(Unreadable::OtherVersion(_)) => refuse("was written by a later canmill"),
            Err(Unreadable::Spoiled(error)) => {
                refuse(&format!("its summary.json has been changed ({error})"))
            }
        }
    }
}

/// An output folder that canmill wrote earlier.
pub struct EarlierOutput {
    pub folder: PathBuf,
    pub summary: StoredSummary,
}

impl EarlierOutput {
    /// How `logs` stand to this output's recording, before they are decoded. `None` if only their tables can tell.
    ///
    /// `summarise` gives their summary. It is called only if this output has no fingerprints.
    pub fn compare_unread(
        &self,
        logs: &[PathBuf],
        progress: &dyn Progress,
        summarise: impl FnOnce() -> Result<Summary>,
    ) -> Result<Option<Relation>> {
        if self.summary.has_fingerprints() {
            comparison::by_fingerprints(&self.summary.log.fingerprints, logs, &[], progress).map(Some)
        } else {
            Ok(comparison::by_summaries(&self.summary, &summarise()?))
        }
    }

    /// How `logs` stand to this output's recording, after they are decoded into the folder `staged`.
    pub fn compare(
        &self,
        logs: &[PathBuf],
        summary: &Summary,
        staged: &Path,
        progress: &dyn Progress,
    ) -> Result<Relation> {
        if self.summary.has_fingerprints() {
            let earlier = &self.summary.log.fingerprints;
            return comparison::by_fingerprints(earlier, logs, &summary.log.fingerprints, progress);
        }
        Ok(match comparison::by_summaries(&self.summary, summary) {
            Some(relation) => relation,
            None if self.has_same_tables(staged) => Relation::Same,
            None => Relation::Other,
        })
    }

    /// Whether this output has tables of signals, and the folder `staged` has each with the same rows.
    fn has_same_tables(&self, staged: &Path) -> bool {
        let mut tables = self.summary.sources.iter().flat_map(|source| source.files.values()).peekable();
        let is_same = |file: &String| table_file::have_same_rows(&self.folder.join(file), &staged.join(file));
        tables.peek().is_some() && tables.all(is_same)
    }

    /// The refusal to replace this output with that of another recording.
    pub fn of_another_log(&self) -> Error {
        let log = &self.summary.log;
        let path = log.absolute_path.as_ref().unwrap_or(&log.path);
        let start = log.start.as_ref().map(|start| format!(" from {start}")).unwrap_or_default();
        let frames = self.summary.frames.read;
        let doubt = if self.summary.has_fingerprints() {
            ""
        } else {
            ", or of this one as an earlier canmill read it"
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

/// Whether the summary of an output folder lists this file.
pub fn is_part_of_output(file: &Path) -> bool {
    let lists_it = |folder: &Path| {
        let is_it = |listed: &String| same_file::is_same_file(folder.join(listed), file).unwrap_or(false);
        StoredSummary::read(folder).is_ok_and(|summary| summary.files.iter().any(is_it))
    };
    // The events lie in the output folder, and the tables one level below.
    file.ancestors().skip(1).take(2).any(lists_it)
}

fn is_refused_access(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::ResourceBusy)
}
