//! The summary of an output folder, which any release may have written.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use canmill_export::files::retry_while_held;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use super::columns::ColumnSummary;
use super::content::{Checksums, FILE_NAME, FORMAT_VERSION, LogSummary, OptionsSummary};

/// What it takes to read or replace a folder. A key may be missing, and unknown ones are passed over.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct StoredSummary {
    pub log: LogSummary,
    pub options: OptionsSummary,
    pub frames: StoredCounts,
    pub sources: Vec<StoredSource>,
    pub files: Vec<String>,
    pub checksums: Checksums,
    /// The whole file, which is JSON.
    #[serde(skip)]
    bytes: Vec<u8>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct StoredCounts {
    pub read: u64,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct StoredSource {
    pub name: String,
    pub tables: BTreeMap<String, u64>,
    pub files: BTreeMap<String, String>,
    pub columns: BTreeMap<String, Vec<ColumnSummary>>,
}

/// The keys that every format version has.
#[derive(Deserialize)]
struct Origin {
    generator: String,
    format_version: u64,
}

/// Why a folder gives no summary.
pub enum Unreadable {
    /// The file cannot be read, is no JSON, or is not canmill's.
    NoSummary(io::Error),
    /// It has this format version.
    OtherVersion(u64),
    /// A key has a value of the wrong type.
    Spoiled(serde_json::Error),
}

impl StoredSummary {
    pub fn read(folder: &Path) -> Result<Self, Unreadable> {
        let bytes = retry_while_held(|| fs::read(folder.join(FILE_NAME))).map_err(Unreadable::NoSummary)?;
        let _: IgnoredAny =
            serde_json::from_slice(&bytes).map_err(|error| Unreadable::NoSummary(error.into()))?;
        match format_version(&bytes) {
            Some(FORMAT_VERSION) => {}
            Some(version) => return Err(Unreadable::OtherVersion(version)),
            None => return Err(Unreadable::NoSummary(io::Error::other("it was not written by canmill"))),
        }
        let known = serde_json::from_slice(&bytes).map_err(Unreadable::Spoiled)?;
        Ok(Self { bytes, ..known })
    }

    /// The whole file, also the keys that this release does not know. It takes many times the file's size.
    pub fn to_json(&self) -> Value {
        serde_json::from_slice(&self.bytes).unwrap_or_default()
    }

    /// Whether the folder is from a release that knew a log by its content.
    pub fn has_fingerprints(&self) -> bool {
        !self.log.fingerprints.is_empty()
    }
}

/// `None` unless canmill wrote this.
fn format_version(json: &[u8]) -> Option<u64> {
    let origin: Origin = serde_json::from_slice(json).ok()?;
    origin.generator.starts_with("canmill ").then_some(origin.format_version)
}

/// Whether this is the output folder of a log, in any format version.
pub fn is_output(folder: &Path) -> bool {
    fs::read(folder.join(FILE_NAME)).is_ok_and(|json| format_version(&json).is_some())
}
