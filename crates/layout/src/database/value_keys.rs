//! The keys of value tables, which writers give in either sign.

use crate::{Database, Encoding, Signal};

impl Database {
    /// Gives each key of a value table the sign of its signal, so that 255 and -1 name the same eight bits.
    pub fn give_value_keys_their_signs(&mut self) {
        let signals = self.messages.iter_mut().flat_map(|message| &mut message.signals);
        signals.for_each(|definition| use_own_sign(&mut definition.signal));
    }
}

/// A key stays as it is if the table also has it in the right sign.
fn use_own_sign(signal: &mut Signal) {
    let moves: Vec<_> =
        signal.values.keys().filter_map(|&key| Some((key, in_own_sign(signal, key)?))).collect();
    for (written, meant) in moves {
        if !signal.values.contains_key(&meant)
            && let Some(name) = signal.values.remove(&written)
        {
            signal.values.insert(meant, name);
        }
    }
}

/// The raw value that a key means, if the signal cannot give the key itself.
fn in_own_sign(signal: &Signal, key: i128) -> Option<i128> {
    let (lowest, highest) = signal.raw_limits();
    match signal.encoding {
        // Tools that hold keys in 32 or 64 bits write -1 as the highest such number.
        Encoding::Signed if key > highest => {
            let widths = [signal.width(), u32::BITS, u64::BITS].into_iter();
            widths.map(|width| key - (1 << width)).find(|meant| (lowest..0).contains(meant))
        }
        Encoding::Unsigned if key < 0 && !may_be_physical(signal, key) => {
            let count = highest + 1;
            (key >= -count / 2).then_some(key + count)
        }
        _ => None,
    }
}

/// Whether a negative key lies in the stated range, as -40 does for a temperature with an offset.
fn may_be_physical(signal: &Signal, key: i128) -> bool {
    signal.is_scaled()
        && signal.range.is_some_and(|(lowest, highest)| (lowest..=highest).contains(&(key as f64)))
}
