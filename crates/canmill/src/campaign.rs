//! Decoding jobs into output folders: which run side by side, which are skipped, and what each may replace.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;

use crate::decoder::{Decoder, check_present};
use crate::fingerprint::Relation;
use crate::jobs::{self, Job};
use crate::output::{EarlierOutput, FolderWriter, Occupant, Stage, Workspace};
use crate::progress::{Progress, Uncounted, check_cancelled};
use crate::summary::Summary;
use crate::{Error, Result, input, paths};

/// Logs below this size take a thread each. Larger ones take all threads in turn, which bounds the memory.
const SMALL_LOG_BYTES: u64 = 4 << 20;

/// What became of a job.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// The output folder.
    pub folder: PathBuf,
    /// The content of its `summary.json`.
    pub summary: Value,
    /// The folder was there already, and [`Options::skip_existing`](crate::Options::skip_existing) is set.
    pub skipped: bool,
}

/// What became of a job, with the summary not yet as JSON, which for a log of many IDs takes much memory.
pub(crate) enum Finished {
    Decoded { folder: PathBuf, summary: Box<Summary> },
    Skipped(Box<EarlierOutput>),
}

impl From<Finished> for Written {
    fn from(finished: Finished) -> Self {
        match finished {
            Finished::Decoded { folder, summary } => {
                Self { folder, summary: summary.to_json(), skipped: false }
            }
            Finished::Skipped(earlier) => {
                Self { summary: earlier.summary.to_json(), folder: earlier.folder, skipped: true }
            }
        }
    }
}

impl Decoder {
    /// The jobs for these logs and folders. It is an error if two would have one output folder.
    ///
    /// [`Job::warnings`] tells of the files that were passed over.
    pub fn plan(&self, inputs: &[PathBuf]) -> Result<Vec<Job>> {
        // The search reads the start of some logs.
        self.pool.install(|| jobs::plan(inputs, self.options.join))
    }

    /// Decodes each job into its folder below `directory`, and tells `done` of it, from any thread.
    ///
    /// A job that fails does not stop the rest. Other processes may be at work in the same directory, and
    /// a job that was killed can simply be run again.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let logs = folder.path().join("logs");
    /// # let decoded = folder.path().join("decoded");
    /// # std::fs::create_dir(&logs)?;
    /// # std::fs::write(logs.join("drive.log"), "(1700000000.000000) can0 00000201#3001B00464FBF8\n")?;
    /// let mut options = canmill::Options::default();
    /// options.devices.push("tilt=dun-s2-15".into());
    /// options.format = canmill::Format::Csv;
    /// let decoder = canmill::Decoder::new(&options)?;
    ///
    /// let jobs = decoder.plan(&[logs])?;
    /// decoder.decode_to(&jobs, &decoded, &(), &|job, result| match result {
    ///     Ok(written) => println!("{} is done", written.folder.display()),
    ///     Err(error) => eprintln!("{} failed: {error}", job.name.display()),
    /// });
    /// assert!(decoded.join("drive/tilt/samples.csv").is_file());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn decode_to(
        &self,
        jobs: &[Job],
        directory: &Path,
        progress: &dyn Progress,
        done: &(dyn Fn(&Job, Result<Written>) + Sync),
    ) {
        self.run_jobs(jobs, directory, progress, &|job, result| done(job, result.map(Written::from)));
    }

    pub(crate) fn run_jobs(
        &self,
        jobs: &[Job],
        directory: &Path,
        progress: &dyn Progress,
        done: &(dyn Fn(&Job, Result<Finished>) + Sync),
    ) {
        let workspace = Workspace::new(directory);
        let run = |job: &Job| done(job, self.run_job(job, &workspace, progress));
        for group in jobs.chunk_by(|a, b| is_small(a) && is_small(b)) {
            if let [job] = group {
                self.pool.install(|| run(job));
                continue;
            }
            let next = AtomicUsize::new(0);
            self.pool.broadcast(|_| {
                while let Some(job) = group.get(next.fetch_add(1, Ordering::Relaxed)) {
                    run(job);
                }
            });
        }
    }

    fn run_job(&self, job: &Job, workspace: &Workspace, progress: &dyn Progress) -> Result<Finished> {
        check_cancelled(progress)?;
        check_job(job)?;

        // An earlier output that only the new tables can tell to be this recording's.
        let mut perhaps_to_skip = None;
        if let Occupant::Output(earlier) = Occupant::find(workspace.directory(), &job.name)? {
            match self.compare_before_decoding(&earlier, &job.logs, progress)? {
                Some(Relation::Same) => {
                    progress.advance(job.logs.iter().filter_map(|log| input::size(log)).sum());
                    return Ok(Finished::Skipped(earlier));
                }
                Some(Relation::Other) if !self.options.force => return Err(earlier.of_another_log()),
                None if self.options.skip_existing => perhaps_to_skip = Some(earlier),
                _ => earlier.check_untouched(self.options.force, None)?,
            }
        }

        let target = workspace.directory().join(&job.name);
        let stage = workspace.stage()?;
        let summary = self.write_folder(job, &stage, &target, progress)?;
        check_cancelled(progress)?;
        let compare = |earlier: &EarlierOutput| earlier.compare(&job.logs, &summary, stage.path(), progress);
        if let Some(earlier) = perhaps_to_skip
            && compare(&earlier)? == Relation::Same
        {
            return Ok(Finished::Skipped(earlier));
        }

        // Decoding may have taken minutes, in which anything may have been put there.
        stage.publish(&target, || match Occupant::find(workspace.directory(), &job.name)? {
            Occupant::Nothing => Ok(false),
            Occupant::EmptyFolder => Ok(true),
            Occupant::Output(earlier) => {
                if !self.options.force && compare(&earlier)? == Relation::Other {
                    return Err(earlier.of_another_log());
                }
                earlier.check_untouched(self.options.force, Some(stage.path()))?;
                Ok(true)
            }
        })?;
        Ok(Finished::Decoded { folder: target, summary: summary.into() })
    }

    /// Decodes a recording into `stage`. Messages name the files as they will be in `target`.
    fn write_folder(
        &self,
        job: &Job,
        stage: &Stage,
        target: &Path,
        progress: &dyn Progress,
    ) -> Result<Summary> {
        let mut folder = FolderWriter::new(stage.path(), target, self.options.format, self.setup.sources());
        let (recording, last_chunks) =
            self.read(&job.logs, progress, |_| {}, |chunks| folder.write(chunks))?;
        folder.write_last(last_chunks)?;
        folder.finish(&recording.outcome, self.summarise(&recording, &job.warnings))
    }

    /// How the logs stand to an earlier output, if that must and can be known before they are decoded.
    ///
    /// Otherwise it is left until afterwards, when their fingerprints are known and they need not be read twice.
    fn compare_before_decoding(
        &self,
        earlier: &EarlierOutput,
        logs: &[PathBuf],
        progress: &dyn Progress,
    ) -> Result<Option<Relation>> {
        // A pipe is refused unread: a refusal at its end would lose a live capture.
        if !logs.iter().all(|log| input::is_file(log)) {
            return Ok(Some(Relation::Other));
        }
        if !self.options.skip_existing {
            return Ok(None);
        }
        earlier.compare_unread(logs, progress, || {
            let (recording, _) = self.read(logs, &Uncounted(progress), |_| {}, |_| Ok(()))?;
            Ok(self.summarise(&recording, &[]))
        })
    }
}

fn is_small(job: &Job) -> bool {
    matches!(&job.logs[..], [log] if input::size(log).is_some_and(|size| size < SMALL_LOG_BYTES))
}

/// A job may come from [`Job::new`], and hold anything.
fn check_job(job: &Job) -> Result<()> {
    let names_a_folder = paths::stays_inside(&job.name) && job.name.file_name().is_some();
    if job.logs.is_empty() || !names_a_folder {
        return Err(Error::usage("a job needs a log, and a name inside the directory"));
    }
    job.logs.iter().try_for_each(|log| check_present(log))
}
