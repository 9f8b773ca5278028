//! The writer that a Parquet or Arrow file names in its footer. A tool that rewrites the file names itself there.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use parquet::file::metadata::ParquetMetaDataReader;

use crate::checksum;

const WRITER: &str = "canmill version ";

/// A Parquet file ends with its footer, the footer's length in 4 bytes, and this.
const PARQUET_MAGIC: &[u8] = b"PAR1";
/// An Arrow file ends with its footer, the footer's length in 4 bytes, and this.
const ARROW_MAGIC: &[u8] = b"ARROW1";
const ARROW_TRAILER: usize = 4 + ARROW_MAGIC.len();
/// canmill's footers are far shorter, and a length in a foreign file must not decide an allocation.
const MAX_ARROW_FOOTER: u32 = 64 << 20;

pub fn names_canmill(path: &Path) -> bool {
    let Ok(file) = File::open(path) else { return false };
    parquet_writer(&file).or_else(|| arrow_writer(&file)).is_some_and(|writer| writer.starts_with(WRITER))
}

/// The checksum of a table without a Parquet footer, which differs between releases for the same rows.
pub fn checksum_of_rows(path: &Path) -> Option<String> {
    let mut file = path.is_file().then(|| File::open(path).ok())??;
    let mut len = file.metadata().ok()?.len();
    let trailer = last_bytes(&file, 4 + PARQUET_MAGIC.len())?;
    if let Some(footer_len) = trailer.strip_suffix(PARQUET_MAGIC) {
        let footer_len = u32::from_le_bytes(footer_len.try_into().ok()?);
        len = len.checked_sub(u64::from(footer_len) + trailer.len() as u64)?;
    }
    file.rewind().ok()?;
    checksum::of_stream(file.take(len)).ok()
}

fn parquet_writer(file: &File) -> Option<String> {
    let metadata = ParquetMetaDataReader::new().parse_and_finish(file).ok()?;
    metadata.file_metadata().created_by().map(str::to_owned)
}

fn arrow_writer(file: &File) -> Option<String> {
    let trailer = last_bytes(file, ARROW_TRAILER)?;
    let footer_len = u32::from_le_bytes(trailer.strip_suffix(ARROW_MAGIC)?.try_into().ok()?);
    if footer_len > MAX_ARROW_FOOTER {
        return None;
    }
    let end = last_bytes(file, footer_len as usize + ARROW_TRAILER)?;
    let footer = arrow::ipc::root_as_footer(&end[..footer_len as usize]).ok()?;
    let entry = footer.custom_metadata()?.iter().find(|entry| entry.key() == Some("created_by"))?;
    entry.value().map(str::to_owned)
}

fn last_bytes(mut file: &File, len: usize) -> Option<Vec<u8>> {
    file.seek(SeekFrom::End(-(len as i64))).ok()?;
    let mut bytes = vec![0; len];
    file.read_exact(&mut bytes).ok()?;
    Some(bytes)
}
