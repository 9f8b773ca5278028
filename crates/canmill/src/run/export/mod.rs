//! Exports a run's signals and events as an MF4 file.

mod choice;
mod value_tables;
mod warnings;

use std::io::{self, Write};
use std::path::Path;

use arrow::array::RecordBatch;
use canmill_catalog::{CHANNEL, TIMESTAMP, is_key};
use canmill_export::mf4::{self, TimeFindings};
use canmill_parser::Clock;

use super::Run;
use super::store::Store;
use crate::output::OutputFile;
use crate::progress::check_cancelled;
use crate::{Error, Progress, Result, paths};
use choice::ChosenTable;
use value_tables::ValueTables;
use warnings::Warnings;

const EXTENSIONS: [&str; 2] = ["mf4", "mdf"];

/// The options of [`Run::export`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// Globs on `source.table.column`, each of which must match a signal. With none, all signals are exported.
    pub signals: Vec<String>,
}

/// What [`Run::export`] has written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exported {
    /// The number of signals.
    pub signals: u64,
    /// The number of events.
    pub events: u64,
    /// What was left out, put in order or guessed.
    pub warnings: Vec<String>,
}

impl Run {
    /// Writes the signals and events as ASAM MDF 4.1, whole or not at all, in bounded memory.
    ///
    /// `path` ends in `.mf4`. A foreign or edited file is replaced only with `force`.
    ///
    /// ```
    /// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/stored/v1/parquet");
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("drive.mf4");
    /// let mut options = canmill::ExportOptions::default();
    /// options.signals.push("front.*.distance_m".into());
    /// let exported = canmill::Run::open(folder)?.export(&options, &path, false, &())?;
    /// assert_eq!((exported.signals, exported.events), (1, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn export(
        &self,
        options: &ExportOptions,
        path: &Path,
        force: bool,
        progress: &dyn Progress,
    ) -> Result<Exported> {
        let extension = path.extension().unwrap_or_default();
        let is_stream = paths::is_stream(path);
        if !is_stream && !EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)) {
            return Err(Error::usage("the export is an MF4 file; name it .mf4").within(path.display()));
        }
        let tables = choice::choose(self, &options.signals)?;
        let start = self.start_time()?;
        let mut out = OutputFile::create(path, force)?;
        let export = Export { run: self, tables, start, path, scratch: &out.scratch(), progress };

        // The header is known last. A stream cannot be rewound, so for that everything is done twice.
        let header = [0; mf4::HEADER_LEN];
        let header = if is_stream { export.write(&mut io::sink(), &header)?.0 } else { header.into() };
        let (header, exported) = export.write(&mut out, &header)?;
        check_cancelled(progress)?;
        out.finish_with_header(&header)?;
        Ok(exported)
    }

    /// The time from which the file's times count, in nanoseconds since 1970.
    fn start_time(&self) -> Result<i64> {
        let log = &self.summary["log"];
        if log["clock"] == Clock::Missing.name() && !self.tables.is_empty() {
            return Err(Error::failed(
                "the log has no timestamps, and an MF4 file needs one for each sample",
            ));
        }
        // Without a wall clock, the file has the log's own times.
        let start = log["start"].as_str().filter(|_| log["clock"] == Clock::Absolute.name());
        let start = start.and_then(|text| text.parse::<jiff::Timestamp>().ok());
        Ok(start.and_then(|start| start.as_nanosecond().try_into().ok()).unwrap_or(0))
    }
}

struct Export<'a> {
    run: &'a Run,
    tables: Vec<ChosenTable<'a>>,
    start: i64,
    path: &'a Path,
    scratch: &'a Path,
    progress: &'a dyn Progress,
}

impl Export<'_> {
    /// Writes the file with this header, and returns the header that it needs.
    fn write(&self, out: &mut dyn Write, header: &[u8]) -> Result<(Vec<u8>, Exported)> {
        let mut out = Cancellable { out, progress: self.progress };
        let mut writer = mf4::Writer::new(&mut out, header, self.start);
        let mut warnings = Warnings::default();
        let mut signals = 0;
        for chosen in &self.tables {
            let findings = self.write_table(chosen, &mut writer, &mut warnings)?;
            warnings.note_times(chosen.full_name(), &findings);
            if findings.written > 0 {
                signals += chosen.signal_count;
            }
        }

        let mut events = TimeFindings::default();
        self.for_each_batch(&self.run.events, |_| true, |batch| writer.add_events(batch, &mut events))?;
        warnings.note_times("the events".into(), &events);

        let header = writer.finish(&self.comment()).map_err(|error| self.failed(error))?;
        Ok((header, Exported { signals, events: events.written, warnings: warnings.into_messages(signals) }))
    }

    fn write_table(
        &self,
        chosen: &ChosenTable<'_>,
        writer: &mut mf4::Writer<'_>,
        warnings: &mut Warnings,
    ) -> Result<TimeFindings> {
        let value_tables = ValueTables::of(&self.run.summary, chosen);
        let columns = chosen.fields.iter();
        let mut columns: Vec<_> = columns
            .map(|field| mf4::Column::new(field.clone(), value_tables.names(field, warnings)))
            .collect();
        self.survey(&chosen.table.store, &mut columns)?;

        let addresses = chosen.fields.iter().filter(|field| is_key(field));
        let table = mf4::Table {
            source: chosen.table.source.clone(),
            name: chosen.table.name.clone(),
            comment: chosen.comment.clone(),
            columns,
            address_columns: addresses.map(|field| field.name().clone()).collect(),
        };
        let mut records =
            writer.start_table(table, self.scratch.into()).map_err(|error| self.failed(error))?;
        let is_wanted = |name: &str| {
            [TIMESTAMP, CHANNEL].contains(&name) || chosen.fields.iter().any(|field| field.name() == name)
        };
        self.for_each_batch(&chosen.table.store, is_wanted, |batch| records.add(batch))?;
        writer.finish_table(records).map_err(|error| self.failed(error))
    }

    /// Shows each column of text or bytes its values.
    fn survey(&self, store: &Store, columns: &mut [mf4::Column]) -> Result<()> {
        let mut columns: Vec<_> = columns.iter_mut().filter(|column| column.needs_survey()).collect();
        if columns.is_empty() {
            return Ok(());
        }
        let names: Vec<String> = columns.iter().map(|column| column.name().into()).collect();
        let is_wanted = |name: &str| names.iter().any(|wanted| wanted == name);
        self.for_each_batch(store, is_wanted, |batch| {
            columns.iter_mut().zip(batch.columns()).try_for_each(|(column, values)| column.survey(values))
        })
    }

    fn for_each_batch(
        &self,
        store: &Store,
        is_wanted: impl Fn(&str) -> bool,
        mut each: impl FnMut(&RecordBatch) -> io::Result<()>,
    ) -> Result<()> {
        for batch in store.stream(is_wanted)? {
            check_cancelled(self.progress)?;
            each(&batch?).map_err(|error| self.failed(error))?;
        }
        Ok(())
    }

    fn failed(&self, error: io::Error) -> Error {
        if self.progress.cancelled() { Error::cancelled() } else { Error::writing(self.path, error) }
    }

    fn comment(&self) -> String {
        let log = Path::new(self.run.summary["log"]["path"].as_str().unwrap_or_default());
        format!("Signals decoded from {}", log.file_name().unwrap_or_default().display())
    }
}

/// Fails once the work is to stop, since writing a large table is one long step.
struct Cancellable<'a> {
    out: &'a mut dyn Write,
    progress: &'a dyn Progress,
}

impl Write for Cancellable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        check_cancelled(self.progress).map_err(io::Error::other)?;
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
