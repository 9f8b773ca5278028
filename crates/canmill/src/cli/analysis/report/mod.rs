//! `canmill report`: its options.

#[cfg(feature = "analysis")]
mod scratch;
#[cfg(feature = "analysis")]
mod subject;
#[cfg(feature = "analysis")]
mod work;

use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

use super::SenderArgs;
#[cfg(not(feature = "analysis"))]
pub use super::absent as run;
use super::maneuvers::RunChoice;
use crate::Options;
use crate::cli::decode::ContentArgs;
use crate::cli::reading::ReadingArgs;
use crate::cli::sources::SourceArgs;
#[cfg(feature = "analysis")]
pub use work::run;

/// Of the options for a log, those that also mean something for an output folder.
const FOR_FOLDERS_TOO: [&str; 2] = ["quiet", "threads"];

/// Make a self-contained HTML page of a log's runs, plots, track and data quality
#[derive(Args)]
#[command(mut_arg("channel", |arg| arg.help("Find the runs in the rows of this channel; repeatable")))]
#[command(mut_arg("source_address", |arg| arg.help("Find them in the rows of this J1939 sender; repeatable")))]
#[command(mut_arg("destination_address", |arg| arg.help("Find them in the rows for this J1939 receiver; repeatable")))]
#[command(after_help = r#"Examples:
  canmill report drive.blf
  canmill report drive.blf --dbc car.dbc --detect --brake 100-0 -o stops.html
  canmill report decoded/drive --signals "car.*" --title "Lap 4" -o lap4.html"#)]
pub struct ReportArgs {
    /// A log, - for standard input, or one log's output folder
    #[arg(required = true, value_name = "LOG")]
    inputs: Vec<PathBuf>,
    /// Show only the signals whose source.table.column matches
    #[arg(long, num_args = 1.., value_name = "GLOB")]
    signals: Vec<String>,
    /// The page's title [default: the log's name]
    #[arg(long)]
    title: Option<String>,
    /// The page to write, or - for standard output [default: the log's name with .html]
    #[arg(short, long, value_name = "FILE.html")]
    output: Option<PathBuf>,
    /// Replace the file even if canmill did not write it, or it was edited
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    runs: RunArgs,
    #[command(flatten)]
    decoding: Box<Decoding>,
}

#[derive(Args)]
#[command(next_help_heading = "Which runs to list")]
struct RunArgs {
    #[command(flatten)]
    choice: RunChoice,
    #[command(flatten)]
    senders: SenderArgs,
}

#[derive(Args)]
#[command(next_help_heading = "How to read a log")]
struct DecodingArgs {
    /// The logs, or those in a folder, are parts of one recording
    #[arg(long)]
    join: bool,
    #[command(flatten)]
    content: ContentArgs,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    sources: SourceArgs,
}

/// What [`DecodingArgs`] say, and which of them the user gave.
#[cfg_attr(not(feature = "analysis"), allow(dead_code, reason = "the options are only parsed"))]
struct Decoding {
    options: Options,
    quiet: bool,
    /// The given options that an output folder is too late for, such as `--dbc`.
    only_for_logs: Vec<String>,
}

impl FromArgMatches for Decoding {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let DecodingArgs { join, content, reading, sources } = DecodingArgs::from_arg_matches(matches)?;
        let quiet = reading.quiet;
        let options = reading.add_to(content.add_to(Options { join, ..sources.into_options() }));

        let is_given =
            |arg: &&Arg| matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine);
        let known = DecodingArgs::augment_args(Command::new("report"));
        let given = known.get_arguments().filter(is_given).filter_map(Arg::get_long);
        let only_for_logs = given.filter(|name| !FOR_FOLDERS_TOO.contains(name));
        Ok(Self { options, quiet, only_for_logs: only_for_logs.map(|name| format!("--{name}")).collect() })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

impl Args for Decoding {
    fn augment_args(command: Command) -> Command {
        DecodingArgs::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        DecodingArgs::augment_args_for_update(command)
    }
}
