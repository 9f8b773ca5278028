//! Aligned tables, statistics and the HTML report for decoded CAN logs.
//!
//! A decoded log comes in through [`Tables`], as Arrow record batches; this crate reads no files.
//! [`align`] puts chosen signals on one time base or along a distance, [`maneuvers()`] measures braking and
//! acceleration runs, and [`report`] makes a page of plots and data quality.
//! polars finds the samples around each aligned time and works out the statistics. None of
//! its types appear in the interface.
//!
//! ```
//! use std::sync::Arc;
//!
//! use arrow::array::{ArrayRef, AsArray, Float64Array, RecordBatch, TimestampNanosecondArray};
//! use arrow::datatypes::Float64Type;
//! use canmill_analysis::{AlignOptions, MemoryTables, Method, ReportOptions, TimeBase};
//!
//! let time: ArrayRef = Arc::new(TimestampNanosecondArray::from(vec![0, 20_000_000]));
//! let speed: ArrayRef = Arc::new(Float64Array::from(vec![10.0, 12.0]));
//! let mut run = MemoryTables::default();
//! run.push("car", "wheels", RecordBatch::try_from_iter([("timestamp", time), ("speed", speed)])?);
//!
//! let every = TimeBase::Every(canmill_analysis::parse_duration("10ms")?);
//! let mut options = AlignOptions::new(["car.*.speed"], every);
//! options.method = Method::Linear;
//! let aligned = canmill_analysis::align(&run, &options)?;
//! assert_eq!(aligned["car.wheels.speed"].as_primitive::<Float64Type>().values(), &[10.0, 11.0, 12.0]);
//!
//! let html = canmill_analysis::report(&run, &ReportOptions::default())?;
//! assert!(html.contains("car.wheels.speed"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod align;
mod catalog;
mod cleaning;
mod duration;
mod error;
mod maneuvers;
mod report;
mod rows;
mod sender;
mod signal;
mod tables;
mod threads;
mod timeline;
mod units;
mod words;

pub use align::{AlignOptions, MaxGap, Method, TimeBase, align};
pub use duration::parse_duration;
pub use error::{BoxError, Error};
pub use maneuvers::{
    LikeRuns, Maneuver, ManeuverKind, ManeuverOptions, Maneuvers, SpeedRange, Spread, estimated_text,
    find as maneuvers, like_runs,
};
pub use report::{ReportOptions, report};
pub use tables::{MemoryTables, TableDescription, Tables};
pub use timeline::stamp_text;
