//! A column of any type as numbers to plot.

use std::collections::HashMap;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Float64Type};
use arrow::error::ArrowError;

use crate::catalog::{is_continuous, is_text};
use crate::signal;

/// Text with more distinct values than this is not a state, and is not plotted.
const MAX_LABELS: usize = 64;

/// The name of one value of a state or a flag.
#[derive(Clone)]
pub struct ValueLabel {
    pub value: f64,
    pub text: String,
}

impl ValueLabel {
    fn new(value: f64, text: &str) -> Self {
        Self { value, text: text.to_owned() }
    }
}

pub struct PlotValues {
    /// One for each row of the column, and null where that is.
    pub numbers: Float64Array,
    /// Names for some of the numbers.
    pub labels: Vec<ValueLabel>,
    /// Whether the numbers only stand for the labels, so that their mean says nothing.
    pub nominal: bool,
}

impl PlotValues {
    /// `None` for bytes and free text.
    pub fn new(field: &Field, column: &ArrayRef) -> Result<Option<Self>, ArrowError> {
        let data_type = column.data_type();
        if is_text(data_type) {
            return Ok(Self::from_text(&cast(column, &DataType::Utf8)?));
        }
        if !data_type.is_numeric() && data_type != &DataType::Boolean {
            return Ok(None);
        }
        let numbers = cast(column, &DataType::Float64)?.as_primitive::<Float64Type>().clone();
        let labels = match data_type {
            DataType::Boolean => vec![ValueLabel::new(0.0, "false"), ValueLabel::new(1.0, "true")],
            // A value table names raw numbers, which a scaled signal's values are not.
            _ if data_type.is_integer() && !is_continuous(field) => value_table(field, &numbers),
            _ => Vec::new(),
        };
        Ok(Some(Self { numbers, labels, nominal: false }))
    }

    /// Numbers each distinct text in the order of its first row.
    fn from_text(column: &dyn Array) -> Option<Self> {
        let mut codes = HashMap::new();
        let mut labels = Vec::new();
        let mut numbers = Vec::with_capacity(column.len());
        for text in column.as_string::<i32>() {
            numbers.push(text.map(|text| {
                *codes.entry(text).or_insert_with(|| {
                    let code = labels.len() as f64;
                    labels.push(ValueLabel::new(code, text));
                    code
                })
            }));
            if labels.len() > MAX_LABELS {
                return None;
            }
        }
        Some(Self { numbers: numbers.into(), labels, nominal: true })
    }
}

/// The entries of the field's value table that occur.
fn value_table(field: &Field, numbers: &Float64Array) -> Vec<ValueLabel> {
    let table = signal::value_table(field);
    let mut unseen: HashMap<u64, &str> = table
        .iter()
        .filter_map(|(raw, name)| Some((raw.parse::<f64>().ok()?.to_bits(), name.as_str()?)))
        .collect();
    let mut labels = Vec::new();
    for number in numbers.iter().flatten() {
        if unseen.is_empty() || labels.len() == MAX_LABELS {
            break;
        }
        labels.extend(unseen.remove(&number.to_bits()).map(|name| ValueLabel::new(number, name)));
    }
    labels
}
