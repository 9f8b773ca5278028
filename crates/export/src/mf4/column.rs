//! How one column is stored in a record.

use std::io;
use std::slice::ChunksExactMut;

use arrow::array::{Array, AsArray};
use arrow::datatypes::{
    ArrowPrimitiveType, DataType, FieldRef, Float64Type, Int32Type, Int64Type, ToByteSlice, UInt64Type,
};
use canmill_frame::SortSeldom;

use super::channel::{Channel, MAX_VALUE_NAMES, ValueType};
use super::labels::Labels;
use super::texts::Texts;

/// The size of the number that says how many bytes of a value count.
const LENGTH_LEN: usize = size_of::<u32>();

/// An entry of a value table.
pub struct ValueName {
    /// The value as the column has it, which need not be the raw one.
    pub value: String,
    /// What it is called.
    pub name: String,
}

/// A column that is to become a channel.
///
/// Records have one length. So if it [needs a survey](Self::needs_survey), that must see all its values first.
pub struct Column {
    field: FieldRef,
    value_names: Vec<ValueName>,
    /// For a categorical with a value table.
    labels: Option<Labels>,
    /// The bytes in the shortest and the longest value seen.
    lengths: Option<(usize, usize)>,
}

impl Column {
    /// Without `value_names`, a value table in the field's metadata is only added to the comment.
    pub fn new(field: FieldRef, mut value_names: Vec<ValueName>) -> Self {
        if value_names.len() > MAX_VALUE_NAMES {
            value_names.clear();
        }
        let has_labels = matches!(field.data_type(), DataType::Dictionary(..)) && !value_names.is_empty();
        let labels = has_labels.then(|| Labels::new(&value_names));
        Self { field, value_names, labels, lengths: None }
    }

    /// The column's name, which is the channel's too.
    pub fn name(&self) -> &str {
        self.field.name()
    }

    /// Whether its values decide how it is stored.
    pub fn needs_survey(&self) -> bool {
        matches!(self.field.data_type(), DataType::Utf8 | DataType::Dictionary(..) | DataType::Binary)
    }

    /// Takes note of some of its values.
    pub fn survey(&mut self, values: &dyn Array) -> io::Result<()> {
        if let Some(values) = values.as_binary_opt::<i32>() {
            values.iter().flatten().for_each(|bytes| self.see_length(bytes.len()));
            return Ok(());
        }
        let texts = Texts::of(values)?;
        let mut previous = None;
        for text in (0..values.len()).filter_map(|row| texts.get(row)) {
            if previous.replace(text) != Some(text) {
                self.see_length(text.len());
                self.labels.iter_mut().for_each(|labels| labels.see(text));
            }
        }
        Ok(())
    }

    fn see_length(&mut self, len: usize) {
        let (shortest, longest) = self.lengths.unwrap_or((len, len));
        self.lengths = Some((shortest.min(len), longest.max(len)));
    }

    /// Its channel at this offset in a record. Bytes of several lengths get a second one, for the length.
    pub(super) fn channels(&self, offset: usize, invalidation_bit: usize) -> io::Result<Vec<Channel>> {
        let (value_type, len) = self.storage()?;
        let is_number = !matches!(value_type, ValueType::Utf8 | ValueType::Bytes);
        let value_names = if is_number { self.sorted_value_names() } else { Vec::new() };
        let limit = |key| self.metadata(key).parse::<f64>().ok();
        let channel = Channel {
            name: self.name().into(),
            unit: self.metadata("unit").into(),
            comment: self.comment(!value_names.is_empty()),
            is_master: false,
            value_type,
            offset,
            len,
            has_length_channel: self.has_several_lengths(),
            invalidation_bit: Some(invalidation_bit),
            is_discrete: is_number && self.metadata("discrete") == "true",
            limits: limit("minimum").zip(limit("maximum")).filter(|(low, high)| is_number && low < high),
            value_names,
        };
        let length = channel.has_length_channel.then(|| Channel {
            name: format!("{}.length", self.name()),
            comment: format!("How many bytes of {} count.", self.name()),
            offset: offset + len,
            len: LENGTH_LEN,
            ..Channel::default()
        });
        Ok([channel].into_iter().chain(length).collect())
    }

    /// The type of its values in a record, and their bytes.
    fn storage(&self) -> io::Result<(ValueType, usize)> {
        if let Some(value_type) = self.labels.as_ref().and_then(Labels::value_type) {
            return Ok((value_type, size_of::<u64>()));
        }
        let longest = self.lengths.map_or(0, |(_, longest)| longest);
        Ok(match self.field.data_type() {
            DataType::Boolean => (ValueType::Unsigned, size_of::<u8>()),
            DataType::Int32 => (ValueType::Signed, size_of::<i32>()),
            DataType::Int64 => (ValueType::Signed, size_of::<i64>()),
            DataType::UInt64 => (ValueType::Unsigned, size_of::<u64>()),
            DataType::Float64 => (ValueType::Float, size_of::<f64>()),
            // A zero ends the text.
            DataType::Utf8 | DataType::Dictionary(..) => (ValueType::Utf8, longest + 1),
            DataType::Binary => (ValueType::Bytes, longest.max(1)),
            other => return Err(io::Error::other(format!("`{}` holds {other}", self.name()))),
        })
    }

    fn has_several_lengths(&self) -> bool {
        let leaves_room = |(shortest, longest): (usize, usize)| shortest < longest.max(1);
        *self.field.data_type() == DataType::Binary && self.lengths.is_some_and(leaves_room)
    }

    fn metadata(&self, key: &str) -> &str {
        self.field.metadata().get(key).map_or("", String::as_str)
    }

    fn comment(&self, has_conversion: bool) -> String {
        let comment = self.metadata("comment");
        match self.metadata("value_table") {
            table if table.is_empty() || has_conversion => comment.into(),
            table => format!("{comment}\nNames of the raw values: {table}").trim_start().into(),
        }
    }

    fn sorted_value_names(&self) -> Vec<(f64, String)> {
        let parse = |entry: &ValueName| Some((entry.value.parse().ok()?, entry.name.clone()));
        let mut names: Vec<(f64, String)> = self.value_names.iter().filter_map(parse).collect();
        names.sort_seldom_by(|a, b| a.0.total_cmp(&b.0));
        names.dedup_by_key(|(value, _)| *value);
        names
    }

    /// Puts a value into each record, in the place of `channel`. The records start as zeros.
    pub(super) fn store(
        &self,
        values: &dyn Array,
        channel: &Channel,
        records: ChunksExactMut<'_, u8>,
    ) -> io::Result<()> {
        let len = channel.len + if channel.has_length_channel { LENGTH_LEN } else { 0 };
        let cells = records.map(|record| &mut record[channel.offset..][..len]);
        match values.data_type() {
            other if other != self.field.data_type() => return Err(changed()),
            DataType::Boolean => {
                cells
                    .zip(values.as_boolean())
                    .for_each(|(cell, flag)| cell[0] = u8::from(flag == Some(true)));
            }
            DataType::Int32 => store_numbers::<Int32Type>(values, 0, cells),
            DataType::Int64 => store_numbers::<Int64Type>(values, 0, cells),
            DataType::UInt64 => store_numbers::<UInt64Type>(values, 0, cells),
            // NaN is no plausible number to a tool that ignores the invalidation bits.
            DataType::Float64 => store_numbers::<Float64Type>(values, f64::NAN, cells),
            DataType::Binary => {
                for (cell, bytes) in cells.zip(values.as_binary::<i32>()) {
                    store_bytes(bytes.unwrap_or_default(), channel, cell).ok_or_else(changed)?;
                }
            }
            _ => {
                let texts = Texts::of(values)?;
                for (row, cell) in cells.enumerate() {
                    self.store_text(texts.get(row), channel.value_type, cell).ok_or_else(changed)?;
                }
            }
        }
        Ok(())
    }

    /// `None` if the survey has not seen such a text.
    fn store_text(&self, text: Option<&str>, value_type: ValueType, cell: &mut [u8]) -> Option<()> {
        match (text, value_type) {
            (None, ValueType::Float) => cell.copy_from_slice(&f64::NAN.to_le_bytes()),
            (None, _) => {}
            (Some(label), ValueType::Signed) => {
                cell.copy_from_slice(&self.labels.as_ref()?.integer(label)?.to_le_bytes());
            }
            (Some(label), ValueType::Float) => {
                cell.copy_from_slice(&self.labels.as_ref()?.float(label)?.to_le_bytes());
            }
            (Some(text), _) => {
                for (place, byte) in cell.get_mut(..text.len())?.iter_mut().zip(text.bytes()) {
                    // A zero would end the text.
                    *place = if byte == 0 { b' ' } else { byte };
                }
            }
        }
        Some(())
    }
}

fn store_numbers<'a, T: ArrowPrimitiveType>(
    values: &dyn Array,
    for_null: T::Native,
    cells: impl Iterator<Item = &'a mut [u8]>,
) {
    const { assert!(cfg!(target_endian = "little"), "values are copied as they lie in memory") };
    for (cell, value) in cells.zip(values.as_primitive::<T>()) {
        cell.copy_from_slice(value.unwrap_or(for_null).to_byte_slice());
    }
}

/// `None` if the bytes do not fit.
fn store_bytes(bytes: &[u8], channel: &Channel, cell: &mut [u8]) -> Option<()> {
    let (value, length) = cell.split_at_mut(channel.len);
    value.get_mut(..bytes.len())?.copy_from_slice(bytes);
    if channel.has_length_channel {
        length.copy_from_slice(&(bytes.len() as u32).to_le_bytes());
    }
    Some(())
}

fn changed() -> io::Error {
    io::Error::other("a table changed while it was being read")
}

pub(super) fn wrong_type(column: &dyn Array) -> io::Error {
    io::Error::other(format!("a column holds {}, which decoding does not give there", column.data_type()))
}
