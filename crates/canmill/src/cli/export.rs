//! `canmill export`.

use std::path::PathBuf;

use super::bar::Bar;
use super::{terminal, wildcards};
use crate::wording::count;
use crate::{ExportOptions, Result, Run};

/// Write a decoded log's signals and events as an MF4 file (ASAM MDF 4.1)
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  canmill export decoded/drive -o drive.mf4
  canmill export decoded/drive --signals "*.distance_m" "car.*" -o drive.mf4"#)]
pub struct ExportArgs {
    /// One log's output folder
    run: PathBuf,
    /// Export only the signals whose source.table.column matches
    #[arg(long, num_args = 1.., value_name = "GLOB")]
    signals: Vec<String>,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE.mf4")]
    output: PathBuf,
    /// Replace the file even if canmill did not write it, or it was edited
    #[arg(long)]
    force: bool,
}

pub fn run(args: ExportArgs) -> Result<()> {
    let run = Run::open(wildcards::expand_to_one(args.run)?)?;
    let options = ExportOptions { signals: args.signals };
    let exported = run.export(&options, &args.output, args.force, &Bar::hidden())?;
    exported.warnings.iter().for_each(terminal::warning);
    let what = format!("{} and {}", count(exported.signals, "signal"), count(exported.events, "event"));
    terminal::print_written(&what, &args.output)
}
