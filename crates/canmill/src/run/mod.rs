//! One decoded recording: in memory, or in an output folder.

#[cfg(feature = "analysis")]
mod analysis;
mod csv;
mod stored;

use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use canmill_decode::Chunk;
use rayon::prelude::*;
use serde_json::Value;

use crate::{Error, Result};
pub(crate) use csv::describe_columns;

enum Store {
    Memory(Vec<RecordBatch>),
    File(stored::File),
}

impl Store {
    fn schema(&self) -> Result<SchemaRef> {
        match self {
            Self::Memory(batches) => Ok(batches[0].schema()),
            Self::File(file) => file.schema(),
        }
    }

    /// At least one batch, with these columns or all.
    fn read(&self, columns: Option<&[&str]>) -> Result<Vec<RecordBatch>> {
        match self {
            Self::Memory(batches) => {
                let indices = indices(&batches[0].schema(), columns);
                batches.iter().map(|batch| batch.project(&indices).map_err(Error::failed)).collect()
            }
            Self::File(file) => file.read(columns),
        }
    }
}

fn indices(schema: &SchemaRef, columns: Option<&[&str]>) -> Vec<usize> {
    let wanted =
        |&index: &usize| columns.is_none_or(|columns| columns.contains(&schema.field(index).name().as_str()));
    (0..schema.fields().len()).filter(wanted).collect()
}

/// The tables, events and summary of one recording. Tables in a folder are read when they are asked for.
pub struct Run {
    summary: Value,
    folder: Option<PathBuf>,
    tables: Vec<(String, String, Store)>,
    events: Store,
}

impl Run {
    /// Opens one log's output folder, in any of the formats that `decode` writes.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        stored::open(folder.as_ref())
    }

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
        self.tables.iter().map(|(source, table, _)| (source.as_str(), table.as_str()))
    }

    /// A table's columns, with their metadata. No rows are read.
    pub fn schema(&self, source: &str, table: &str) -> Result<SchemaRef> {
        self.store(source, table)?.schema()
    }

    /// All rows of a table, in one or more batches.
    pub fn read(&self, source: &str, table: &str) -> Result<Vec<RecordBatch>> {
        self.store(source, table)?.read(None)
    }

    /// The events, in one or more batches.
    pub fn events(&self) -> Result<Vec<RecordBatch>> {
        self.events.read(None)
    }

    fn store(&self, source: &str, table: &str) -> Result<&Store> {
        let found = self.tables.iter().find(|entry| entry.0 == source && entry.1 == table);
        found
            .map(|(.., store)| store)
            .ok_or_else(|| Error::usage(format!("this run has no table {source}.{table}")))
    }
}

/// The source, name and summary entry of each table, in the summary's order.
fn listed(summary: &Value) -> impl Iterator<Item = (&str, &str, &Value)> {
    summary["sources"].as_array().into_iter().flatten().flat_map(|source| {
        let tables = source["tables"].as_object().into_iter().flatten();
        tables.map(move |(table, _)| (source["name"].as_str().unwrap_or_default(), table.as_str(), source))
    })
}

/// Gathers chunks in memory.
#[derive(Default)]
pub(crate) struct Collector(std::collections::HashMap<(Option<String>, String), Vec<RecordBatch>>);

impl Collector {
    pub fn add(&mut self, chunks: &[Chunk]) -> Result<()> {
        let batches: Vec<_> = chunks.par_iter().map(Chunk::to_batch).collect();
        for (chunk, batch) in chunks.iter().zip(batches) {
            let key = (chunk.source().map(str::to_owned), chunk.table().to_owned());
            self.0.entry(key).or_default().push(batch.map_err(Error::failed)?);
        }
        Ok(())
    }

    pub fn into_run(mut self, summary: Value) -> Run {
        let mut take = |source: Option<&str>, table: &str| {
            self.0.remove(&(source.map(str::to_owned), table.to_owned())).map(Store::Memory)
        };
        let tables = listed(&summary)
            .filter_map(|(source, table, _)| Some((source.into(), table.into(), take(Some(source), table)?)));
        let tables = tables.collect();
        let events = take(None, "events").expect("the decoder ends with the events");
        Run { summary, folder: None, tables, events }
    }
}
