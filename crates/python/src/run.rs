//! A decoded recording.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use canmill::arrow::datatypes::FieldRef;
use canmill::{AlignOptions, ExportOptions, ManeuverOptions, ReportOptions, TimeBase, parse_duration};
use pyo3::prelude::*;

use crate::errors::raise;
use crate::table::Table;
use crate::watch::{Tick, watched};

/// The items of `canmill._options.Alignment`. Python has checked that there is one time base.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Alignment {
    signals: Vec<String>,
    every: Option<String>,
    on: Option<String>,
    /// The signal and the step.
    along: Option<(String, String)>,
    method: Option<String>,
    max_gap: String,
    channels: Vec<String>,
    source_addresses: Vec<u8>,
    destination_addresses: Vec<u8>,
}

impl Alignment {
    fn parse(self) -> canmill::Result<AlignOptions> {
        let base = match (self.every, self.along) {
            (Some(step), _) => TimeBase::Every(parse_duration(&step)?),
            (None, Some((signal, step))) => TimeBase::Along { signal, step },
            (None, None) => TimeBase::On(self.on.unwrap_or_default()),
        };
        let mut options = AlignOptions::new(self.signals, base);
        if let Some(method) = self.method {
            options.method = method.parse()?;
        }
        options.max_gap = self.max_gap.parse()?;
        options.channels = self.channels;
        options.source_addresses = self.source_addresses;
        options.destination_addresses = self.destination_addresses;
        Ok(options)
    }
}

/// The items of `canmill._options.RunChoice`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct RunChoice {
    brake: Vec<String>,
    accelerate: Vec<String>,
    speed: Option<String>,
    speed_unit: Option<String>,
    distance: Option<String>,
    trigger: Option<String>,
    channels: Vec<String>,
    source_addresses: Vec<u8>,
    destination_addresses: Vec<u8>,
}

impl RunChoice {
    fn parse(self) -> canmill::Result<ManeuverOptions> {
        let ranges = |texts: &[String]| texts.iter().map(|text| text.parse()).collect::<Result<Vec<_>, _>>();
        let mut options = ManeuverOptions::default();
        options.brake = ranges(&self.brake)?;
        options.accelerate = ranges(&self.accelerate)?;
        options.speed = self.speed;
        options.speed_unit = self.speed_unit;
        options.distance = self.distance;
        options.trigger = self.trigger;
        options.check()?;
        options.channels = self.channels;
        options.source_addresses = self.source_addresses;
        options.destination_addresses = self.destination_addresses;
        Ok(options)
    }
}

/// The items of `canmill._options.Page`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Page {
    signals: Vec<String>,
    title: Option<String>,
    runs: RunChoice,
}

impl Page {
    fn parse(self) -> canmill::Result<ReportOptions> {
        let mut options = ReportOptions::default();
        options.signals = self.signals;
        options.title = self.title;
        options.maneuvers = self.runs.parse()?;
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

    /// Returns the runs and the warnings.
    fn maneuvers(&self, py: Python, choice: RunChoice, tick: Tick) -> PyResult<(Table, Vec<String>)> {
        let run = self.0.clone();
        watched(py, tick, move |watch| {
            let found = run.maneuvers(&choice.parse()?, watch)?;
            Ok((Table(vec![found.table()?]), found.warnings))
        })
    }

    fn report(&self, py: Python, path: PathBuf, page: Page, force: bool, tick: Tick) -> PyResult<()> {
        let run = self.0.clone();
        watched(py, tick, move |watch| run.write_report(&page.parse()?, &path, force, watch))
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
