//! `canmill decode`.

use std::path::PathBuf;
use std::sync::Mutex;

use serde_json::Value;

use super::sources::Sources;
use super::terminal::{self, Bar, count, counts, items, shown};
use super::wildcards;
use crate::{
    Decoder, Error, ErrorKind, Format, Job, LogTimes, Options, Progress, Result, TimeUnit, Written, input,
};

/// A source with more tables than this gets their number, not their names.
const NAMED_TABLES: usize = 6;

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
pub struct Args {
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
    /// Keep the rows from here on: seconds into the log, or a date and time
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Keep the rows before this
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// Give value-table names as categoricals in place of numbers
    #[arg(long)]
    labels: bool,
    /// The zone of times that name none, as in ASC and BLF headers [default: UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<String>,
    /// How to read the times of a text log [default: its header and its values decide]
    #[arg(long, value_enum, value_name = "KIND")]
    log_times: Option<LogTimes>,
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
    /// Fail on a damaged log, or one whose logger says it lost frames
    #[arg(long)]
    strict: bool,
    /// The number of threads [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Print only errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    sources: Sources,
}

#[derive(Default)]
struct Tally {
    decoded: u64,
    skipped: u64,
    failed: u64,
}

pub fn run(args: Args) -> Result<u8> {
    let (output, quiet) = (&args.output, &args.quiet);
    let decoder = Decoder::new(&Options {
        format: args.format,
        signals: args.signals,
        from: args.from,
        to: args.to,
        labels: args.labels,
        timezone: args.timezone,
        log_times: args.log_times,
        time_unit: args.time_unit,
        join: args.join,
        skip_existing: args.skip_existing,
        force: args.force,
        strict: args.strict,
        threads: args.threads,
        ..args.sources.into()
    })?;
    let jobs = decoder.plan(&wildcards::expand(args.logs))?;
    decoder.warnings().iter().filter(|_| !quiet).for_each(|warning| terminal::complain("warning", warning));
    let bar = Bar::new(jobs.iter().flat_map(|job| &job.logs).map(PathBuf::as_path), *quiet);
    let tally = Mutex::new(Tally::default());
    decoder.decode_to(&jobs, output, &bar, &|job, result| {
        let mut tally = tally.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        match result {
            Ok(written) => {
                *(if written.skipped { &mut tally.skipped } else { &mut tally.decoded }) += 1;
                if !quiet {
                    bar.suspend(|| tell(job, &written, decoder.warnings().len(), jobs.len() == 1));
                }
            }
            Err(error) if error.kind() == ErrorKind::Cancelled => {}
            Err(error) => {
                tally.failed += 1;
                bar.suspend(|| terminal::complain("error", &error.to_string()));
            }
        }
    });
    let Tally { decoded, skipped, failed } =
        tally.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
    if bar.cancelled() && decoded + skipped + failed < jobs.len() as u64 {
        return Err(Error::cancelled());
    }
    drop(bar);
    if jobs.len() > 1 && !quiet {
        let line = format!(
            "{} decoded into {}, {skipped} skipped, {failed} failed\n",
            count(decoded, "log"),
            output.display()
        );
        drop(terminal::print(&terminal::printable(&line)));
    }
    Ok(u8::from(failed > 0))
}

/// The folders are the result, so the work goes on if nobody reads this.
fn tell(job: &Job, written: &Written, told_warnings: usize, in_detail: bool) {
    let (log, folder, summary) =
        (input::label(&job.logs[0]).display().to_string(), written.folder.display(), &written.summary);
    if written.skipped {
        return drop(terminal::print(&terminal::printable(&format!("{log}: skipped, {folder} is there\n"))));
    }
    for warning in items(&summary["warnings"]).skip(told_warnings).map(shown) {
        let named = job.logs.iter().any(|log| warning.starts_with(&*input::label(log).to_string_lossy()));
        terminal::complain("warning", &if named { warning } else { format!("{log}: {warning}") });
    }
    let number = |key: &str| summary["frames"][key].as_u64().unwrap_or(0);
    let mut text = format!(
        "{log}: decoded {} of {} into {folder}\n",
        indicatif::HumanCount(number("decoded")),
        count(number("read"), "frame")
    );
    if in_detail {
        text += &describe_sources(summary);
        let rest = [
            ("events", counts(&summary["events"])),
            (
                "repeated",
                Some(number("duplicate")).filter(|n| *n > 0).map(|n| count(n, "frame")).unwrap_or_default(),
            ),
            ("unmatched", unmatched(summary)),
            ("skipped", counts(&summary["skipped"])),
        ];
        text.extend(
            rest.iter()
                .filter(|(_, what)| !what.is_empty())
                .map(|(name, what)| format!("  {name}: {what}\n")),
        );
    }
    drop(terminal::print(&terminal::printable(&text)));
}

fn unmatched(summary: &Value) -> String {
    match summary["frames"]["unmatched"].as_u64().unwrap_or(0) {
        0 => String::new(),
        frames => format!(
            "{} on {}",
            count(frames, "frame"),
            count(items(&summary["unmatched_ids"]).count() as u64, "ID")
        ),
    }
}

/// A counter's total and uncertainty, with its place if it is one of `several`.
fn describe_counter(counter: &Value, several: bool) -> String {
    let place = format!(" of {} on {}", shown(&counter["table"]), shown(&counter["channel"]));
    let value = match counter["total"].as_f64().zip(counter["uncertainty"].as_f64()) {
        Some((total, uncertainty)) => format!("{total} ± {uncertainty} {}", shown(&counter["unit"])),
        None => "unknown".into(),
    };
    format!("    {}{}: {}\n", shown(&counter["column"]), if several { &place } else { "" }, value.trim_end())
}

/// Each source, its rows, why it was detected, and its totals.
pub fn describe_sources(summary: &Value) -> String {
    let describe = |source: &Value| {
        let tables = source["tables"].as_object().cloned().unwrap_or_default();
        let rows = match tables.len() {
            0 => "no rows".into(),
            1..=NAMED_TABLES => counts(&source["tables"]),
            many => {
                format!("{} in {many} tables", count(tables.values().filter_map(Value::as_u64).sum(), "row"))
            }
        };
        let evidence = source["evidence"].as_str().map(|evidence| format!("    detected by {evidence}\n"));
        let counters: Vec<&Value> = items(&source["counters"]).collect();
        let totals: String =
            counters.iter().map(|counter| describe_counter(counter, counters.len() > 1)).collect();
        format!("  {}: {rows}\n{}{totals}", shown(&source["name"]), evidence.unwrap_or_default())
    };
    items(&summary["sources"]).map(describe).collect()
}
