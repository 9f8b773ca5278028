//! What a check finds.

use std::fmt;

use crate::FileError;

/// How grave a [`Finding`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// It can give wrong or missing values, or it breaks a rule of Vector's tools.
    Fault,
    /// It is probably not meant, and changes no value.
    Warning,
}

/// One thing that is wrong with a database file.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The file, as it was given.
    pub file: String,
    /// The line, or the row of a sheet, counted from 1.
    pub line: Option<usize>,
    /// How grave it is.
    pub severity: Severity,
    /// A word for its kind, such as `overlap`.
    pub rule: &'static str,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub remedy: String,
}

impl Finding {
    /// A fault, in a file that the caller names.
    pub fn fault(rule: &'static str, what: FileError, remedy: impl Into<String>) -> Self {
        let FileError { line, cause: message } = what;
        Self { file: String::new(), line, severity: Severity::Fault, rule, message, remedy: remedy.into() }
    }

    /// A warning, in a file that the caller names.
    pub fn warning(rule: &'static str, what: FileError, remedy: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::fault(rule, what, remedy) }
    }
}

/// As in `car.dbc:12: fault: what is wrong; what to do`.
impl fmt::Display for Finding {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { file, message, remedy, .. } = self;
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        let severity = match self.severity {
            Severity::Fault => "fault",
            Severity::Warning => "warning",
        };
        write!(formatter, "{file}{line}: {severity}: {message}; {remedy}")
    }
}
