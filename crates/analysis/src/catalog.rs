//! The tables of a log: finding signals by glob, and reading whole columns.

use std::collections::HashSet;

use arrow::array::{Array, ArrayRef, RecordBatch, new_empty_array};
use arrow::compute::concat;
use arrow::datatypes::{DataType, Field, FieldRef, SchemaRef};
use wildmatch::WildMatch;

use crate::error::{BoxError, Error};
use crate::tables::{TableDescription, Tables, check_cancelled};

pub const TIMESTAMP: &str = "timestamp";
pub const CHANNEL: &str = "channel";
pub const SOURCE_ADDRESS: &str = "source_address";

/// Where a J1939 table has its source address: after `timestamp` and `channel`.
const SOURCE_ADDRESS_INDEX: usize = 2;

/// How many columns are read at once, which bounds memory on wide tables.
pub const COLUMNS_PER_READ: usize = 16;

/// A table of the log, whose columns are read on demand.
pub struct CatalogTable {
    pub source: String,
    name: String,
    pub schema: SchemaRef,
}

/// A column that holds a signal.
pub struct SignalColumn {
    /// Its table's index in the catalog.
    pub table: usize,
    pub field: FieldRef,
    /// `source.table.column`
    pub name: String,
}

impl CatalogTable {
    /// `source.table`
    pub fn full_name(&self) -> String {
        format!("{}.{}", self.source, self.name)
    }

    /// Whether the column says when or from where a row came, and so is no signal.
    pub fn is_key(&self, field: &Field) -> bool {
        match field.name().as_str() {
            TIMESTAMP | CHANNEL => true,
            SOURCE_ADDRESS => self.is_j1939(),
            _ => false,
        }
    }

    /// In any other table, a column named `source_address` is an ordinary signal.
    fn is_j1939(&self) -> bool {
        self.schema.fields().get(SOURCE_ADDRESS_INDEX).is_some_and(|field| field.name() == SOURCE_ADDRESS)
    }

    pub fn unreadable(&self, cause: impl Into<BoxError>) -> Error {
        Error::Read { table: self.full_name(), cause: cause.into() }
    }

    /// Each field's column as one array. `rows` is the length that an earlier read found.
    pub fn read(
        &self,
        tables: &dyn Tables,
        fields: &[&Field],
        rows: Option<usize>,
    ) -> Result<Vec<ArrayRef>, Error> {
        check_cancelled(tables)?;
        let names: Vec<&str> = fields.iter().map(|field| field.name().as_str()).collect();
        let batches = tables.read(&self.source, &self.name, &names).map_err(|e| self.unreadable(e))?;
        let columns: Result<Vec<_>, _> = fields.iter().map(|field| whole_column(&batches, field)).collect();
        let columns = columns.map_err(|e| self.unreadable(e))?;
        if rows.is_some_and(|rows| columns.iter().any(|column| column.len() != rows)) {
            return Err(self.unreadable("it changed while it was being read"));
        }
        Ok(columns)
    }
}

fn whole_column(batches: &[RecordBatch], field: &Field) -> Result<ArrayRef, BoxError> {
    let parts: Option<Vec<&dyn Array>> =
        batches.iter().map(|batch| batch.column_by_name(field.name()).map(AsRef::as_ref)).collect();
    let parts = parts.ok_or_else(|| format!("column `{}` is missing", field.name()))?;
    if parts.is_empty() { Ok(new_empty_array(field.data_type())) } else { Ok(concat(&parts)?) }
}

/// Whether values between two of this column's samples mean anything.
pub fn is_continuous(field: &Field) -> bool {
    field.data_type().is_numeric() && field.metadata().get("discrete").is_none_or(|flag| flag != "true")
}

pub fn is_text(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => is_text(values),
        other => matches!(other, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View),
    }
}

pub fn list(tables: &dyn Tables) -> Vec<CatalogTable> {
    let entry = |TableDescription { source, name, schema }| CatalogTable { source, name, schema };
    tables.tables().into_iter().map(entry).collect()
}

pub fn all_signals(catalog: &[CatalogTable]) -> Vec<SignalColumn> {
    let mut signals = Vec::new();
    for (index, table) in catalog.iter().enumerate() {
        let prefix = table.full_name();
        for field in table.schema.fields().iter().filter(|field| !table.is_key(field)) {
            signals.push(SignalColumn {
                table: index,
                field: field.clone(),
                name: format!("{prefix}.{}", field.name()),
            });
        }
    }
    signals
}

/// The signals that the globs match, in the order of the globs, each once.
pub fn select(catalog: &[CatalogTable], globs: &[String]) -> Result<Vec<SignalColumn>, Error> {
    let all = all_signals(catalog);
    let mut seen = HashSet::new();
    let mut chosen = Vec::new();
    for glob in globs {
        let pattern = WildMatch::new(glob);
        let mut matches =
            all.iter().enumerate().filter(|(_, signal)| pattern.matches(&signal.name)).peekable();
        if matches.peek().is_none() {
            return Err(Error::NoMatch { glob: glob.clone(), hint: hint(glob, catalog, &all) });
        }
        chosen.extend(matches.map(|(index, _)| index).filter(|index| seen.insert(*index)));
    }
    let mut all: Vec<_> = all.into_iter().map(Some).collect();
    Ok(chosen.into_iter().filter_map(|index| all[index].take()).collect())
}

/// What to try when a glob matches nothing: the signals that a looser one would match, or the tables.
fn hint(glob: &str, catalog: &[CatalogTable], all: &[SignalColumn]) -> String {
    let last_part = glob.rsplit('.').next().unwrap_or(glob).trim_matches('*');
    for looser in [glob, last_part].into_iter().filter(|text| !text.is_empty()) {
        let pattern = WildMatch::new_case_insensitive(&format!("*{looser}*"));
        let near: Vec<_> =
            all.iter().map(|signal| &signal.name).filter(|name| pattern.matches(name)).collect();
        if !near.is_empty() {
            return format!(
                "globs match the whole of source.table.column, in its letter case; try {}",
                some_of(&near)
            );
        }
    }
    format!("globs match the whole of source.table.column, and {}", table_hint(catalog))
}

pub fn table_hint(catalog: &[CatalogTable]) -> String {
    let names: Vec<_> = catalog.iter().map(CatalogTable::full_name).collect();
    if names.is_empty() {
        "this log has no tables".to_owned()
    } else {
        format!("the tables are {}", some_of(&names))
    }
}

/// A list short enough for a message.
pub fn some_of(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<&str> = names.iter().take(SHOWN).map(AsRef::as_ref).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
