//! Which multiplexer, and which of its values, select each signal of a message.
//!
//! An `SG_` marks a multiplexer with `M`, and with `m3` a signal that is present when the multiplexer is 3.
//! `SG_MUL_VAL_` names a signal's multiplexer and ranges of values, and replaces its `m3`, as in Vector's
//! tools. A signal whose multiplexer is lost or unclear is lost too.

use std::collections::HashMap;

use super::contents::DbcContents;
use super::signals::{Loss, Slot};
use crate::Selection;
use crate::signal::MAX_MULTIPLEXER_DEPTH;

/// The slots of one message that may be multiplexers, as indices.
struct Candidates<'a> {
    /// `None` for a name that several signals have.
    by_name: HashMap<&'a str, Option<usize>>,
    /// Those that are marked with a bare `M`.
    marked: Vec<usize>,
    /// An `SG_` cannot be read, and may have been marked so.
    has_unreadable: bool,
}

impl<'a> Candidates<'a> {
    fn among(slots: &[Slot<'a>]) -> Self {
        let mut candidates = Self { by_name: HashMap::new(), marked: Vec::new(), has_unreadable: false };
        let is_repeat = |slot: &Slot| matches!(slot.outcome, Err(Loss::Repeats(_)));
        for (index, slot) in slots.iter().enumerate().filter(|(_, slot)| !is_repeat(slot)) {
            let written = slot.written;
            let is_unlike = |first: usize| slots[first].written.body != written.body;
            let entry = candidates.by_name.entry(&written.name).or_insert(Some(index));
            *entry = entry.filter(|&first| !is_unlike(first));
            if written.role.selects && written.role.selected_by.is_none() {
                candidates.marked.push(index);
            }
            candidates.has_unreadable |= written.body.is_none();
        }
        candidates
    }
}

/// Sets the `when` of each signal of one message, or passes the signal over.
pub fn link(slots: &mut [Slot], contents: &mut DbcContents) {
    let candidates = Candidates::among(slots);
    for index in 0..slots.len() {
        let selection = match &slots[index] {
            slot if slot.outcome.is_err() => continue,
            slot if slot.selections.is_empty() => plain_selection(slot, slots, &candidates, contents),
            slot => extended_selection(slot, &candidates).map(Some),
        };
        match (selection, &mut slots[index].outcome) {
            (Ok(when), Ok(definition)) => definition.signal.when = when,
            (Err(cause), outcome) => *outcome = Err(Loss::Because(cause)),
            (Ok(_), Err(_)) => {}
        }
    }
    let broken: Vec<_> =
        (0..slots.len()).filter_map(|index| Some((index, broken_chain(index, slots)?))).collect();
    for (index, cause) in broken {
        slots[index].outcome = Err(Loss::Because(cause));
    }
}

/// Why the multiplexers above a signal cannot select it, if they cannot.
fn broken_chain(index: usize, slots: &[Slot]) -> Option<String> {
    let mut selector = slots[index].outcome.as_ref().ok()?.signal.selector()?;
    for _ in 0..MAX_MULTIPLEXER_DEPTH {
        match &slots[selector].outcome {
            Ok(multiplexer) => selector = multiplexer.signal.selector()?,
            Err(_) => return Some(format!("so is its multiplexer `{}`", slots[selector].written.name)),
        }
    }
    Some("it, or its multiplexer, is multiplexed by itself".to_owned())
}

/// What the `m3` of a signal selects.
fn plain_selection(
    own: &Slot,
    slots: &[Slot],
    candidates: &Candidates,
    contents: &mut DbcContents,
) -> Result<Option<Selection>, String> {
    let Some(value) = own.written.role.selected_by else { return Ok(None) };
    let name = &own.written.name;
    let Some(&selector) = candidates.marked.first() else {
        if candidates.has_unreadable {
            return Err("its multiplexer may be a signal that cannot be read".to_owned());
        }
        let cause = "is multiplexed, but its message has no multiplexer; it is read from every frame";
        contents.warn(own.written.line, format!("`{name}` {cause}"));
        return Ok(None);
    };
    if candidates.marked.len() > 1 {
        let cause = "has no SG_MUL_VAL_ to choose among several multiplexers; it follows";
        contents.warn(own.written.line, format!("`{name}` {cause} `{}`", slots[selector].written.name));
    }
    Ok(Some(Selection { selector, values: vec![value..=value] }))
}

/// What a signal's `SG_MUL_VAL_` statements select together. They must all name one multiplexer.
fn extended_selection(own: &Slot, candidates: &Candidates) -> Result<Selection, String> {
    let name = &own.selections[0].multiplexer;
    if let Some(other) = own.selections.iter().find(|other| other.multiplexer != *name) {
        return Err(format!("SG_MUL_VAL_ gives it two multiplexers, `{name}` and `{}`", other.multiplexer));
    }
    let selector = match candidates.by_name.get(name.as_str()) {
        Some(Some(selector)) => *selector,
        Some(None) => return Err(format!("several signals have the name of its multiplexer `{name}`")),
        None => return Err(format!("its multiplexer `{name}` is not in its message")),
    };
    let mut values: Vec<_> = own.selections.iter().flat_map(|selection| selection.values.clone()).collect();
    values.dedup();
    Ok(Selection { selector, values })
}
