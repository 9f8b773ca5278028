//! Where the rows of one table are.

use std::fs::File;
use std::path::PathBuf;

use arrow::array::RecordBatch;
use arrow::datatypes::{Schema, SchemaRef};
use canmill_export::ReadError;

use crate::config::Format;
use crate::{Error, Result};

/// The rows in a batch of a table that is read whole.
const ROWS_PER_BATCH: usize = 1 << 20;
/// The values in a batch of a table that is streamed.
const VALUES_PER_STREAMED_BATCH: usize = 1 << 18;

type Batches<'a> = Box<dyn Iterator<Item = Result<RecordBatch>> + 'a>;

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
        let columns = indices(&schema, is_wanted);
        let mut batches: Vec<_> = self.batches(&schema, &columns, ROWS_PER_BATCH)?.collect::<Result<_>>()?;
        if batches.is_empty() {
            batches
                .push(RecordBatch::new_empty(schema.project(&columns).map_err(Error::failed_from)?.into()));
        }
        Ok(batches)
    }

    /// The same columns in small batches, each of which is read when it is asked for. There may be none.
    pub fn stream(&self, is_wanted: impl Fn(&str) -> bool) -> Result<Batches<'_>> {
        let schema = self.schema()?;
        let columns = indices(&schema, is_wanted);
        self.batches(&schema, &columns, VALUES_PER_STREAMED_BATCH.div_ceil(columns.len().max(1)))
    }

    fn batches(&self, schema: &SchemaRef, columns: &[usize], batch_rows: usize) -> Result<Batches<'_>> {
        match self {
            Self::Memory(batches) => {
                let columns = columns.to_vec();
                Ok(Box::new(
                    batches.iter().map(move |batch| batch.project(&columns).map_err(Error::failed_from)),
                ))
            }
            Self::File(table) => {
                let batches =
                    table.with_file(|file| table.format.codec().read(file, schema, columns, batch_rows))?;
                Ok(Box::new(batches.map(|batch| batch.map_err(|error| Error::reading(&table.path, error)))))
            }
        }
    }
}

fn indices(schema: &Schema, is_wanted: impl Fn(&str) -> bool) -> Vec<usize> {
    (0..schema.fields().len()).filter(|&index| is_wanted(schema.field(index).name())).collect()
}

impl StoredTable {
    /// Opens the file for `read`, and names it in any error.
    fn with_file<T>(&self, read: impl FnOnce(File) -> std::result::Result<T, ReadError>) -> Result<T> {
        let file = File::open(&self.path).map_err(|error| Error::reading(&self.path, error))?;
        read(file).map_err(|error| Error::reading(&self.path, error))
    }
}
