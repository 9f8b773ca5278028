//! What stands where an output folder is to go, and whether it may be replaced.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::SUMMARY;
use crate::summary::{FORMAT_VERSION, identity};
use crate::{Error, Result};

/// File managers leave these in any folder that they show.
const LITTER: [&str; 3] = [".DS_Store", "Thumbs.db", "desktop.ini"];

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

pub enum Existing {
    Nothing,
    /// An earlier output of the same log, and its summary.
    Own(Value),
    /// Another log's output, which the user allows to be replaced.
    Forced,
}

impl Existing {
    /// An error if the output of `log` must not be put at `directory/name`.
    pub fn check(directory: &Path, name: &Path, log: &Path, force: bool) -> Result<Self> {
        let target = directory.join(name);
        let refuse = |why: String| Err(Error::at(&target, why));
        let mut outer = name.ancestors().skip(1).map(|folder| directory.join(folder));
        if let Some(outer) = outer.find(|folder| is_output(folder)) {
            return refuse(format!(
                "would lie inside {}, the output of another log; choose another folder with -o",
                outer.display()
            ));
        }
        let summary = match target.symlink_metadata() {
            Err(_) => return Ok(Self::Nothing),
            Ok(metadata) => read_summary(&target).ok().filter(|_| metadata.is_dir()),
        };
        let Some(summary) = summary else {
            return refuse(
                "is there already and was not written by canmill; move it, or choose another folder with -o"
                    .into(),
            );
        };
        if summary["format_version"] != FORMAT_VERSION {
            return refuse(
                "was written by a later canmill; move it, or choose another folder with -o".into(),
            );
        }
        let same = identity(log).is_some_and(|path| summary["log"]["absolute_path"] == path.as_str());
        if !same && !force {
            let other = [&summary["log"]["absolute_path"], &summary["log"]["path"]]
                .into_iter()
                .find_map(Value::as_str);
            return refuse(format!(
                "is the output of another log ({}); add --force to replace it",
                other.unwrap_or("?")
            ));
        }
        Ok(if same { Self::Own(summary) } else { Self::Forced })
    }

    /// An error if the folder holds anything that its summary does not list.
    pub fn check_nothing_added(folder: &Path) -> Result<()> {
        let unreadable = |error| Error::at(folder, format!("cannot be read: {error}"));
        let summary = read_summary(folder).map_err(unreadable)?;
        let files =
            summary["files"].as_array().into_iter().flatten().filter_map(Value::as_str).chain([SUMMARY]);
        let listed: HashSet<PathBuf> =
            files.flat_map(|file| Path::new(file).ancestors()).map(|path| folder.join(path)).collect();
        let mut open = vec![folder.to_owned()];
        while let Some(current) = open.pop() {
            for entry in current.read_dir().map_err(unreadable)? {
                let entry = entry.map_err(unreadable)?;
                if !listed.contains(&entry.path()) && !LITTER.iter().any(|name| entry.file_name() == *name) {
                    let cause = "is not part of the earlier output, and replacing that would lose it; move it away first";
                    return Err(Error::at(&entry.path(), cause));
                }
                open.extend(entry.file_type().is_ok_and(|kind| kind.is_dir()).then(|| entry.path()));
            }
        }
        Ok(())
    }
}
