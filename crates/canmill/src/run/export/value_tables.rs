//! The names of a column's values.
//!
//! A field's value table names raw values, and the column holds physical ones. Where the two differ, the
//! summary has the table again with physical values. The summary of an earlier release does not.

use std::collections::BTreeMap;

use arrow::datatypes::Field;
use canmill_export::mf4::ValueName;
use serde::Deserialize;
use serde_json::Value;

use super::choice::ChosenTable;
use super::warnings::Warnings;

/// From values as text to their names.
type ValueTable = BTreeMap<String, String>;

/// What the summary says of one table's value tables.
pub struct ValueTables<'a> {
    /// `source.table`
    table_name: String,
    /// By column. `None` for a folder of an earlier release.
    physical: Option<&'a Value>,
}

impl<'a> ValueTables<'a> {
    pub fn of(summary: &'a Value, chosen: &ChosenTable<'_>) -> Self {
        let mut sources = summary["sources"].as_array().into_iter().flatten();
        let source = sources.find(|source| source["name"] == chosen.table.source);
        let physical = source.and_then(|source| source.get("physical_value_tables"));
        Self { table_name: chosen.full_name(), physical: physical.map(|tables| &tables[&chosen.table.name]) }
    }

    /// None if the column has no value table, or if it is not known which values that names.
    pub fn names(&self, field: &Field, warnings: &mut Warnings) -> Vec<ValueName> {
        let Some(raw) = field.metadata().get("value_table") else { return Vec::new() };
        let raw: ValueTable = serde_json::from_str(raw).unwrap_or_default();
        let name = format!("{}.{}", self.table_name, field.name());
        let table = match self.physical.map(|columns| columns.get(field.name())) {
            Some(Some(physical)) => ValueTable::deserialize(physical).unwrap_or_default(),
            Some(None) => raw,
            // Labels stay text, which is right whatever their numbers are.
            None if !field.data_type().is_numeric() => ValueTable::new(),
            None if seems_unscaled(field, &raw) => {
                warnings.guessed_value_tables.push(name);
                raw
            }
            None => {
                warnings.unused_value_tables.push(name);
                ValueTable::new()
            }
        };
        table.into_iter().map(|(value, name)| ValueName { value, name }).collect()
    }
}

/// Whether the column looks like a plain code: whole numbers with no unit, in a range that fits the table.
fn seems_unscaled(field: &Field, raw: &ValueTable) -> bool {
    let limit = |key| field.metadata().get(key).and_then(|text| text.parse::<f64>().ok());
    let range = limit("minimum").unwrap_or(f64::MIN)..=limit("maximum").unwrap_or(f64::MAX);
    let is_in_range = |value: &String| value.parse().is_ok_and(|value| range.contains(&value));
    field.data_type().is_integer() && !field.metadata().contains_key("unit") && raw.keys().all(is_in_range)
}
