//! Gathers a decoder's chunks into a run in memory.

use std::collections::HashMap;

use arrow::array::RecordBatch;
use canmill_decode::Chunk;
use rayon::prelude::*;

use super::store::Store;
use super::{Run, SignalTable};
use crate::summary::Summary;
use crate::table_name::TableName;
use crate::{Error, Result};

#[derive(Default)]
pub struct Collector {
    batches: HashMap<TableName, Vec<RecordBatch>>,
}

impl Collector {
    pub fn add(&mut self, chunks: &[Chunk]) -> Result<()> {
        let batches: Vec<_> = chunks.par_iter().map(Chunk::to_batch).collect();
        for (chunk, batch) in chunks.iter().zip(batches) {
            self.batches.entry(TableName::of(chunk)).or_default().push(batch.map_err(Error::failed_from)?);
        }
        Ok(())
    }

    /// All chunks must have been added, also the last ones.
    pub fn into_run(mut self, summary: &Summary) -> Run {
        let mut tables = Vec::new();
        for source in &summary.sources {
            for name in source.tables.keys() {
                if let Some(batches) = self.batches.remove(&TableName::signals(&source.name, name)) {
                    let store = Store::Memory(batches);
                    tables.push(SignalTable { source: source.name.clone(), name: name.clone(), store });
                }
            }
        }
        let events = self.batches.remove(&TableName::Events).expect("the decoder ends with the events");
        Run { summary: summary.to_json(), folder: None, tables, events: Store::Memory(events) }
    }
}
