//! `canmill frames`.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;

use super::bar::Bar;
use super::reading::ReadingArgs;
use super::{terminal, wildcards};
use crate::frames::{FrameFilter, FrameFormat, FrameReader};
use crate::wording::{count, extensions};
use crate::{Error, Format, Options, Result};

const TIMEZONE_HELP: &str =
    "The zone of times that name none, in the log and in an ASC or BLF file written [default: UTC]";

/// Write a log's raw frames as a table, or as a log in another format
#[derive(clap::Args)]
#[command(mut_arg("timezone", |arg| arg.help(TIMEZONE_HELP)))]
#[command(after_help = "Examples:
  canmill frames drive.blf -o frames.parquet
  canmill frames drive.log -o drive.asc --channel can0 --from 10 --to 70
  canmill frames drive.blf -o - --format log --id 0x7FA-0x7FC")]
pub struct FramesArgs {
    /// A log, or - for standard input
    log: PathBuf,
    #[arg(short, long, value_name = "FILE")]
    #[arg(help = format!("A {} file, or - for standard output", extensions(format_names())))]
    output: PathBuf,
    /// The format, where the file's extension does not give it [default for -: csv]
    #[arg(long, value_parser = PossibleValuesParser::new(format_names()))]
    format: Option<String>,
    /// Keep only these IDs or ranges, like 0x123 or 0x100-0x1FF; add x for extended or s for standard only
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    id: Vec<String>,
    /// Keep only this channel; repeatable
    #[arg(long, value_name = "NAME")]
    channel: Vec<String>,
    /// A DBC file, for an ASC log that has message names in the place of IDs
    #[arg(long, value_name = "[CHANNEL=]FILE")]
    dbc: Vec<PathBuf>,
    /// Replace the file even if canmill did not write it, it was edited, or it is another recording's log
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    reading: ReadingArgs,
}

/// Every format that can be written, with its name, which is also its extension.
fn formats() -> impl Iterator<Item = (&'static str, FrameFormat)> {
    let tables = Format::all().map(|format| (format.extension(), FrameFormat::Table(format)));
    let logs = canmill_parser::formats::ALL.iter();
    tables.chain(logs.filter_map(|format| Some((format.written_extension()?, FrameFormat::Log(format)))))
}

fn format_names() -> impl Iterator<Item = &'static str> {
    formats().map(|(name, _)| name)
}

fn choose_format(args: &FramesArgs) -> Result<FrameFormat> {
    let wanted = args.format.clone().unwrap_or_else(|| Format::name_for(&args.output));
    formats().find(|(name, _)| *name == wanted).map(|(_, format)| format).ok_or_else(|| {
        let advice = format!("name it {}, or give --format", extensions(format_names()));
        Error::usage(advice).within(args.output.display())
    })
}

pub fn run(args: FramesArgs) -> Result<()> {
    let log = wildcards::expand_to_one(args.log.clone())?;
    let format = choose_format(&args)?;
    let quiet = args.reading.quiet;
    let options = args.reading.add_to(Options {
        dbcs: wildcards::expand(args.dbc),
        force: args.force,
        ..Options::default()
    });
    let filter = FrameFilter::new(&options, &args.id, &args.channel)?;

    let bar = Bar::new([log.as_path()], quiet);
    let read =
        FrameReader { log: &log, filter, options: &options, progress: &bar }.convert(&args.output, format)?;
    drop(bar);
    if quiet {
        return Ok(());
    }
    read.warnings.iter().for_each(terminal::warning);
    terminal::print_written(&count(read.kept, "frame"), &args.output)
}
