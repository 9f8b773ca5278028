//! Names that a database has twice, and nodes that it uses without declaring them.

use std::collections::HashSet;

use crate::{Database, FileError, MessageDef, NamePool, NodeDef, SignalDef};

impl Database {
    /// Renames each second message, or signal of a message, that has a name as decoding does, and tells of it.
    pub fn make_names_unique(&mut self) -> Vec<FileError> {
        let mut renamed = Vec::new();
        let mut names = NamePool::case_sensitive();
        for message in &mut self.messages {
            let name = claim_message_name(message, &mut names);
            if name != message.name {
                let cause = format!("there is a message `{}` already, so this one is `{name}`", message.name);
                renamed.push(FileError { line: message.line, cause });
                message.name = name;
            }
            rename_signals(&mut message.signals, &mut renamed);
        }
        rename_signals(&mut self.independent_signals, &mut renamed);
        renamed
    }

    /// Leaves one node of each name, and adds those that are only used.
    pub fn declare_nodes(&mut self) {
        let mut declared = HashSet::new();
        self.nodes.retain(|node| declared.insert(node.name.clone()));
        let of_messages =
            self.messages.iter().flat_map(|own| own.senders.iter().chain(own.node_attributes.keys()));
        let signals =
            self.messages.iter().flat_map(|message| &message.signals).chain(&self.independent_signals);
        let of_signals = signals.flat_map(|own| own.receivers.iter().chain(own.node_attributes.keys()));
        let of_variables = self.variables.iter().flat_map(|variable| &variable.nodes);
        for name in of_messages.chain(of_signals).chain(of_variables) {
            if !declared.contains(name) {
                declared.insert(name.clone());
                self.nodes.push(NodeDef::new(name));
            }
        }
    }
}

fn rename_signals(signals: &mut [SignalDef], renamed: &mut Vec<FileError>) {
    let mut names = NamePool::case_sensitive();
    for SignalDef { signal, line, .. } in signals {
        renamed.extend(claim_signal_name(&mut signal.name, *line, &mut names));
    }
}

/// The message's name, with its ID after it if an earlier message has that name.
pub(super) fn claim_message_name(message: &MessageDef, names: &mut NamePool) -> String {
    if names.is_taken(&message.name) {
        names.claim(&format!("{}_{:X}", message.name, message.id.number()))
    } else {
        names.claim(&message.name)
    }
}

/// Numbers a signal's name if an earlier signal of the message has it. Returns the warning about that.
pub(super) fn claim_signal_name(
    name: &mut String,
    line: Option<usize>,
    names: &mut NamePool,
) -> Option<FileError> {
    let wanted = std::mem::take(name);
    *name = names.claim(&wanted);
    (*name != wanted).then(|| FileError {
        line,
        cause: format!("the message has a `{wanted}` already, so this one is `{name}`"),
    })
}
