//! The list of output formats. Options, help, messages, writing and reading all start from it.

use std::path::Path;
use std::str::FromStr;

use canmill_export::{ArrowIpc, Csv, Parquet, TableFormat};
use clap::ValueEnum;

use crate::wording::alternatives;
use crate::{Error, Result, paths};

/// The file format of the tables. It parses from its name, which is also the extension of its files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// Parquet
    #[default]
    Parquet,
    /// CSV, with a header
    Csv,
    /// Arrow IPC files (Feather)
    Arrow,
}

impl Format {
    /// Its writer and reader.
    pub(crate) fn codec(self) -> &'static dyn TableFormat {
        match self {
            Self::Parquet => &Parquet,
            Self::Csv => &Csv,
            Self::Arrow => &ArrowIpc,
        }
    }

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        Self::value_variants().iter().copied()
    }

    pub(crate) fn extension(self) -> &'static str {
        self.codec().extension()
    }

    /// The name of the format that an output's path asks for, which may be unknown. A bare stream gets CSV.
    pub(crate) fn name_for(output: &Path) -> String {
        let extension = output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if extension.is_empty() && paths::is_stream(output) {
            Self::Csv.extension().into()
        } else {
            extension
        }
    }

    /// The file of a table with this stem.
    pub(crate) fn file_name(self, stem: &str) -> String {
        format!("{stem}.{}", self.extension())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::all().find(|format| format.extension().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let known = alternatives(Self::all().map(Self::extension));
            Error::usage(format!("the format is {known}, not `{text}`"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_option_names_each_format_by_its_extension() {
        for format in Format::all() {
            assert_eq!(format.to_possible_value().unwrap().get_name(), format.extension());
        }
    }
}
