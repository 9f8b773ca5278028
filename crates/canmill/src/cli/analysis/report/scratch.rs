//! A temporary folder for the tables of a log, so that they need not fit into memory.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, fs, panic, process, thread};

use crate::cli::interrupt;
use crate::output::Workspace;
use crate::progress::INTERRUPT_LAG;
use crate::{Error, Result, paths};

/// How long the work gets to stop after Ctrl-C. It leaves time to remove the folder before the process is ended.
const TIME_TO_STOP: Duration = Duration::from_secs(1);

/// Gives `work` an empty folder, and removes that however the work ends. What a kill leaves, the next run removes.
///
/// The folder is beside `output`, since the system's temporary folder is often small or held in memory.
pub fn with_folder(output: &Path, work: Box<dyn FnOnce(PathBuf) -> Result<()> + Send>) -> Result<()> {
    if !paths::is_stream(output) {
        let target = paths::follow_links(output);
        return work_below(target.parent().unwrap_or(Path::new("")), work);
    }
    let directory = env::temp_dir().join(format!("canmill-report-{}", process::id()));
    let result = work_below(&directory, work);
    drop(fs::remove_dir(directory));
    result
}

/// The work has a thread of its own, since at Ctrl-C it may be waiting for input that never comes.
fn work_below(directory: &Path, work: Box<dyn FnOnce(PathBuf) -> Result<()> + Send>) -> Result<()> {
    let workspace = Workspace::new(directory);
    let stage = workspace.stage()?;
    let folder = stage.path().to_owned();
    let (sender, outcome) = mpsc::channel();
    let worker = thread::Builder::new().spawn(move || drop(sender.send(work(folder))));
    let worker = worker.map_err(|error| Error::failed(format!("cannot start threads: {error}")))?;
    while !interrupt::has_come() {
        match outcome.recv_timeout(INTERRUPT_LAG) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                panic::resume_unwind(worker.join().expect_err("only a panic ends the work without a result"))
            }
        }
    }
    outcome.recv_timeout(TIME_TO_STOP).unwrap_or_else(|_| Err(Error::cancelled()))
}
