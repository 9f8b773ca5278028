//! `canmill frames`.

use std::path::{Path, PathBuf};

use canmill_export::TableFormat;
use canmill_parser::formats;

use super::terminal::{self, Bar, count};
use super::wildcards;
use crate::frames::{Filter, Target, convert};
use crate::{Error, LogTimes, Options, Result, paths};

const TABLES: [(&str, TableFormat); 3] =
    [("parquet", TableFormat::Parquet), ("csv", TableFormat::Csv), ("arrow", TableFormat::Arrow)];

/// What frames can be written as, each with its extension.
fn targets() -> impl Iterator<Item = (&'static str, Target)> {
    let tables = TABLES.into_iter().map(|(extension, format)| (extension, Target::Table(format)));
    let logs =
        formats::ALL.iter().filter_map(|format| Some((format.written_extension()?, Target::Log(format))));
    tables.chain(logs)
}

/// Their extensions as a sentence lists them.
fn extensions() -> String {
    let mut extensions: Vec<_> = targets().map(|(extension, _)| format!(".{extension}")).collect();
    let last = extensions.pop().unwrap_or_default();
    format!("{} or {last}", extensions.join(", "))
}

/// Write a log's raw frames as a table, or as a log in another format
#[derive(clap::Args)]
#[command(after_help = "Examples:
  canmill frames drive.blf -o frames.parquet
  canmill frames drive.log -o drive.asc --channel can0 --from 10 --to 70
  canmill frames drive.blf -o - --format log --id 0x7FA-0x7FC")]
pub struct Args {
    /// A log, or - for standard input
    log: PathBuf,
    #[arg(short, long, value_name = "FILE", help = format!("A {} file, or - for standard output", extensions()))]
    output: PathBuf,
    /// The format, where the file's extension does not give it [default for -: csv]
    #[arg(long, value_parser = targets().map(|(name, _)| name).collect::<Vec<_>>())]
    format: Option<String>,
    /// Keep only these IDs or ranges, like 0x123 or 0x100-0x1FF; add x for extended or s for standard only
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    id: Vec<String>,
    /// Keep only this channel; repeatable
    #[arg(long, value_name = "NAME")]
    channel: Vec<String>,
    /// Keep the frames from here on: seconds into the log, or a date and time
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Keep the frames before this
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// The zone of times that name none, in the log and in an ASC or BLF file written [default: UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<String>,
    /// How to read the times of a text log [default: its header and its values decide]
    #[arg(long, value_enum, value_name = "KIND")]
    log_times: Option<LogTimes>,
    /// A DBC file, for an ASC log that has message names in the place of IDs
    #[arg(long, value_name = "[CHANNEL=]FILE")]
    dbc: Vec<PathBuf>,
    /// Replace the file even if canmill did not write it, it was edited, or it is another recording's log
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
}

/// The name of the format for an output file.
pub fn format_name(path: &Path, given: Option<&str>) -> String {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_nameless_stream = extension.is_empty() && paths::is_stream(path);
    given.map_or(if is_nameless_stream { "csv".into() } else { extension }, str::to_owned)
}

/// Says what was written, unless it went to standard output.
pub fn tell_written(what: &str, path: &Path) -> Result<()> {
    if paths::is_stream(path) {
        return Ok(());
    }
    terminal::print(&terminal::printable(&format!("wrote {what} to {}\n", path.display())))
}

pub fn run(args: Args) -> Result<()> {
    let Args { log, output, from, to, timezone, log_times, dbc, force, strict, threads, .. } = args;
    let log = wildcards::expand_to_one(log)?;
    let dbcs = wildcards::expand(dbc);
    let name = format_name(&output, args.format.as_deref());
    let unknown =
        || Error::usage(format!("name it {}, or give --format", extensions())).within(output.display());
    let (_, target) = targets().find(|(known, _)| *known == name).ok_or_else(unknown)?;
    let options =
        Options { from, to, timezone, log_times, dbcs, force, strict, threads, ..Options::default() };
    let filter = Filter::new(&options, &args.id, &args.channel)?;
    let (warnings, frames) = convert(
        &log,
        (&output, target),
        filter,
        &options,
        &Bar::new([log.as_path()].into_iter(), args.quiet),
    )?;
    if args.quiet {
        return Ok(());
    }
    warnings.iter().for_each(|warning| terminal::complain("warning", warning));
    tell_written(&count(frames, "frame"), &output)
}
