//! J1939 messages whose IDs differ only in priority. They compete for the same frames.

use std::collections::HashMap;

use canmill_layout::{FileError, Finding, MessageDef};

use super::facts;

/// Each message that has the group and addresses of an earlier one, and other signals. The indices are of
/// the earlier one and of itself.
pub fn rivals(messages: &[MessageDef]) -> Vec<(usize, usize)> {
    let mut first_of_each = HashMap::new();
    let mut found = Vec::new();
    for (index, message) in messages.iter().enumerate().filter(|(_, message)| message.is_j1939) {
        let first = *first_of_each.entry(message.id.without_priority()).or_insert(index);
        if first != index && meaning(&messages[first]) != meaning(message) {
            found.push((first, index));
        }
    }
    found
}

/// The place, type and scale of each signal, in no order of the file's.
fn meaning(message: &MessageDef) -> Vec<String> {
    let all = &message.signals;
    let mut signals = Vec::new();
    for definition in all {
        let signal = &definition.signal;
        let place = facts::of_place(definition, all).0;
        signals.push(format!("{place:?} {:?} {} {}", signal.encoding, signal.scale, signal.offset));
    }
    signals.sort();
    signals
}

pub fn finding(first: &MessageDef, rival: &MessageDef) -> Finding {
    let cause = format!(
        "`{}` has the PGN and addresses of `{}` and other signals, so it gets only frames with its whole ID {}",
        rival.name, first.name, rival.id
    );
    Finding::warning(
        "pgn",
        FileError { line: rival.line, cause },
        "remove one, or correct its source address",
    )
}
