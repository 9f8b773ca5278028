//! Finished stretches of tables, as the decoder hands them out.

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;
use rayon::prelude::*;

use super::extract::RawTable;
use super::fields::Heading;

/// Consecutive rows of one table. Each column is made when it is asked for, by the thread that asks.
pub struct Chunk {
    pub(super) heading: Heading,
    pub(super) body: Contents,
}

pub(super) enum Contents {
    Raw(RawTable),
    Made(Vec<ArrayRef>),
}

impl Chunk {
    /// The source's name, or `None` for the events.
    pub fn source(&self) -> Option<&str> {
        self.heading.source.as_deref()
    }

    /// The table's name.
    pub fn table(&self) -> &str {
        &self.heading.table
    }

    /// The table's schema.
    pub fn schema(&self) -> &SchemaRef {
        &self.heading.schema
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        match &self.body {
            Contents::Raw(raw) => raw.len(),
            Contents::Made(columns) => columns[0].len(),
        }
    }

    /// One column. If `compact`, it may come as a dictionary with 16-bit keys over the field's type.
    pub fn column(&self, index: usize, compact: bool) -> ArrayRef {
        match &self.body {
            Contents::Raw(raw) => raw.column(index, compact),
            Contents::Made(columns) => columns[index].clone(),
        }
    }

    /// All columns, made in parallel.
    pub fn to_batch(&self) -> Result<RecordBatch, ArrowError> {
        let columns =
            (0..self.schema().fields().len()).into_par_iter().map(|index| self.column(index, false));
        RecordBatch::try_new(self.schema().clone(), columns.collect())
    }
}
