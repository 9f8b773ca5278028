//! Reads back the CSV tables that canmill wrote, with the types that their summary gives.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::io::{BufRead, BufReader};
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BinaryArray, RecordBatch, StringBuilder, TimestampNanosecondArray};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use serde_json::{Value, json};

type AnyError = Box<dyn std::error::Error>;

/// The summary's own names for types, which stay the same whatever Arrow calls them.
fn types() -> [(&'static str, DataType); 10] {
    let time = |microseconds| canmill_decode::time_field(microseconds).data_type().clone();
    [
        ("timestamp[ns]", time(false)),
        ("timestamp[us]", time(true)),
        ("bool", DataType::Boolean),
        ("int32", DataType::Int32),
        ("int64", DataType::Int64),
        ("uint64", DataType::UInt64),
        ("float64", DataType::Float64),
        ("string", DataType::Utf8),
        ("binary", DataType::Binary),
        ("categorical", DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into())),
    ]
}

/// Each column's name, type and metadata.
pub fn describe_columns(schema: &Schema) -> Value {
    let describe = |field: &Arc<Field>| {
        let type_name =
            types().into_iter().find(|(_, data_type)| data_type == field.data_type()).map(|(name, _)| name);
        json!({ "name": field.name(), "type": type_name, "metadata": field.metadata().iter().collect::<BTreeMap<_, _>>() })
    };
    schema.fields().iter().map(describe).collect()
}

pub fn parse_columns(columns: &Value) -> Option<SchemaRef> {
    let field = |column: &Value| {
        let (_, data_type) = types().into_iter().find(|(name, _)| column["type"] == *name)?;
        let metadata: HashMap<String, String> = serde_json::from_value(column["metadata"].clone()).ok()?;
        Some(Field::new(column["name"].as_str()?, data_type, true).with_metadata(metadata))
    };
    Some(Arc::new(Schema::new(columns.as_array()?.iter().map(field).collect::<Option<Vec<_>>>()?)))
}

/// Undoes the guard against spreadsheet formulas: an apostrophe wherever a spreadsheet could start a cell.
fn unguarded(text: &str) -> String {
    let (mut plain, mut rest) = (String::new(), text);
    while !rest.is_empty() {
        let guarded = |after: &&str| {
            (plain.is_empty() && after.starts_with(['\t', '\r']))
                || after.trim_start_matches([' ', '"']).trim_start().starts_with(['=', '+', '-', '@'])
        };
        rest = rest.strip_prefix('\'').filter(guarded).unwrap_or(rest);
        let end = rest.find([';', '\t', '\n', '\r']).map_or(rest.len(), |at| at + 1);
        plain += &rest[..end];
        rest = &rest[end..];
    }
    plain
}

/// The next row, which may have line ends inside its quotes. `false` at the end of the file.
fn next_row(input: &mut impl BufRead, row: &mut String) -> Result<bool, AnyError> {
    row.clear();
    let (mut start, mut quotes) = (0, 0);
    while input.read_line(row)? > 0 {
        quotes += row[start..].matches('"').count();
        start = row.len();
        if quotes % 2 == 0 && row.ends_with('\n') {
            row.truncate(row.trim_end_matches(['\n', '\r']).len());
            return Ok(true);
        }
    }
    if row.is_empty() { Ok(false) } else { Err("its last row is cut off".into()) }
}

/// A row's cells as they are written.
fn cells(row: &str) -> Vec<&str> {
    let mut quoted = false;
    let is_separator = |c| {
        quoted ^= c == '"';
        c == ',' && !quoted
    };
    row.split(is_separator).collect()
}

/// An empty cell is null and `""` is empty text, which a general CSV reader does not tell apart.
fn value(cell: &str) -> Option<Cow<'_, str>> {
    match cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) => Some(unguarded(&inner.replace("\"\"", "\"")).into()),
        None => (!cell.is_empty()).then_some(cell.into()),
    }
}

pub fn read(file: std::fs::File, schema: &SchemaRef, indices: &[usize]) -> Result<RecordBatch, AnyError> {
    let (mut input, mut row) = (BufReader::new(file), String::new());
    let names = schema.fields().iter().map(|field| Some(Cow::from(field.name())));
    if !next_row(&mut input, &mut row)? || !cells(&row).into_iter().map(value).eq(names) {
        return Err("its header is not the one in summary.json".into());
    }
    let mut texts: Vec<_> = indices.iter().map(|_| StringBuilder::new()).collect();
    while next_row(&mut input, &mut row)? {
        let cells = cells(&row);
        if cells.len() != schema.fields().len() {
            return Err(
                format!("a row has {} cells, and the header {}", cells.len(), schema.fields().len()).into()
            );
        }
        for (texts, &index) in texts.iter_mut().zip(indices) {
            texts.append_option(value(cells[index]));
        }
    }
    let columns = texts
        .iter_mut()
        .zip(indices)
        .map(|(texts, &index)| typed(Arc::new(texts.finish()), schema.field(index).data_type()));
    Ok(RecordBatch::try_new(schema.project(indices)?.into(), columns.collect::<Result<_, _>>()?)?)
}

fn typed(column: ArrayRef, data_type: &DataType) -> Result<ArrayRef, AnyError> {
    let texts = column.as_string::<i32>().iter();
    let column: ArrayRef = match data_type {
        DataType::Binary => {
            let byte =
                |text: &str, at: usize| text.get(at..at + 2).and_then(|hex| u8::from_str_radix(hex, 16).ok());
            let bytes = |text: &str| {
                (0..text.len())
                    .step_by(2)
                    .map(|at| byte(text, at).ok_or("a value is not hexadecimal"))
                    .collect()
            };
            Arc::new(
                texts
                    .map(|text| text.map(bytes).transpose())
                    .collect::<Result<Vec<Option<Vec<u8>>>, _>>()?
                    .into_iter()
                    .collect::<BinaryArray>(),
            )
        }
        DataType::Timestamp(..) => {
            let time = |text: &str| {
                Ok::<_, AnyError>(i64::try_from(text.parse::<jiff::Timestamp>()?.as_nanosecond())?)
            };
            Arc::new(
                texts
                    .map(|text| text.map(time).transpose())
                    .collect::<Result<TimestampNanosecondArray, _>>()?
                    .with_timezone("UTC"),
            )
        }
        _ => column,
    };
    Ok(cast_with_options(&column, data_type, &CastOptions { safe: false, ..CastOptions::default() })?)
}

#[cfg(test)]
mod tests {
    use arrow::array::StringArray;
    use canmill_export::{TableFormat, TableWriter};

    use super::*;

    fn read_back(bytes: &[u8], schema: &SchemaRef) -> Result<RecordBatch, AnyError> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, bytes)?;
        read(file.reopen()?, schema, &[0, 1])
    }

    #[test]
    fn text_comes_back_as_it_was_written_and_a_cut_file_is_refused() {
        let texts =
            ["", "a,b", "\"", "say \"a\"\r\nb\n", "=1", " @a", "-5", "-a", "\ta", "a;=b\n\"+c", "it's", "'"];
        let column: ArrayRef = Arc::new(texts.into_iter().map(Some).chain([None]).collect::<StringArray>());
        let batch = RecordBatch::try_from_iter([("=a,", column.clone()), ("b", column)]).unwrap();
        let mut writer = TableWriter::new(TableFormat::Csv, batch.schema(), Vec::new(), "".into()).unwrap();
        writer.write_batch(&batch).unwrap();
        let bytes = writer.finish().unwrap();
        assert_eq!(read_back(&bytes, &batch.schema()).unwrap(), batch);
        let error = read_back(&bytes[..bytes.len() - 1], &batch.schema()).unwrap_err();
        assert!(error.to_string().contains("cut off"));
    }
}
