//! The value tables of scaled signals, with the values that their columns hold.

use std::collections::BTreeMap;

use canmill_decode::{Scale, SourceOutcome};
use canmill_layout::{Origin, Signal};
use serde_json::{Map, Value};

/// From physical values as text to their names.
type ValueTable = Map<String, Value>;
/// By table, and then by column.
pub type PhysicalValueTables = BTreeMap<String, BTreeMap<String, ValueTable>>;

/// Those of a source's tables that have rows. One is empty if the signals of its column disagree.
pub fn physical_value_tables(outcome: &SourceOutcome) -> PhysicalValueTables {
    let layout = outcome.source.layout();
    let is_decimal = outcome.source.device().is_some();
    let mut found = PhysicalValueTables::new();
    let has_scaled_names = |signal: &Signal| signal.is_scaled() && !signal.values.is_empty();
    for table in layout.tables.iter().filter(|table| outcome.tables.contains_key(&table.name)) {
        if !layout.feeds(table).any(|feed| has_scaled_names(layout.signal(feed))) {
            continue;
        }
        for column in layout.columns(table).into_iter().filter(|column| column.origin == Origin::Value) {
            let signals = || column.feeds.iter().map(|feed| layout.signal(*feed));
            if !signals().any(has_scaled_names) {
                continue;
            }
            let mut each = signals().map(|signal| physical_table(signal, is_decimal));
            let common = each.next().filter(|first| each.all(|other| other == *first));
            found.entry(table.name.clone()).or_default().insert(column.name, common.unwrap_or_default());
        }
    }
    found
}

fn physical_table(signal: &Signal, is_decimal: bool) -> ValueTable {
    let scale = Scale::of(signal, is_decimal);
    let physical = |raw: i128| scale.apply(raw as f64) + signal.offset;
    signal.values.iter().map(|(raw, name)| (physical(*raw).to_string(), name.as_str().into())).collect()
}
