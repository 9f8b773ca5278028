//! A table's schema in the summary, for a format whose files do not hold it.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ColumnSummary {
    pub name: String,
    /// `None` for a type that no decoded table has.
    #[serde(rename = "type")]
    pub type_name: Option<String>,
    pub metadata: BTreeMap<String, String>,
}

/// The summary's own names for types, which stay the same whatever Arrow calls them.
fn named_types() -> [(&'static str, DataType); 10] {
    let time = |microseconds| canmill_decode::time_field(microseconds).data_type().clone();
    [
        ("timestamp[ns]", time(false)),
        ("timestamp[us]", time(true)),
        ("bool", DataType::Boolean),
        ("int32", DataType::Int32),
        ("int64", DataType::Int64),
        ("uint64", DataType::UInt64),
        ("float64", DataType::Float64),
        ("string", DataType::Utf8),
        ("binary", DataType::Binary),
        ("categorical", DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into())),
    ]
}

impl ColumnSummary {
    fn of(field: &Field) -> Self {
        let named = named_types().into_iter().find(|(_, data_type)| data_type == field.data_type());
        Self {
            name: field.name().clone(),
            type_name: named.map(|(name, _)| name.into()),
            metadata: field.metadata().iter().map(|(key, value)| (key.clone(), value.clone())).collect(),
        }
    }

    fn to_field(&self) -> Option<Field> {
        let type_name = self.type_name.as_deref()?;
        let (_, data_type) = named_types().into_iter().find(|(name, _)| *name == type_name)?;
        let metadata: HashMap<_, _> = self.metadata.clone().into_iter().collect();
        Some(Field::new(&self.name, data_type, true).with_metadata(metadata))
    }
}

pub fn describe_columns(schema: &Schema) -> Vec<ColumnSummary> {
    schema.fields().iter().map(|field| ColumnSummary::of(field)).collect()
}

/// `None` if a type is unknown.
pub fn schema_of(columns: &[ColumnSummary]) -> Option<SchemaRef> {
    let fields: Option<Vec<Field>> = columns.iter().map(ColumnSummary::to_field).collect();
    Some(Arc::new(Schema::new(fields?)))
}
