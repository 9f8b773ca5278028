//! Writes a Parquet file, a row group at a time. The thread pool encodes one while the caller makes the next.

use std::io::{self, BufWriter, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arrow::datatypes::SchemaRef;
use parquet::errors::ParquetError;

use super::MAGIC;
use super::chunk::{self, EncodedChunk};
use super::footer::Footer;
use crate::table::format::{Encoder, Rows, Sink, WhenEncoded};

/// Small chunks are gathered into writes of this size.
const WRITE_BUFFER: usize = 64 << 10;
/// A column with fewer rows is encoded sooner than another thread is woken for it.
const MIN_ROWS_FOR_A_TASK: usize = 4096;

/// A row group whose columns are encoded by whichever thread gets to each first.
struct PendingGroup {
    count: usize,
    /// A hold on the rows for each column that is not encoded yet, so that their memory is free after the last.
    rows: Mutex<Vec<Option<Arc<Rows>>>>,
    schema: SchemaRef,
    /// One for each column.
    encoded: Vec<OnceLock<Result<EncodedChunk, ParquetError>>>,
    when_encoded: Option<WhenEncoded>,
}

impl PendingGroup {
    /// Encoding never waits for other work, so waiting here for a thread that is at it cannot deadlock.
    fn encode(&self, index: usize) -> &Result<EncodedChunk, ParquetError> {
        let field = self.schema.field(index);
        let holds = || self.rows.lock().unwrap_or_else(PoisonError::into_inner);
        self.encoded[index].get_or_init(|| {
            let rows = holds()[index].clone().expect("a column is encoded once");
            let chunk = match rows.coded_column(index) {
                Some(coded) => chunk::encode_coded(field, self.count, coded),
                None => chunk::encode(field, &rows.column(index, false)),
            };
            holds()[index] = None;
            chunk
        })
    }

    fn encode_and_tell(&self, index: usize) {
        self.encode(index);
        if self.encoded.iter().rev().all(|column| column.get().is_some())
            && let Some(tell) = &self.when_encoded
        {
            tell();
        }
    }

    fn encode_all(&self) -> io::Result<Vec<&EncodedChunk>> {
        // Other threads steal the tasks from the first on, so this one starts at the last.
        let last_to_first = (0..self.encoded.len()).rev().map(|index| self.encode(index).as_ref());
        let chunks: Result<Vec<_>, _> = last_to_first.collect();
        let mut chunks = chunks.map_err(|error| io::Error::other(error.to_string()))?;
        chunks.reverse();
        Ok(chunks)
    }

    /// Has the thread pool encode a column.
    ///
    /// Nobody waits for a spawned task, so rayon aborts the process if it panics, and with it a Python
    /// interpreter. Here a panic only leaves the column undone. The writer then encodes it again, and that
    /// panic reaches its caller.
    fn encode_ahead(self: &Arc<Self>, index: usize) {
        // A task that is overtaken must not keep the rows alive.
        let group = Arc::downgrade(self);
        rayon::spawn(move || {
            if let Some(group) = group.upgrade() {
                drop(catch_unwind(AssertUnwindSafe(|| group.encode_and_tell(index))));
            }
        });
    }
}

pub struct ParquetEncoder<'a> {
    out: Sink<'a>,
    schema: SchemaRef,
    footer: Footer,
    /// What the file starts with, until that is written. It waits so that a short table takes one write.
    start: &'static [u8],
    /// The rows of the last `write`, until they are in the file.
    pending: Option<Arc<PendingGroup>>,
}

impl<'a> ParquetEncoder<'a> {
    pub fn new(schema: &SchemaRef, out: Sink<'a>, scratch: PathBuf) -> io::Result<Self> {
        let footer = Footer::new(schema, scratch)?;
        Ok(Self { out, schema: schema.clone(), footer, start: MAGIC, pending: None })
    }

    /// Writes the pending rows, and the footer after them if they are the last.
    fn append(&mut self, is_last: bool) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(WRITE_BUFFER, &mut self.out);
        out.write_all(std::mem::take(&mut self.start))?;
        if let Some(pending) = self.pending.take() {
            let chunks = pending.encode_all()?;
            chunks.iter().try_for_each(|chunk| out.write_all(&chunk.pages))?;
            self.footer.add_row_group(pending.count, &chunks)?;
        }
        if is_last {
            self.footer.write(&mut out)?;
        }
        out.flush()
    }
}

impl Encoder for ParquetEncoder<'_> {
    fn write(&mut self, rows: Rows) -> io::Result<()> {
        self.settle()?;
        let encoded = (0..rows.column_count).map(|_| OnceLock::new()).collect();
        let count = rows.count;
        let columns = rows.column_count;
        let when_encoded = rows.source.when_encoded();
        let rows = Mutex::new(vec![Some(Arc::new(rows)); columns]);
        let group = PendingGroup { count, rows, schema: self.schema.clone(), encoded, when_encoded };
        let group = self.pending.insert(Arc::new(group));
        if group.count >= MIN_ROWS_FOR_A_TASK {
            for index in 0..group.encoded.len() {
                group.encode_ahead(index);
            }
        }
        Ok(())
    }

    fn settle(&mut self) -> io::Result<()> {
        if self.pending.is_some() { self.append(false) } else { Ok(()) }
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.append(true)
    }
}
