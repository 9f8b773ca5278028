//! A run as the analysis crate sees it.

use std::path::Path;

use arrow::array::RecordBatch;
use canmill_analysis::{
    AlignOptions, BoxError, ManeuverOptions, Maneuvers, ReportOptions, TableDescription, Tables,
};
use serde_json::Value;

use super::Run;
use crate::output::write_file;
use crate::progress::check_cancelled;
use crate::{Error, Progress, Result};

struct View<'a> {
    run: &'a Run,
    tables: Vec<TableDescription>,
    progress: &'a dyn Progress,
}

impl Tables for View<'_> {
    fn tables(&self) -> Vec<TableDescription> {
        self.tables.clone()
    }

    fn read(
        &self,
        source: &str,
        table: &str,
        columns: &[&str],
    ) -> std::result::Result<Vec<RecordBatch>, BoxError> {
        Ok(self.run.store(source, table)?.read(|name| columns.contains(&name))?)
    }

    fn events(&self) -> std::result::Result<Vec<RecordBatch>, BoxError> {
        Ok(self.run.events()?)
    }

    fn summary(&self) -> &Value {
        &self.run.summary
    }

    fn cancelled(&self) -> bool {
        self.progress.cancelled()
    }
}

impl From<canmill_analysis::Error> for Error {
    fn from(error: canmill_analysis::Error) -> Self {
        match error {
            canmill_analysis::Error::Cancelled => Self::cancelled(),
            error if error.is_usage() => Self::usage_from(error),
            error => Self::failed_from(error),
        }
    }
}

impl Run {
    fn view<'a>(&'a self, progress: &'a dyn Progress) -> Result<View<'a>> {
        let tables = self.tables.iter().map(|table| {
            let schema = table.store.schema()?;
            Ok(TableDescription { source: table.source.clone(), name: table.name.clone(), schema })
        });
        Ok(View { run: self, tables: tables.collect::<Result<_>>()?, progress })
    }

    /// Chosen signals on one time base, as one table.
    ///
    /// ```
    /// use canmill::{AlignOptions, TimeBase, parse_duration};
    ///
    /// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/stored/v1/parquet");
    /// let options = AlignOptions::new(["*.speed_mps"], TimeBase::Every(parse_duration("100ms")?));
    /// let table = canmill::Run::open(folder)?.align(&options, &())?;
    /// assert!(table.column_by_name("front.samples.speed_mps").is_some());
    /// # Ok::<(), canmill::Error>(())
    /// ```
    pub fn align(&self, options: &AlignOptions, progress: &dyn Progress) -> Result<RecordBatch> {
        Ok(canmill_analysis::align(&self.view(progress)?, options)?)
    }

    /// The braking and acceleration runs, with their time and distance.
    ///
    /// ```
    /// # let log = std::path::PathBuf::from(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/rig.blf"));
    /// let run = canmill::Decoder::new(&canmill::Options::default())?.decode(&[log], &())?;
    /// let mut options = canmill::ManeuverOptions::default();
    /// options.brake.push("100-0".parse()?);
    /// // The sample drive ends in a stop at 5 m/s².
    /// let stop = &run.maneuvers(&options, &())?.runs[0];
    /// assert!((stop.distance_m - 77.16).abs() < 0.05);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn maneuvers(&self, options: &ManeuverOptions, progress: &dyn Progress) -> Result<Maneuvers> {
        Ok(canmill_analysis::maneuvers(&self.view(progress)?, options)?)
    }

    /// A self-contained HTML page of plots and data quality.
    pub fn report(&self, options: &ReportOptions, progress: &dyn Progress) -> Result<String> {
        Ok(canmill_analysis::report(&self.view(progress)?, options)?)
    }

    /// Writes the page of [`report`](Self::report), whole or not at all. A foreign or edited file is replaced only with `force`.
    pub fn write_report(
        &self,
        options: &ReportOptions,
        path: &Path,
        force: bool,
        progress: &dyn Progress,
    ) -> Result<()> {
        let page = self.report(options, progress)?;
        check_cancelled(progress)?;
        write_file(path, page.as_bytes(), force)
    }
}
