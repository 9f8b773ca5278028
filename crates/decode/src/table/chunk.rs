//! Finished stretches of tables, as the decoder hands them out.

use std::ops::Range;
use std::sync::LazyLock;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;
use rayon::prelude::*;

use super::coded::Coded;
use super::extract::RawTable;
use super::fields::Heading;

/// Consecutive rows of one table. Each column is made when it is asked for, by the thread that asks.
pub struct Chunk {
    pub(super) heading: Heading,
    pub(super) body: Contents,
}

pub(super) enum Contents {
    Raw(Later<RawTable>),
    Made(Later<Vec<ArrayRef>>),
}

type Make<T> = Box<dyn FnOnce() -> T + Send>;

/// Rows that the first thread to want a column puts into this form, which spares the ordered step that work.
pub(super) struct Later<T> {
    count: usize,
    rows: Box<LazyLock<T, Make<T>>>,
}

impl<T> Later<T> {
    /// `make` gives `count` rows.
    pub fn new(count: usize, make: impl FnOnce() -> T + Send + 'static) -> Self {
        Self { count, rows: Box::new(LazyLock::new(Box::new(make))) }
    }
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
            Contents::Raw(raw) => raw.count,
            Contents::Made(made) => made.count,
        }
    }

    /// One column. If `compact`, it may come as a dictionary with 16-bit keys over the field's type.
    pub fn column(&self, index: usize, compact: bool) -> ArrayRef {
        if compact && let Some(coded) = self.coded_column(index) {
            return coded.into_dictionary();
        }
        match &self.body {
            Contents::Raw(raw) => raw.rows.column(index),
            Contents::Made(made) => made.rows[index].clone(),
        }
    }

    /// One column as keys into its distinct values, if that is likely to pay.
    pub fn coded_column(&self, index: usize) -> Option<Coded> {
        match &self.body {
            Contents::Raw(raw) => raw.rows.coded_column(index),
            Contents::Made(_) => None,
        }
    }

    /// Some of its rows. To count each null once, ask for the columns of the parts or of the whole, not both.
    pub fn slice(&self, rows: Range<usize>) -> Self {
        let body = match &self.body {
            Contents::Raw(raw) => {
                let slice = raw.rows.slice(rows);
                Contents::Raw(Later::new(slice.len(), move || slice))
            }
            Contents::Made(made) => {
                let slice = made.rows.iter().map(|column| column.slice(rows.start, rows.len())).collect();
                Contents::Made(Later::new(rows.len(), move || slice))
            }
        };
        Self { heading: self.heading.clone(), body }
    }

    /// All columns, made in parallel.
    pub fn to_batch(&self) -> Result<RecordBatch, ArrowError> {
        let columns =
            (0..self.schema().fields().len()).into_par_iter().map(|index| self.column(index, false));
        RecordBatch::try_new(self.schema().clone(), columns.collect())
    }
}
