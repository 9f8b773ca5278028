//! Joins the readers to the decoder proper.

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use canmill_decode::{Chunk, Setup, Source};
use canmill_frame::Batch;
use canmill_parser::ReaderBuilder;

use crate::config::{Catalog, LogTimes, Options};
use crate::input::{self, LogReader};
use crate::recording::Recording;
use crate::run::Run;
use crate::run::collector::Collector;
use crate::summary::Summary;
use crate::{Error, Progress, Result, jobs};

/// Checked sources and options, for any number of logs. It has threads of its own, and can be shared.
pub struct Decoder {
    pub(crate) setup: Setup,
    pub(crate) options: Options,
    pub(crate) pool: rayon::ThreadPool,
    pub(crate) reader: LogReader,
    warnings: Vec<String>,
}

/// Shows the names of the sources, and the options.
impl fmt::Debug for Decoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sources: Vec<_> = self.setup.sources().map(Source::name).collect();
        formatter
            .debug_struct("Decoder")
            .field("sources", &sources)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

/// Adds the remedy to an error about two sources that clash.
fn explain_clash(error: canmill_decode::Error) -> Error {
    let advice = match error {
        canmill_decode::Error::SameName(_) => {
            "name a device with --device NAME=MODEL, or a DBC file with `name` in a rig file"
        }
        _ => "give each its own IDs, or its own channel (--device MODEL,channel=can1 or --dbc can1=FILE)",
    };
    Error::usage(format!("{error}; {advice}")).caused_by(error)
}

/// Each DBC message's number and whether it is extended, since an ASC log may have the name in the place of the ID.
fn message_names(sources: &[Source]) -> HashMap<String, (u32, bool)> {
    let mut names = HashMap::new();
    for source in sources.iter().filter(|source| source.device().is_none()) {
        for message in &source.layout().frames {
            if let Some(id) = message.id.resolve(&[]) {
                names.insert(message.name.clone(), (id.number(), id.is_extended()));
            }
        }
    }
    names
}

impl Decoder {
    /// Loads the rig, layout and DBC files, and checks that no other source claims a device's ID.
    pub fn new(options: &Options) -> Result<Self> {
        Self::build(options, false)
    }

    /// A decoder that also counts the messages of every transport protocol in a log.
    pub(crate) fn with_survey(options: &Options) -> Result<Self> {
        Self::build(options, true)
    }

    fn build(options: &Options, survey: bool) -> Result<Self> {
        let catalog = Catalog::load(options)?;
        let parser = ReaderBuilder::new()
            .timezone(options.zone()?)
            .log_times(options.log_times.map(LogTimes::for_reader))
            .message_names(Arc::new(message_names(&catalog.sources)));
        let reader = LogReader { parser, strict: options.strict };
        let decoding = canmill_decode::Options { survey, ..options.for_decoder(catalog.detect)? };
        let setup = Setup::new(catalog.sources, decoding).map_err(explain_clash)?;
        Ok(Self {
            setup,
            options: options.clone(),
            pool: options.thread_pool()?,
            reader,
            warnings: catalog.warnings,
        })
    }

    /// What was passed over in the DBC files. Every summary starts its warnings with these.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Decodes one recording into memory. Several logs, or a folder of them, are taken as its parts.
    pub fn decode(&self, logs: &[PathBuf], progress: &dyn Progress) -> Result<Run> {
        let join = true;
        let job = self.pool.install(|| jobs::plan(logs, join))?.remove(0);
        self.pool.install(|| {
            let mut collector = Collector::default();
            let (recording, last_chunks) =
                self.read(&job.logs, progress, |_| {}, |chunks| collector.add(&chunks))?;
            collector.add(&last_chunks)?;
            Ok(collector.into_run(&self.summarise(&recording, &job.warnings)))
        })
    }

    pub(crate) fn summarise(&self, recording: &Recording, job_warnings: &[String]) -> Summary {
        recording.summary(&[&self.warnings, job_warnings].concat(), &self.options)
    }

    /// Decodes a recording. `observe` sees each batch, and `sink` gets all chunks but the last, which are returned.
    pub(crate) fn read(
        &self,
        logs: &[PathBuf],
        progress: &dyn Progress,
        mut observe: impl FnMut(&Batch) + Send,
        mut sink: impl FnMut(Vec<Chunk>) -> Result<()> + Send,
    ) -> Result<(Recording, Vec<Chunk>)> {
        let mut pass_on = |chunks: Vec<Chunk>| if chunks.is_empty() { Ok(()) } else { sink(chunks) };
        let mut decoder = canmill_decode::Decoder::new(&self.setup);
        let mut parts = Vec::new();
        for log in logs {
            check_present(log)?;
            let label = input::label(log);
            let in_this_log = |error| Error::failed_from(error).within(label.display());
            if logs.len() > 1 {
                decoder.begin_part(&label.to_string_lossy());
            }
            let part = self.reader.read(log, progress, |batch| {
                let chunks = decoder.push(batch).map_err(in_this_log)?;
                observe(batch);
                pass_on(chunks)
            })?;
            pass_on(decoder.end_part().map_err(in_this_log)?)?;
            parts.push(part);
        }
        let (last_chunks, outcome) = decoder.finish();
        Ok((Recording { parts, outcome }, last_chunks))
    }
}

/// An error if the log is missing or is a folder. Any other trouble shows when it is opened.
pub(crate) fn check_present(log: &Path) -> Result<()> {
    if input::is_stdin(log) {
        return Ok(());
    }
    match log.metadata() {
        Ok(metadata) if metadata.is_dir() => Err(jobs::folder_error(log)),
        Err(error) if input::is_missing(&error) => Err(input::missing(log, error)),
        _ => Ok(()),
    }
}
