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
    /// A DBC file, on one channel or on all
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
            ..Options::default()
        }
    }
}
