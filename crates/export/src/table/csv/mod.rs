//! CSV in UTF-8, with a header, and with text that a spreadsheet cannot take for a formula.

mod read;
mod text;
mod write;

use std::fs::File;
use std::io;
use std::path::PathBuf;

use arrow::datatypes::SchemaRef;

use super::format::{Batches, Encoder, ReadError, Sink, TableFormat};

/// CSV in UTF-8, with a header.
pub struct Csv;

impl TableFormat for Csv {
    fn extension(&self) -> &'static str {
        "csv"
    }

    fn start<'a>(&self, schema: &SchemaRef, out: Sink<'a>, _: PathBuf) -> io::Result<Box<dyn Encoder + 'a>> {
        Ok(Box::new(write::CsvEncoder::new(schema, out)?))
    }

    fn describes_itself(&self) -> bool {
        false
    }

    fn read(
        &self,
        file: File,
        schema: &SchemaRef,
        columns: &[usize],
        batch_rows: usize,
    ) -> Result<Batches, ReadError> {
        let mut reader = read::Reader::new(file, schema.clone(), columns)?;
        Ok(Box::new(std::iter::from_fn(move || reader.next_batch(batch_rows).transpose())))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow::array::{ArrayRef, RecordBatch, StringArray};

    use super::*;
    use crate::TableWriter;

    #[test]
    fn text_comes_back_as_it_was_written_and_a_cut_file_is_refused() {
        let texts =
            ["", "a,b", "\"", "say \"a\"\r\nb\n", "=1", " @a", "-5", "-a", "\ta", "a;=b\n\"+c", "it's", "'"];
        let column: ArrayRef = Arc::new(texts.into_iter().map(Some).chain([None]).collect::<StringArray>());
        let batch = RecordBatch::try_from_iter([("=a,", column.clone()), ("b", column)]).unwrap();
        let mut bytes = Vec::new();
        let mut writer = TableWriter::new(&Csv, &batch.schema(), &mut bytes, "unused".into()).unwrap();
        writer.write_batch(&batch).unwrap();
        writer.finish().unwrap();

        let read_back = |bytes: &[u8]| read::Reader::new(bytes, batch.schema(), &[0, 1])?.next_batch(100);
        assert_eq!(read_back(&bytes).unwrap().as_ref(), Some(&batch));
        let error = read_back(&bytes[..bytes.len() - 1]).unwrap_err();
        assert!(error.to_string().contains("cut off"));
    }
}
