//! Arrow IPC files.

mod labels;
mod trailer;
mod write;

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::PathBuf;

use arrow::datatypes::SchemaRef;
use arrow::ipc::reader::FileReader;

use super::format::{Batches, Encoder, ReadError, Sink, TableFormat, is_signature};
use trailer::find_footer;
use write::WRITER_KEY;

const MAGIC: &[u8] = b"ARROW1";
/// canmill's footers are far shorter, and a length in a foreign file must not decide an allocation.
const MAX_FOOTER_BYTES: u64 = 64 << 20;

/// The Arrow IPC file format, also known as Feather.
pub struct ArrowIpc;

impl TableFormat for ArrowIpc {
    fn extension(&self) -> &'static str {
        "arrow"
    }

    fn start<'a>(
        &self,
        schema: &SchemaRef,
        out: Sink<'a>,
        scratch: PathBuf,
    ) -> io::Result<Box<dyn Encoder + 'a>> {
        write::start(schema, out, scratch)
    }

    fn describes_itself(&self) -> bool {
        true
    }

    fn read_schema(&self, file: File) -> Result<SchemaRef, ReadError> {
        Ok(FileReader::try_new(file, None)?.schema())
    }

    fn is_signed(&self, file: &File) -> bool {
        writer_name(file).is_some_and(|name| is_signature(&name))
    }

    fn read(&self, file: File, _: &SchemaRef, columns: &[usize], _: usize) -> Result<Batches, ReadError> {
        let batches = FileReader::try_new(BufReader::new(file), Some(columns.to_vec()))?;
        Ok(Box::new(batches.map(|batch| Ok(batch?))))
    }
}

fn writer_name(mut file: &File) -> Option<String> {
    let place = find_footer(file, MAGIC)?;
    let len = place.end - place.start;
    if len > MAX_FOOTER_BYTES {
        return None;
    }
    let mut bytes = vec![0; len as usize];
    file.seek(SeekFrom::Start(place.start)).ok()?;
    file.read_exact(&mut bytes).ok()?;
    let footer = arrow::ipc::root_as_footer(&bytes).ok()?;
    let entry = footer.custom_metadata()?.iter().find(|entry| entry.key() == Some(WRITER_KEY))?;
    entry.value().map(str::to_owned)
}
