//! Finds the logs that the user means: those given by name, and those below a folder.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use canmill_parser::{Content, Error as LogError, Extension, Format, ReaderBuilder, Report};

use crate::input::is_stdin;
use crate::log_names::{self, file_name, natural_key};
use crate::output::{litter, names};
use crate::summary::is_output;

pub struct FoundLog {
    pub path: PathBuf,
    /// Its output folder, relative to the output directory.
    pub name: PathBuf,
    /// It is of a kind that is often converted from or to another log beside it, such as CSV.
    pub may_be_copy: bool,
}

/// Hidden entries, system folders and canmill's own output are passed over.
///
/// In its methods, `parent` is the name of the output folder that is to hold what is added.
#[derive(Default)]
pub struct LogSearch {
    /// The canonical paths below the present input, so that links cannot lead in circles.
    visited: HashSet<PathBuf>,
    pub found: Vec<FoundLog>,
    /// Why files that look like logs were passed over.
    pub notes: Vec<String>,
}

impl LogSearch {
    /// A folder with no logs is added as if it were one, and fails when it is decoded.
    pub fn add_input(&mut self, input: &Path) {
        if is_stdin(input) {
            return self.found.push(FoundLog {
                path: input.into(),
                name: "stdin".into(),
                may_be_copy: false,
            });
        }
        let found_before = self.found.len();
        if input.is_dir() {
            self.visited = input.canonicalize().into_iter().collect();
            self.add_folder(input, Path::new(""));
        }
        if self.found.len() == found_before {
            self.add_log(input, Path::new(""), false);
        }
    }

    fn add_log(&mut self, log: &Path, parent: &Path, may_be_copy: bool) {
        let name = parent.join(names::safe(log_names::stem(&file_name(log))));
        self.found.push(FoundLog { path: log.into(), name, may_be_copy });
    }

    fn add_folder(&mut self, folder: &Path, parent: &Path) {
        let Ok(entries) = sorted_entries(folder) else {
            // As a log it fails with the reason, and the rest go on.
            let name = parent.join(names::safe(&file_name(folder)));
            return self.found.push(FoundLog { path: folder.into(), name, may_be_copy: false });
        };
        for path in entries.iter().filter(|path| !litter::is_hidden(&file_name(path))) {
            let is_broken_link = !path.exists();
            if path.is_file() || is_broken_link {
                self.add_if_log(path, parent);
            } else if path.is_dir() && !is_output(path) && self.is_first_visit(path) {
                self.add_folder(path, &parent.join(names::safe(&file_name(path))));
            }
        }
    }

    /// Adds a file that is a log, or is meant as one and should fail aloud if it cannot be read.
    fn add_if_log(&mut self, path: &Path, parent: &Path) {
        let name = file_name(path);
        let extension = log_names::log_extension(&name);
        if extension == Some(Extension::Sure) {
            return self.add_log(path, parent, false);
        }
        let is_meant = extension.is_some();
        let may_be_copy = !is_meant || extension == Some(Extension::Converted);
        let format = File::open(path).map_err(LogError::from).and_then(canmill_parser::sniff);
        let why_not = match format {
            Ok(format) => match why_pass_over(path, format, is_meant) {
                None => return self.add_log(path, parent, may_be_copy && format.is_often_a_copy()),
                Some(cause) => cause,
            },
            Err(error @ (LogError::Unrecognised { .. } | LogError::NoCanLog(_)))
                if extension == Some(Extension::Shared) =>
            {
                error.to_string()
            }
            // An archive or a spreadsheet beside the logs is none, but `drive.log.xz` is meant as one.
            Err(LogError::Unsupported { .. }) if log_names::has_inner_log_extension(&name) => {
                return self.add_log(path, parent, false);
            }
            Err(_) if is_meant => return self.add_log(path, parent, may_be_copy),
            Err(_) => return,
        };
        self.notes.push(format!("{}: passed over: {why_not}", path.display()));
    }

    fn is_first_visit(&mut self, folder: &Path) -> bool {
        folder.canonicalize().is_ok_and(|canonical| self.visited.insert(canonical))
    }
}

fn sorted_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut entries: Vec<PathBuf> =
        folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    entries.sort_by_cached_key(|path| natural_key(path));
    Ok(entries)
}

/// Why a file that starts like a log of this format is none to decode. `is_meant` if it has a log's extension.
fn why_pass_over(path: &Path, format: &Format, is_meant: bool) -> Option<String> {
    // Such as MDF 3 in a `.dat`, or PEAK's LIN traces. They must not make the logs beside them a failure.
    let must_give_a_frame = !is_meant && format.is_often_a_copy();
    if !must_give_a_frame && !format.may_hold_something_else() {
        return None;
    }
    match read_if_frameless(path) {
        Err(Stop::Failed(error)) if must_give_a_frame || matches!(error, LogError::NoCanLog(_)) => {
            Some(error.to_string())
        }
        Ok(report) if must_give_a_frame && report.damaged > 0 => {
            Some(format!("no frame could be read: {}", report.warnings.first()?))
        }
        _ => None,
    }
}

/// Why a file was not read to its end.
enum Stop {
    AtFirstFrame,
    Failed(LogError),
}

impl From<LogError> for Stop {
    fn from(error: LogError) -> Self {
        Self::Failed(error)
    }
}

fn read_if_frameless(path: &Path) -> Result<Report, Stop> {
    let file = File::open(path).map_err(LogError::from)?;
    let content = Content::open(&file)?;
    let seekable = content.is_plain().then_some(&file);
    let reader = ReaderBuilder::new().open(content)?.seeking_in(seekable);
    reader.for_each(|batch| if batch.frames().is_empty() { Ok(()) } else { Err(Stop::AtFirstFrame) })
}
