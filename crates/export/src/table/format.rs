//! What a file format for tables has to provide.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::buffer::NullBuffer;
use arrow::datatypes::SchemaRef;
use rayon::prelude::*;

/// What a file names as its writer, in a format that has a place for that.
pub const SIGNATURE: &str = concat!("canmill version ", env!("CARGO_PKG_VERSION"));

/// Whether this is the signature of any release.
pub fn is_signature(writer: &str) -> bool {
    writer.starts_with("canmill version ")
}

/// Where a table's bytes go.
pub type Sink<'a> = Box<dyn Write + Send + 'a>;

/// Why a table could not be read. The caller adds the file's name.
pub type ReadError = Box<dyn std::error::Error + Send + Sync>;

/// The rows of a file, read as they are asked for. After an error, no more are asked for.
pub type Batches = Box<dyn Iterator<Item = Result<RecordBatch, ReadError>>>;

/// A file format for tables. Whatever it writes, it reads back with the same values and,
/// but for a categorical with too many labels, the same types.
pub trait TableFormat: Sync {
    /// The extension of its files, in lower case and without the dot.
    fn extension(&self) -> &'static str;

    /// Starts a table, and flushes what it writes to `out`.
    ///
    /// `scratch` is a free path for a temporary file, which is gone once the table is finished.
    fn start<'a>(
        &self,
        schema: &SchemaRef,
        out: Sink<'a>,
        scratch: PathBuf,
    ) -> io::Result<Box<dyn Encoder + 'a>>;

    /// Whether its encoder has the values of all columns in memory at once, and so needs a wide table in pieces.
    fn holds_whole_columns(&self) -> bool {
        true
    }

    /// Whether a file holds its own schema and the name of its writer.
    ///
    /// If not, the caller has to keep the schema, and the next two methods need not be implemented.
    fn describes_itself(&self) -> bool;

    /// A file's schema, without reading its rows.
    fn read_schema(&self, _file: File) -> Result<SchemaRef, ReadError> {
        Err("the file holds no schema".into())
    }

    /// Whether a file is of this format and names canmill as its writer. Any file may be given.
    fn is_signed(&self, _file: &File) -> bool {
        false
    }

    /// Starts to read a file that has this schema. `columns` are ascending indices into the schema.
    ///
    /// A batch has at most `batch_rows` rows, unless the file is stored in batches. A table with no rows may
    /// give none.
    fn read(
        &self,
        file: File,
        schema: &SchemaRef,
        columns: &[usize],
        batch_rows: usize,
    ) -> Result<Batches, ReadError>;
}

/// A table that is being written.
///
/// `write` and `settle` are called in any order, and then `finish` once. After an error, none is called again.
/// Each flushes what it has written, which lets the sink close its file in between.
pub trait Encoder: Send {
    /// Takes one or more rows. It may hold them until the next call, and encode them meanwhile.
    fn write(&mut self, rows: Rows) -> io::Result<()>;

    /// Writes the rows that are still held.
    fn settle(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Writes those rows, and the end of the file.
    fn finish(self: Box<Self>) -> io::Result<()>;
}

/// A column as keys into its distinct values.
pub struct CodedColumn {
    /// One for each row that is not null.
    pub keys: Vec<u16>,
    /// Which rows are null, if any is.
    pub nulls: Option<NullBuffer>,
    /// None of them is null, and some key stands for each.
    pub distinct: ArrayRef,
}

/// Consecutive rows of a table. Each column is made when it is asked for, by the thread that asks.
pub struct Rows {
    pub(crate) count: usize,
    pub(crate) column_count: usize,
    pub(crate) source: Box<dyn ColumnSource>,
}

/// Makes the columns of some rows, each when it is asked for. It is called from any thread.
pub trait ColumnSource: Send + Sync {
    /// The column with this index. If `compact`, it may come as a dictionary over the field's type.
    fn column(&self, index: usize, compact: bool) -> ArrayRef;

    /// The same column as keys, if that is quicker to make and to store.
    fn coded_column(&self, _index: usize) -> Option<CodedColumn> {
        None
    }

    /// What to call, on any thread, if all columns get encoded while the caller goes on. Settling then only writes.
    fn when_encoded(&self) -> Option<WhenEncoded> {
        None
    }
}

/// See [`ColumnSource::when_encoded`].
pub type WhenEncoded = Box<dyn Fn() + Send + Sync>;

impl<F: Fn(usize, bool) -> ArrayRef + Send + Sync> ColumnSource for F {
    fn column(&self, index: usize, compact: bool) -> ArrayRef {
        self(index, compact)
    }
}

impl Rows {
    /// One column. If `compact`, it may come as a dictionary over the field's type.
    pub fn column(&self, index: usize, compact: bool) -> ArrayRef {
        self.source.column(index, compact)
    }

    /// One column as keys, if it is to be had in that form.
    pub fn coded_column(&self, index: usize) -> Option<CodedColumn> {
        self.source.coded_column(index)
    }

    /// All columns, made in parallel.
    pub fn columns(&self, compact: bool) -> Vec<ArrayRef> {
        (0..self.column_count).into_par_iter().map(|index| self.column(index, compact)).collect()
    }
}
