//! The options that say how to read a log, which several commands share.

use crate::config::{LogTimes, Options};

// Neither struct has a doc comment, since clap would take it for the description of the command.

#[derive(clap::Args)]
pub struct ClockArgs {
    /// The zone of start times and dates that name none, in a log of any format [default: UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<String>,
    /// How to read the times of a text log [default: its header and its values decide]
    #[arg(long, value_enum, value_name = "KIND")]
    log_times: Option<LogTimes>,
}

impl ClockArgs {
    pub fn add_to(self, options: Options) -> Options {
        Options { timezone: self.timezone, log_times: self.log_times, ..options }
    }
}

#[derive(clap::Args)]
pub struct ReadingArgs {
    /// Keep the rows from here on: seconds into the log, or a date and time
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Keep the rows before this
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    #[command(flatten)]
    clock: ClockArgs,
    /// Fail on a damaged log, or one whose logger says it lost frames
    #[arg(long)]
    strict: bool,
    /// The number of threads [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Print only errors
    #[arg(short, long)]
    pub quiet: bool,
}

impl ReadingArgs {
    pub fn add_to(self, options: Options) -> Options {
        self.clock.add_to(Options {
            from: self.from,
            to: self.to,
            strict: self.strict,
            threads: self.threads,
            ..options
        })
    }
}
