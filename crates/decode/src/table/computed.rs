//! A table whose few rows a protocol works out from many frames.

use std::sync::Arc;

use arrow::array::{ArrayRef, BinaryArray, BooleanArray, Float64Array, Int32Array, StringArray};
use arrow::datatypes::{DataType, Field, Schema};

use super::chunk::Later;
use super::fields::Heading;
use super::rows::LATE_ROWS;
use super::time::timestamps;
use crate::message::Stamp;
use crate::{Options, Source};

/// One cell. It must have its column's type.
#[derive(Clone, Debug)]
pub enum ComputedCell {
    Null,
    Flag(bool),
    Int(i32),
    Float(f64),
    Text(&'static str),
    Bytes(Vec<u8>),
}

pub struct ComputedRow {
    pub at: Stamp,
    pub channel: u8,
    /// One for each field that the table was made with.
    pub cells: Vec<ComputedCell>,
}

impl ComputedRow {
    pub fn bytes(&self) -> usize {
        self.cells
            .iter()
            .map(|cell| if let ComputedCell::Bytes(bytes) = cell { bytes.len() } else { 0 })
            .sum()
    }
}

pub struct Computed {
    pub heading: Heading,
    pub comment: &'static str,
    /// Which of a row's values the schema has.
    kept: Vec<usize>,
    pub rows: Vec<ComputedRow>,
    /// The bytes in the cells of the rows that came by [`Computed::push`].
    pub bytes: usize,
}

impl Computed {
    pub fn new(
        source: &Source,
        name: &str,
        comment: &'static str,
        fields: Vec<Field>,
        options: &Options,
    ) -> Self {
        let columns = fields.into_iter().zip(0..).collect();
        let (heading, kept) = Heading::new(source, name, comment, columns, options);
        Self { heading, comment, kept, rows: Vec::new(), bytes: 0 }
    }

    /// Adds a row that may be older than the last, and may be large.
    pub fn push(&mut self, row: ComputedRow) {
        if self.heading.wanted {
            self.bytes += row.bytes();
            self.rows.push(row);
        }
    }

    /// How many of the last rows stay when the table is full, so that a late row can still go before them.
    pub fn rows_to_keep(&self) -> usize {
        let takes_late_rows = self.bytes > 0;
        if takes_late_rows { (self.rows.len() / 2).min(LATE_ROWS) } else { 0 }
    }

    /// Takes the rows so far, as columns.
    pub(super) fn take_columns(&mut self, channels: Arc<[String]>) -> Later<Vec<ArrayRef>> {
        self.bytes = 0;
        let rows = std::mem::take(&mut self.rows);
        let schema = self.heading.schema.clone();
        let kept = self.kept.clone();
        Later::new(rows.len(), move || columns(&rows, &schema, &kept, &channels))
    }
}

/// `kept` has the index of the cell for each field after the time and the channel.
fn columns(rows: &[ComputedRow], schema: &Schema, kept: &[usize], channels: &[String]) -> Vec<ArrayRef> {
    let fields = schema.fields();
    let mut columns = vec![
        timestamps(rows.iter().map(|row| row.at.time).collect(), fields[0].data_type()),
        Arc::new(StringArray::from_iter_values(rows.iter().map(|row| &channels[usize::from(row.channel)]))),
    ];
    for (field, &cell) in fields[2..].iter().zip(kept) {
        macro_rules! gather {
            ($array:ty, $variant:pat => $value:expr) => {{
                let cells = rows.iter().map(|row| match &row.cells[cell] {
                    $variant => Some($value),
                    _ => None,
                });
                Arc::new(cells.collect::<$array>()) as ArrayRef
            }};
        }
        columns.push(match field.data_type() {
            DataType::Boolean => gather!(BooleanArray, ComputedCell::Flag(flag) => *flag),
            DataType::Int32 => gather!(Int32Array, ComputedCell::Int(number) => *number),
            DataType::Float64 => gather!(Float64Array, ComputedCell::Float(number) => *number),
            DataType::Binary => gather!(BinaryArray, ComputedCell::Bytes(bytes) => bytes),
            _ => gather!(StringArray, ComputedCell::Text(text) => text),
        });
    }
    columns
}
