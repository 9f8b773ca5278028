//! The files of one output folder.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use arrow::datatypes::SchemaRef;
use canmill_decode::{Chunk, Outcome, Source};
use canmill_export::{Appender, DbcDevice, TableWriter, write_dbc};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::names::{self, Unique};
use super::{SUMMARY, contents, disk};
use crate::run::describe_columns;
use crate::{Error, Format, Result, paths};

/// Until a table is whole its file has this ending too, so that no search for tables can find it.
const UNFINISHED: &str = ".part";

struct TableFile {
    /// Relative to the folder, with forward slashes.
    file: String,
    schema: SchemaRef,
    writer: Option<TableWriter<Appender>>,
    chunks: Vec<Chunk>,
    /// The writer may still hold the chunk of the flush before. No chunk outlives two, which bounds the memory.
    holds_rows: bool,
}

struct SourceFolder {
    name: String,
    tables: Unique,
}

pub struct Folder<'a> {
    path: &'a Path,
    /// Where it will be, which is what messages name.
    target: &'a Path,
    format: Format,
    names: Unique,
    sources: BTreeMap<String, SourceFolder>,
    /// By source and table. The events have no source.
    tables: BTreeMap<(Option<String>, String), TableFile>,
}

impl<'a> Folder<'a> {
    pub fn new<'s>(
        path: &'a Path,
        target: &'a Path,
        format: Format,
        sources: impl Iterator<Item = &'s Source>,
    ) -> Self {
        let mut folder = Self {
            path,
            target,
            format,
            names: Unique::default(),
            sources: BTreeMap::new(),
            tables: BTreeMap::new(),
        };
        folder.names.claim(SUMMARY, &[""]);
        folder.names.claim(&format!("events.{}", format.extension()), &["", UNFINISHED]);
        // In the order given, so that the names do not depend on which source speaks first.
        sources.for_each(|source| _ = folder.source(source.name()));
        folder
    }

    fn source(&mut self, name: &str) -> &mut SourceFolder {
        let new = || SourceFolder { name: self.names.claim(name, &["", ".dbc"]), tables: Unique::default() };
        self.sources.entry(name.into()).or_insert_with(new)
    }

    fn queue(&mut self, chunks: Vec<Chunk>) {
        for chunk in chunks {
            let key = (chunk.source().map(str::to_owned), chunk.table().to_owned());
            if !self.tables.contains_key(&key) {
                let stem = match chunk.source().map(|source| self.source(source)) {
                    Some(source) => {
                        format!("{}/{}", source.name, source.tables.claim(&table_stem(chunk.table()), &[""]))
                    }
                    None => chunk.table().into(),
                };
                let (file, schema) = (format!("{stem}.{}", self.format.extension()), chunk.schema().clone());
                self.tables.insert(
                    key.clone(),
                    TableFile { file, schema, writer: None, chunks: Vec::new(), holds_rows: false },
                );
            }
            self.tables.entry(key).and_modify(|table| table.chunks.push(chunk));
        }
    }

    /// Writes the chunks, all tables in parallel.
    pub fn write(&mut self, chunks: Vec<Chunk>) -> Result<()> {
        self.queue(chunks);
        self.flush(false)
    }

    fn flush(&mut self, last: bool) -> Result<()> {
        let mut due: Vec<_> = self
            .tables
            .values_mut()
            .filter(|table| last || table.holds_rows || !table.chunks.is_empty())
            .collect();
        due.sort_by_key(|table| std::cmp::Reverse(table.chunks.iter().map(Chunk::rows).sum::<usize>()));
        due.into_par_iter().with_max_len(1).try_for_each(|table| {
            table
                .flush(self.path, self.format, last)
                .map_err(|error| Error::writing(&self.target.join(paths::native(&table.file)), error))
        })
    }

    /// Writes the last chunks, the DBC files and the summary. Returns the summary with the files added.
    pub fn finish(mut self, chunks: Vec<Chunk>, outcome: &Outcome, mut summary: Value) -> Result<Value> {
        self.queue(chunks);
        self.flush(true)?;
        let (path, target) = (self.path, self.target);
        let failed = |file: &str, error| Error::writing(&target.join(paths::native(file)), error);
        let mut files: Vec<String> = self.tables.values().map(|table| table.file.clone()).collect();
        for file in &files {
            disk::rename(&unfinished(path, file), &path.join(file)).map_err(|error| failed(file, error))?;
        }
        for (index, source) in outcome.sources.iter().enumerate() {
            let (name, entry) = (source.source.name(), &mut summary["sources"][index]);
            let tables = || {
                source
                    .tables
                    .keys()
                    .filter_map(|table| Some((table, self.tables.get(&(Some(name.into()), table.clone()))?)))
            };
            entry["files"] = tables().map(|(table, written)| (table.clone(), json!(written.file))).collect();
            if self.format == Format::Csv {
                entry["columns"] = tables()
                    .map(|(table, written)| (table.clone(), describe_columns(&written.schema)))
                    .collect();
            }
            if let Some(device) = source.source.device() {
                let file = format!("{}.dbc", self.source(name).name);
                let dbc = write_dbc(
                    name,
                    &[DbcDevice { device, bindings: source.bindings.clone(), note: String::new() }],
                    None,
                );
                disk::write_new(&path.join(&file), &dbc).map_err(|error| failed(&file, error))?;
                files.push(file);
            }
        }
        files.sort();
        summary["options"]["format"] = self.format.extension().into();
        summary["files"] = files.into();
        let text =
            contents::add_checksums(&mut summary, path).map_err(|error| Error::writing(target, error))?;
        disk::write_new(&path.join(SUMMARY), text.as_bytes()).map_err(|error| failed(SUMMARY, error))?;
        Ok(summary)
    }
}

/// A name that had to change gets a hash of itself, so that it is the same in every log's output.
fn table_stem(table: &str) -> String {
    let safe = names::safe(table);
    let hash =
        table.bytes().fold(0x811C_9DC5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    if safe == table { safe } else { format!("{hash:08x}-{safe}") }
}

fn unfinished(folder: &Path, file: &str) -> PathBuf {
    folder.join(format!("{file}{UNFINISHED}"))
}

impl TableFile {
    fn flush(&mut self, folder: &Path, format: Format, last: bool) -> io::Result<()> {
        let mut writer = match self.writer.take() {
            Some(writer) => writer,
            None => {
                let path = unfinished(folder, &self.file);
                fs::create_dir_all(path.parent().unwrap_or(folder))?;
                let scratch = path.with_extension("keys");
                TableWriter::new(format.table_format(), self.schema.clone(), Appender::new(path), scratch)?
            }
        };
        writer.settle()?;
        self.holds_rows = !self.chunks.is_empty();
        for chunk in self.chunks.drain(..) {
            writer.write(chunk.rows(), move |index, compact| chunk.column(index, compact))?;
        }
        if last {
            writer.finish()?;
        } else {
            self.writer = Some(writer);
        }
        Ok(())
    }
}
