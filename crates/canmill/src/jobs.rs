//! From the logs and folders that the user gives to jobs, each with an output name of its own.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use canmill_parser::formats;

use crate::input::is_stdin;
use crate::log_names::{self, file_name, natural_key};
use crate::output::{litter, names};
use crate::summary::is_output;
use crate::{Error, Result};

/// One recording to decode into one output folder.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Job {
    /// Its logs, in order.
    pub logs: Vec<PathBuf>,
    /// Its folder, relative to the output directory.
    pub name: PathBuf,
}

impl Job {
    /// A job from its parts, for sending one to another process.
    pub fn new(logs: Vec<PathBuf>, name: PathBuf) -> Self {
        Self { logs, name }
    }
}

/// The jobs for these inputs, of which there is at least one. With `join` there is exactly one.
pub fn plan(inputs: &[PathBuf], join: bool) -> Result<Vec<Job>> {
    if inputs.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err(Error::usage("standard input can be read only once"));
    }
    let jobs: Vec<Job> = inputs.iter().flat_map(|input| jobs_of(input)).collect();
    let Some(first) = jobs.first() else { return Err(Error::usage("no log is given")) };
    if join {
        let name = first.name.clone();
        return Ok(vec![Job::new(jobs.into_iter().flat_map(|job| job.logs).collect(), name)]);
    }
    check_names(&jobs)?;
    Ok(jobs)
}

/// A job for each log. A folder with no logs stays a job, which fails when it is run.
fn jobs_of(input: &Path) -> Vec<Job> {
    if is_stdin(input) {
        return vec![Job::new(vec![input.into()], "stdin".into())];
    }
    let mut search = LogSearch::default();
    if input.is_dir() {
        search.visited.extend(input.canonicalize());
        search.add_folder(input, Path::new(""));
    }
    if search.jobs.is_empty() {
        search.add_log(input, Path::new(""));
    }
    search.jobs
}

/// Finds the logs below a folder. Hidden entries, system folders and canmill's own output are passed over.
///
/// In its methods, `parent` is the name of the output folder that is to hold what is added.
#[derive(Default)]
struct LogSearch {
    /// Canonical paths, so that links cannot lead in circles.
    visited: HashSet<PathBuf>,
    jobs: Vec<Job>,
}

impl LogSearch {
    fn add_log(&mut self, log: &Path, parent: &Path) {
        let name = names::safe(log_names::stem(&file_name(log)));
        self.jobs.push(Job::new(vec![log.into()], parent.join(name)));
    }

    fn add_folder(&mut self, folder: &Path, parent: &Path) {
        let Ok(entries) = sorted_entries(folder) else {
            // As a job it fails with the reason, and the rest go on.
            self.jobs.push(Job::new(vec![folder.into()], parent.join(names::safe(&file_name(folder)))));
            return;
        };
        for path in entries.iter().filter(|path| !litter::is_hidden(&file_name(path))) {
            if path.is_dir() {
                if !is_output(path) && self.is_first_visit(path) {
                    self.add_folder(path, &parent.join(names::safe(&file_name(path))));
                }
            } else if is_log(path) {
                self.add_log(path, parent);
            }
        }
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

/// Whether an entry of a folder is a log, or is meant as one and should fail aloud if it cannot be read.
fn is_log(path: &Path) -> bool {
    let is_broken_link = !path.exists();
    if !path.is_file() && !is_broken_link {
        return false;
    }
    let name = file_name(path);
    if log_names::has_log_extension(&name) {
        return true;
    }
    match File::open(path).map_err(Into::into).and_then(canmill_parser::sniff) {
        Ok(_) => true,
        // An archive or a spreadsheet beside the logs is none, but `drive.log.xz` is meant as one.
        Err(canmill_parser::Error::Unsupported { .. }) => log_names::has_inner_log_extension(&name),
        Err(_) => false,
    }
}

/// An error if two jobs would have one output folder, or one's would lie inside another's.
fn check_names(jobs: &[Job]) -> Result<()> {
    let folded = |name: &Path| names::composed(&name.to_string_lossy().to_lowercase());
    let mut by_name: HashMap<String, &Job> = HashMap::new();
    for job in jobs {
        if let Some(other) = by_name.insert(folded(&job.name), job) {
            return Err(clash(other, job));
        }
    }
    for job in jobs {
        if let Some(outer) = job.name.ancestors().skip(1).find_map(|folder| by_name.get(&folded(folder))) {
            return Err(clash(outer, job));
        }
    }
    Ok(())
}

fn clash(first: &Job, second: &Job) -> Error {
    Error::usage(format!(
        "{} and {} would both be written to `{}`; rename one, or decode them into different folders",
        first.logs[0].display(),
        second.logs[0].display(),
        first.name.display(),
    ))
}

/// Why a folder that stands as a log cannot be decoded.
pub fn folder_error(folder: &Path) -> Error {
    match folder.read_dir() {
        Ok(_) => Error::at(folder, format!("this folder holds no {} log", formats::list(" or "))),
        Err(error) => Error::reading(folder, error),
    }
}
