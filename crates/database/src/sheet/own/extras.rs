//! The columns that only our own matrix has: attributes and signal groups.

use std::collections::HashMap;

use canmill_layout::{Attributes, FileError, MessageDef, NodeAttributes, SignalDef, SignalGroup};

use super::text;
use crate::sheet::cells::Row;
use crate::sheet::fields::Field;
use crate::sheet::matrix::Matrix;

/// How other cells refer to each signal of a message: by its name, or as `Name #2` if it is the second of that.
pub fn references(signals: &[SignalDef]) -> Vec<String> {
    // For each reference that is taken, the next number to try after it.
    let mut taken: HashMap<String, usize> = HashMap::new();
    let reference = |own: &SignalDef| {
        let mut reference = own.signal.name.clone();
        while let Some(number) = taken.get_mut(&reference) {
            reference = format!("{reference} #{number}");
            *number += 1;
        }
        taken.insert(reference.clone(), 2);
        reference
    };
    signals.iter().map(reference).collect()
}

/// A line such as `Wheels: 1 = Left, Right` for each group. The number is the DBC file's.
pub fn group_list(message: &MessageDef) -> String {
    let references = references(&message.signals);
    let line = |group: &SignalGroup| {
        let members = text::name_list(group.signals.iter().filter_map(|&index| references.get(index)));
        format!("{}: {} = {members}", text::word(&group.name, &[':']), group.repetitions)
            .trim_end()
            .to_owned()
    };
    message.groups.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Reads them for a message that has its signals.
pub fn read_message_extras(matrix: &Matrix, row: &Row, message: &mut MessageDef) -> Result<(), FileError> {
    message.attributes.extend(attributes(matrix, row)?);
    message.node_attributes = node_attributes(matrix, row)?;
    let Some(entry) = matrix.peek(row, Field::Groups) else { return Ok(()) };
    let by_name: HashMap<String, usize> = references(&message.signals).into_iter().zip(0..).collect();
    let group = |line| {
        let (name, rest) = text::split_word(line, ':')?;
        let (repetitions, members) = rest.split_once('=')?;
        let signals =
            text::names(members)?.iter().map(|name| by_name.get(name).copied()).collect::<Option<_>>()?;
        Some(SignalGroup { name, repetitions: repetitions.trim().parse().ok()?, signals })
    };
    let groups = text::lines(entry.text).map(group).collect::<Option<_>>();
    message.groups = groups.ok_or_else(|| {
        matrix.error(entry, "is not lines like `Group: 1 = A, B` with signals of this message")
    })?;
    Ok(())
}

pub fn read_signal_extras(matrix: &Matrix, row: &Row, signal: &mut SignalDef) -> Result<(), FileError> {
    signal.attributes.extend(attributes(matrix, row)?);
    signal.node_attributes = node_attributes(matrix, row)?;
    Ok(())
}

fn attributes(matrix: &Matrix, row: &Row) -> Result<Attributes, FileError> {
    let Some(entry) = matrix.peek(row, Field::Attributes) else { return Ok(Attributes::new()) };
    text::attributes(entry.text).ok_or_else(|| matrix.error(entry, "is not lines like `Name = value`"))
}

fn node_attributes(matrix: &Matrix, row: &Row) -> Result<NodeAttributes, FileError> {
    let Some(entry) = matrix.peek(row, Field::NodeAttributes) else { return Ok(NodeAttributes::new()) };
    text::node_attributes(entry.text)
        .ok_or_else(|| matrix.error(entry, "is not lines like `Node: Name = value`"))
}
