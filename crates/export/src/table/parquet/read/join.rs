//! One array from the pieces that several pages give.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, DictionaryArray, Int32Array, NullBufferBuilder, StringArray};
use arrow::compute;
use arrow::datatypes::{DataType, Int32Type};
use arrow::error::ArrowError;

/// There is at least one piece, and all have one type.
pub fn join(pieces: &[ArrayRef]) -> Result<ArrayRef, ArrowError> {
    match pieces {
        [only] => Ok(only.clone()),
        [first, ..] if matches!(first.data_type(), DataType::Dictionary(..)) => categoricals(pieces),
        _ => compute::concat(&pieces.iter().map(AsRef::as_ref).collect::<Vec<_>>()),
    }
}

/// Arrow's `concat` may leave a label in the dictionary twice, and is not optimised.
fn categoricals(pieces: &[ArrayRef]) -> Result<ArrayRef, ArrowError> {
    let rows = pieces.iter().map(|piece| piece.len()).sum();
    let mut labels = Vec::new();
    let mut key_of_label = HashMap::new();
    let mut keys = Vec::with_capacity(rows);
    let mut nulls = NullBufferBuilder::new(rows);
    for piece in pieces.iter().map(|piece| piece.as_dictionary::<Int32Type>()) {
        let mut new_keys = Vec::new();
        for label in piece.values().as_string::<i32>().iter().flatten() {
            new_keys.push(*key_of_label.entry(label).or_insert_with(|| {
                labels.push(label);
                labels.len() as i32 - 1
            }));
        }
        // The key of a null row may stand for no label.
        let new_key = |&old: &i32| new_keys.get(old as usize).copied().unwrap_or(0);
        keys.extend(piece.keys().values().iter().map(new_key));
        match piece.nulls() {
            Some(own) => nulls.append_buffer(own),
            None => nulls.append_n_non_nulls(piece.len()),
        }
    }
    let keys = Int32Array::try_new(keys.into(), nulls.finish())?;
    Ok(Arc::new(DictionaryArray::try_new(keys, Arc::new(StringArray::from(labels)))?))
}
