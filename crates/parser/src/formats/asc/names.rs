//! Whether a log gives its messages by name, where a name such as `A1` is a number too.

use std::collections::HashSet;

use super::habits::AscHabits;
use super::syntax::Asc;
use super::{grammar, id};
use crate::options::ReadOptions;
use crate::text::{Ending, Line, head_lines};

/// Whether a known message has such a name, and `head` gives no known message by its number.
pub(super) fn are_preferred(head: &[u8], options: &ReadOptions, habits: AscHabits) -> bool {
    let has_hex_name = options.names.keys().any(|name| id::number(name.as_bytes(), 16).is_some());
    has_hex_name && !numbers_known_messages(head, options, habits)
}

fn numbers_known_messages(head: &[u8], options: &ReadOptions, habits: AscHabits) -> bool {
    let known: HashSet<u32> = options.names.values().map(|&(id, _)| id).collect();
    let without_names = ReadOptions::default();
    let mut asc = Asc::new(&without_names, habits);
    head_lines(head).any(|line| match grammar::line(&mut asc, &line, Ending::Newline) {
        Line::Frame(record) => known.contains(&record.id),
        _ => false,
    })
}
