//! `canmill report`.

use std::path::PathBuf;

#[cfg(not(feature = "analysis"))]
pub use super::absent as run;
#[cfg(feature = "analysis")]
pub use present::run;

/// Make a self-contained HTML page of a decoded log's plots and data quality
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  canmill report decoded/drive -o drive.html
  canmill report decoded/drive --signals "car.*" --title "Lap 4" -o lap4.html"#)]
pub struct ReportArgs {
    /// One log's output folder
    run: PathBuf,
    /// Show only the signals whose source.table.column matches
    #[arg(long, num_args = 1.., value_name = "GLOB")]
    signals: Vec<String>,
    /// The page's title [default: the log's name]
    #[arg(long)]
    title: Option<String>,
    /// The page to write, or - for standard output
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    /// Replace the file even if canmill did not write it, or it was edited
    #[arg(long)]
    force: bool,
}

#[cfg(feature = "analysis")]
mod present {
    use super::ReportArgs;
    use crate::cli::bar::Bar;
    use crate::cli::{terminal, wildcards};
    use crate::{ReportOptions, Result, Run};

    pub fn run(args: ReportArgs) -> Result<()> {
        let mut options = ReportOptions::default();
        options.signals = args.signals;
        options.title = args.title;
        let run = Run::open(wildcards::expand_to_one(args.run)?)?;
        run.write_report(&options, &args.output, args.force, &Bar::hidden())?;
        terminal::print_written("the report", &args.output)
    }
}
