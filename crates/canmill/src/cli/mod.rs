//! The `canmill` command: a thin layer that parses options, shows progress and prints results.

mod account;
mod analysis;
mod bar;
mod databases;
mod dbc;
mod decode;
mod devices;
mod export;
mod frames;
mod inspect;
mod interrupt;
mod markdown;
mod model_page;
mod reading;
mod sources;
mod status;
mod terminal;
mod wildcards;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use crate::Result;

const COMPLETIONS_EXAMPLES: &str = if cfg!(windows) {
    "Examples:
  canmill completions powershell > canmill-completions.ps1"
} else {
    "Examples:
  canmill completions bash > ~/.local/share/bash-completion/completions/canmill
  canmill completions fish > ~/.config/fish/completions/canmill.fish"
};

#[derive(Parser)]
#[command(
    name = "canmill",
    bin_name = "canmill",
    about = format!("Turns CAN logs ({}) into Parquet tables and writes DBC files", canmill_parser::formats::list(", ")),
    version,
    max_term_width = 100,
    after_help = "Examples:
  canmill decode drive.blf                 find and decode built-in devices
  canmill decode drive.blf --dbc car.dbc   decode with a DBC file
  canmill inspect drive.blf                see what is in a log

Exit status: 0 done, 1 a log failed, 2 wrong usage or configuration."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Decode(decode::DecodeArgs),
    Inspect(inspect::InspectArgs),
    Frames(frames::FramesArgs),
    Dbc(dbc::DbcArgs),
    Devices(devices::DevicesArgs),
    Align(analysis::align::AlignArgs),
    Maneuvers(analysis::maneuvers::ManeuversArgs),
    Report(analysis::report::ReportArgs),
    Export(export::ExportArgs),
    /// Print the completion script for a shell
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command with these arguments, the program's name first, and returns its exit status.
///
/// It takes over Ctrl-C for the rest of the process, so it is meant to be all that a program does.
pub fn command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(message) => {
            drop(message.print());
            return if message.use_stderr() { status::WRONG_USAGE } else { status::DONE };
        }
    };
    interrupt::catch();
    match run(cli.command) {
        Ok(status) => status,
        Err(error) if error.closed_pipe => status::DONE,
        Err(error) => {
            terminal::error(&error);
            status::of(error.kind())
        }
    }
}

/// Returns the exit status. `decode` goes on after a failure and `dbc` gives verdicts, so they have their own.
fn run(command: Command) -> Result<u8> {
    match command {
        Command::Decode(args) => return decode::run(args),
        Command::Inspect(args) => inspect::run(args)?,
        Command::Frames(args) => frames::run(args)?,
        Command::Dbc(args) => return dbc::run(args),
        Command::Devices(args) => devices::run(args)?,
        Command::Align(args) => analysis::align::run(args)?,
        Command::Maneuvers(args) => analysis::maneuvers::run(args)?,
        Command::Report(args) => analysis::report::run(args)?,
        Command::Export(args) => export::run(args)?,
        Command::Completions { shell } => print_completions(shell)?,
    }
    Ok(status::DONE)
}

fn print_completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "canmill", &mut script);
    terminal::print_verbatim(&String::from_utf8_lossy(&script))
}
