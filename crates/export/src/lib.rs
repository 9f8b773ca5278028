//! Writes tables as Parquet, CSV and Arrow, signals as MF4, and layouts as DBC.
//!
//! A [`TableFormat`] writes and reads one kind of file. A [`TableWriter`] takes a table some rows at a time,
//! and asks for each column on the thread that will encode it.
//! [`write_dbc`] gives the bytes of a DBC file, and an [`mf4::Writer`] those of an MF4 file.
//!
//! ```
//! use std::sync::Arc;
//! use arrow::array::{ArrayRef, Float64Array, RecordBatch};
//! use canmill_export::{Csv, TableWriter};
//!
//! let speed: ArrayRef = Arc::new(Float64Array::from(vec![1.5, 2.0]));
//! let batch = RecordBatch::try_from_iter([("speed_mps", speed)])?;
//! let mut bytes = Vec::new();
//! let mut writer = TableWriter::new(&Csv, &batch.schema(), &mut bytes, "unused".into())?;
//! writer.write_batch(&batch)?;
//! writer.finish()?;
//! assert_eq!(bytes, b"speed_mps\n1.5\n2.0\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This crate is a part of `canmill`, whose API is the stable one.

#![forbid(unsafe_code)]

mod appender;
mod checksum;
mod dbc;
pub mod files;
mod frames;
pub mod mf4;
mod table;

pub use appender::Appender;
pub use checksum::Checksum;
pub use dbc::{COMMON_BAUDRATE, DbcBytes, DbcDevice, database_to_dbc, describe_devices, write_dbc};
pub use frames::{frame_column, frame_schema};
pub use table::{
    ArrowIpc, Batches, CodedColumn, ColumnSource, Csv, Encoder, Parquet, ReadError, Rows, Sink, TableFormat,
    TableWriter, WhenEncoded,
};
