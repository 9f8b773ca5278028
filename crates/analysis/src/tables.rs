//! How a decoded log comes in.

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use serde_json::Value;

use crate::{BoxError, Error};

/// One decoded log, wherever it is kept.
///
/// Tables are read from several threads at once.
pub trait Tables: Sync {
    /// The source, name and schema of each table, in the summary's order.
    fn tables(&self) -> Vec<(String, String, SchemaRef)>;

    /// Every row of the given columns of one table. Columns are looked up by name in the result.
    fn read(&self, source: &str, table: &str, columns: &[&str]) -> Result<Vec<RecordBatch>, BoxError>;

    /// The events: `timestamp`, `source`, `kind` and `detail`.
    fn events(&self) -> Result<Vec<RecordBatch>, BoxError>;

    /// The content of `summary.json`. Any key may be missing.
    fn summary(&self) -> &Value;

    /// Asked before each read, on any thread. `true` ends the work with [`Error::Cancelled`].
    fn cancelled(&self) -> bool {
        false
    }
}

pub(crate) fn check_cancelled(tables: &dyn Tables) -> Result<(), Error> {
    if tables.cancelled() { Err(Error::Cancelled) } else { Ok(()) }
}

/// A decoded log held in memory.
#[derive(Debug, Clone, Default)]
pub struct MemoryTables {
    tables: Vec<(String, String, Vec<RecordBatch>)>,
    /// What [`Tables::events`] returns.
    pub events: Vec<RecordBatch>,
    /// What [`Tables::summary`] returns.
    pub summary: Value,
}

impl MemoryTables {
    /// Appends rows to a table, which is created if it is new.
    pub fn push(&mut self, source: &str, table: &str, batch: RecordBatch) {
        match self.tables.iter_mut().find(|(s, t, _)| s == source && t == table) {
            Some((_, _, batches)) => batches.push(batch),
            None => self.tables.push((source.to_owned(), table.to_owned(), vec![batch])),
        }
    }
}

impl Tables for MemoryTables {
    fn tables(&self) -> Vec<(String, String, SchemaRef)> {
        self.tables
            .iter()
            .filter_map(|(source, table, batches)| {
                Some((source.clone(), table.clone(), batches.first()?.schema()))
            })
            .collect()
    }

    fn read(&self, source: &str, table: &str, columns: &[&str]) -> Result<Vec<RecordBatch>, BoxError> {
        let (_, _, batches) =
            self.tables.iter().find(|(s, t, _)| s == source && t == table).ok_or("there is no such table")?;
        batches
            .iter()
            .map(|batch| {
                let indices: Result<Vec<_>, _> =
                    columns.iter().map(|name| batch.schema_ref().index_of(name)).collect();
                Ok(batch.project(&indices?)?)
            })
            .collect()
    }

    fn events(&self) -> Result<Vec<RecordBatch>, BoxError> {
        Ok(self.events.clone())
    }

    fn summary(&self) -> &Value {
        &self.summary
    }
}
