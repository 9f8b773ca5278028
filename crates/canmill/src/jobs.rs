//! From the logs and folders that the user gives to jobs, each with an output name of its own.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use canmill_parser::formats;

use crate::input::is_stdin;
use crate::log_search::{FoundLog, LogSearch};
use crate::output::names;
use crate::{Error, Result};

/// One recording to decode into one output folder.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Job {
    /// Its logs, in order.
    pub logs: Vec<PathBuf>,
    /// Its folder, relative to the output directory.
    pub name: PathBuf,
    /// Why files that look like logs were passed over in the search of folders. The first job of a plan has
    /// them all, and its summary has them after the [decoder's own](crate::Decoder::warnings).
    pub warnings: Vec<String>,
}

impl Job {
    /// A job from its parts, for sending one to another process.
    pub fn new(logs: Vec<PathBuf>, name: PathBuf) -> Self {
        Self { logs, name, warnings: Vec::new() }
    }
}

/// The jobs for these inputs: at least one, and exactly one if the logs are joined.
pub fn plan(inputs: &[PathBuf], join: bool) -> Result<Vec<Job>> {
    if inputs.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err(Error::usage("standard input can be read only once"));
    }
    let mut search = LogSearch::default();
    inputs.iter().for_each(|input| search.add_input(input));
    let LogSearch { found, mut notes, .. } = search;
    let mut jobs = without_copies(found, join, &mut notes);
    let Some(first) = jobs.first() else { return Err(Error::usage("no log is given")) };
    if join {
        let name = first.name.clone();
        jobs = vec![Job::new(jobs.into_iter().flat_map(|job| job.logs).collect(), name)];
    }
    check_names(&jobs)?;
    jobs[0].warnings = notes;
    Ok(jobs)
}

/// A job for each log, but those that may be copies give way: to a log with the same output folder, and
/// to any other kind of log if all are joined, since their frames would then come twice.
fn without_copies(found: Vec<FoundLog>, join: bool, notes: &mut Vec<String>) -> Vec<Job> {
    let (copies, originals): (Vec<_>, Vec<_>) = found.iter().partition(|log| log.may_be_copy);
    let joined_original = originals.first().filter(|_| join);
    let mut taken = TakenFolders::default();
    originals.iter().for_each(|log| taken.add(log));
    let mut passed_over = HashSet::new();
    for copy in copies {
        let Some(original) = taken.rival_of(copy).or(joined_original.copied()) else {
            taken.add(copy);
            continue;
        };
        let (path, original) = (copy.path.display(), original.path.display());
        notes.push(format!(
            "{path}: passed over, as it may be a copy of {original}; to decode it, give it by name"
        ));
        passed_over.insert(&copy.path);
    }
    let kept = found.iter().filter(|log| !(log.may_be_copy && passed_over.contains(&log.path)));
    kept.map(|log| Job::new(vec![log.path.clone()], log.name.clone())).collect()
}

/// The output folders that logs need, by their [`folded`] names.
#[derive(Default)]
struct TakenFolders<'a> {
    own: HashMap<String, &'a FoundLog>,
    /// Those that hold a log's own folder, at any depth.
    outer: HashMap<String, &'a FoundLog>,
}

impl<'a> TakenFolders<'a> {
    fn add(&mut self, log: &'a FoundLog) {
        self.own.entry(folded(&log.name)).or_insert(log);
        for folder in log.name.ancestors().skip(1) {
            self.outer.entry(folded(folder)).or_insert(log);
        }
    }

    /// A log whose folder is that of `log`, or lies around or inside it.
    fn rival_of(&self, log: &FoundLog) -> Option<&'a FoundLog> {
        let same_or_around = log.name.ancestors().find_map(|folder| self.own.get(&folded(folder)));
        same_or_around.or(self.outer.get(&folded(&log.name))).copied()
    }
}

/// A name as a file system that ignores case compares it.
fn folded(name: &Path) -> String {
    names::composed(&name.to_string_lossy().to_lowercase())
}

/// An error if two jobs would have one output folder, or one's would lie inside another's.
fn check_names(jobs: &[Job]) -> Result<()> {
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
