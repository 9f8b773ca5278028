//! Whether a single file may be replaced without `--force`.

use std::path::Path;

use super::receipt::Receipt;
use super::{existing, table_file};
use crate::fingerprint::{Fingerprint, Relation};
use crate::{Error, Result, checksum};

/// The log that is converted into another.
pub struct SourceLog<'a> {
    pub path: &'a Path,
    pub fingerprint: &'a Fingerprint,
}

/// What is known of the new file. Before the work, that is nothing.
#[derive(Default)]
pub struct Replacement<'a> {
    pub checksum: Option<&'a str>,
    /// Only if that file is a log, made from a log that can be read again.
    pub source: Option<SourceLog<'a>>,
}

impl Replacement<'_> {
    /// Whether the new file is a log made from this recording, which may have grown.
    fn is_made_from(&self, recording: &Fingerprint) -> Result<bool> {
        let Some(log) = &self.source else { return Ok(false) };
        Ok(recording.compare(log.path, Some(log.fingerprint), &())? != Relation::Other)
    }
}

/// An error if replacing the file at `path` could lose someone's work, or the only copy of a drive.
///
/// Messages call it `shown`.
pub fn check(path: &Path, shown: &Path, replacement: &Replacement) -> Result<()> {
    let is_absent_or_empty = match path.metadata() {
        Ok(metadata) => metadata.len() == 0,
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => true,
        Err(error) => return Err(Error::writing(shown, error)),
    };
    if is_absent_or_empty {
        return Ok(());
    }
    let present = checksum::of_file(path).map_err(|error| Error::reading(shown, error))?;
    if replacement.checksum == Some(&present) {
        return Ok(());
    }
    let refuse = |why: &str| Err(Error::at(shown, format!("{why}; choose another name, or add --force")));
    match Receipt::read(path) {
        None if existing::is_part_of_output(path) => refuse("is part of a log's output folder"),
        None if table_file::names_canmill(path) => Ok(()),
        None => refuse("is there already, and nothing shows that it is as canmill wrote it"),
        Some(receipt) if receipt.checksum != present => refuse("has been changed since canmill wrote it"),
        Some(Receipt { converted_from: Some(earlier), .. }) if !replacement.is_made_from(&earlier)? => {
            refuse("is a log that may be the only copy of another recording")
        }
        Some(_) => Ok(()),
    }
}
