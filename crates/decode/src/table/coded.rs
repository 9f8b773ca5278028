//! A column as 16-bit keys into its distinct values.
//!
//! Signals are mostly short, so their raw bits index a table of the keys directly and nothing is hashed.

use std::cell::Cell;
use std::sync::Arc;

use arrow::array::{ArrayRef, DictionaryArray, UInt16Array};
use arrow::buffer::NullBuffer;

const RAW_VALUES: usize = 1 << u16::BITS;

/// For each raw value: one more than its key, or 0 until it has come.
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
    /// The values, in the order of their first use.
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
    // Without an early exit, this compiles to vector instructions.
    let differing_bits = values.iter().fold(0, |bits, value| bits | (value ^ first));
    if differing_bits == 0 {
        values.fill(0);
        return vec![first];
    }
    let new_table = || vec![0; RAW_VALUES].try_into().expect("a vector of the table's length");
    let mut table = SPARE_TABLE.take().unwrap_or_else(new_table);
    let mut distinct = Vec::new();
    for value in values {
        let entry = &mut table[usize::from(*value)];
        if *entry == 0 {
            *entry = add(&mut distinct, *value);
        }
        *value = (*entry - 1) as u16;
    }
    distinct.iter().for_each(|&value| table[usize::from(value)] = 0);
    SPARE_TABLE.set(Some(table));
    distinct
}

/// Returns the entry of a new value.
#[cold]
fn add(distinct: &mut Vec<u16>, value: u16) -> u32 {
    distinct.push(value);
    distinct.len() as u32
}
