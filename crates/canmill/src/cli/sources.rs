//! The options that say what to decode, which several commands share.

use std::path::PathBuf;

use super::wildcards;
use crate::{Options, Protocol};

#[derive(clap::Args)]
#[command(next_help_heading = "What to decode")]
pub struct SourceArgs {
    /// A device on the bus; `canmill devices` lists the models and their settings
    #[arg(long, value_name = "[NAME=]MODEL[,KEY=VALUE...]")]
    device: Vec<String>,
    /// A DBC, ARXML, KCD or SYM file or a spreadsheet, on one channel or on all
    #[arg(long, value_name = "[CHANNEL=]FILE")]
    dbc: Vec<PathBuf>,
    /// The protocol of DBC files that do not say, or say wrongly
    #[arg(long, value_enum, ignore_case = true)]
    protocol: Option<Protocol>,
    /// A device model of your own
    #[arg(long, value_name = "FILE.toml")]
    layout: Vec<PathBuf>,
    /// Devices, DBC files and layouts, kept in a file
    #[arg(long, value_name = "FILE.toml")]
    rig: Option<PathBuf>,
    /// Look for built-in devices among the unclaimed IDs [default: on without --device, --dbc and --rig]
    #[arg(long)]
    detect: bool,
    #[command(flatten)]
    databases: DatabaseArgs,
}

#[derive(clap::Args)]
pub struct DatabaseArgs {
    /// The code page of database files, such as gbk or shift-jis [default: detected]
    #[arg(long, value_name = "NAME")]
    dbc_encoding: Option<String>,
    /// The bus, cluster or sheet to read from a database file that has several
    #[arg(long, value_name = "NAME")]
    bus: Option<String>,
    /// How a spreadsheet, KCD or ARXML 3 file counts start bits, where it does not say: msb, lsb, sequential or intel
    #[arg(long, value_name = "WAY")]
    start_bits: Option<String>,
    /// A column of a spreadsheet whose heading is not understood
    #[arg(long, value_name = "MEANING=HEADING")]
    column: Vec<String>,
}

impl DatabaseArgs {
    pub fn into_options(self) -> Options {
        Options {
            dbc_encoding: self.dbc_encoding,
            bus: self.bus,
            start_bits: self.start_bits,
            columns: self.column,
            ..Options::default()
        }
    }
}

impl SourceArgs {
    pub fn into_options(self) -> Options {
        Options {
            devices: self.device,
            dbcs: wildcards::expand(self.dbc),
            protocol: self.protocol,
            layouts: wildcards::expand(self.layout),
            rig: self.rig,
            detect: self.detect,
            ..self.databases.into_options()
        }
    }
}
