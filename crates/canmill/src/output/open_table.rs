//! One table of an output folder, while it is written.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use arrow::array::ArrayRef;
use arrow::datatypes::SchemaRef;
use canmill_decode::{Chunk, Coded};
use canmill_export::{Appender, CodedColumn, ColumnSource, TableWriter, WhenEncoded};

use crate::checksum::RunningChecksum;
use crate::config::Format;

/// Added to the name of a table's file, for that of its writer's temporary one.
const SCRATCH: &str = ".scratch.part";

#[derive(Default)]
struct SharedWriter {
    /// `None` before the first write, and once the table is finished or given up.
    writer: Option<TableWriter<'static>>,
    /// Why a task could not append. The writer is then gone.
    error: Option<io::Error>,
}

impl SharedWriter {
    fn append_in_task(&mut self) {
        if let Some(Err(error)) = self.writer.as_mut().map(TableWriter::settle) {
            self.error = Some(error);
            self.writer = None;
        }
    }
}

/// The writer, unless a task has failed with it.
fn lock(shared: &Mutex<SharedWriter>) -> io::Result<MutexGuard<'_, SharedWriter>> {
    let mut shared = shared.lock().expect("no task has panicked while it appended");
    shared.error.take().map_or(Ok(shared), Err)
}

pub struct OpenTable {
    /// Its final name: relative to the folder, with forward slashes.
    pub file: String,
    /// Where it is written.
    pub path: PathBuf,
    pub schema: SchemaRef,
    pub checksum: RunningChecksum,
    pub queued: Vec<Chunk>,
    format: Format,
    /// The task that encodes the last column of some rows also appends them, which spares the decoder that wait.
    shared: Arc<Mutex<SharedWriter>>,
    /// The writer may still hold a chunk of the last write. The next one settles it, which bounds the memory.
    writer_holds_rows: bool,
}

impl OpenTable {
    pub fn new(file: String, path: PathBuf, format: Format, first: Chunk) -> Self {
        Self {
            file,
            path,
            schema: first.schema().clone(),
            checksum: RunningChecksum::default(),
            queued: vec![first],
            format,
            shared: Arc::default(),
            writer_holds_rows: false,
        }
    }

    pub fn has_work(&self) -> bool {
        self.writer_holds_rows || !self.queued.is_empty()
    }

    fn start(&self) -> io::Result<TableWriter<'static>> {
        let out = self.checksum.writer(Appender::new(self.path.clone()));
        let mut scratch = self.path.clone();
        scratch.as_mut_os_string().push(SCRATCH);
        TableWriter::new(self.format.codec(), &self.schema, out, scratch)
    }

    pub fn write_queued(&mut self) -> io::Result<()> {
        let mut shared = lock(&self.shared)?;
        let writer = match &mut shared.writer {
            Some(writer) => writer,
            none => none.insert(self.start()?),
        };
        let columns = |chunk| Columns { chunk, writer: Arc::downgrade(&self.shared) };
        writer.settle()?;
        self.writer_holds_rows = !self.queued.is_empty();
        let max_rows = writer.max_rows();
        for chunk in self.queued.drain(..) {
            let rows = chunk.rows();
            if rows <= max_rows {
                writer.write_from(rows, columns(chunk))?;
                continue;
            }
            for start in (0..rows).step_by(max_rows) {
                let piece = chunk.slice(start..rows.min(start + max_rows));
                writer.write_from(piece.rows(), columns(piece))?;
            }
        }
        Ok(())
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.write_queued()?;
        lock(&self.shared)?.writer.take().map_or(Ok(()), TableWriter::finish)
    }
}

/// No task may write to the folder once that is being removed.
impl Drop for OpenTable {
    fn drop(&mut self) {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner).writer = None;
    }
}

struct Columns {
    chunk: Chunk,
    writer: Weak<Mutex<SharedWriter>>,
}

impl ColumnSource for Columns {
    fn column(&self, index: usize, compact: bool) -> ArrayRef {
        self.chunk.column(index, compact)
    }

    fn coded_column(&self, index: usize) -> Option<CodedColumn> {
        let Coded { keys, nulls, distinct } = self.chunk.coded_column(index)?;
        Some(CodedColumn { keys, nulls, distinct })
    }

    fn when_encoded(&self) -> Option<WhenEncoded> {
        let writer = self.writer.clone();
        Some(Box::new(move || {
            // If the table is at work, it settles these rows now or with the next.
            if let Some(writer) = writer.upgrade()
                && let Ok(mut writer) = writer.try_lock()
            {
                writer.append_in_task();
            }
        }))
    }
}
