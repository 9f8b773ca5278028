//! Writes tables as Parquet, CSV and Arrow, and layouts as DBC.
//!
//! A [`TableWriter`] takes a table's rows a stretch at a time, and asks for each column on the thread
//! that will encode it. [`write_dbc`] gives the bytes of a DBC file.
//!
//! ```
//! use std::sync::Arc;
//! use arrow::array::{ArrayRef, Float64Array, RecordBatch};
//! use canmill_export::{TableFormat, TableWriter};
//!
//! let speed: ArrayRef = Arc::new(Float64Array::from(vec![1.5, 2.0]));
//! let batch = RecordBatch::try_from_iter([("speed_mps", speed)])?;
//! let mut writer = TableWriter::new(TableFormat::Csv, batch.schema(), Vec::new(), std::env::temp_dir().join("unused"))?;
//! writer.write_batch(&batch)?;
//! assert_eq!(writer.finish()?, b"speed_mps\n1.5\n2.0\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This crate is a part of `canmill`, whose API is the stable one.

#![forbid(unsafe_code)]

mod appender;
mod dbc;
pub mod files;
mod frames;
mod parquet;
mod table;

pub use appender::Appender;
pub use dbc::{DbcDevice, write_dbc};
pub use frames::{frame_column, frame_schema};
pub use table::{TableFormat, TableWriter};

/// What the footer of a Parquet or Arrow file names as its writer.
const SIGNATURE: &str = concat!("canmill version ", env!("CARGO_PKG_VERSION"));
