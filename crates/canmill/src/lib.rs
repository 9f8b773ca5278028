//! Turns CAN logs (candump, ASC, BLF) into tables.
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
//! With the feature `analysis`, a run can also be aligned on one time base and made into a report.

#![forbid(unsafe_code)]

mod advice;
mod checksum;
mod cli;
mod config;
mod decoder;
mod error;
mod fingerprint;
mod frames;
mod input;
mod inspect;
mod jobs;
mod output;
mod paths;
mod run;
mod summary;

pub use arrow;
#[cfg(feature = "analysis")]
pub use canmill_analysis::{
    AlignOptions, Error as AnalysisError, MaxGap, Method, ReportOptions, TimeBase, parse_duration,
};
pub use cli::command;
pub use config::{Format, LogTimes, Options, TimeUnit};
pub use decoder::{Decoder, Written};
pub use error::{Error, ErrorKind};
pub use frames::{Frames, read_frames};
pub use input::Progress;
pub use jobs::Job;
pub use run::Run;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;
