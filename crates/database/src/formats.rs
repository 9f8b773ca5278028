//! The table of database formats, and the reading of a file in any of them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use canmill_layout::text::{self, MIB};
use canmill_layout::{Database, FileError, dbc};

use crate::{ReadOptions, arxml, kcd, sheet, sym};

const DBC: &str = "DBC";

/// A format in which databases are read. A file's content decides its format, not its name.
struct DatabaseFormat {
    /// What users call it.
    name: &'static str,
    /// What `recognise` looks for, for the error about a file in no format.
    evidence: &'static str,
    /// The size of the largest file that is read.
    max_bytes: u64,
    /// Whether a file is meant to be in this format, however faulty. It is given files of every other format
    /// too.
    recognise: fn(&[u8]) -> bool,
    /// Reads a file that `recognise` has accepted. What cannot be decoded rightly is passed over, with a warning.
    /// It is given the file's own bytes, uncopied, so that it can stream a large file.
    read: fn(&[u8], &ReadOptions) -> Result<Database, FileError>,
}

/// The first format that recognises a file reads it. DBC stays last, since a single keyword satisfies it.
const FORMATS: &[DatabaseFormat] = &[
    DatabaseFormat {
        name: "spreadsheet",
        evidence: "workbook",
        max_bytes: 64 * MIB,
        recognise: sheet::is_workbook,
        read: sheet::read_workbook,
    },
    DatabaseFormat {
        name: "CSV",
        evidence: "table",
        max_bytes: 64 * MIB,
        recognise: sheet::is_csv,
        read: sheet::read_csv,
    },
    DatabaseFormat {
        name: "ARXML",
        evidence: "<AUTOSAR>",
        max_bytes: 1024 * MIB,
        recognise: arxml::recognise,
        read: arxml::read,
    },
    DatabaseFormat {
        name: "KCD",
        evidence: "<NetworkDefinition>",
        max_bytes: 64 * MIB,
        recognise: kcd::recognise,
        read: kcd::read,
    },
    DatabaseFormat {
        name: "SYM",
        evidence: "FormatVersion",
        max_bytes: 64 * MIB,
        recognise: sym::recognise,
        read: sym::read,
    },
    DatabaseFormat {
        name: DBC,
        evidence: "DBC statement",
        max_bytes: 64 * MIB,
        recognise: dbc::recognise,
        read: |bytes, options| dbc::read(bytes, options.encoding),
    },
];

/// Reads a database file in any format.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Database, FileError> {
    parse_with(&read_bytes(path)?, options)
}

/// Reads the bytes of a database file in any format.
pub fn parse(bytes: &[u8]) -> Result<Database, FileError> {
    parse_with(bytes, &ReadOptions::default())
}

/// As [`parse`], with options.
pub fn parse_with(bytes: &[u8], options: &ReadOptions) -> Result<Database, FileError> {
    let format = format_of(bytes).ok_or_else(unknown_format)?;
    text::check_size(bytes.len() as u64, format.max_bytes)?;
    let mut database = (format.read)(bytes, options)?;
    database.give_value_keys_their_signs();
    Ok(database)
}

pub(super) fn read_bytes(path: &Path) -> Result<Vec<u8>, FileError> {
    let limits = FORMATS.iter().map(|format| format.max_bytes);
    let smallest = limits.clone().min().unwrap_or_default();
    // A large file's start says which limit it has, so that a log given by mistake is not read whole.
    let is_large = path.metadata().is_ok_and(|metadata| metadata.len() > smallest);
    let limit = match is_large.then(|| read_start(path)) {
        Some(Ok(start)) => format_of(&start).map_or(smallest, |format| format.max_bytes),
        _ => limits.max().unwrap_or_default(),
    };
    text::read_bytes(path, limit)
}

fn read_start(path: &Path) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    File::open(path)?.take(MIB).read_to_end(&mut start)?;
    Ok(start)
}

pub(super) fn is_dbc(bytes: &[u8]) -> bool {
    format_of(bytes).is_some_and(|format| format.name == DBC)
}

fn format_of(bytes: &[u8]) -> Option<&'static DatabaseFormat> {
    FORMATS.iter().find(|format| (format.recognise)(bytes))
}

fn unknown_format() -> FileError {
    let others: Vec<_> = FORMATS.iter().map(|format| format.name).filter(|&name| name != DBC).collect();
    let evidence: Vec<_> = FORMATS.iter().rev().map(|format| format.evidence).collect();
    let others = others.join(", ");
    let evidence = evidence.join(", ");
    FileError::whole(format!("not a DBC file, nor another database ({others}): it holds none of {evidence}"))
}
