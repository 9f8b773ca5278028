//! The file that takes a command's one table.

use std::io;
use std::path::Path;

use arrow::array::RecordBatch;
use canmill_export::TableWriter;

use super::table_extensions;
use crate::cli::terminal;
use crate::output::OutputFile;
use crate::{Error, Format, Result};

pub struct TableOutput<'a> {
    path: &'a Path,
    format: Format,
    force: bool,
}

impl<'a> TableOutput<'a> {
    /// Checks the name, before any work is done.
    pub fn new(path: &'a Path, force: bool) -> Result<Self> {
        let unknown = |_| Error::usage(format!("name it {}", table_extensions())).within(path.display());
        Ok(Self { path, format: Format::name_for(path).parse().map_err(unknown)?, force })
    }

    /// Writes the table, and says that `what` was written.
    pub fn write(&self, table: &RecordBatch, what: &str) -> Result<()> {
        let mut out = OutputFile::create(self.path, self.force)?;
        self.encode(table, &mut out).map_err(|error| Error::writing(self.path, error))?;
        out.finish()?;
        terminal::print_written(what, self.path)
    }

    fn encode(&self, table: &RecordBatch, out: &mut OutputFile) -> io::Result<()> {
        let scratch = out.scratch();
        let mut writer = TableWriter::new(self.format.codec(), table.schema_ref(), out, scratch)?;
        writer.write_batch(table)?;
        writer.finish()
    }
}
