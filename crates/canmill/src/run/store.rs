//! Where the rows of one table are.

use std::fs::File;
use std::path::PathBuf;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use canmill_export::ReadError;

use crate::config::Format;
use crate::{Error, Result};

pub enum Store {
    /// At least one batch.
    Memory(Vec<RecordBatch>),
    File(StoredTable),
}

pub struct StoredTable {
    pub path: PathBuf,
    pub format: Format,
    /// From the summary, if the file does not hold its own.
    pub schema: Option<SchemaRef>,
}

impl Store {
    pub fn schema(&self) -> Result<SchemaRef> {
        match self {
            Self::Memory(batches) => Ok(batches[0].schema()),
            Self::File(table) => table.with_file(|file| match &table.schema {
                Some(schema) => Ok(schema.clone()),
                None => table.format.codec().read_schema(file),
            }),
        }
    }

    /// At least one batch, with the columns whose names are wanted, in the table's order.
    pub fn read(&self, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<RecordBatch>> {
        let schema = self.schema()?;
        let columns: Vec<usize> =
            (0..schema.fields().len()).filter(|&index| is_wanted(schema.field(index).name())).collect();
        match self {
            Self::Memory(batches) => {
                batches.iter().map(|batch| batch.project(&columns).map_err(Error::failed_from)).collect()
            }
            Self::File(table) => table.with_file(|file| {
                let mut batches = table.format.codec().read(file, &schema, &columns)?;
                if batches.is_empty() {
                    batches.push(RecordBatch::new_empty(schema.project(&columns)?.into()));
                }
                Ok(batches)
            }),
        }
    }
}

impl StoredTable {
    /// Opens the file for `read`, and names it in any error.
    fn with_file<T>(&self, read: impl FnOnce(File) -> std::result::Result<T, ReadError>) -> Result<T> {
        let file = File::open(&self.path).map_err(|error| Error::reading(&self.path, error))?;
        read(file).map_err(|error| Error::reading(&self.path, error))
    }
}
