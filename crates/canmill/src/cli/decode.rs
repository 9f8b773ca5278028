//! `canmill decode`.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use indicatif::HumanCount;

use super::account::describe_sources;
use super::bar::Bar;
use super::reading::ReadingArgs;
use super::sources::SourceArgs;
use super::{status, terminal, wildcards};
use crate::campaign::Finished;
use crate::summary::Summary;
use crate::wording::{count, counts};
use crate::{Decoder, Error, ErrorKind, Format, Job, Options, Progress, Result, TimeUnit, input};

/// Double quotes are the only ones that sh, cmd and PowerShell all take. PowerShell needs them around a comma.
/// A line of 80 columns or more would be wrapped in a console, and could not be pasted.
const EXAMPLES: &str = r#"Examples:
  canmill decode drive.blf
  canmill decode drive.log --dbc can0=car.dbc --device "correvit-s,id=0x6F0"
  canmill decode campaign/ --rig rig.toml -o tables --skip-existing
  canmill decode part1.log part2.log --join --signals "*.distance_m""#;

const SHELL_EXAMPLE: &str = if cfg!(windows) {
    r#"  canmill decode "*.blf" --dbc car.dbc"#
} else {
    "  candump -L -n 100000 can0 | canmill decode -"
};

/// Decode logs into tables, DBC files and a summary
#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = format!("{EXAMPLES}\n{SHELL_EXAMPLE}"))]
pub struct DecodeArgs {
    /// Logs, folders of logs, or - for standard input
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// The directory that gets a folder for each log
    #[arg(short, long, value_name = "DIR", default_value = "decoded")]
    output: PathBuf,
    /// The file format of the tables
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Keep only the columns whose source.table.column matches; repeatable
    #[arg(long, value_name = "GLOB")]
    signals: Vec<String>,
    #[command(flatten)]
    content: ContentArgs,
    /// The unit of the timestamps
    #[arg(long, value_enum, default_value_t)]
    time_unit: TimeUnit,
    /// The logs are parts of one recording: one output, with the counters carried across
    #[arg(long)]
    join: bool,
    /// Leave a log alone if its output is there, and it has not grown since
    #[arg(long)]
    skip_existing: bool,
    /// Replace the output of another recording with the same name, or one with an edited file
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    sources: SourceArgs,
}

// What goes into the tables, which `report` asks too. Clap would take a doc comment for the command's description.
#[derive(clap::Args)]
pub struct ContentArgs {
    /// Give value-table names as categoricals in place of numbers
    #[arg(long)]
    labels: bool,
    /// Keep the numbers of J1939's and NMEA 2000's codes for "error" and "not available"
    #[arg(long)]
    keep_unavailable: bool,
    /// Add J1939's fault codes, and the messages of transport protocols as bytes
    #[arg(long)]
    diagnostics: bool,
}

impl ContentArgs {
    pub fn add_to(self, options: Options) -> Options {
        let Self { labels, keep_unavailable, diagnostics } = self;
        Options { labels, keep_unavailable, diagnostics, ..options }
    }
}

/// The number of jobs that ended in each way.
#[derive(Default)]
struct Tally {
    decoded: u64,
    skipped: u64,
    failed: u64,
}

impl Tally {
    /// A cancelled job is not counted.
    fn add(&mut self, result: &Result<Finished>) {
        match result {
            Ok(Finished::Skipped(_)) => self.skipped += 1,
            Ok(_) => self.decoded += 1,
            Err(error) if error.kind() == ErrorKind::Cancelled => {}
            Err(_) => self.failed += 1,
        }
    }
}

/// Returns the exit status. A closed standard output is ignored, since the folders are the result.
pub fn run(args: DecodeArgs) -> Result<u8> {
    let quiet = args.reading.quiet;
    let options = args.reading.add_to(Options {
        format: args.format,
        signals: args.signals,
        time_unit: args.time_unit,
        join: args.join,
        skip_existing: args.skip_existing,
        force: args.force,
        ..args.content.add_to(args.sources.into_options())
    });
    let decoder = Decoder::new(&options)?;
    let jobs = decoder.plan(&wildcards::expand(args.logs))?;
    if !quiet {
        decoder
            .warnings()
            .iter()
            .chain(jobs.iter().flat_map(|job| &job.warnings))
            .for_each(terminal::warning);
    }

    let bar = Bar::new(jobs.iter().flat_map(|job| &job.logs).map(PathBuf::as_path), quiet);
    let tally = Mutex::new(Tally::default());
    decoder.run_jobs(&jobs, &args.output, &bar, &|job, result| {
        // The lock also keeps the lines of one job together.
        let mut tally = tally.lock().unwrap_or_else(PoisonError::into_inner);
        tally.add(&result);
        match result {
            Ok(_) if quiet => {}
            Ok(finished) => {
                let printed_warnings = decoder.warnings().len() + job.warnings.len();
                bar.suspend(|| print_result(job, &finished, printed_warnings, jobs.len() == 1))
            }
            Err(error) if error.kind() == ErrorKind::Cancelled => {}
            Err(error) => bar.suspend(|| terminal::error(error)),
        }
    });
    let Tally { decoded, skipped, failed } = tally.into_inner().unwrap_or_else(PoisonError::into_inner);
    let some_are_left = decoded + skipped + failed < jobs.len() as u64;
    if bar.cancelled() && some_are_left {
        return Err(Error::cancelled());
    }
    drop(bar);

    if jobs.len() > 1 && !quiet {
        let logs = count(decoded, "log");
        let directory = args.output.display();
        drop(terminal::print(&format!(
            "{logs} decoded into {directory}, {skipped} skipped, {failed} failed\n"
        )));
    }
    Ok(if failed > 0 { status::FAILED } else { status::DONE })
}

fn print_result(job: &Job, finished: &Finished, printed_warnings: usize, in_detail: bool) {
    let log = input::label(&job.logs[0]).display();
    let (folder, summary) = match finished {
        Finished::Decoded { folder, summary } => (folder.display(), summary),
        Finished::Skipped(earlier) => {
            drop(terminal::print(&format!("{log}: skipped, {} is there\n", earlier.folder.display())));
            return;
        }
    };
    print_warnings(job, summary, printed_warnings);
    let decoded = HumanCount(summary.frames.decoded);
    let read = count(summary.frames.read, "frame");
    let mut text = format!("{log}: decoded {decoded} of {read} into {folder}\n");
    if in_detail {
        text += &describe_details(summary);
    }
    drop(terminal::print(&text));
}

/// The first `printed_warnings` of a summary are about the DBC files and the search, and have been printed already.
pub fn print_warnings(job: &Job, summary: &Summary, printed_warnings: usize) {
    let log = input::label(&job.logs[0]).display();
    for warning in summary.warnings.iter().skip(printed_warnings) {
        let names_a_log =
            job.logs.iter().any(|log| warning.starts_with(&*input::label(log).to_string_lossy()));
        if names_a_log {
            terminal::warning(warning);
        } else {
            terminal::warning(format!("{log}: {warning}"));
        }
    }
}

pub fn describe_details(summary: &Summary) -> String {
    let frames = &summary.frames;
    let mut text = describe_sources(&summary.sources);
    if !summary.events.is_empty() {
        text += &format!("  events: {}\n", counts(&summary.events));
    }
    if frames.duplicate > 0 {
        text += &format!("  repeated: {}\n", count(frames.duplicate, "frame"));
    }
    if frames.unmatched > 0 {
        let ids = count(summary.unmatched_ids.len() as u64, "ID");
        text += &format!("  unmatched: {} on {ids}\n", count(frames.unmatched, "frame"));
    }
    if !summary.skipped.is_empty() {
        text += &format!("  skipped: {}\n", counts(&summary.skipped));
    }
    text
}
