//! One decoded recording: in memory, or in an output folder.

#[cfg(feature = "analysis")]
mod analysis;
pub(crate) mod collector;
mod export;
mod open;
mod store;

use std::fmt;
use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use serde_json::Value;

use crate::{Error, Result};
pub use export::{ExportOptions, Exported};
use store::Store;

/// The tables, events and summary of one recording. Tables in a folder are read when they are asked for.
///
/// It comes from [`Decoder::decode`](crate::Decoder::decode) or [`Run::open`].
pub struct Run {
    summary: Value,
    folder: Option<PathBuf>,
    /// In the summary's order.
    tables: Vec<SignalTable>,
    events: Store,
}

struct SignalTable {
    source: String,
    name: String,
    store: Store,
}

impl Run {
    /// The content of `summary.json`. A run in memory lacks the keys about files.
    pub fn summary(&self) -> &Value {
        &self.summary
    }

    /// The folder that it was opened from.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// The source and the name of each table that has rows.
    pub fn tables(&self) -> impl Iterator<Item = (&str, &str)> {
        self.tables.iter().map(|table| (table.source.as_str(), table.name.as_str()))
    }

    /// A table's columns, with their metadata. No rows are read.
    pub fn schema(&self, source: &str, table: &str) -> Result<SchemaRef> {
        self.store(source, table)?.schema()
    }

    /// All rows of a table, in one or more batches.
    pub fn read(&self, source: &str, table: &str) -> Result<Vec<RecordBatch>> {
        self.store(source, table)?.read(|_| true)
    }

    /// All rows of a table with only these columns, in this order. The other columns are not decoded.
    ///
    /// It is a usage error to name no column, or one that the table does not have.
    ///
    /// ```
    /// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/stored/v1/parquet");
    /// let run = canmill::Run::open(folder)?;
    /// let batches = run.read_columns("front", "samples", &["timestamp", "speed_mps"])?;
    /// assert_eq!(batches[0].num_columns(), 2);
    /// # Ok::<(), canmill::Error>(())
    /// ```
    pub fn read_columns(&self, source: &str, table: &str, columns: &[&str]) -> Result<Vec<RecordBatch>> {
        let store = self.store(source, table)?;
        if columns.is_empty() {
            return Err(Error::usage(format!("no column of {source}.{table} is chosen")));
        }
        let schema = store.schema()?;
        if let Some(unknown) = columns.iter().find(|name| schema.index_of(name).is_err()) {
            return Err(Error::usage(format!("the table {source}.{table} has no column `{unknown}`")));
        }
        let in_given_order = |batch: &RecordBatch| {
            let indices: Vec<usize> = columns
                .iter()
                .map(|name| batch.schema_ref().index_of(name))
                .collect::<std::result::Result<_, _>>()?;
            batch.project(&indices)
        };
        let batches = store.read(|name| columns.contains(&name))?;
        batches.iter().map(|batch| in_given_order(batch).map_err(Error::failed_from)).collect()
    }

    /// The events, in one or more batches.
    pub fn events(&self) -> Result<Vec<RecordBatch>> {
        self.events.read(|_| true)
    }

    fn store(&self, source: &str, table: &str) -> Result<&Store> {
        match self.tables.iter().find(|own| own.source == source && own.name == table) {
            Some(found) => Ok(&found.store),
            None => Err(Error::usage(format!("this run has no table {source}.{table}"))),
        }
    }
}

/// Shows the folder and the names of the tables, and no rows.
impl fmt::Debug for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tables: Vec<_> = self.tables().map(|(source, table)| format!("{source}.{table}")).collect();
        formatter
            .debug_struct("Run")
            .field("folder", &self.folder)
            .field("tables", &tables)
            .finish_non_exhaustive()
    }
}
