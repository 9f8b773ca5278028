//! Converting, checking and comparing databases.

use std::path::PathBuf;

use canmill::{Change, ConvertOptions, Difference, Finding, Severity};
use pyo3::prelude::*;

use crate::decoder::PyOptions;
use crate::watch::watched;

/// The fields of `canmill.Finding`, in their order.
type PyFinding = (String, Option<usize>, &'static str, &'static str, String, String);
/// The fields of `canmill.Difference`, in their order.
type PyDifference =
    (&'static str, &'static str, String, Option<String>, Option<String>, Option<String>, Option<String>);

fn finding_to_python(finding: Finding) -> PyFinding {
    let severity = if finding.severity == Severity::Fault { "fault" } else { "warning" };
    (finding.file, finding.line, severity, finding.rule, finding.message, finding.remedy)
}

fn difference_to_python(own: Difference) -> PyDifference {
    let change = match own.change {
        Change::Added => "added",
        Change::Removed => "removed",
        _ => "changed",
    };
    (change, own.object, own.name, own.id, own.property, own.old, own.new)
}

/// The warnings.
#[pyfunction]
pub fn convert_dbc(
    py: Python,
    files: Vec<PathBuf>,
    output: PathBuf,
    options: PyOptions,
    baudrate: Option<i64>,
    output_encoding: Option<String>,
) -> PyResult<Vec<String>> {
    let mut writing = ConvertOptions::default();
    // A number out of range gets the library's message for zero.
    writing.baudrate = baudrate.map(|rate| rate.try_into().unwrap_or(0));
    writing.output_encoding = output_encoding;
    let converted =
        watched(py, None, move |_| canmill::convert_dbc(&files, output, &options.parse()?, &writing))?;
    Ok(converted.warnings)
}

#[pyfunction]
pub fn check_dbc(py: Python, files: Vec<PathBuf>, options: PyOptions) -> PyResult<Vec<PyFinding>> {
    let findings = watched(py, None, move |_| canmill::check_dbc(&files, &options.parse()?))?;
    Ok(findings.into_iter().map(finding_to_python).collect())
}

/// The differences and the warnings.
#[pyfunction]
pub fn diff_dbc(
    py: Python,
    old: PathBuf,
    new: PathBuf,
    options: PyOptions,
) -> PyResult<(Vec<PyDifference>, Vec<String>)> {
    let compared = watched(py, None, move |_| canmill::diff_dbc(old, new, &options.parse()?))?;
    Ok((compared.differences.into_iter().map(difference_to_python).collect(), compared.warnings))
}
