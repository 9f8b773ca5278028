//! Converting, checking and comparing database files.

mod convert;
pub(crate) mod inputs;

use std::path::{Path, PathBuf};

use canmill_database::{Difference, differences};
use canmill_layout::{Database, FileError, Finding};

use crate::{Error, Options, Result};
pub use convert::{ConvertOptions, Converted, convert_dbc};

/// What is wrong with these database files, as `canmill dbc check` tells it.
///
/// Of the `options`, only `dbc_encoding`, `bus`, `start_bits` and `columns` count. It is an error if a file
/// cannot be opened, is in no known format, or needs an option.
pub fn check_dbc(files: &[PathBuf], options: &Options) -> Result<Vec<Finding>> {
    let reading = options.for_databases()?;
    let mut all = Vec::new();
    for path in files {
        for mut finding in canmill_database::check(path, &reading).map_err(|error| wrong(path, error))? {
            finding.file = path.display().to_string();
            all.push(finding);
        }
    }
    Ok(all)
}

/// The result of [`diff_dbc`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compared {
    /// What has changed. It is empty if the files mean the same.
    pub differences: Vec<Difference>,
    /// What was passed over in either file, and so was not compared.
    pub warnings: Vec<String>,
}

/// Compares two database files by their meaning, as `canmill dbc diff` does. They may be in different formats.
///
/// The same `options` count as for [`check_dbc`].
pub fn diff_dbc(old: impl AsRef<Path>, new: impl AsRef<Path>, options: &Options) -> Result<Compared> {
    let reading = options.for_databases()?;
    let mut warnings = Vec::new();
    let mut read = |path: &Path| -> Result<Database> {
        let database = canmill_database::read(path, &reading).map_err(|error| wrong(path, error))?;
        warnings.extend(
            database.warnings.to_strings().iter().map(|warning| format!("{}: {warning}", path.display())),
        );
        Ok(database)
    };
    let differences = differences(read(old.as_ref())?, read(new.as_ref())?);
    Ok(Compared { differences, warnings })
}

fn wrong(path: &Path, error: FileError) -> Error {
    Error::usage_from(error).within(path.display())
}
