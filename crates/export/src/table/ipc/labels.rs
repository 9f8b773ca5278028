//! The labels of a table's categorical columns, of which an Arrow file has one dictionary each.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, DictionaryArray, Int32Array, RecordBatch, StringArray};
use arrow::datatypes::{DataType, Field, Int32Type, Schema};
use foldhash::HashMap;

/// The most labels in all columns together. A counter with one named value has a new one in every row.
/// Past this, the column with the most is written as plain text, which needs no dictionary.
const MAX_LABELS: usize = 1 << 19;

/// The key of each label of one column. The keys count from 0, in the order in which the labels came.
type Keys = HashMap<Box<str>, i32>;

pub fn is_categorical(field: &Field) -> bool {
    matches!(field.data_type(), DataType::Dictionary(..))
}

/// Gathers the labels of all batches.
pub struct Labels {
    /// One entry for each column, which is `None` unless the column is to stay categorical.
    columns: Vec<Option<Keys>>,
}

impl Labels {
    pub fn new(schema: &Schema) -> Self {
        let columns = schema.fields().iter().map(|field| is_categorical(field).then(Keys::default));
        Self { columns: columns.collect() }
    }

    pub fn add(&mut self, batch: &RecordBatch) {
        for (index, column) in batch.columns().iter().enumerate() {
            let Some(keys) = &mut self.columns[index] else { continue };
            for label in labels_of(column) {
                if !keys.contains_key(label) {
                    keys.insert(label.into(), keys.len() as i32);
                }
            }
            while self.columns.iter().flatten().map(Keys::len).sum::<usize>() > MAX_LABELS {
                let count = |keys: &&mut Option<Keys>| keys.as_ref().map(Keys::len);
                self.columns.iter_mut().max_by_key(count).map(Option::take);
            }
        }
    }

    pub fn into_dictionaries(self) -> Dictionaries {
        let with_values = |keys: Keys| {
            let mut labels = vec![""; keys.len()];
            keys.iter().for_each(|(label, &key)| labels[key as usize] = label);
            let values: ArrayRef = Arc::new(StringArray::from_iter_values(labels));
            (keys, values)
        };
        Dictionaries { columns: self.columns.into_iter().map(|keys| keys.map(with_values)).collect() }
    }
}

/// The whole dictionaries.
pub struct Dictionaries {
    /// As in [`Labels`], each with its labels in the order of their keys.
    columns: Vec<Option<(Keys, ArrayRef)>>,
}

impl Dictionaries {
    /// The schema of the file.
    pub fn schema(&self, table: &Schema) -> Schema {
        let fields = table.fields().iter().zip(&self.columns).map(|(field, dictionary)| {
            let field = Field::clone(field);
            let is_text = is_categorical(&field) && dictionary.is_none();
            if is_text { field.with_data_type(DataType::Utf8) } else { field }
        });
        Schema::new_with_metadata(fields.collect::<Vec<_>>(), table.metadata().clone())
    }

    /// The columns of a batch whose labels were added, as the file has them.
    pub fn columns(&self, batch: &RecordBatch) -> Vec<ArrayRef> {
        let convert = |(column, whole): (&ArrayRef, &Option<(Keys, ArrayRef)>)| -> ArrayRef {
            let Some(own) = column.as_dictionary_opt::<Int32Type>() else { return column.clone() };
            let labels: Vec<&str> = labels_of(column).collect();
            let rows = own.keys().iter().map(|key| Some(key? as usize));
            let Some((keys, values)) = whole else {
                return Arc::new(rows.map(|key| Some(labels[key?])).collect::<StringArray>());
            };
            let whole_keys: Vec<i32> = labels.iter().map(|&label| keys[label]).collect();
            let rows: Int32Array = rows.map(|key| Some(whole_keys[key?])).collect();
            Arc::new(DictionaryArray::new(rows, values.clone()))
        };
        batch.columns().iter().zip(&self.columns).map(convert).collect()
    }
}

/// The dictionary of one batch's column.
fn labels_of(column: &ArrayRef) -> impl Iterator<Item = &str> {
    column.as_dictionary::<Int32Type>().values().as_string::<i32>().iter().map(Option::unwrap_or_default)
}
