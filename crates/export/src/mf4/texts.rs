//! A column of text, plain or categorical.

use std::io;

use arrow::array::{Array, AsArray, Int32Array, StringArray};
use arrow::datatypes::Int32Type;

use super::column::wrong_type;

pub struct Texts<'a> {
    /// For a categorical, each row's index into `values`.
    keys: Option<&'a Int32Array>,
    values: &'a StringArray,
}

impl<'a> Texts<'a> {
    pub fn of(column: &'a dyn Array) -> io::Result<Self> {
        let (keys, values) = match column.as_dictionary_opt::<Int32Type>() {
            Some(categorical) => (Some(categorical.keys()), categorical.values().as_ref()),
            None => (None, column),
        };
        Ok(Self { keys, values: values.as_string_opt().ok_or_else(|| wrong_type(column))? })
    }

    pub fn get(&self, row: usize) -> Option<&'a str> {
        let index = match self.keys {
            Some(keys) => keys.is_valid(row).then(|| keys.value(row) as usize)?,
            None => row,
        };
        self.values.is_valid(index).then(|| self.values.value(index))
    }
}
