//! Reads the tables of an output folder.

use std::io::BufReader;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use arrow::ipc::reader::FileReader;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::{Run, Store, csv, indices, listed};
use crate::output::{is_output, read_summary};
use crate::summary::FORMAT_VERSION;
use crate::{Error, Format, Result};

type AnyError = Box<dyn std::error::Error>;

pub enum File {
    Parquet(PathBuf),
    Arrow(PathBuf),
    /// CSV has no types, so the summary gives them.
    Csv(PathBuf, SchemaRef),
}

pub fn open(folder: &Path) -> Result<Run> {
    let summary = read_summary(folder).map_err(|error| {
        let inner = folder
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
            .find(|path| is_output(path));
        let advice = inner.map_or("`canmill decode` writes one for each log".into(), |inner| {
            format!("try {}", inner.display())
        });
        Error::at(folder, format!("is not the output folder of one log (summary.json: {error}); {advice}"))
    })?;
    if summary["format_version"] != FORMAT_VERSION {
        let version = &summary["format_version"];
        return Err(Error::at(
            folder,
            format!("has format version {version}, and this canmill reads {FORMAT_VERSION}; update canmill"),
        ));
    }
    let spoiled = |what: &str| Error::at(folder, format!("its summary.json does not say {what}"));
    let format: Format = summary["options"]["format"]
        .as_str()
        .and_then(|text| text.parse().ok())
        .ok_or_else(|| spoiled("the format"))?;
    let store = |file: &str, schema: Option<SchemaRef>| {
        let path = Path::new(file)
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
            .then(|| folder.join(file))?;
        Some(Store::File(match format {
            Format::Parquet => File::Parquet(path),
            Format::Arrow => File::Arrow(path),
            Format::Csv => File::Csv(path, schema?),
        }))
    };
    let table = |(source, table, entry): (&str, &str, &serde_json::Value)| {
        let store = entry["files"][table]
            .as_str()
            .and_then(|file| store(file, csv::parse_columns(&entry["columns"][table])));
        Ok((
            source.to_owned(),
            table.to_owned(),
            store.ok_or_else(|| spoiled(&format!("where {source}.{table} is")))?,
        ))
    };
    let tables = listed(&summary).map(table).collect::<Result<_>>()?;
    let mut fields = vec![canmill_decode::time_field(summary["options"]["time_unit"] == "us")];
    fields.extend(["source", "kind", "detail"].map(|name| Field::new(name, DataType::Utf8, true)));
    let events = store(&format!("events.{}", format.extension()), Some(Arc::new(Schema::new(fields))));
    Ok(Run {
        events: events.ok_or_else(|| spoiled("where the events are"))?,
        summary,
        folder: Some(folder.into()),
        tables,
    })
}

impl File {
    fn explain<T>(&self, work: impl FnOnce(std::fs::File) -> std::result::Result<T, AnyError>) -> Result<T> {
        let (Self::Parquet(path) | Self::Arrow(path) | Self::Csv(path, _)) = self;
        let result = std::fs::File::open(path).map_err(AnyError::from).and_then(work);
        result.map_err(|error| Error::at(path, format!("cannot be read: {error}")))
    }

    pub fn schema(&self) -> Result<SchemaRef> {
        self.explain(|file| match self {
            Self::Parquet(_) => Ok(ParquetRecordBatchReaderBuilder::try_new(file)?.schema().clone()),
            Self::Arrow(_) => Ok(FileReader::try_new(file, None)?.schema()),
            Self::Csv(_, schema) => Ok(schema.clone()),
        })
    }

    pub fn read(&self, columns: Option<&[&str]>) -> Result<Vec<RecordBatch>> {
        let schema = self.schema()?;
        let indices = indices(&schema, columns);
        self.explain(|file| {
            let reader: Box<dyn RecordBatchReader> = match self {
                Self::Parquet(_) => {
                    let builder = ParquetRecordBatchReaderBuilder::try_new(file)?;
                    let mask = ProjectionMask::roots(builder.parquet_schema(), indices.iter().copied());
                    Box::new(builder.with_projection(mask).with_batch_size(1 << 20).build()?)
                }
                Self::Arrow(_) => Box::new(FileReader::try_new(BufReader::new(file), Some(indices.clone()))?),
                Self::Csv(..) => return Ok(vec![csv::read(file, &schema, &indices)?]),
            };
            let mut batches = reader.collect::<std::result::Result<Vec<_>, _>>()?;
            if batches.is_empty() {
                batches.push(RecordBatch::new_empty(schema.project(&indices)?.into()));
            }
            Ok(batches)
        })
    }
}
