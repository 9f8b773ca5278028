//! Writes the files of one output folder.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::Path;

use canmill_decode::{Chunk, Outcome, Source, SourceOutcome};
use canmill_export::{DbcDevice, write_dbc};
use canmill_frame::SortSeldom;
use rayon::prelude::*;

use super::names::{self, UniqueNames};
use super::open_table::OpenTable;
use super::{contents, disk};
use crate::config::Format;
use crate::summary::{self, SourceSummary, Summary, describe_columns};
use crate::table_name::{EVENTS, TableName};
use crate::{Error, Result, checksum, paths};

/// Until a table is whole its file has this ending too, so that no search for tables can find it.
const UNFINISHED: &str = ".part";
/// A log with at most so many rows is written within moments of being published. Its tables get their final names
/// at once, since renaming them would be a good part of the work.
const FEW_ROWS: usize = 1 << 14;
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
    /// Whether the subfolder has been made.
    exists: bool,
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
        self.queue(chunks, UNFINISHED)?;
        self.in_parallel(OpenTable::has_work, OpenTable::write_queued)
    }

    /// Writes the last chunks, and ends the tables.
    pub fn write_last(&mut self, chunks: Vec<Chunk>) -> Result<()> {
        let is_short = self.tables.is_empty() && chunks.iter().map(Chunk::rows).sum::<usize>() <= FEW_ROWS;
        self.queue(chunks, if is_short { "" } else { UNFINISHED })?;
        self.in_parallel(|_| true, OpenTable::finish)
    }

    /// Writes the DBC files and the summary, after the last chunks. Returns the summary with the files added.
    pub fn finish(mut self, outcome: &Outcome, mut summary: Summary) -> Result<Summary> {
        let mut checksums = BTreeMap::new();
        for table in self.tables.values() {
            let path = self.path.join(&table.file);
            if table.path != path {
                disk::rename(&table.path, &path).map_err(|error| failure(self.target, &table.file, error))?;
            }
            checksums.insert(table.file.clone(), table.checksum.hex());
        }
        for source in &outcome.sources {
            checksums.extend(self.write_dbc_file(source)?);
        }

        for source in &mut summary.sources {
            self.describe_files(source);
        }
        summary.options.format = Some(self.format.extension().into());
        summary.files = Some(checksums.keys().cloned().collect());
        self.write_small_file(summary::FILE_NAME, contents::seal(&mut summary, checksums).as_bytes())?;
        Ok(summary)
    }

    fn source_folder(&mut self, source: &str) -> &mut SourceFolder {
        self.sources.entry(source.into()).or_insert_with(|| SourceFolder {
            name: self.names.claim_with_endings(source, &["", DBC_ENDING]),
            table_names: UniqueNames::default(),
            exists: false,
        })
    }

    /// The file of a new table is written under its name with this `ending`.
    fn queue(&mut self, chunks: Vec<Chunk>, ending: &str) -> Result<()> {
        for chunk in chunks {
            let name = TableName::of(&chunk);
            if let Some(table) = self.tables.get_mut(&name) {
                table.queued.push(chunk);
            } else {
                let file = self.claim_file(&name)?;
                let path = self.path.join(format!("{file}{ending}"));
                self.tables.insert(name, OpenTable::new(file, path, self.format, chunk));
            }
        }
        Ok(())
    }

    /// Names a table's file, and makes the subfolder for it.
    fn claim_file(&mut self, name: &TableName) -> Result<String> {
        let TableName::Signals { source, table } = name else { return Ok(self.format.file_name(EVENTS)) };
        let path = self.path;
        let folder = self.source_folder(source);
        let stem = format!("{}/{}", folder.name, folder.table_names.claim(&names::distinct(table)));
        let is_first = !std::mem::replace(&mut folder.exists, true);
        let made = if is_first { fs::create_dir_all(path.join(&folder.name)) } else { Ok(()) };
        let file = self.format.file_name(&stem);
        made.map_err(|error| failure(self.target, &file, error))?;
        Ok(file)
    }

    /// Does `work` on each table that `is_due`, those with the most rows first.
    fn in_parallel(
        &mut self,
        is_due: fn(&OpenTable) -> bool,
        work: fn(&mut OpenTable) -> io::Result<()>,
    ) -> Result<()> {
        let mut due: Vec<_> = self.tables.values_mut().filter(|table| is_due(table)).collect();
        due.sort_seldom_by_key(|table| Reverse(table.queued.iter().map(Chunk::rows).sum::<usize>()));
        let tasks = due.into_par_iter().with_max_len(1);
        tasks.try_for_each(|table| work(table).map_err(|error| failure(self.target, &table.file, error)))
    }

    /// Returns the file's name and checksum, or `None` if the source is no device.
    fn write_dbc_file(&mut self, outcome: &SourceOutcome) -> Result<Option<(String, String)>> {
        let Some(device) = outcome.source.device() else { return Ok(None) };
        let name = outcome.source.name();
        let file = format!("{}{DBC_ENDING}", self.source_folder(name).name);
        let entry = DbcDevice { device, bindings: outcome.bindings.clone(), note: String::new() };
        let bytes = write_dbc(name, &[entry], None);
        self.write_small_file(&file, &bytes)?;
        Ok(Some((file, checksum::of_bytes(&bytes))))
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
