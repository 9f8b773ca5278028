//! What the user asks for, and its translation into sources and decoder options.

mod format;
mod options;
mod rig;
mod sources;
mod specs;
pub(crate) mod time;

pub use format::Format;
pub use options::{LogTimes, Options, TimeUnit};
pub(crate) use sources::Catalog;

/// The file format of the tables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// Parquet
    #[default]
    Parquet,
    /// CSV, with a header
    Csv,
    /// Arrow IPC files (Feather)
    Arrow,
}

impl Format {
    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Parquet => "parquet",
            Self::Csv => "csv",
            Self::Arrow => "arrow",
        }
    }

    pub(crate) fn table_format(self) -> TableFormat {
        match self {
            Self::Parquet => TableFormat::Parquet,
            Self::Csv => TableFormat::Csv,
            Self::Arrow => TableFormat::Arrow,
        }
    }
}

impl std::str::FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        clap::ValueEnum::from_str(text, true)
            .map_err(|_| Error::usage(format!("the format is parquet, csv or arrow, not `{text}`")))
    }
}

/// The unit of the `timestamp` column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum TimeUnit {
    /// Nanoseconds
    #[default]
    Ns,
    /// Microseconds, which Spark and Athena need
    Us,
}

impl std::str::FromStr for TimeUnit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        clap::ValueEnum::from_str(text, true)
            .map_err(|_| Error::usage(format!("the time unit is ns or us, not `{text}`")))
    }
}

/// How to read the times of a text log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum LogTimes {
    /// Each counts from the start of the log
    Offsets,
    /// Each counts from the line before
    Steps,
}

impl LogTimes {
    pub(crate) fn for_reader(self) -> canmill_parser::LogTimes {
        match self {
            Self::Offsets => canmill_parser::LogTimes::Offsets,
            Self::Steps => canmill_parser::LogTimes::Steps,
        }
    }
}

impl std::str::FromStr for LogTimes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        clap::ValueEnum::from_str(text, true)
            .map_err(|_| Error::usage(format!("a log's times are offsets or steps, not `{text}`")))
    }
}

/// What to decode, and how. Each field is the option of `canmill decode` with that name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Devices, each as `[NAME=]MODEL[,key=value...]`.
    pub devices: Vec<String>,
    /// DBC files, each as `[CHANNEL=]FILE`.
    pub dbcs: Vec<PathBuf>,
    /// Layout files. One that no device names is a device itself.
    pub layouts: Vec<PathBuf>,
    /// A rig file.
    pub rig: Option<PathBuf>,
    /// Look for built-in devices even though devices, DBC files or a rig are given.
    pub detect: bool,
    /// Globs on `source.table.column`. None means all.
    pub signals: Vec<String>,
    /// The first time to keep: seconds into the log, or a date and time.
    pub from: Option<String>,
    /// The first time not to keep.
    pub to: Option<String>,
    /// Give value-table names as categoricals in place of numbers.
    pub labels: bool,
    /// The zone of wall-clock times that name none. UTC by default.
    pub timezone: Option<String>,
    /// How to read the times of a text log. By default its header and its values decide.
    pub log_times: Option<LogTimes>,
    /// The unit of the timestamps.
    pub time_unit: TimeUnit,
    /// The file format of the tables.
    pub format: Format,
    /// The logs are parts of one recording.
    pub join: bool,
    /// Leave a log alone if its output is there, and it has not grown since.
    pub skip_existing: bool,
    /// Replace another recording's output, or one with an edited file.
    pub force: bool,
    /// Fail on damage, and on frames that the logger says it lost.
    pub strict: bool,
    /// The number of threads. One per core by default.
    pub threads: Option<usize>,
}

impl Options {
    /// The options of the decoder proper.
    pub(crate) fn for_decoder(&self, detect: bool) -> Result<canmill_decode::Options> {
        let globs: Vec<_> = self.signals.iter().map(|glob| WildMatch::new(glob)).collect();
        let keep = move |source: &str, table: &str, column: &str| {
            let name = format!("{source}.{table}.{column}");
            globs.iter().any(|glob| glob.matches(&name))
        };
        let (from, to) =
            time::window(self.from.as_deref(), self.to.as_deref(), &time::zone(self.timezone.as_deref())?)?;
        Ok(canmill_decode::Options {
            detect,
            labels: self.labels,
            microseconds: self.time_unit == TimeUnit::Us,
            signals: (!self.signals.is_empty()).then(|| Arc::new(keep) as canmill_decode::SignalFilter),
            from,
            to,
            transports: Vec::new(),
        })
    }

    pub(crate) fn thread_pool(&self) -> Result<rayon::ThreadPool> {
        if self.threads.is_some_and(|threads| !(1..=1024).contains(&threads)) {
            return Err(Error::usage("--threads takes 1 to 1024"));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        pool.map_err(|error| Error::failed(format!("cannot start threads: {error}")))
    }
}
