//! Senders and receivers: lists of names, or a column for each node.

use std::collections::HashSet;

use canmill_layout::{Database, FileError, NodeDef};

use super::cells::Row;
use super::fields::Field;
use super::matrix::Matrix;
use super::own;
use super::words::{self, Role};

/// What DBC files, and so sheets made of them, write for no node.
const NO_NODE: &str = "Vector__XXX";

/// The nodes that a row lists in a cell, and those in whose own columns it has a mark.
pub fn node_names(
    matrix: &Matrix,
    row: &Row,
    field: Field,
    has_role: fn(Role) -> bool,
) -> Result<Vec<String>, FileError> {
    let listed = matrix.peek(row, field);
    if let Some(entry) = listed.filter(|_| matrix.is_own) {
        return own::names(entry.text).ok_or_else(|| matrix.error(entry, "is not a list of names"));
    }
    let names = listed
        .map_or("", |entry| entry.text)
        .split([',', ';', '/', '|', '\n', '，', '、', '；'])
        .map(str::trim);
    let mut names: Vec<String> =
        names.filter(|name| !name.is_empty() && *name != NO_NODE).map(String::from).collect();
    for column in matrix.header.columns.iter().filter(|column| column.field == Some(Field::Node)) {
        let mark = row.cell(column.index).filter(|cell| !cell.is_struck_out);
        if mark.and_then(|cell| words::role(&cell.text)).is_some_and(has_role) {
            names.push(node_name(&column.heading));
        }
    }
    names.retain(|name| name != NO_NODE);
    Ok(names)
}

fn node_name(heading: &str) -> String {
    heading.lines().next().unwrap_or_default().trim().to_owned()
}

/// Lists the nodes that have columns, and then all others that are named.
pub fn add_nodes(matrix: &Matrix, database: &mut Database) {
    let columns = matrix.header.columns.iter().filter(|column| column.field == Some(Field::Node));
    let named = database.messages.iter().flat_map(|message| {
        message.senders.iter().chain(message.signals.iter().flat_map(|signal| &signal.receivers)).cloned()
    });
    let mut seen = HashSet::from([NO_NODE.to_owned()]);
    let names = columns.map(|column| node_name(&column.heading)).chain(named);
    database.nodes = names.filter(|name| seen.insert(name.clone())).map(NodeDef::new).collect();
}
