//! Joins the readers, the decoder and the writers.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use canmill_decode::{Chunk, Setup, Source};
use canmill_layout::FrameId;
use canmill_parser::{Batch, ReaderBuilder};
use serde_json::Value;

use crate::config::{Catalog, time};
use crate::fingerprint::Relation;
use crate::input::{self, Progress, Uncounted};
use crate::output::{Existing, Folder, Place, Workspace};
use crate::run::Collector;
use crate::summary::Recording;
use crate::{Error, Job, LogTimes, Options, Result, Run, jobs};

/// Logs below this size take a thread each. Larger ones take all threads in turn, which bounds the memory.
const SMALL_LOG: u64 = 4 << 20;

/// What became of a job.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// The output folder.
    pub folder: PathBuf,
    /// The content of its `summary.json`.
    pub summary: Value,
    /// The folder was there already, and [`Options::skip_existing`] is set.
    pub skipped: bool,
}

/// Checked sources and options, for any number of logs.
pub struct Decoder {
    pub(crate) setup: Setup,
    pub(crate) options: Options,
    pub(crate) reader: ReaderBuilder,
    pub(crate) pool: rayon::ThreadPool,
    warnings: Vec<String>,
}

fn explain(error: canmill_decode::Error) -> Error {
    let advice = match error {
        canmill_decode::Error::SameName(_) => {
            "name a device with --device NAME=MODEL, or a DBC file with `name` in a rig file"
        }
        _ => "give each its own IDs, or its own channel (--device MODEL,channel=can1 or --dbc can1=FILE)",
    };
    Error::usage(format!("{error}; {advice}"))
}

/// An ASC log may have a message's name in the place of its ID.
fn message_names(sources: &[Source]) -> HashMap<String, (u32, bool)> {
    let frames =
        sources.iter().filter(|source| source.device().is_none()).flat_map(|source| &source.layout().frames);
    let entry = |frame: &canmill_layout::FrameLayout| match frame.id {
        FrameId::Fixed(id) | FrameId::J1939(id) => {
            Some((frame.name.clone(), (id.number(), id.is_extended())))
        }
        FrameId::Setting { .. } => None,
    };
    frames.filter_map(entry).collect()
}

impl Decoder {
    /// Loads the rig, layout and DBC files, and checks that no two sources claim one ID.
    pub fn new(options: &Options) -> Result<Self> {
        let catalog = Catalog::load(options)?;
        let reader = ReaderBuilder::new()
            .timezone(time::zone(options.timezone.as_deref())?)
            .log_times(options.log_times.map(LogTimes::for_reader));
        Ok(Self {
            reader: reader.message_names(Arc::new(message_names(&catalog.sources))),
            setup: Setup::new(catalog.sources, options.for_decoder(catalog.detect)?).map_err(explain)?,
            options: options.clone(),
            pool: options.thread_pool()?,
            warnings: catalog.warnings,
        })
    }

    /// What was passed over in the DBC files. Every summary starts its warnings with these.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Decodes one recording into memory. Several logs, or a folder of them, are taken as its parts.
    pub fn decode(&self, logs: &[PathBuf], progress: &dyn Progress) -> Result<Run> {
        let logs = jobs::plan(logs, true)?.remove(0).logs;
        self.pool.install(|| {
            let mut collector = Collector::default();
            let (recording, last) = self.read(&logs, progress, |_| {}, |chunks| collector.add(&chunks))?;
            collector.add(&last)?;
            Ok(collector.into_run(recording.summary(&self.warnings, &self.options)))
        })
    }

    /// The jobs for these logs and folders. It is an error if two would have one output folder.
    pub fn plan(&self, inputs: &[PathBuf]) -> Result<Vec<Job>> {
        jobs::plan(inputs, self.options.join)
    }

    /// Decodes each job into its folder below `directory`, and tells `done` of it, from any thread.
    ///
    /// A job that fails does not stop the rest. Other processes may be at work in the same directory, and
    /// a job that was killed can simply be run again.
    pub fn decode_to(
        &self,
        jobs: &[Job],
        directory: &Path,
        progress: &dyn Progress,
        done: &(dyn Fn(&Job, Result<Written>) + Sync),
    ) {
        let workspace = Workspace::new(directory);
        let run = |job: &Job| done(job, self.write(job, &workspace, progress));
        let is_small = |job: &Job| matches!(&job.logs[..], [log] if input::size(log).is_some_and(|size| size < SMALL_LOG));
        for group in jobs.chunk_by(|a, b| is_small(a) && is_small(b)) {
            let next = AtomicUsize::new(0);
            match group {
                [job] => self.pool.install(|| run(job)),
                _ => drop(self.pool.broadcast(|_| {
                    std::iter::from_fn(|| group.get(next.fetch_add(1, Ordering::Relaxed))).for_each(run)
                })),
            }
        }
    }

    fn write(&self, job: &Job, workspace: &Workspace, progress: &dyn Progress) -> Result<Written> {
        if progress.cancelled() {
            return Err(Error::cancelled());
        }
        let below = job.name.components().all(|part| matches!(part, Component::Normal(_)))
            && job.name.file_name().is_some();
        if job.logs.is_empty() || !below {
            return Err(Error::usage("a job needs a log, and a name inside the directory"));
        }
        job.logs.iter().try_for_each(|log| check_present(log))?;
        let target = workspace.directory().join(&job.name);
        let force = self.options.force;
        let find_existing = || Existing::find(workspace.directory(), &job.name);
        let mut undecided = None;
        if let Place::Output(existing) = find_existing()? {
            match self.compare_before_decoding(&existing, &job.logs, progress)? {
                Some(Relation::Same) => {
                    job.logs.iter().for_each(|log| progress.advance(input::size(log).unwrap_or(0)));
                    return Ok(Written { folder: target, summary: existing.summary, skipped: true });
                }
                Some(Relation::Other) if !force => return Err(existing.of_another_log()),
                None if self.options.skip_existing => undecided = Some(existing),
                _ => existing.check_untouched(force, None)?,
            }
        }
        let stage = workspace.stage()?;
        let mut folder = Folder::new(stage.path(), &target, self.options.format, self.setup.sources());
        let (recording, last) = self.read(&job.logs, progress, |_| {}, |chunks| folder.write(chunks))?;
        let summary =
            folder.finish(last, &recording.outcome, recording.summary(&self.warnings, &self.options))?;
        if progress.cancelled() {
            return Err(Error::cancelled());
        }
        if let Some(existing) = undecided
            && existing.compare(&job.logs, &summary, stage.path(), progress)? == Relation::Same
        {
            return Ok(Written { folder: target, summary: existing.summary, skipped: true });
        }
        // Decoding may have taken minutes, in which anything may have been put there.
        stage.publish(&target, || {
            let existing = match find_existing()? {
                Place::Free => return Ok(false),
                Place::EmptyFolder => return Ok(true),
                Place::Output(existing) => existing,
            };
            if !force && existing.compare(&job.logs, &summary, stage.path(), progress)? == Relation::Other {
                return Err(existing.of_another_log());
            }
            existing.check_untouched(force, Some(stage.path()))?;
            Ok(true)
        })?;
        Ok(Written { folder: target, summary, skipped: false })
    }

    /// How the logs stand to an earlier output, if that must be known before they are decoded.
    ///
    /// Otherwise it is left until afterwards, when their fingerprints are known and they need not be read twice.
    fn compare_before_decoding(
        &self,
        existing: &Existing,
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
        let summarise = || {
            let (recording, _) = self.read(logs, &Uncounted(progress), |_| {}, |_| Ok(()))?;
            Ok(recording.summary(&self.warnings, &self.options))
        };
        existing.compare_unread(logs, progress, summarise)
    }

    /// Reads a recording. `observe` sees each batch, and `sink` gets all chunks but the last, which are returned.
    pub(crate) fn read(
        &self,
        logs: &[PathBuf],
        progress: &dyn Progress,
        mut observe: impl FnMut(&Batch) + Send,
        mut sink: impl FnMut(Vec<Chunk>) -> Result<()> + Send,
    ) -> Result<(Recording, Vec<Chunk>)> {
        let mut decoder = canmill_decode::Decoder::new(&self.setup);
        let mut reports = Vec::new();
        let mut fingerprints = Vec::new();
        for log in logs {
            check_present(log)?;
            let at_log = |error| Error::at(input::label(log), error);
            if logs.len() > 1 {
                decoder.begin_part(&input::label(log).to_string_lossy());
            }
            let (report, fingerprint) =
                input::read_log(log, (&self.reader, self.options.strict), progress, |batch| {
                    let chunks = decoder.push(batch).map_err(at_log)?;
                    observe(batch);
                    if chunks.is_empty() { Ok(()) } else { sink(chunks) }
                })?;
            let chunks = decoder.end_part().map_err(at_log)?;
            if !chunks.is_empty() {
                sink(chunks)?;
            }
            reports.push(report);
            fingerprints.push(fingerprint);
        }
        let (last, outcome) = decoder.finish();
        Ok((Recording { logs: logs.to_vec(), reports, fingerprints, outcome }, last))
    }
}

fn check_present(log: &Path) -> Result<()> {
    match log.metadata() {
        _ if input::is_stdin(log) => Ok(()),
        Ok(metadata) if metadata.is_dir() => Err(jobs::folder_error(log)),
        Err(error) if input::is_missing(&error) => Err(input::missing(log)),
        _ => Ok(()),
    }
}
