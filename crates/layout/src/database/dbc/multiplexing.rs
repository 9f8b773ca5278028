//! Which multiplexer, and which of its values, select each signal of a message.
//!
//! An `SG_` marks a multiplexer with `M`, and with `m3` a signal that is present when the multiplexer is 3.
//! `SG_MUL_VAL_` names a signal's multiplexer and ranges of values, and replaces its `m3`, as in Vector's
//! tools.

use std::collections::HashMap;

use can_dbc::{ExtendedMultiplex, MultiplexIndicator};

use super::contents::{DbcContents, OnLine};
use crate::signal::find_circular;
use crate::{FileError, Selection, Signal};

/// A signal whose `when` is not yet set, with the statements that decide it.
pub struct UnlinkedSignal<'a> {
    pub signal: Signal,
    /// Its `SG_`.
    pub definition: &'a OnLine<can_dbc::Signal>,
    /// Its `SG_MUL_VAL_` statements.
    pub extended: Vec<OnLine<ExtendedMultiplex>>,
}

/// Sets the `when` of each signal of one message.
pub fn link(signals: &mut [UnlinkedSignal], contents: &mut DbcContents) -> Result<(), FileError> {
    let mut by_name = HashMap::new();
    let mut multiplexers = Vec::new();
    for (index, signal) in signals.iter().enumerate() {
        let definition = &signal.definition.parsed;
        by_name.insert(definition.name.as_str(), index);
        if definition.multiplexer_indicator == MultiplexIndicator::Multiplexor {
            multiplexers.push(index);
        }
    }
    for index in 0..signals.len() {
        signals[index].signal.when = if signals[index].extended.is_empty() {
            plain_selection(&signals[index], signals, &multiplexers, contents)
        } else {
            extended_selection(&signals[index].extended, &by_name, contents)?
        };
    }
    match find_circular(signals.iter().map(|unlinked| &unlinked.signal)) {
        Some(index) => {
            let cause = format!("`{}` is multiplexed by itself", signals[index].signal.name);
            Err(FileError::on(signals[index].definition.line, cause))
        }
        None => Ok(()),
    }
}

/// What the `m3` of a signal selects. `multiplexers` are the indices of those among `all` that are marked
/// `M`.
fn plain_selection(
    own: &UnlinkedSignal,
    all: &[UnlinkedSignal],
    multiplexers: &[usize],
    contents: &mut DbcContents,
) -> Option<Selection> {
    let value = match own.definition.parsed.multiplexer_indicator {
        MultiplexIndicator::MultiplexedSignal(value) => value,
        MultiplexIndicator::MultiplexorAndMultiplexedSignal(value) => value,
        MultiplexIndicator::Multiplexor | MultiplexIndicator::Plain => return None,
    };
    let name = &own.signal.name;
    let Some(&selector) = multiplexers.first() else {
        let cause = "is multiplexed, but its message has no multiplexer; it is read from every frame";
        contents.warn(own.definition.line, format!("`{name}` {cause}"));
        return None;
    };
    if multiplexers.len() > 1 {
        let cause = "has no SG_MUL_VAL_ to choose among several multiplexers; it follows";
        contents.warn(own.definition.line, format!("`{name}` {cause} `{}`", all[selector].signal.name));
    }
    Some(Selection { selector, values: vec![value..=value] })
}

/// What a signal's `SG_MUL_VAL_` statements select together. They must all name one multiplexer.
fn extended_selection(
    statements: &[OnLine<ExtendedMultiplex>],
    by_name: &HashMap<&str, usize>,
    contents: &DbcContents,
) -> Result<Option<Selection>, FileError> {
    let mut selection = None;
    for OnLine { line, parsed } in statements {
        let wrong_multiplexer = || {
            let name = contents.speller.name(&parsed.multiplexor_signal_name);
            let cause = "is not in this message, or the signal has another multiplexer already";
            FileError::on(*line, format!("`{name}` {cause}"))
        };
        let selector = *by_name.get(parsed.multiplexor_signal_name.as_str()).ok_or_else(wrong_multiplexer)?;
        let selection = selection.get_or_insert(Selection { selector, values: Vec::new() });
        if selection.selector != selector {
            return Err(wrong_multiplexer());
        }
        selection.values.extend(parsed.mappings.iter().map(|range| range.min_value..=range.max_value));
    }
    Ok(selection)
}
