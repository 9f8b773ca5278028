//! A column as 16-bit keys into its distinct values.
//!
//! Signals are mostly short, so their raw bits index a table of the keys directly and nothing is hashed.

use std::cell::Cell;
use std::sync::Arc;

use arrow::array::{ArrayRef, DictionaryArray, UInt16Array};
use arrow::buffer::NullBuffer;

const RAW_VALUES: usize = 1 << u16::BITS;

/// Values are sorted if they span at most so many raw values for each row, since that takes a look at each.
const MAX_SPAN_PER_ROW: usize = 2;

/// An entry for each raw value, which is 0 until that value has come.
type KeyTable = Box<[u32; RAW_VALUES]>;

thread_local! {
    /// All zeros. Clearing the entries that a column used is quicker than making a new one.
    static SPARE_TABLE: Cell<Option<KeyTable>> = const { Cell::new(None) };
}

/// A column as keys into its distinct values.
pub struct Coded {
    /// One for each row that is not null.
    pub keys: Vec<u16>,
    /// Which rows are null, if any is.
    pub nulls: Option<NullBuffer>,
    /// The values, each once.
    pub distinct: ArrayRef,
}

impl Coded {
    /// `raws` has the raw value of each row that is not null. `convert` gives the values of the distinct ones.
    pub(super) fn new(
        mut raws: Vec<u16>,
        nulls: Option<NullBuffer>,
        convert: impl FnOnce(&[u16]) -> ArrayRef,
    ) -> Self {
        let distinct = replace_with_keys(&mut raws);
        Self { keys: raws, nulls, distinct: convert(&distinct) }
    }

    /// As Arrow has it, with a key in the null rows too.
    pub(super) fn into_dictionary(self) -> ArrayRef {
        let keys = match &self.nulls {
            None => self.keys,
            Some(nulls) => {
                let mut keys = vec![0; nulls.len()];
                nulls.valid_indices().zip(self.keys).for_each(|(row, key)| keys[row] = key);
                keys
            }
        };
        Arc::new(DictionaryArray::new(UInt16Array::new(keys.into(), self.nulls), self.distinct))
    }
}

/// Replaces each value with its index among the distinct ones, and returns those.
fn replace_with_keys(values: &mut [u16]) -> Vec<u16> {
    let Some(&first) = values.first() else { return Vec::new() };
    let widen = |(low, high): (u16, u16), &value: &u16| (low.min(value), high.max(value));
    let (low, high) = values.iter().fold((first, first), widen);
    if low == high {
        values.fill(0);
        return vec![first];
    }
    let new_table = || vec![0; RAW_VALUES].try_into().expect("a vector of the table's length");
    let mut table = SPARE_TABLE.take().unwrap_or_else(new_table);
    let is_dense = usize::from(high - low) <= MAX_SPAN_PER_ROW * values.len();
    let distinct = match is_dense {
        true => keys_by_value(values, low, high, &mut table),
        false => keys_by_first_use(values, &mut table),
    };
    SPARE_TABLE.set(Some(table));
    distinct
}

/// For values from `low` to `high`. A sorted dictionary compresses to about half the size of another.
fn keys_by_value(values: &mut [u16], low: u16, high: u16, table: &mut KeyTable) -> Vec<u16> {
    for &value in values.iter() {
        table[usize::from(value)] = 1;
    }
    // Each entry becomes the number of values below it, without a branch that the processor could not foresee.
    let span = usize::from(low)..usize::from(high) + 1;
    let mut distinct = vec![0; span.len()];
    let mut count = 0;
    for value in span.clone() {
        distinct[count] = value as u16;
        let has_come = std::mem::replace(&mut table[value], count as u32);
        count += has_come as usize;
    }
    distinct.truncate(count);
    if count == span.len() {
        values.iter_mut().for_each(|value| *value -= low);
    } else {
        values.iter_mut().for_each(|value| *value = table[usize::from(*value)] as u16);
    }
    table[span].fill(0);
    distinct
}

/// An entry is one more than its value's key.
fn keys_by_first_use(values: &mut [u16], table: &mut KeyTable) -> Vec<u16> {
    let mut distinct = Vec::new();
    for value in values {
        let entry = &mut table[usize::from(*value)];
        if *entry == 0 {
            distinct.push(*value);
            *entry = distinct.len() as u32;
        }
        *value = (*entry - 1) as u16;
    }
    distinct.iter().for_each(|&value| table[usize::from(value)] = 0);
    distinct
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn each_key_stands_for_its_value_and_no_value_comes_twice() {
        let mut random = fastrand::Rng::with_seed(1);
        let all_values = (0..=u16::MAX).rev().collect();
        let random_values = (0..500).map(|_| {
            let span = u16::MAX >> random.u32(..16);
            let low = random.u16(..=u16::MAX - span);
            (0..random.usize(..400)).map(|_| low + random.u16(..=span)).collect::<Vec<_>>()
        });
        for values in random_values.chain([all_values]) {
            let mut keys = values.clone();
            let distinct = replace_with_keys(&mut keys);
            assert!(keys.iter().map(|&key| distinct[usize::from(key)]).eq(values.iter().copied()));
            assert_eq!(distinct.len(), BTreeSet::from_iter(values).len());
        }
    }
}
