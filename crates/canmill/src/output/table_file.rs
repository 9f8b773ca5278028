//! What a table's file shows by itself, where no checksum was kept of it.

use std::fs::File;
use std::path::Path;

use canmill_export::{Batches, Parquet, TableFormat};

use crate::checksum;
use crate::config::Format;

const ROWS_COMPARED_AT_A_TIME: usize = 1 << 12;

/// Whether the file's extension is that of a format which names its writer.
pub fn should_name_its_writer(path: &Path) -> bool {
    let has_extension = |format: &Format| path.extension().is_some_and(|own| own == format.extension());
    Format::all().find(has_extension).is_some_and(|format| format.codec().describes_itself())
}

/// Whether the file names canmill as its writer. A tool that rewrites a table names itself in that place.
pub fn names_canmill(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| Format::all().any(|format| format.codec().is_signed(&file)))
}

/// Whether two files hold the same table. Releases differ in how they encode the same rows in Parquet.
pub fn have_same_rows(a: &Path, b: &Path) -> bool {
    if !a.is_file() || !b.is_file() {
        return false;
    }
    let Some((mut ours, mut theirs)) = parquet_rows(a).zip(parquet_rows(b)) else {
        return checksum::of_file(a).is_ok_and(|own| checksum::of_file(b).is_ok_and(|other| own == other));
    };
    loop {
        match (ours.next(), theirs.next()) {
            (None, None) => return true,
            (Some(Ok(own)), Some(Ok(other))) if own.columns() == other.columns() => {}
            _ => return false,
        }
    }
}

fn parquet_rows(path: &Path) -> Option<Batches> {
    let schema = Parquet.read_schema(File::open(path).ok()?).ok()?;
    let columns: Vec<usize> = (0..schema.fields().len()).collect();
    Parquet.read(File::open(path).ok()?, &schema, &columns, ROWS_COMPARED_AT_A_TIME).ok()
}
