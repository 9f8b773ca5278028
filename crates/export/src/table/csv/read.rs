//! Reads back the CSV that canmill wrote, with the types of a schema that was kept elsewhere.

use std::borrow::Cow;
use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;

use arrow::array::{
    ArrayRef, BinaryArray, RecordBatch, StringArray, StringBuilder, TimestampNanosecondArray,
};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, SchemaRef};

use super::text;
use crate::table::format::ReadError;

pub struct Reader<R> {
    /// It is past the header.
    input: BufReader<R>,
    schema: SchemaRef,
    /// The indices of the columns to read.
    columns: Vec<usize>,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R, schema: SchemaRef, columns: &[usize]) -> Result<Self, ReadError> {
        let mut input = BufReader::new(input);
        let mut row = String::new();
        let names = schema.fields().iter().map(|field| Some(Cow::from(field.name())));
        if !next_row(&mut input, &mut row)? || !cells(&row).into_iter().map(text::read).eq(names) {
            return Err("its header is not the one in summary.json".into());
        }
        Ok(Self { input, schema, columns: columns.to_vec() })
    }

    /// The next rows, `max_rows` at most. `None` at the end of the file.
    pub fn next_batch(&mut self, max_rows: usize) -> Result<Option<RecordBatch>, ReadError> {
        let width = self.schema.fields().len();
        let mut texts: Vec<_> = self.columns.iter().map(|_| StringBuilder::new()).collect();
        let mut row = String::new();
        let mut row_count = 0;
        while row_count < max_rows && next_row(&mut self.input, &mut row)? {
            let cells = cells(&row);
            if cells.len() != width {
                return Err(format!("a row has {} cells, and the header {width}", cells.len()).into());
            }
            for (texts, &index) in texts.iter_mut().zip(&self.columns) {
                texts.append_option(text::read(cells[index]));
            }
            row_count += 1;
        }
        if row_count == 0 {
            return Ok(None);
        }

        let mut arrays = Vec::new();
        for (texts, &index) in texts.iter_mut().zip(&self.columns) {
            arrays.push(parse_column(texts.finish(), self.schema.field(index).data_type())?);
        }
        Ok(Some(RecordBatch::try_new(self.schema.project(&self.columns)?.into(), arrays)?))
    }
}

/// Reads the next row, which may have line ends inside its quotes. `false` at the end of the file.
fn next_row(input: &mut impl BufRead, row: &mut String) -> Result<bool, ReadError> {
    row.clear();
    let mut line_start = 0;
    let mut quotes = 0;
    while input.read_line(row)? > 0 {
        quotes += row[line_start..].matches('"').count();
        line_start = row.len();
        let inside_quotes = quotes % 2 == 1;
        if !inside_quotes && row.ends_with('\n') {
            row.truncate(row.trim_end_matches(['\n', '\r']).len());
            return Ok(true);
        }
    }
    if row.is_empty() { Ok(false) } else { Err("its last row is cut off".into()) }
}

/// A row's cells, still with their quotes.
fn cells(row: &str) -> Vec<&str> {
    let mut inside_quotes = false;
    let is_separator = |c| {
        inside_quotes ^= c == '"';
        c == ',' && !inside_quotes
    };
    row.split(is_separator).collect()
}

fn parse_column(texts: StringArray, data_type: &DataType) -> Result<ArrayRef, ReadError> {
    let column: ArrayRef = match data_type {
        DataType::Binary => {
            let values = texts.iter().map(|text| text.map(parse_hex).transpose());
            Arc::new(BinaryArray::from_iter(values.collect::<Result<Vec<_>, _>>()?))
        }
        DataType::Timestamp(..) => {
            let times = texts.iter().map(|text| text.map(parse_time).transpose());
            Arc::new(times.collect::<Result<TimestampNanosecondArray, _>>()?.with_timezone("UTC"))
        }
        _ => Arc::new(texts),
    };
    // A value that does not parse is an error, and not null.
    let options = CastOptions { safe: false, ..CastOptions::default() };
    Ok(cast_with_options(&column, data_type, &options)?)
}

fn parse_hex(text: &str) -> Result<Vec<u8>, ReadError> {
    let byte = |at: usize| u8::from_str_radix(text.get(at..at + 2)?, 16).ok();
    let bytes: Option<Vec<u8>> = (0..text.len()).step_by(2).map(byte).collect();
    bytes.ok_or_else(|| "a value is not hexadecimal".into())
}

/// In nanoseconds since 1970.
fn parse_time(text: &str) -> Result<i64, ReadError> {
    Ok(text.parse::<jiff::Timestamp>()?.as_nanosecond().try_into()?)
}
