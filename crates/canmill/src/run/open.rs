//! Opens an output folder as a run.

use std::io;
use std::path::Path;

use arrow::datatypes::SchemaRef;
use canmill_decode::events_schema;

use super::store::{Store, StoredTable};
use super::{Run, SignalTable};
use crate::config::{Format, TimeUnit};
use crate::summary::{FORMAT_VERSION, StoredSummary, Unreadable, is_output, schema_of};
use crate::table_name::EVENTS;
use crate::{Error, Result, paths};

impl Run {
    /// Opens one log's output folder, in any of the formats that `decode` writes.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        open(folder.as_ref())
    }
}

fn open(folder: &Path) -> Result<Run> {
    let summary = StoredSummary::read(folder).map_err(|unreadable| explain(folder, unreadable))?;
    let not_said = |what: &str| Error::at(folder, format!("its summary.json does not say {what}"));
    let format = summary.options.format.as_ref().and_then(|name| name.parse::<Format>().ok());
    let format = format.ok_or_else(|| not_said("the format"))?;

    let mut tables = Vec::new();
    for source in &summary.sources {
        for name in source.tables.keys() {
            let schema = source.columns.get(name).and_then(|columns| schema_of(columns));
            let store = source.files.get(name).and_then(|file| locate(folder, file, format, schema));
            let store = store.ok_or_else(|| not_said(&format!("where {}.{name} is", source.name)))?;
            tables.push(SignalTable { source: source.name.clone(), name: name.clone(), store });
        }
    }

    let microseconds = summary.options.time_unit == TimeUnit::Us.name();
    let events = locate(folder, &format.file_name(EVENTS), format, Some(events_schema(microseconds)));
    let events = events.ok_or_else(|| not_said("where the events are"))?;
    Ok(Run { summary: summary.to_json(), folder: Some(folder.into()), tables, events })
}

/// `None` if the file would lie outside the folder, or needs a schema and has none.
fn locate(folder: &Path, file: &str, format: Format, schema: Option<SchemaRef>) -> Option<Store> {
    if !paths::stays_inside(Path::new(file)) {
        return None;
    }
    let schema = if format.codec().describes_itself() { None } else { Some(schema?) };
    Some(Store::File(StoredTable { path: folder.join(file), format, schema }))
}

fn explain(folder: &Path, unreadable: Unreadable) -> Error {
    match unreadable {
        Unreadable::NoSummary(error) => not_an_output(folder, error),
        Unreadable::OtherVersion(version) => Error::at(
            folder,
            format!("has format version {version}, and this canmill reads {FORMAT_VERSION}; update canmill"),
        ),
        Unreadable::Spoiled(error) => {
            Error::at(folder, format!("its summary.json has been changed ({error})")).caused_by(error)
        }
    }
}

/// The usual mistake is to give the directory above the output folder.
fn not_an_output(folder: &Path, error: io::Error) -> Error {
    let advice = match paths::entries(folder).find(|inner| is_output(inner)) {
        Some(inner) => format!("try {}", inner.display()),
        None => "`canmill decode` writes one for each log".into(),
    };
    Error::at(folder, format!("is not the output folder of one log (summary.json: {error}); {advice}"))
        .caused_by(error)
}
