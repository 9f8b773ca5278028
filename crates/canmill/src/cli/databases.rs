//! `canmill dbc convert`, `check` and `diff`.

use std::fmt::Display;
use std::path::PathBuf;

use serde::Serialize;

use super::sources::{DatabaseArgs, SourceArgs};
use super::{status, terminal, wildcards};
use crate::wording::count;
use crate::{ConvertOptions, Difference, Finding, Options, Result, Severity, paths};

#[derive(clap::Subcommand)]
pub enum DatabaseCommand {
    Convert(Box<ConvertArgs>),
    Check(CheckArgs),
    Diff(DiffArgs),
}

/// Merge DBC, ARXML, KCD and SYM files, spreadsheets and devices into one DBC file or spreadsheet
#[derive(clap::Args)]
#[command(after_help = "Examples:
  canmill dbc convert matrix.xlsx -o body.dbc
  canmill dbc convert system.arxml --bus Chassis -o chassis.dbc
  canmill dbc convert car.dbc --device correvit-s -o bus.dbc
  canmill dbc convert car.dbc -o car.xlsx")]
pub struct ConvertArgs {
    /// The databases; of two that define one ID, the first wins
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The file to write: .dbc, .xlsx or .csv
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The code page of the DBC file [default: windows-1252, or utf-8 if the text needs it]
    #[arg(long, value_name = "NAME")]
    output_encoding: Option<String>,
    /// The bit rate to state [default: that of the inputs]
    #[arg(long, value_name = "BIT/S")]
    baudrate: Option<u32>,
    /// Replace a file that canmill did not write, or that was edited
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    sources: SourceArgs,
}

/// Find mistakes in databases, and what Vector's tools would refuse
#[derive(clap::Args)]
#[command(after_help = "Examples:
  canmill dbc check car.dbc

Exit status: 0 no fault, 1 a fault, 2 wrong usage or no database.")]
pub struct CheckArgs {
    /// The databases
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: DatabaseArgs,
}

/// Show what has changed between two databases, by meaning
#[derive(clap::Args)]
#[command(after_help = "Examples:
  canmill dbc diff car-v1.dbc car-v2.dbc
  canmill dbc diff car.dbc matrix.xlsx --json

Exit status: 0 the same, 1 different, 2 wrong usage or no database.")]
pub struct DiffArgs {
    /// The old database
    old: PathBuf,
    /// The new database
    new: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: DatabaseArgs,
}

#[derive(Serialize)]
struct CheckJson<'a> {
    faults: usize,
    warnings: usize,
    findings: &'a [Finding],
}

#[derive(Serialize)]
struct DiffJson<'a> {
    differences: &'a [Difference],
}

/// Returns the exit status.
pub fn run(command: DatabaseCommand) -> Result<u8> {
    match command {
        DatabaseCommand::Convert(args) => convert(*args),
        DatabaseCommand::Check(args) => check(args),
        DatabaseCommand::Diff(args) => diff(args),
    }
}

fn convert(args: ConvertArgs) -> Result<u8> {
    let options = Options { force: args.force, ..args.sources.into_options() };
    if options.detect {
        terminal::warning("--detect has no log to look in; name the devices with --device or --rig");
    }
    let writing = ConvertOptions { baudrate: args.baudrate, output_encoding: args.output_encoding };
    let converted = crate::convert_dbc(&wildcards::expand(args.files), &args.output, &options, &writing)?;
    converted.warnings.iter().for_each(terminal::warning);
    let what = format!(
        "{} with {}",
        count(converted.messages as u64, "message"),
        count(converted.signals as u64, "signal")
    );
    // A closed standard output is ignored, since the file is the result.
    drop(terminal::print_written(&what, &args.output));
    if let Some(rate) = converted.placeholder_baudrate.filter(|_| !paths::is_stream(&args.output)) {
        drop(terminal::print(&format!("  its bit rate of {rate} is a placeholder; --baudrate sets it\n")));
    }
    Ok(status::DONE)
}

fn check(args: CheckArgs) -> Result<u8> {
    let findings = crate::check_dbc(&wildcards::expand(args.files), &args.reading.into_options())?;
    let faults = findings.iter().filter(|finding| finding.severity == Severity::Fault).count();
    let warnings = findings.len() - faults;
    let printed = if args.json {
        terminal::print_json(&CheckJson { faults, warnings, findings: &findings })
    } else {
        let total = format!("{}, {}\n", count(faults as u64, "fault"), count(warnings as u64, "warning"));
        terminal::print(&(lines(&findings) + &total))
    };
    verdict(printed, faults == 0)
}

fn diff(args: DiffArgs) -> Result<u8> {
    let old = wildcards::expand_to_one(args.old)?;
    let new = wildcards::expand_to_one(args.new)?;
    let compared = crate::diff_dbc(old, new, &args.reading.into_options())?;
    compared.warnings.iter().for_each(terminal::warning);
    let differences = &compared.differences;
    let printed = if args.json {
        terminal::print_json(&DiffJson { differences })
    } else {
        terminal::print(&lines(differences))
    };
    verdict(printed, differences.is_empty())
}

fn lines(items: &[impl Display]) -> String {
    items.iter().map(|item| format!("{item}\n")).collect()
}

/// The status is the result, so it stands even if nobody has read the output.
fn verdict(printed: Result<()>, is_good: bool) -> Result<u8> {
    match printed {
        Err(error) if !error.closed_pipe => Err(error),
        _ => Ok(if is_good { status::DONE } else { status::FAILED }),
    }
}
