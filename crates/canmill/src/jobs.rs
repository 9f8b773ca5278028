//! From the logs and folders that the user gives to jobs, each with an output name of its own.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::path::{Path, PathBuf};

use canmill_parser::{formats, is_log_extension};

use crate::input::is_stdin;
use crate::output::{is_output, litter, names};
use crate::{Error, Result};

const COMPRESSED: [&str; 4] = ["gz", "gzip", "zst", "zstd"];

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

fn strip(name: &str, wanted: impl Fn(&str) -> bool) -> Option<&str> {
    name.rsplit_once('.')
        .filter(|(stem, extension)| !stem.is_empty() && wanted(&extension.to_lowercase()))
        .map(|(stem, _)| stem)
}

fn uncompressed(name: &str) -> &str {
    strip(name, |extension| COMPRESSED.contains(&extension)).unwrap_or(name)
}

/// A file's name without its extensions. The dots of a date or a version stay.
fn stem(name: &str) -> &str {
    let is_extension = |text: &str| {
        text.starts_with(|c: char| c.is_ascii_alphabetic()) && text.chars().all(char::is_alphanumeric)
    };
    let name = uncompressed(name);
    let mut name = strip(name, is_extension).unwrap_or(name);
    while let Some(shorter) = strip(name, is_log_extension) {
        name = shorter;
    }
    name
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// A file with a log's extension is meant as one, so it fails aloud if it cannot be read.
/// An archive or a spreadsheet beside the logs is none, but `drive.log.xz` is meant as one.
fn is_log(path: &Path) -> bool {
    let name = file_name(path);
    let has_extension = |name: &str| strip(name, is_log_extension).is_some();
    let sniffed = || File::open(path).map_err(Into::into).and_then(canmill_parser::sniff);
    has_extension(uncompressed(&name))
        || match sniffed() {
            Ok(_) => true,
            Err(canmill_parser::Error::Unsupported { .. }) => {
                strip(&name, |_| true).is_some_and(has_extension)
            }
            Err(_) => false,
        }
}

/// Orders `part9` before `part10`, as the parts of a recording are numbered.
pub fn natural_key(path: &Path) -> (Vec<(usize, Vec<u8>)>, PathBuf) {
    let name = file_name(path);
    let piece = |piece: &[u8]| match piece[0].is_ascii_digit() {
        true => {
            let digits: Vec<_> = piece.iter().copied().skip_while(|&digit| digit == b'0').collect();
            (digits.len() + 1, digits)
        }
        false => (0, piece.to_vec()),
    };
    (
        stem(&name).as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(piece).collect(),
        path.into(),
    )
}

/// Adds the logs below a folder. Hidden entries, system folders and canmill's own output are passed over.
fn walk(folder: &Path, below: &Path, seen: &mut HashSet<PathBuf>, jobs: &mut Vec<Job>) {
    let entries = folder
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>());
    let Ok(mut entries) = entries else {
        // As a job it fails with the reason, and the rest go on.
        return jobs.push(Job::new(vec![folder.into()], below.join(names::safe(&file_name(folder)))));
    };
    entries.sort_by_cached_key(|path| natural_key(path));
    for path in entries.into_iter().filter(|path| !litter::is_hidden(&file_name(path))) {
        let name = file_name(&path);
        if path.is_dir() {
            if !is_output(&path) && path.canonicalize().is_ok_and(|real| seen.insert(real)) {
                walk(&path, &below.join(names::safe(&name)), seen, jobs);
            }
        } else if (path.is_file() || !path.exists()) && is_log(&path) {
            jobs.push(Job::new(vec![path], below.join(names::safe(stem(&name)))));
        }
    }
}

/// The jobs for these inputs. A folder with no logs stays a job, which fails when it is run.
pub fn plan(inputs: &[PathBuf], join: bool) -> Result<Vec<Job>> {
    if inputs.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err(Error::usage("standard input can be read only once"));
    }
    let mut jobs = Vec::new();
    for input in inputs {
        let before = jobs.len();
        if input.is_dir() && !is_stdin(input) {
            walk(input, Path::new(""), &mut input.canonicalize().into_iter().collect(), &mut jobs);
        }
        if jobs.len() == before {
            let name = if is_stdin(input) { "stdin".into() } else { names::safe(stem(&file_name(input))) };
            jobs.push(Job::new(vec![input.clone()], name.into()));
        }
    }
    let name = jobs.first().ok_or_else(|| Error::usage("no log is given"))?.name.clone();
    if join {
        return Ok(vec![Job::new(jobs.into_iter().flat_map(|job| job.logs).collect(), name)]);
    }
    let key = |path: &Path| names::composed(&path.to_string_lossy().to_lowercase());
    let mut taken: HashMap<String, &Job> = HashMap::new();
    let clash = |a: &Job, b: &Job| {
        let (first, second, name) = (a.logs[0].display(), b.logs[0].display(), a.name.display());
        Error::usage(format!(
            "{first} and {second} would both be written to `{name}`; rename one, or decode them into different folders"
        ))
    };
    for job in &jobs {
        if let Some(other) = taken.insert(key(&job.name), job) {
            return Err(clash(other, job));
        }
    }
    let outer = |job: &Job| job.name.ancestors().skip(1).find_map(|folder| taken.get(&key(folder)).copied());
    jobs.iter().try_for_each(|job| outer(job).map_or(Ok(()), |other| Err(clash(other, job))))?;
    Ok(jobs)
}

/// Why a folder that stands as a log cannot be decoded.
pub fn folder_error(folder: &Path) -> Error {
    match folder.read_dir() {
        Ok(_) => Error::at(folder, format!("this folder holds no {} log", formats::list(" or "))),
        Err(error) => Error::reading(folder, error),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_loses_its_extensions_and_keeps_its_dots() {
        for (name, expected) in [
            ("drive.blf", "drive"),
            ("drive.LOG.gz", "drive"),
            ("drive.asc.txt", "drive"),
            ("run.2024.05.01.asc.zst", "run.2024.05.01"),
            ("run.v2.log", "run.v2"),
            ("drive.log.1", "drive.log.1"),
            ("drive", "drive"),
        ] {
            assert_eq!(stem(name), expected);
        }
    }

    #[test]
    fn numbered_parts_sort_by_their_numbers() {
        let mut names = ["d_10.log", "d_9.log", "d.log", "d_011.log"].map(Path::new);
        names.sort_by_key(|path| natural_key(path));
        assert_eq!(names, ["d.log", "d_9.log", "d_10.log", "d_011.log"].map(Path::new));
    }
}
