//! What the report is of: a recording that is yet to be decoded, or an output folder.

use std::path::{Path, PathBuf};

use super::Decoding;
use crate::decoder::check_present;
use crate::summary::is_output;
use crate::{Error, Job, Result, input, jobs, log_names};

pub enum Subject {
    Recording(Job),
    /// Any folder that is none of logs. Opening it tells what is wrong with it, if anything.
    Folder(PathBuf),
}

impl Subject {
    pub fn find(inputs: &[PathBuf], decoding: &Decoding) -> Result<Self> {
        if let Some(folder) = inputs.iter().find(|path| !input::is_stdin(path) && is_output(path)) {
            check_nothing_to_decode(inputs, decoding).map_err(|error| error.within(folder.display()))?;
            return Ok(Self::Folder(folder.clone()));
        }
        let as_one_job = true;
        let job = jobs::plan(inputs, as_one_job)?.remove(0);
        let join = decoding.options.join;
        match inputs {
            [folder] if !join && !input::is_stdin(folder) && folder.is_dir() => {
                // The search gives a folder without logs as if it were one.
                let log = &job.logs[0];
                if log == folder {
                    Ok(Self::Folder(folder.clone()))
                } else {
                    Err(folder_of_logs(folder, log))
                }
            }
            [first, second, ..] if !join => Err(Error::usage(format!(
                "a report is of one recording, and both {} and {} are given; \
                 make one for each, or add --join if they are its parts",
                input::label(first).display(),
                input::label(second).display(),
            ))),
            _ => job.logs.iter().try_for_each(|log| check_present(log)).map(|()| Self::Recording(job)),
        }
    }

    /// The page's file if the user names none: `drive.html`, in the current folder.
    pub fn default_output(&self) -> PathBuf {
        let named_after = match self {
            Self::Recording(job) => job.name.clone(),
            // `.` has no name of its own.
            Self::Folder(folder) => folder.canonicalize().unwrap_or_else(|_| folder.clone()),
        };
        format!("{}.html", log_names::file_name(&named_after)).into()
    }
}

fn check_nothing_to_decode(inputs: &[PathBuf], decoding: &Decoding) -> Result<()> {
    if inputs.len() > 1 {
        return Err(Error::usage("is a log's output folder, and a report is of one; give it alone"));
    }
    if !decoding.only_for_logs.is_empty() {
        let options = decoding.only_for_logs.join(", ");
        return Err(Error::usage(format!(
            "is decoded already, so {options} cannot be applied; give the log in its place"
        )));
    }
    Ok(())
}

fn folder_of_logs(folder: &Path, first_log: &Path) -> Error {
    let message = format!(
        "is a folder of logs, and a report is of one recording; \
         give one, such as {}, or add --join if they are its parts",
        first_log.display()
    );
    Error::usage(message).within(folder.display())
}
