//! What a table's file shows by itself, where no checksum was kept of it.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use canmill_export::Parquet;

use crate::checksum;
use crate::config::Format;

/// Whether the file's extension is that of a format which names its writer.
pub fn should_name_its_writer(path: &Path) -> bool {
    let has_extension = |format: &Format| path.extension().is_some_and(|own| own == format.extension());
    Format::all().find(has_extension).is_some_and(|format| format.codec().describes_itself())
}

/// Whether the file names canmill as its writer. A tool that rewrites a table names itself in that place.
pub fn names_canmill(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| Format::all().any(|format| format.codec().is_signed(&file)))
}

/// The checksum of a table without a Parquet footer, which differs between releases for the same rows.
pub fn checksum_of_rows(path: &Path) -> Option<String> {
    if !path.is_file() {
        return None;
    }
    let mut file = File::open(path).ok()?;
    let rows_len = Parquet::len_before_footer(&file);
    file.rewind().ok()?;
    match rows_len {
        Some(len) => checksum::of_stream(file.take(len)).ok(),
        None => checksum::of_stream(file).ok(),
    }
}
