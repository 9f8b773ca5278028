//! What the user asks for.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use canmill_decode::SignalFilter;
use jiff::tz::TimeZone;
use wildmatch::WildMatch;

use super::format::Format;
use super::time::{self, Window};
use crate::{Error, Result};

const THREAD_COUNTS: RangeInclusive<usize> = 1..=1024;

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

impl TimeUnit {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ns => "ns",
            Self::Us => "us",
        }
    }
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

/// The protocol of a database's messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Protocol {
    /// Extended IDs match by PGN
    J1939,
    /// As J1939, with fast packets
    Nmea2000,
    /// Long messages come by ISO 15765-2
    #[value(name = "isotp")]
    IsoTp,
    /// Extended IDs match by GM's parameter ID
    Gmlan,
    /// Whole IDs match, and no frames are joined
    Plain,
}

impl Protocol {
    pub(crate) fn for_layout(self) -> canmill_layout::Protocol {
        match self {
            Self::J1939 => canmill_layout::Protocol::J1939,
            Self::Nmea2000 => canmill_layout::Protocol::Nmea2000,
            Self::IsoTp => canmill_layout::Protocol::IsoTp,
            Self::Gmlan => canmill_layout::Protocol::Gmlan,
            Self::Plain => canmill_layout::Protocol::Plain,
        }
    }
}

impl std::str::FromStr for Protocol {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        clap::ValueEnum::from_str(text, true).map_err(|_| {
            Error::usage(format!("the protocol is j1939, nmea2000, isotp, gmlan or plain, not `{text}`"))
        })
    }
}

/// What to decode, and how. Each field is the option of `canmill decode` with that name.
///
/// Start from `Options::default()` and set what you need, since a later release may add fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Devices, each as `[NAME=]MODEL[,key=value...]`.
    pub devices: Vec<String>,
    /// DBC files and other databases, each as `[CHANNEL=]FILE`.
    pub dbcs: Vec<PathBuf>,
    /// The protocol of the DBC files that do not say, or say wrongly. A rig file's own `protocol` comes first.
    pub protocol: Option<Protocol>,
    /// The code page of the database files, such as `gbk`. By default it is detected.
    pub dbc_encoding: Option<String>,
    /// The bus, cluster or sheet to read from a database file that has several.
    pub bus: Option<String>,
    /// How a spreadsheet counts start bits: `msb`, `lsb`, `sequential` or `intel`.
    pub start_bits: Option<String>,
    /// Columns of a spreadsheet whose headings are not understood, each as `MEANING=HEADING`.
    pub columns: Vec<String>,
    /// Keep the numbers of J1939's and NMEA 2000's codes for "error" and "not available".
    pub keep_unavailable: bool,
    /// Add the source `diagnostics`: J1939's fault codes, and the messages of transport protocols as bytes.
    pub diagnostics: bool,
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
        let Window { from, to } = self.window()?;
        Ok(canmill_decode::Options {
            detect,
            labels: self.labels,
            microseconds: self.time_unit == TimeUnit::Us,
            signals: self.signal_filter(),
            from,
            to,
            survey: false,
        })
    }

    pub(crate) fn zone(&self) -> Result<TimeZone> {
        time::zone(self.timezone.as_deref())
    }

    pub(crate) fn window(&self) -> Result<Window> {
        Window::parse(self.from.as_deref(), self.to.as_deref(), &self.zone()?)
    }

    /// Whether some rows or columns may be decoded and not kept.
    pub(crate) fn leaves_something_out(&self) -> bool {
        !self.signals.is_empty() || self.from.is_some() || self.to.is_some()
    }

    fn signal_filter(&self) -> Option<SignalFilter> {
        if self.signals.is_empty() {
            return None;
        }
        let globs: Vec<_> = self.signals.iter().map(|glob| WildMatch::new(glob)).collect();
        Some(Arc::new(move |source: &str, table: &str, column: &str| {
            let name = format!("{source}.{table}.{column}");
            globs.iter().any(|glob| glob.matches(&name))
        }))
    }

    pub(crate) fn thread_pool(&self) -> Result<rayon::ThreadPool> {
        let mut pool = rayon::ThreadPoolBuilder::new();
        if let Some(threads) = self.threads {
            if !THREAD_COUNTS.contains(&threads) {
                let (least, most) = THREAD_COUNTS.into_inner();
                return Err(Error::usage(format!("--threads takes {least} to {most}")));
            }
            pool = pool.num_threads(threads);
        }
        pool.build().map_err(|error| Error::failed(format!("cannot start threads: {error}")).caused_by(error))
    }
}
