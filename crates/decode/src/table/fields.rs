//! A table's name and schema, and the metadata of its fields.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use canmill_catalog::{
    DESTINATION_ADDRESS, DESTINATION_ADDRESS_COMMENT, SOURCE_ADDRESS, SOURCE_ADDRESS_COMMENT, is_key,
};
use canmill_layout::{Encoding, Signal};

use super::time::time_field;
use crate::{Options, Source};

/// What a table is called, and what columns it has under the options.
#[derive(Clone, Debug)]
pub struct Heading {
    /// `None` for the events.
    pub source: Option<Arc<str>>,
    pub table: Arc<str>,
    pub schema: SchemaRef,
    /// Whether the options keep any of its signals.
    pub wanted: bool,
}

impl Heading {
    /// Puts the leading columns before those of `columns` that the options keep, and returns those too.
    /// Addresses are always kept.
    pub fn new<T>(
        source: &Source,
        table: &str,
        comment: &str,
        mut columns: Vec<(Field, T)>,
        options: &Options,
    ) -> (Self, Vec<T>) {
        if let Some(keep) = &options.signals {
            columns.retain(|(field, _)| is_key(field) || keep(source.name(), table, field.name()));
        }
        let mut fields = vec![time_field(options.microseconds), Field::new("channel", DataType::Utf8, true)];
        // A message with no signals still has times to show.
        let has_signals = columns.iter().any(|(field, _)| !is_key(field));
        let wanted =
            has_signals || options.signals.as_ref().is_none_or(|keep| keep(source.name(), table, ""));
        let (own, kept): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        fields.extend(own);
        let metadata: HashMap<_, _> =
            (!comment.is_empty()).then(|| ("comment".to_owned(), comment.to_owned())).into_iter().collect();
        let schema = Arc::new(Schema::new_with_metadata(fields, metadata));
        (Self { source: Some(source.name().into()), table: table.into(), schema, wanted }, kept)
    }
}

fn with_entries<const N: usize>(name: &str, data_type: DataType, entries: [(&str, String); N]) -> Field {
    let entries = entries.into_iter().filter(|(_, value)| !value.is_empty());
    let metadata: HashMap<_, _> = entries.map(|(key, value)| (key.to_owned(), value)).collect();
    Field::new(name, data_type, true).with_metadata(metadata)
}

fn mark(discrete: bool) -> String {
    if discrete { "true".into() } else { String::new() }
}

/// A field that no single signal fills.
pub fn described(name: &str, data_type: DataType, unit: &str, comment: &str, discrete: bool) -> Field {
    with_entries(
        name,
        data_type,
        [("unit", unit.into()), ("comment", comment.into()), ("discrete", mark(discrete))],
    )
}

pub fn source_address_field() -> Field {
    described(SOURCE_ADDRESS, DataType::Int32, "", SOURCE_ADDRESS_COMMENT, true)
}

pub fn destination_address_field() -> Field {
    described(DESTINATION_ADDRESS, DataType::Int32, "", DESTINATION_ADDRESS_COMMENT, true)
}

/// The field for the values of these signals. It says only what is true of all of them.
pub fn of_signals(name: &str, data_type: DataType, signals: &[&Signal]) -> Field {
    let common = |get: &dyn Fn(&Signal) -> String| {
        let first = get(signals[0]);
        signals[1..].iter().all(|signal| get(signal) == first).then_some(first)
    };
    let one_of = || {
        let mut names: Vec<&str> = Vec::new();
        for signal in signals {
            if !names.contains(&signal.name.as_str()) {
                names.push(&signal.name);
            }
        }
        format!("Whichever the frame holds: {}.", names.join(", "))
    };
    let value_table = |signal: &Signal| {
        let entries = signal.values.iter().map(|(raw, name)| (raw.to_string(), name.as_str().into()));
        if signal.values.is_empty() {
            String::new()
        } else {
            serde_json::Value::Object(entries.collect()).to_string()
        }
    };
    let limit = |pick: fn((f64, f64)) -> f64| {
        common(&|signal| {
            signal.range.map(pick).filter(|v| v.is_finite()).map(|v| v.to_string()).unwrap_or_default()
        })
    };
    // A value table beside a unit only marks special values, such as "not available", of a quantity.
    let discrete = signals.iter().any(|signal| {
        signal.discrete
            || signal.width() == 1
            || signal.encoding == Encoding::Bytes
            || (!signal.values.is_empty() && signal.unit.is_empty())
    });
    let entries = [
        ("unit", common(&|signal| signal.unit.clone()).unwrap_or_default()),
        ("comment", common(&|signal| signal.comment.clone()).unwrap_or_else(one_of)),
        ("minimum", limit(|range| range.0).unwrap_or_default()),
        ("maximum", limit(|range| range.1).unwrap_or_default()),
        ("value_table", common(&value_table).unwrap_or_default()),
        ("discrete", mark(discrete)),
    ];
    with_entries(name, data_type, entries)
}
