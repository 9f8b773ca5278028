//! From the options of `canmill report` to the page.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use indicatif::HumanCount;

use super::subject::Subject;
use super::{ReportArgs, scratch};
use crate::campaign::Finished;
use crate::cli::bar::Bar;
use crate::cli::{decode, terminal, wildcards};
use crate::output::OutputFile;
use crate::summary::Summary;
use crate::wording::count;
use crate::{Decoder, Error, Job, ManeuverOptions, Options, ReportOptions, Result, Run, input, paths};

/// The page that is asked for.
struct Page {
    options: ReportOptions,
    path: PathBuf,
    force: bool,
    quiet: bool,
}

pub fn run(args: ReportArgs) -> Result<()> {
    let subject = Subject::find(&wildcards::expand(args.inputs), &args.decoding)?;
    let mut options = ReportOptions::default();
    options.signals = args.signals;
    options.title = args.title;
    options.maneuvers = args.runs.choice.options(args.runs.senders)?;
    let path = args.output.unwrap_or_else(|| subject.default_output());
    let page = Page { options, path, force: args.force, quiet: args.decoding.quiet };

    let decoding = args.decoding.options;
    let job = match subject {
        Subject::Folder(folder) => return page.write(&folder, &decoding.thread_pool()?),
        Subject::Recording(job) => job,
    };
    let decoder = Decoder::new(&decoding)?;
    page.check_path(&job, &decoding)?;
    let path = page.path.clone();
    let decode_and_write = move |directory: PathBuf| {
        let folder = page.decode(&decoder, &job, &directory)?;
        page.write(&folder, &decoder.pool)
    };
    scratch::with_folder(&path, Box::new(decode_and_write))
}

impl Page {
    /// Finds what is wrong with the page's path before the log is read.
    fn check_path(&self, job: &Job, decoding: &Options) -> Result<()> {
        if paths::is_stream(&self.path) {
            return Ok(());
        }
        let mut read = job.logs.iter().chain(&decoding.dbcs).chain(&decoding.layouts).chain(&decoding.rig);
        if read.any(|file| paths::lead_to_one_file(file, &self.path)) {
            let message = "is a file that the report is made from; give the page another name with -o";
            return Err(Error::usage(message).within(self.path.display()));
        }
        let file = OutputFile::create(&self.path, self.force)?;
        // A refusal at the end of a pipe would lose a live capture.
        if job.logs.iter().all(|log| input::is_file(log)) { Ok(()) } else { file.check_now() }
    }

    /// Does what `canmill decode` does, and returns the output folder, which is below `directory`.
    fn decode(&self, decoder: &Decoder, job: &Job, directory: &Path) -> Result<PathBuf> {
        if !self.quiet {
            decoder.warnings().iter().chain(&job.warnings).for_each(terminal::warning);
        }
        let bar = Bar::new(job.logs.iter().map(PathBuf::as_path), self.quiet);
        let finished = OnceLock::new();
        decoder.run_jobs(std::slice::from_ref(job), directory, &bar, &|_, result| drop(finished.set(result)));
        drop(bar);
        let Some(Finished::Decoded { folder, summary }) = finished.into_inner().transpose()? else {
            unreachable!("a job in an empty directory is decoded or fails");
        };

        let log = input::label(&job.logs[0]);
        if !self.quiet {
            decode::print_warnings(job, &summary, decoder.warnings().len() + job.warnings.len());
        }
        if let Some(reason) = why_nothing_to_report(&summary) {
            return Err(Error::at(log, format!("no report is written, since {reason}")));
        }
        if !self.quiet && !paths::is_stream(&self.path) {
            let decoded = HumanCount(summary.frames.decoded);
            let read = count(summary.frames.read, "frame");
            let details = decode::describe_details(&summary);
            // The page is the result, so a closed standard output does not stop the work.
            drop(terminal::print(&format!("{}: decoded {decoded} of {read}\n{details}", log.display())));
        }
        Ok(folder)
    }

    fn write(&self, folder: &Path, pool: &rayon::ThreadPool) -> Result<()> {
        let run = Run::open(folder)?;
        pool.install(|| run.write_report(&self.options, &self.path, self.force, &Bar::hidden()))?;
        if self.quiet {
            return Ok(());
        }
        self.warn_of_runs(&run);
        terminal::print_written("the report", &self.path)
    }

    /// The page says this too, but whoever asks for certain runs should not have to open it to find a mistake.
    fn warn_of_runs(&self, run: &Run) {
        if self.options.maneuvers == ManeuverOptions::default() {
            return;
        }
        match run.maneuvers(&self.options.maneuvers, &Bar::hidden()) {
            Ok(found) => found.warnings.iter().for_each(terminal::warning),
            Err(error) => terminal::warning(format_args!("the report lists no runs: {error}")),
        }
    }
}

fn why_nothing_to_report(summary: &Summary) -> Option<&'static str> {
    if summary.sources.iter().any(|source| !source.tables.is_empty()) {
        None
    } else if summary.frames.read == 0 {
        Some("it holds no frames")
    } else if summary.frames.decoded == 0 {
        Some("nothing was decoded; give its bus's database with --dbc, or see its IDs with `canmill inspect`")
    } else {
        Some("no row was decoded; check any --from and --to against the span that `canmill inspect` gives")
    }
}
