//! From the gathered statements of a DBC file to the definitions of its messages.

use std::collections::HashMap;

use super::bus::{Assembly, positive_integer, take_details, take_name};
use super::contents::MessageBlock;
use super::details::{NamedGroup, Object};
use super::multiplexing;
use super::names::{CYCLE_TIME, LONG_MESSAGE_NAME};
use super::signals::{self, MAX_MESSAGE_BYTES, Slot};
use crate::CanId;
use crate::database::attributes::AttributeOwner;
use crate::database::model::{MessageDef, SignalDef, SignalGroup};

/// The messages, and the signals that are in none. Of several messages with one ID, the last counts.
pub fn define(assembly: &mut Assembly) -> (Vec<MessageDef>, Vec<SignalDef>) {
    let blocks = std::mem::take(&mut assembly.contents.messages);
    let (pseudo, real): (Vec<_>, Vec<_>) = blocks.iter().partition(|block| block.holds_independent_signals());
    let last_with_id: HashMap<_, _> = real.iter().map(|&block| (block.head.key, block)).collect();
    let mut messages = Vec::new();
    for block in real {
        let last = last_with_id[&block.head.key];
        let cause = match block.head.key.id() {
            Some(id) if std::ptr::eq(block, last) => {
                messages.push(message(block, id, assembly));
                continue;
            }
            Some(_) => format!("line {} has the same ID", last.line),
            None => "its ID has more than 29 bits".to_owned(),
        };
        assembly.contents.warn(block.line, format!("this message is passed over: {cause}"));
    }
    let independent = pseudo.into_iter().flat_map(|block| independent_signals(block, assembly)).collect();
    (messages, independent)
}

/// Nothing is decoded from these, so their faults are no warnings.
fn independent_signals(block: &MessageBlock, assembly: &mut Assembly) -> Vec<SignalDef> {
    take_details(&mut assembly.contents, &Object::Message(block.head.key));
    let mut signals = Vec::new();
    for slot in signals::slots(block, assembly) {
        if let Some(cause) = slot.loss() {
            assembly.contents.leave_out(slot.written.line, cause);
        }
        signals.extend(slot.outcome.ok());
    }
    signals
}

fn message(block: &MessageBlock, id: CanId, assembly: &mut Assembly) -> MessageDef {
    let head = &block.head;
    let mut details = take_details(&mut assembly.contents, &Object::Message(head.key));
    let name = take_name(&head.name, LONG_MESSAGE_NAME, &mut details.attributes);
    let cycle =
        assembly.contents.attributes.take(CYCLE_TIME, AttributeOwner::Message, &mut details.attributes);

    let mut slots = signals::slots(block, assembly);
    multiplexing::link(&mut slots, &mut assembly.contents);
    let places = places(&slots);
    let groups = groups(details.groups, &slots, &places, assembly);
    let mut signals = Vec::new();
    for slot in slots {
        if let Some(cause) = slot.loss() {
            assembly.contents.warn(slot.written.line, cause);
        }
        signals.extend(slot.outcome.ok());
    }
    for when in signals.iter_mut().filter_map(|definition| definition.signal.when.as_mut()) {
        when.selector = places[when.selector];
    }

    let mut message = MessageDef {
        cycle_ms: cycle.as_ref().and_then(positive_integer),
        senders: assembly.whole_names(head.senders.iter().chain(&details.senders)),
        comment: details.comment,
        signals,
        groups,
        attributes: details.attributes,
        node_attributes: assembly.node_attributes(AttributeOwner::NodeMessage, details.node_attributes),
        line: Some(block.line),
        ..MessageDef::new(name, id, head.length.min(MAX_MESSAGE_BYTES) as usize)
    };
    assembly.protocol.mark(&mut message, &assembly.contents.attributes);
    message
}

/// For each slot, the number of signals before it that are kept. That is its own index, if it is kept.
fn places(slots: &[Slot]) -> Vec<usize> {
    let count_on = |kept: &mut usize, slot: &Slot| {
        Some(std::mem::replace(kept, *kept + usize::from(slot.outcome.is_ok())))
    };
    slots.iter().scan(0, count_on).collect()
}

fn groups(
    named: Vec<NamedGroup>,
    slots: &[Slot],
    places: &[usize],
    assembly: &mut Assembly,
) -> Vec<SignalGroup> {
    let kept = slots.iter().zip(places).filter(|(slot, _)| slot.outcome.is_ok());
    let by_name: HashMap<&str, usize> =
        kept.rev().map(|(slot, &place)| (&*slot.written.name, place)).collect();
    let mut groups = Vec::new();
    for NamedGroup { line, name, repetitions, signals: members } in named {
        let mut signals = Vec::new();
        for member in members {
            match by_name.get(&*member) {
                Some(&place) => signals.push(place),
                None => {
                    let cause =
                        format!("`{member}` is left out of this group: its message has no such signal");
                    assembly.contents.leave_out(line, cause);
                }
            }
        }
        groups.push(SignalGroup { name, repetitions, signals });
    }
    groups
}
