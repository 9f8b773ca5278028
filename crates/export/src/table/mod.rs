//! Tables in files. Each format is a folder with its writer and its reader, which implements [`TableFormat`].

mod csv;
mod format;
mod ipc;
mod parquet;
mod writer;

pub use csv::Csv;
pub use format::{
    Batches, CodedColumn, ColumnSource, Encoder, ReadError, Rows, Sink, TableFormat, WhenEncoded,
};
pub use ipc::ArrowIpc;
pub use parquet::Parquet;
pub use writer::TableWriter;
