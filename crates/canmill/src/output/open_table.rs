//! One table of an output folder, while it is written.

use std::io;
use std::path::PathBuf;

use arrow::array::ArrayRef;
use arrow::datatypes::SchemaRef;
use canmill_decode::{Chunk, Coded};
use canmill_export::{Appender, CodedColumn, ColumnSource, TableWriter};

use crate::checksum::RunningChecksum;
use crate::config::Format;

/// Added to the name of a table's file, for that of its writer's temporary one.
const SCRATCH: &str = ".scratch.part";

pub struct OpenTable {
    /// Its final name: relative to the folder, with forward slashes.
    pub file: String,
    /// Where it is written.
    pub path: PathBuf,
    pub schema: SchemaRef,
    pub checksum: RunningChecksum,
    pub queued: Vec<Chunk>,
    format: Format,
    /// `None` before the first write, and once the table is finished.
    writer: Option<TableWriter<'static>>,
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
            writer: None,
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
        let writer = match &mut self.writer {
            Some(writer) => writer,
            None => self.writer.insert(self.start()?),
        };
        writer.settle()?;
        self.writer_holds_rows = !self.queued.is_empty();
        let max_rows = writer.max_rows();
        for chunk in self.queued.drain(..) {
            let rows = chunk.rows();
            if rows <= max_rows {
                writer.write_from(rows, Columns(chunk))?;
                continue;
            }
            for start in (0..rows).step_by(max_rows) {
                let piece = chunk.slice(start..rows.min(start + max_rows));
                writer.write_from(piece.rows(), Columns(piece))?;
            }
        }
        Ok(())
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.write_queued()?;
        self.writer.take().map_or(Ok(()), TableWriter::finish)
    }
}

struct Columns(Chunk);

impl ColumnSource for Columns {
    fn column(&self, index: usize, compact: bool) -> ArrayRef {
        self.0.column(index, compact)
    }

    fn coded_column(&self, index: usize) -> Option<CodedColumn> {
        let Coded { keys, nulls, distinct } = self.0.coded_column(index)?;
        Some(CodedColumn { keys, nulls, distinct })
    }
}
