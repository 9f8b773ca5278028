//! The tables of a log: finding signals by glob, and reading whole columns.

use arrow::array::{Array, ArrayRef, RecordBatch, new_empty_array};
use arrow::compute::concat;
use arrow::datatypes::{DataType, Field, FieldRef, SchemaRef};
use canmill_catalog::NoMatch;
pub use canmill_catalog::{CHANNEL, DESTINATION_ADDRESS, SOURCE_ADDRESS, TIMESTAMP, is_key, some_of};

use crate::error::{BoxError, Error};
use crate::tables::{TableDescription, Tables, check_cancelled};

/// How many columns are read at once, which bounds memory on wide tables.
pub const COLUMNS_PER_READ: usize = 16;

/// A table of the log, whose columns are read on demand.
pub struct CatalogTable {
    pub source: String,
    pub name: String,
    pub schema: SchemaRef,
}

/// A column that holds a signal.
#[derive(Clone)]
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

    /// The column that decoding describes in these words.
    pub fn field_with_comment(&self, comment: &str) -> Option<&Field> {
        let has_comment = |field: &&Field| field.metadata().get("comment").is_some_and(|own| own == comment);
        self.schema.fields().iter().map(AsRef::as_ref).find(has_comment)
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

/// The unit in the field's metadata, or nothing.
pub fn unit(field: &Field) -> &str {
    field.metadata().get("unit").map_or("", |unit| unit.trim())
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
        for field in table.schema.fields().iter().filter(|field| !is_key(field)) {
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
    let names: Vec<&str> = all.iter().map(|signal| signal.name.as_str()).collect();
    let chosen = canmill_catalog::select(globs, &names, &table_names(catalog))
        .map_err(|NoMatch { glob, hint }| Error::NoMatch { glob, hint })?;
    let mut all: Vec<_> = all.into_iter().map(Some).collect();
    Ok(chosen.into_iter().filter_map(|index| all[index].take()).collect())
}

/// The signal of this name, or the only one that it matches as a glob.
pub fn select_one(catalog: &[CatalogTable], name: &str) -> Result<SignalColumn, Error> {
    let mut found = select(catalog, &[name.to_owned()])?;
    if found.len() > 1 {
        let names: Vec<&str> = found.iter().map(|signal| signal.name.as_str()).collect();
        return Err(Error::SeveralSignals { name: name.to_owned(), found: some_of(&names) });
    }
    found.pop().ok_or(Error::NoSignals)
}

pub fn table_hint(catalog: &[CatalogTable]) -> String {
    canmill_catalog::table_hint(&table_names(catalog))
}

fn table_names(catalog: &[CatalogTable]) -> Vec<String> {
    catalog.iter().map(CatalogTable::full_name).collect()
}
