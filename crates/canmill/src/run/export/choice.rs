//! The tables and columns that are exported.

use std::collections::HashSet;

use arrow::datatypes::{FieldRef, SchemaRef};
use canmill_catalog::{CHANNEL, NoMatch, TIMESTAMP, is_key};

use crate::run::{Run, SignalTable};
use crate::{Error, Result};

pub struct ChosenTable<'a> {
    pub table: &'a SignalTable,
    pub comment: String,
    /// The columns that become channels, in the table's order: any J1939 addresses, and the chosen signals.
    pub fields: Vec<FieldRef>,
    pub signal_count: u64,
}

impl ChosenTable<'_> {
    /// `source.table`
    pub fn full_name(&self) -> String {
        full_name(self.table)
    }
}

/// The tables in which a glob matches a signal. With no glob, all tables.
pub fn choose<'a>(run: &'a Run, globs: &[String]) -> Result<Vec<ChosenTable<'a>>> {
    let schemas: Vec<SchemaRef> =
        run.tables.iter().map(|table| table.store.schema()).collect::<Result<_>>()?;
    let mut signals = Vec::new();
    for (table, schema) in run.tables.iter().zip(&schemas) {
        let fields = schema.fields().iter().filter(|field| !is_key(field));
        signals.extend(fields.map(|field| signal_name(table, field)));
    }
    let signals: Vec<&str> = signals.iter().map(String::as_str).collect();
    let tables: Vec<String> = run.tables.iter().map(full_name).collect();
    let no_match = |NoMatch { glob, hint }| Error::usage(format!("no signal matches `{glob}`; {hint}"));
    let matches = canmill_catalog::select(globs, &signals, &tables).map_err(no_match)?;
    let matches: HashSet<&str> = matches.into_iter().map(|index| signals[index]).collect();

    let mut chosen = Vec::new();
    for (table, schema) in run.tables.iter().zip(&schemas) {
        let mut signals: Vec<_> = schema.fields().iter().filter(|field| !is_key(field)).collect();
        if !globs.is_empty() {
            signals.retain(|field| matches.contains(signal_name(table, field).as_str()));
            if signals.is_empty() {
                continue;
            }
        }
        let is_address =
            |field: &FieldRef| is_key(field) && ![TIMESTAMP, CHANNEL].contains(&field.name().as_str());
        let names: HashSet<&String> = signals.iter().map(|field| field.name()).collect();
        let fields = schema.fields().iter().filter(|field| is_address(field) || names.contains(field.name()));
        chosen.push(ChosenTable {
            table,
            comment: schema.metadata().get("comment").cloned().unwrap_or_default(),
            signal_count: signals.len() as u64,
            fields: fields.cloned().collect(),
        });
    }
    Ok(chosen)
}

fn full_name(table: &SignalTable) -> String {
    format!("{}.{}", table.source, table.name)
}

fn signal_name(table: &SignalTable, field: &FieldRef) -> String {
    format!("{}.{}", full_name(table), field.name())
}
