//! Turns CAN logs (candump, ASC, BLF, MF4, TRC, pcap, CSV and more) into tables.
//!
//! [`Options`] say what to decode. A [`Decoder`] made from them decodes a recording into a [`Run`] in
//! memory, or writes [`Job`]s to output folders as `canmill decode` does. [`Run::open`] reads such a
//! folder back. Tables are [`arrow`] record batches.
//!
//! ```
//! let folder = tempfile::tempdir()?;
//! let log = folder.path().join("tilt.log");
//! std::fs::write(&log, "(1700000000.000000) can0 00000201#3001B00464FBF8\n")?;
//!
//! let mut options = canmill::Options::default();
//! options.devices.push("tilt=dun-s2-15".into());
//! let run = canmill::Decoder::new(&options)?.decode(&[log], &())?;
//!
//! use canmill::arrow::{array::AsArray, datatypes::Float64Type};
//! let samples = run.read("tilt", "samples")?;
//! assert_eq!(samples[0]["angle_y_deg"].as_primitive::<Float64Type>().value(0), -11.8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Run::export`] writes a run as an MF4 file. With the default feature `analysis`, it can also be aligned on
//! one time base, searched for braking and acceleration runs, and made into a report.
//!
//! [`convert_dbc`], [`check_dbc`] and [`diff_dbc`] work on databases: DBC, ARXML, KCD and SYM files, and
//! spreadsheets.
//!
//! # Versions
//!
//! This crate follows semantic versioning, and the [`arrow`] that it re-exports is part of its API.
//!
//! - Name Arrow's types through `canmill::arrow`, which is always the version that the tables are made with. A
//!   dependency of your own on `arrow` works as long as its major version is the same.
//! - A new major version of `arrow` comes only with an incompatible version of this crate: while that is 0.x,
//!   with a new x. `cargo update` therefore never changes it.
//! - Of `arrow`'s optional features, `ffi` and `ipc` are on. Depend on `arrow` yourself for any other.
//!
//! The same holds for `serde_json::Value`, in which the summary is given. Keys may be added to the summary, and
//! fields and variants to the types that are marked `non_exhaustive`.

#![forbid(unsafe_code)]

mod advice;
mod campaign;
mod checksum;
mod cli;
mod config;
mod databases;
mod decoder;
mod error;
mod fingerprint;
mod frames;
mod input;
mod inspect;
mod jobs;
mod log_names;
mod log_search;
mod output;
mod paths;
mod progress;
mod recording;
mod run;
mod summary;
mod table_name;
mod wording;

pub use arrow;
pub use campaign::Written;
#[cfg(feature = "analysis")]
pub use canmill_analysis::{
    AlignOptions, Error as AnalysisError, Maneuver, ManeuverKind, ManeuverOptions, Maneuvers, MaxGap, Method,
    ReportOptions, SpeedRange, TimeBase, parse_duration,
};
pub use canmill_database::{Change, Difference};
pub use canmill_layout::{Finding, Severity};
pub use cli::command;
pub use config::{Format, LogTimes, Options, Protocol, TimeUnit};
pub use databases::{Compared, ConvertOptions, Converted, check_dbc, convert_dbc, diff_dbc};
pub use decoder::Decoder;
pub use error::{Error, ErrorKind, Result};
pub use frames::{Frames, read_frames};
pub use jobs::Job;
pub use progress::Progress;
pub use run::{ExportOptions, Exported, Run};
