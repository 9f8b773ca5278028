//! Options, and the work that starts from logs.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};

use canmill::Job;
use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;

use crate::errors::raise;
use crate::run::Run;
use crate::table::Table;
use crate::watch::{Tick, watched};

/// The attributes of `canmill._options.Options`.
#[derive(FromPyObject)]
pub struct PyOptions {
    dbcs: Vec<PathBuf>,
    protocol: Option<String>,
    dbc_encoding: Option<String>,
    bus: Option<String>,
    start_bits: Option<String>,
    columns: Vec<String>,
    keep_unavailable: bool,
    diagnostics: bool,
    devices: Vec<String>,
    layouts: Vec<PathBuf>,
    rig: Option<PathBuf>,
    detect: bool,
    signals: Vec<String>,
    from_: Option<String>,
    to: Option<String>,
    labels: bool,
    timezone: Option<String>,
    log_times: Option<String>,
    time_unit: String,
    format: String,
    join: bool,
    skip_existing: bool,
    force: bool,
    strict: bool,
    threads: Option<i64>,
}

impl PyOptions {
    pub fn parse(self) -> canmill::Result<canmill::Options> {
        let mut options = canmill::Options::default();
        options.dbcs = self.dbcs;
        options.protocol = self.protocol.map(|text| text.parse()).transpose()?;
        options.dbc_encoding = self.dbc_encoding;
        options.bus = self.bus;
        options.start_bits = self.start_bits;
        options.columns = self.columns;
        options.keep_unavailable = self.keep_unavailable;
        options.diagnostics = self.diagnostics;
        options.devices = self.devices;
        options.layouts = self.layouts;
        options.rig = self.rig;
        options.detect = self.detect;
        options.signals = self.signals;
        options.from = self.from_;
        options.to = self.to;
        options.labels = self.labels;
        options.timezone = self.timezone;
        options.log_times = self.log_times.map(|text| text.parse()).transpose()?;
        options.time_unit = self.time_unit.parse()?;
        options.format = self.format.parse()?;
        options.join = self.join;
        options.skip_existing = self.skip_existing;
        options.force = self.force;
        options.strict = self.strict;
        // A negative number gets the library's message for zero.
        options.threads = self.threads.map(|threads| threads.try_into().unwrap_or(0));
        Ok(options)
    }
}

/// A job's logs, its folder's name and its warnings. Paths are strings in Python, since `pathlib` would respell them.
type PyJob = (Vec<OsString>, OsString, Vec<String>);

fn job_to_python(job: Job) -> PyJob {
    (job.logs.into_iter().map(Into::into).collect(), job.name.into(), job.warnings)
}

fn job_from_python((logs, name, warnings): PyJob) -> Job {
    let mut job = Job::new(logs.into_iter().map(Into::into).collect(), name.into());
    job.warnings = warnings;
    job
}

#[derive(IntoPyObject)]
enum JobResult {
    /// The summary as JSON, and whether the job was skipped.
    Written(String, bool),
    #[pyo3(transparent)]
    Failed(Py<PyBaseException>),
}

/// The work runs on another thread, which may outlive the call, and so shares the decoder.
#[pyclass(frozen, module = "canmill._native")]
pub struct Decoder(Arc<canmill::Decoder>);

#[pymethods]
impl Decoder {
    #[new]
    fn new(py: Python, options: PyOptions) -> PyResult<Self> {
        watched(py, None, move |_| Ok(Self(canmill::Decoder::new(&options.parse()?)?.into())))
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn plan(&self, py: Python, inputs: Vec<PathBuf>) -> PyResult<Vec<PyJob>> {
        let decoder = self.0.clone();
        let jobs = watched(py, None, move |_| decoder.plan(&inputs))?;
        Ok(jobs.into_iter().map(job_to_python).collect())
    }

    fn decode(&self, py: Python, logs: Vec<PathBuf>, tick: Tick) -> PyResult<Run> {
        let decoder = self.0.clone();
        watched(py, tick, move |watch| decoder.decode(&logs, watch)).map(Run::from)
    }

    /// The results are in the order of the jobs.
    fn decode_to(
        &self,
        py: Python,
        jobs: Vec<PyJob>,
        directory: PathBuf,
        tick: Tick,
    ) -> PyResult<Vec<JobResult>> {
        let decoder = self.0.clone();
        let jobs: Vec<_> = jobs.into_iter().map(job_from_python).collect();
        let results = watched(py, tick, move |watch| {
            let (sender, receiver) = mpsc::channel();
            decoder.decode_to(&jobs, &directory, watch, &|job, result| {
                let result = result.map(|written| (written.summary.to_string(), written.skipped));
                drop(sender.send((job.name.clone(), result)));
            });
            let mut by_name: HashMap<_, _> = receiver.try_iter().collect();
            Ok(jobs.iter().filter_map(|job| by_name.remove(&job.name)).collect::<Vec<_>>())
        })?;
        let to_python = |result: canmill::Result<_>| match result {
            Ok((summary, skipped)) => JobResult::Written(summary, skipped),
            Err(error) => JobResult::Failed(raise(error).into_value(py)),
        };
        Ok(results.into_iter().map(to_python).collect())
    }
}

/// The frames and the warnings.
#[pyfunction]
pub fn read_frames(
    py: Python,
    log: PathBuf,
    options: PyOptions,
    tick: Tick,
) -> PyResult<(Table, Vec<String>)> {
    let frames = watched(py, tick, move |watch| canmill::read_frames(log, &options.parse()?, watch))?;
    Ok((Table(frames.batches), frames.warnings))
}
