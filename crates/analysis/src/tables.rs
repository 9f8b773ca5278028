//! How a decoded log comes in.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::{Field, Schema, SchemaRef};
use serde_json::Value;

use crate::error::{BoxError, Error};

/// What is known of a table without reading its rows.
#[derive(Debug, Clone)]
pub struct TableDescription {
    /// The device or DBC file that the table was decoded with.
    pub source: String,
    /// The table's name within that source.
    pub name: String,
    /// Its columns. One of them is `timestamp`.
    pub schema: SchemaRef,
}

/// One decoded log, wherever it is kept.
///
/// [`tables`](Self::tables) is called once, before any read. The other methods are called in any order,
/// from several threads at once. A table is read a few columns at a time, so every read of it must
/// give the same rows in the same order.
pub trait Tables: Sync {
    /// Every table, in the summary's order.
    fn tables(&self) -> Vec<TableDescription>;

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

/// A table of these columns.
pub(crate) fn batch_of(columns: Vec<(Field, ArrayRef)>) -> Result<RecordBatch, Error> {
    let (fields, arrays): (Vec<Field>, Vec<ArrayRef>) = columns.into_iter().unzip();
    RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays).map_err(Error::arrow)
}

/// A decoded log held in memory.
#[derive(Debug, Clone, Default)]
pub struct MemoryTables {
    tables: Vec<MemoryTable>,
    /// What [`Tables::events`] returns.
    pub events: Vec<RecordBatch>,
    /// What [`Tables::summary`] returns.
    pub summary: Value,
}

#[derive(Debug, Clone)]
struct MemoryTable {
    description: TableDescription,
    batches: Vec<RecordBatch>,
}

impl MemoryTable {
    fn is_named(&self, source: &str, name: &str) -> bool {
        self.description.source == source && self.description.name == name
    }
}

impl MemoryTables {
    /// Appends rows to a table, which is created if it is new.
    pub fn push(&mut self, source: &str, table: &str, batch: RecordBatch) {
        if let Some(known) = self.tables.iter_mut().find(|known| known.is_named(source, table)) {
            known.batches.push(batch);
            return;
        }
        let description =
            TableDescription { source: source.to_owned(), name: table.to_owned(), schema: batch.schema() };
        self.tables.push(MemoryTable { description, batches: vec![batch] });
    }
}

impl Tables for MemoryTables {
    fn tables(&self) -> Vec<TableDescription> {
        self.tables.iter().map(|table| table.description.clone()).collect()
    }

    fn read(&self, source: &str, table: &str, columns: &[&str]) -> Result<Vec<RecordBatch>, BoxError> {
        let table = self.tables.iter().find(|known| known.is_named(source, table));
        let table = table.ok_or("there is no such table")?;
        let project = |batch: &RecordBatch| {
            let indices: Result<Vec<_>, _> =
                columns.iter().map(|name| batch.schema_ref().index_of(name)).collect();
            Ok(batch.project(&indices?)?)
        };
        table.batches.iter().map(project).collect()
    }

    fn events(&self) -> Result<Vec<RecordBatch>, BoxError> {
        Ok(self.events.clone())
    }

    fn summary(&self) -> &Value {
        &self.summary
    }
}
