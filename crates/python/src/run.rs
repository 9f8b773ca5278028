//! A decoded recording.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use canmill::arrow::datatypes::FieldRef;
use canmill::{AlignOptions, ExportOptions, ReportOptions, TimeBase, parse_duration};
use pyo3::prelude::*;

use crate::errors::raise;
use crate::table::Table;
use crate::watch::{Tick, watched};

/// The items of `canmill._options.Alignment`. Python has checked that there is `every` or `on`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Alignment {
    signals: Vec<String>,
    every: Option<String>,
    on: Option<String>,
    method: String,
    max_gap: String,
    channels: Vec<String>,
    source_addresses: Vec<u8>,
    destination_addresses: Vec<u8>,
}

impl Alignment {
    fn parse(self) -> canmill::Result<AlignOptions> {
        let base = match self.every {
            Some(step) => TimeBase::Every(parse_duration(&step)?),
            None => TimeBase::On(self.on.unwrap_or_default()),
        };
        let mut options = AlignOptions::new(self.signals, base);
        options.method = self.method.parse()?;
        options.max_gap = self.max_gap.parse()?;
        options.channels = self.channels;
        options.source_addresses = self.source_addresses;
        options.destination_addresses = self.destination_addresses;
        Ok(options)
    }
}

/// A column's name and its metadata.
type ColumnMetadata = (String, BTreeMap<String, String>);

#[pyclass(frozen, module = "canmill._native")]
pub struct Run(Arc<canmill::Run>);

impl From<canmill::Run> for Run {
    fn from(run: canmill::Run) -> Self {
        Self(run.into())
    }
}

#[pymethods]
impl Run {
    #[staticmethod]
    fn open(py: Python, folder: PathBuf) -> PyResult<Self> {
        py.detach(|| canmill::Run::open(folder)).map(Self::from).map_err(raise)
    }

    /// As JSON.
    fn summary(&self) -> String {
        self.0.summary().to_string()
    }

    fn columns(&self, py: Python, source: &str, table: &str) -> PyResult<Vec<ColumnMetadata>> {
        let column = |field: &FieldRef| {
            let metadata = field.metadata().iter().map(|(key, value)| (key.clone(), value.clone()));
            (field.name().clone(), metadata.collect())
        };
        let schema = py.detach(|| self.0.schema(source, table)).map_err(raise)?;
        Ok(schema.fields().iter().map(column).collect())
    }

    fn read(&self, py: Python, source: String, table: String) -> PyResult<Table> {
        let run = self.0.clone();
        watched(py, None, move |_| run.read(&source, &table)).map(Table)
    }

    fn events(&self, py: Python) -> PyResult<Table> {
        let run = self.0.clone();
        watched(py, None, move |_| run.events()).map(Table)
    }

    fn align(&self, py: Python, alignment: Alignment, tick: Tick) -> PyResult<Table> {
        let run = self.0.clone();
        watched(py, tick, move |watch| Ok(Table(vec![run.align(&alignment.parse()?, watch)?])))
    }

    fn report(
        &self,
        py: Python,
        path: PathBuf,
        signals: Vec<String>,
        title: Option<String>,
        force: bool,
        tick: Tick,
    ) -> PyResult<()> {
        let run = self.0.clone();
        let mut options = ReportOptions::default();
        options.signals = signals;
        options.title = title;
        watched(py, tick, move |watch| run.write_report(&options, &path, force, watch))
    }

    /// Returns the warnings.
    fn export(
        &self,
        py: Python,
        path: PathBuf,
        signals: Vec<String>,
        force: bool,
        tick: Tick,
    ) -> PyResult<Vec<String>> {
        let run = self.0.clone();
        let mut options = ExportOptions::default();
        options.signals = signals;
        watched(py, tick, move |watch| Ok(run.export(&options, &path, force, watch)?.warnings))
    }
}
