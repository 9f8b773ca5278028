//! Writes the files of one output folder.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use arrow::datatypes::SchemaRef;
use canmill_decode::{Chunk, Outcome, Source, SourceOutcome};
use canmill_export::{Appender, DbcDevice, TableWriter, write_dbc};
use rayon::prelude::*;

use super::names::{self, UniqueNames};
use super::{contents, disk};
use crate::config::Format;
use crate::summary::{self, SourceSummary, Summary, describe_columns};
use crate::table_name::{EVENTS, TableName};
use crate::{Error, Result, paths};

/// Until a table is whole its file has this ending too, so that no search for tables can find it.
const UNFINISHED: &str = ".part";
const DBC_ENDING: &str = ".dbc";

pub struct FolderWriter<'a> {
    /// Where the folder is built.
    path: &'a Path,
    /// Where it will be, which is what messages name.
    target: &'a Path,
    format: Format,
    /// Of the entries at the top of the folder.
    names: UniqueNames,
    /// By the source's own name.
    sources: BTreeMap<String, SourceFolder>,
    tables: BTreeMap<TableName, OpenTable>,
}

struct SourceFolder {
    /// Of the subfolder, and the stem of the device's DBC file.
    name: String,
    table_names: UniqueNames,
}

impl<'a> FolderWriter<'a> {
    pub fn new<'s>(
        path: &'a Path,
        target: &'a Path,
        format: Format,
        sources: impl Iterator<Item = &'s Source>,
    ) -> Self {
        let mut names = UniqueNames::default();
        names.claim(summary::FILE_NAME);
        names.claim_with_endings(&format.file_name(EVENTS), &["", UNFINISHED]);
        let mut folder =
            Self { path, target, format, names, sources: BTreeMap::new(), tables: BTreeMap::new() };
        // In the order given, so that the names do not depend on which source has the first rows.
        for source in sources {
            folder.source_folder(source.name());
        }
        folder
    }

    /// Writes the chunks, all tables in parallel.
    pub fn write(&mut self, chunks: Vec<Chunk>) -> Result<()> {
        self.queue(chunks);
        self.in_parallel(OpenTable::has_work, OpenTable::write_queued)
    }

    /// Writes the last chunks, and ends the tables.
    pub fn write_last(&mut self, chunks: Vec<Chunk>) -> Result<()> {
        self.queue(chunks);
        self.in_parallel(|_| true, OpenTable::finish)
    }

    /// Writes the DBC files and the summary, after the last chunks. Returns the summary with the files added.
    pub fn finish(mut self, outcome: &Outcome, mut summary: Summary) -> Result<Summary> {
        let mut files = Vec::new();
        for table in self.tables.values() {
            let renamed = disk::rename(&table.unfinished_path, &self.path.join(&table.file));
            renamed.map_err(|error| failure(self.target, &table.file, error))?;
            files.push(table.file.clone());
        }
        for source in &outcome.sources {
            files.extend(self.write_dbc_file(source)?);
        }
        files.sort();

        for source in &mut summary.sources {
            self.describe_files(source);
        }
        summary.options.format = Some(self.format.extension().into());
        summary.files = Some(files);
        contents::add_checksums(&mut summary, self.path)
            .map_err(|error| Error::writing(self.target, error))?;
        self.write_small_file(summary::FILE_NAME, summary.to_text().as_bytes())?;
        Ok(summary)
    }

    fn source_folder(&mut self, source: &str) -> &mut SourceFolder {
        self.sources.entry(source.into()).or_insert_with(|| SourceFolder {
            name: self.names.claim_with_endings(source, &["", DBC_ENDING]),
            table_names: UniqueNames::default(),
        })
    }

    fn queue(&mut self, chunks: Vec<Chunk>) {
        for chunk in chunks {
            let name = TableName::of(&chunk);
            if let Some(table) = self.tables.get_mut(&name) {
                table.queued.push(chunk);
            } else {
                let file = self.claim_file(&name);
                self.tables.insert(name, OpenTable::new(self.path, file, self.format, chunk));
            }
        }
    }

    fn claim_file(&mut self, name: &TableName) -> String {
        let stem = match name {
            TableName::Events => EVENTS.into(),
            TableName::Signals { source, table } => {
                let folder = self.source_folder(source);
                format!("{}/{}", folder.name, folder.table_names.claim(&names::distinct(table)))
            }
        };
        self.format.file_name(&stem)
    }

    /// Does `work` on each table that `is_due`, those with the most rows first.
    fn in_parallel(
        &mut self,
        is_due: fn(&OpenTable) -> bool,
        work: fn(&mut OpenTable) -> io::Result<()>,
    ) -> Result<()> {
        let mut due: Vec<_> = self.tables.values_mut().filter(|table| is_due(table)).collect();
        due.sort_by_key(|table| Reverse(table.queued.iter().map(Chunk::rows).sum::<usize>()));
        let tasks = due.into_par_iter().with_max_len(1);
        tasks.try_for_each(|table| work(table).map_err(|error| failure(self.target, &table.file, error)))
    }

    /// Returns the file's name, or `None` if the source is no device.
    fn write_dbc_file(&mut self, outcome: &SourceOutcome) -> Result<Option<String>> {
        let Some(device) = outcome.source.device() else { return Ok(None) };
        let name = outcome.source.name();
        let file = format!("{}{DBC_ENDING}", self.source_folder(name).name);
        let entry = DbcDevice { device, bindings: outcome.bindings.clone(), note: String::new() };
        self.write_small_file(&file, &write_dbc(name, &[entry], None))?;
        Ok(Some(file))
    }

    fn write_small_file(&self, file: &str, bytes: &[u8]) -> Result<()> {
        disk::write_new(&self.path.join(file), bytes).map_err(|error| failure(self.target, file, error))
    }

    /// Adds the file of each of a source's tables, and their columns if the files do not hold them.
    fn describe_files(&self, source: &mut SourceSummary) {
        let written: Vec<(&String, &OpenTable)> = (source.tables.keys())
            .filter_map(|name| Some((name, self.tables.get(&TableName::signals(&source.name, name))?)))
            .collect();
        source.files =
            Some(written.iter().map(|&(name, table)| (name.clone(), table.file.clone())).collect());
        if !self.format.codec().describes_itself() {
            let columns =
                written.iter().map(|&(name, table)| (name.clone(), describe_columns(&table.schema)));
            source.columns = Some(columns.collect());
        }
    }
}

fn failure(target: &Path, file: &str, error: io::Error) -> Error {
    Error::writing(&target.join(paths::native(file)), error)
}

/// One table of the folder.
struct OpenTable {
    /// Relative to the folder, with forward slashes.
    file: String,
    unfinished_path: PathBuf,
    format: Format,
    schema: SchemaRef,
    /// `None` before the first write, and once the table is finished.
    writer: Option<TableWriter<'static>>,
    queued: Vec<Chunk>,
    /// The writer may still hold a chunk of the last write. The next one settles it, which bounds the memory.
    writer_holds_rows: bool,
}

impl OpenTable {
    fn new(folder: &Path, file: String, format: Format, first: Chunk) -> Self {
        Self {
            unfinished_path: folder.join(format!("{file}{UNFINISHED}")),
            file,
            format,
            schema: first.schema().clone(),
            writer: None,
            queued: vec![first],
            writer_holds_rows: false,
        }
    }

    fn has_work(&self) -> bool {
        self.writer_holds_rows || !self.queued.is_empty()
    }

    fn start(&self) -> io::Result<TableWriter<'static>> {
        let path = &self.unfinished_path;
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        TableWriter::new(
            self.format.codec(),
            &self.schema,
            Appender::new(path.clone()),
            path.with_extension("keys"),
        )
    }

    fn write_queued(&mut self) -> io::Result<()> {
        let writer = match &mut self.writer {
            Some(writer) => writer,
            None => self.writer.insert(self.start()?),
        };
        writer.settle()?;
        self.writer_holds_rows = !self.queued.is_empty();
        for chunk in self.queued.drain(..) {
            writer.write(chunk.rows(), move |index, compact| chunk.column(index, compact))?;
        }
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        self.write_queued()?;
        self.writer.take().map_or(Ok(()), TableWriter::finish)
    }
}
