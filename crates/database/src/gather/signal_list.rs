//! The signals of a message that is being read.

use std::collections::HashMap;

use canmill_layout::{Selection, Signal, SignalDef};

/// These formats repeat a signal for each value of its multiplexer. This list makes one signal of those.
#[derive(Default)]
pub struct SignalList {
    /// Each range in a `when` is a single value.
    signals: Vec<SignalDef>,
    /// The index of the latest signal with each name, start bit and multiplexer. Multiplexers are not here.
    latest: HashMap<(String, usize, Option<usize>), usize>,
}

impl SignalList {
    /// Adds a signal that selects no others, and gives its index.
    pub fn add(&mut self, mut definition: SignalDef) -> usize {
        let signal = &definition.signal;
        let key = (signal.name.clone(), signal.bits.dbc_start(), signal.selector());
        if let Some(&index) = self.latest.get(&key)
            && let earlier = &mut self.signals[index]
            && earlier.signal.decodes_like(signal)
        {
            if let (Some(all), Some(new)) = (&mut earlier.signal.when, definition.signal.when) {
                all.values.extend(new.values);
            }
            earlier.receivers.append(&mut definition.receivers);
            return index;
        }
        self.latest.insert(key, self.signals.len());
        self.signals.push(definition);
        self.signals.len() - 1
    }

    /// Adds a multiplexer, and gives its index.
    pub fn add_multiplexer(&mut self, definition: SignalDef) -> usize {
        self.signals.push(definition);
        self.signals.len() - 1
    }

    /// If a multiplexed `signal` is the multiplexer with this index over again, that takes its selection.
    pub fn nest(&mut self, index: usize, signal: &Signal) -> bool {
        let inner = &mut self.signals[index].signal;
        let Some(when) = signal.when.as_ref().filter(|when| when.selector != index) else { return false };
        if inner.bits != signal.bits || inner.selector().is_some_and(|outer| outer != when.selector) {
            return false;
        }
        let own = inner.when.get_or_insert(Selection { selector: when.selector, values: Vec::new() });
        own.values.extend_from_slice(&when.values);
        true
    }

    pub fn get_mut(&mut self, index: usize) -> &mut SignalDef {
        &mut self.signals[index]
    }

    /// Selects one value of the multiplexer with this index, if its bits can hold that.
    pub fn selection(&self, selector: usize, value: u64) -> Result<Selection, String> {
        let signal = &self.signals[selector].signal;
        if signal.width() > u64::BITS || value > signal.mask() {
            return Err(format!("a multiplexer of {} bits cannot have the value {value}", signal.width()));
        }
        Ok(Selection { selector, values: vec![value..=value] })
    }

    pub fn finish(mut self) -> Vec<SignalDef> {
        for when in self.signals.iter_mut().filter_map(|definition| definition.signal.when.as_mut()) {
            *when = Selection::of(when.selector, when.values.iter().map(|value| *value.start()).collect());
        }
        self.signals
    }
}
