//! `canmill align`.

use std::path::PathBuf;

#[cfg(not(feature = "analysis"))]
pub use super::absent as run;
use super::{SenderArgs, table_extensions};
#[cfg(feature = "analysis")]
pub use present::run;

/// Put chosen signals of a decoded log on one time base, or along a distance, as one table
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("base").required(true), after_help = r#"Examples:
  canmill align decoded/drive --signals "*.speed_mps" --every 10ms -o mps.csv
  canmill align decoded/drive --signals "car.*" --on car.Chassis -o car.csv
  canmill align decoded/lap --signals "*" --along "*.Trip" --step 1m -o lap.csv"#)]
pub struct AlignArgs {
    /// One log's output folder
    run: PathBuf,
    /// Globs on source.table.column
    #[arg(long, required = true, num_args = 1.., value_name = "GLOB")]
    signals: Vec<String>,
    /// A regular grid with this step, like 10ms
    #[arg(long, group = "base", value_name = "DURATION")]
    every: Option<String>,
    /// The times of this table
    #[arg(long, group = "base", value_name = "SOURCE.TABLE")]
    on: Option<String>,
    /// A grid of distance: this signal's, or the integral of it if it is a speed
    #[arg(long, group = "base", requires = "step", value_name = "SIGNAL")]
    along: Option<String>,
    /// The step of that grid, in the distance's own unit or with one, like 0.5 or 10m
    #[arg(long, requires = "along", conflicts_with_all = ["every", "on"], value_name = "DISTANCE")]
    step: Option<String>,
    /// How a value between two samples is found. Flags, states and labels are never interpolated
    /// [default: hold, or linear with --along]
    #[arg(long, value_parser = ["hold", "linear", "nearest"])]
    method: Option<String>,
    /// Carry nothing across a longer gap: a duration, none, or auto (1 s, or three periods of a slow signal)
    #[arg(long, default_value = "auto", value_name = "DURATION")]
    max_gap: String,
    #[command(flatten)]
    senders: SenderArgs,
    #[arg(short, long, value_name = "FILE")]
    #[arg(help = format!("A {} file, or - for CSV on standard output", table_extensions()))]
    output: PathBuf,
    /// Replace the file even if canmill did not write it, or it was edited
    #[arg(long)]
    force: bool,
}

#[cfg(feature = "analysis")]
mod present {
    use super::AlignArgs;
    use crate::cli::analysis::table_output::TableOutput;
    use crate::cli::bar::Bar;
    use crate::cli::wildcards;
    use crate::wording::count;
    use crate::{AlignOptions, Result, Run, TimeBase, parse_duration};

    pub fn run(args: AlignArgs) -> Result<()> {
        let output = TableOutput::new(&args.output, args.force)?;
        let base = match (&args.every, args.along.zip(args.step)) {
            (Some(step), _) => TimeBase::Every(parse_duration(step)?),
            (None, Some((signal, step))) => TimeBase::Along { signal, step },
            (None, None) => TimeBase::On(args.on.unwrap_or_default()),
        };
        // The time, and before it any distance.
        let leading_columns = if matches!(base, TimeBase::Along { .. }) { 2 } else { 1 };
        let mut options = AlignOptions::new(args.signals, base);
        if let Some(method) = &args.method {
            options.method = method.parse()?;
        }
        options.max_gap = args.max_gap.parse()?;
        options.channels = args.senders.channel;
        options.source_addresses = args.senders.source_address;
        options.destination_addresses = args.senders.destination_address;
        let table = Run::open(wildcards::expand_to_one(args.run)?)?.align(&options, &Bar::hidden())?;

        let rows = count(table.num_rows() as u64, "row");
        let signals = count(table.num_columns() as u64 - leading_columns, "signal");
        output.write(&table, &format!("{rows} of {signals}"))
    }
}
