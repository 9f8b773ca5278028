//! Puts neighbours back in turn where a signal that only rises shows that the log has swapped them.

use canmill_layout::Reading;

use super::spec::Signals;
use crate::field::Field;

/// Two steps of a rising signal are alike if neither is more than this many times the other.
const STEP_RATIO: u64 = 4;
/// A swap takes the signal back by no more than its turn divided by this.
const BACK_PARTS: u64 = 8;

/// The signals that rise from row to row: the clock, and a running total.
pub fn rising(signals: Signals) -> impl Iterator<Item = Field> {
    let clock = signals.spec.clock.map(|clock| clock.field);
    let total = signals.spec.counter.filter(|counter| counter.reading == Reading::Cumulative);
    clock.into_iter().chain(total.map(|counter| counter.count))
}

/// The value of the rising signal in one item.
#[derive(Clone, Copy)]
pub struct Rising {
    index: usize,
    pub value: u64,
}

/// Exchanges neighbours among some frames or cycles. `frames` gives the frames of one such item.
/// Returns the values of those that have the signal, in their new order.
pub fn put_in_turn<F: Iterator<Item = usize>>(
    signals: Signals,
    field: Field,
    items: &mut [usize],
    frames: impl Fn(usize) -> F,
) -> Vec<Rising> {
    let mask = field.mask;
    let step = |from: Rising, to: Rising| to.value.wrapping_sub(from.value) & mask;
    let mut entries = Vec::with_capacity(items.len());
    for (index, &item) in items.iter().enumerate() {
        for frame in frames(item) {
            if let Some(value) = signals.read(&field, frame) {
                entries.push(Rising { index, value });
                break;
            }
        }
    }
    for i in 1..entries.len() {
        let first = entries[i - 1];
        let second = entries[i];
        let back = step(second, first);
        let goes_back_a_little = back > 0 && back <= mask / BACK_PARTS;
        if !goes_back_a_little || second.index != first.index + 1 {
            continue;
        }
        // Exchanged, they must follow a neighbour by a step like the one between them.
        let highest = (STEP_RATIO * back).min(mask / STEP_RATIO);
        let fits = |step: u64| step > 0 && step <= highest && back <= STEP_RATIO * step;
        let fits_before = i >= 2 && fits(step(entries[i - 2], second));
        let fits_after = entries.get(i + 1).is_some_and(|&after| fits(step(first, after)));
        if fits_before || fits_after {
            items.swap(first.index, second.index);
            entries[i - 1].value = second.value;
            entries[i].value = first.value;
        }
    }
    entries
}
