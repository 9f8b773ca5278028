//! A column of any type as numbers to plot.

use std::collections::HashMap;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Float64Type};
use arrow::error::ArrowError;
use serde_json::{Map, Value};

use crate::catalog::{is_continuous, is_text};

/// Text with more distinct values than this is not a state, and is not plotted.
const MAX_LABELS: usize = 64;

pub struct Values {
    pub numbers: Float64Array,
    /// Names for some of the numbers.
    pub labels: Vec<(f64, String)>,
    /// Whether the numbers only stand for the labels, so that their mean says nothing.
    pub nominal: bool,
}

impl Values {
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
            DataType::Boolean => vec![(0.0, "false".to_owned()), (1.0, "true".to_owned())],
            // A value table names raw numbers, which a scaled signal's values are not.
            _ if data_type.is_integer() && !is_continuous(field) => value_table(field, &numbers),
            _ => Vec::new(),
        };
        Ok(Some(Self { numbers, labels, nominal: false }))
    }

    fn from_text(column: &dyn Array) -> Option<Self> {
        let mut codes = HashMap::new();
        let mut labels = Vec::new();
        let mut numbers = Vec::with_capacity(column.len());
        for text in column.as_string::<i32>() {
            numbers.push(text.map(|text| {
                *codes.entry(text).or_insert_with(|| {
                    let code = labels.len() as f64;
                    labels.push((code, text.to_owned()));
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
fn value_table(field: &Field, numbers: &Float64Array) -> Vec<(f64, String)> {
    let table = field.metadata().get("value_table").and_then(|json| serde_json::from_str(json).ok());
    let table: Map<String, Value> = table.unwrap_or_default();
    let mut unseen: HashMap<u64, &str> = table
        .iter()
        .filter_map(|(raw, name)| Some((raw.parse::<f64>().ok()?.to_bits(), name.as_str()?)))
        .collect();
    let mut labels = Vec::new();
    for number in numbers.iter().flatten() {
        if unseen.is_empty() || labels.len() == MAX_LABELS {
            break;
        }
        labels.extend(unseen.remove(&number.to_bits()).map(|name| (number, name.to_owned())));
    }
    labels
}
