//! The commands that work on decoded tables with polars. A build without it knows them, and says how to get them.

pub mod align;
pub mod maneuvers;
#[cfg(feature = "analysis")]
mod printing;
pub mod report;
#[cfg(feature = "analysis")]
mod table_output;

use crate::Format;
use crate::wording::extensions;

/// Which sender to take from a table that has several.
#[derive(clap::Args)]
struct SenderArgs {
    /// Use only the rows of this channel; repeatable
    #[arg(long, value_name = "NAME")]
    channel: Vec<String>,
    /// Use only the rows of this J1939 sender; repeatable
    #[arg(long, value_name = "N")]
    source_address: Vec<u8>,
    /// Use only the rows for this J1939 receiver; repeatable
    #[arg(long, value_name = "N")]
    destination_address: Vec<u8>,
}

fn table_extensions() -> String {
    extensions(Format::all().map(Format::extension))
}

#[cfg(not(feature = "analysis"))]
pub fn absent<T>(_: T) -> crate::Result<()> {
    Err(crate::Error::usage(
        "this build has no `align`, `maneuvers` and `report`. To get them, build canmill without `--no-default-features`",
    ))
}
