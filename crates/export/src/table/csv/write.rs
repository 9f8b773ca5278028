//! Writes CSV. Rows are formatted in parallel.

use std::io::{self, Write};
use std::ops::Range;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::datatypes::{
    DataType, Float64Type, Int32Type, Int64Type, Schema, TimeUnit, TimestampMicrosecondType,
    TimestampNanosecondType, UInt8Type, UInt32Type, UInt64Type,
};
use rayon::prelude::*;

use super::text;
use crate::table::format::{Encoder, Rows, Sink};

const CELLS_PER_TASK: usize = 1 << 15;
/// The tasks whose text is in memory at once.
const TASKS_AT_ONCE: usize = 16;

const NANOSECOND_DIGITS: usize = 9;
const MICROSECOND_DIGITS: usize = 6;
const HEX_DIGITS: &[u8; 16] = b"0123456789ABCDEF";

/// Appends one column's value in a row, which is not null.
type CellWriter<'a> = Box<dyn Fn(usize, &mut Vec<u8>) + Sync + 'a>;

pub struct CsvEncoder<'a> {
    out: Sink<'a>,
}

impl<'a> CsvEncoder<'a> {
    /// Writes the header.
    pub fn new(schema: &Schema, mut out: Sink<'a>) -> io::Result<Self> {
        let mut header = Vec::new();
        for (index, field) in schema.fields().iter().enumerate() {
            if index > 0 {
                header.push(b',');
            }
            text::write(field.name(), &mut header);
        }
        header.push(b'\n');
        out.write_all(&header)?;
        out.flush()?;
        Ok(Self { out })
    }
}

impl Encoder for CsvEncoder<'_> {
    fn write(&mut self, rows: Rows) -> io::Result<()> {
        let columns = rows.columns(true);
        let writers = columns.iter().map(|column| cell_writer(column)).collect::<io::Result<Vec<_>>>()?;
        let rows_per_task = CELLS_PER_TASK.div_ceil(columns.len().max(1));
        let starts = (0..rows.count).step_by(rows_per_task);
        let tasks: Vec<_> = starts.map(|start| start..rows.count.min(start + rows_per_task)).collect();
        for tasks in tasks.chunks(TASKS_AT_ONCE) {
            let texts: Vec<_> =
                tasks.par_iter().map(|rows| lines(&columns, &writers, rows.clone())).collect();
            for text in texts {
                self.out.write_all(&text)?;
            }
        }
        self.out.flush()
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.out.flush()
    }
}

fn lines(columns: &[ArrayRef], writers: &[CellWriter], rows: Range<usize>) -> Vec<u8> {
    let mut lines = Vec::new();
    for row in rows {
        for (index, (column, write_cell)) in columns.iter().zip(writers).enumerate() {
            if index > 0 {
                lines.push(b',');
            }
            if column.is_valid(row) {
                write_cell(row, &mut lines);
            }
        }
        lines.push(b'\n');
    }
    lines
}

fn cell_writer(array: &dyn Array) -> io::Result<CellWriter<'_>> {
    // Writing to a Vec cannot fail.
    macro_rules! integer {
        ($type:ty) => {{
            let values = array.as_primitive::<$type>();
            Box::new(move |row, out| drop(write!(out, "{}", values.value(row))))
        }};
    }
    Ok(match array.data_type() {
        DataType::Int32 => integer!(Int32Type),
        DataType::Int64 => integer!(Int64Type),
        DataType::UInt8 => integer!(UInt8Type),
        DataType::UInt32 => integer!(UInt32Type),
        DataType::UInt64 => integer!(UInt64Type),
        DataType::Float64 => {
            let values = array.as_primitive::<Float64Type>();
            Box::new(move |row, out| write_float(values.value(row), out))
        }
        DataType::Boolean => Box::new(move |row, out| drop(write!(out, "{}", array.as_boolean().value(row)))),
        DataType::Utf8 => Box::new(move |row, out| text::write(array.as_string::<i32>().value(row), out)),
        DataType::Binary => Box::new(move |row, out| write_hex(array.as_binary::<i32>().value(row), out)),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            let values = array.as_primitive::<TimestampNanosecondType>();
            Box::new(move |row, out| write_time(values.value(row).into(), NANOSECOND_DIGITS, out))
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            let values = array.as_primitive::<TimestampMicrosecondType>();
            Box::new(move |row, out| {
                write_time(i128::from(values.value(row)) * 1000, MICROSECOND_DIGITS, out)
            })
        }
        // Every row is null.
        DataType::Dictionary(..) if array.as_any_dictionary().values().is_empty() => Box::new(|_, _| {}),
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let keys = dictionary.normalized_keys();
            let write_value = cell_writer(dictionary.values())?;
            Box::new(move |row, out| write_value(keys[row], out))
        }
        other => return Err(io::Error::other(format!("a column of type {other} cannot be written as CSV"))),
    })
}

fn write_float(value: f64, out: &mut Vec<u8>) {
    match value {
        // To a spreadsheet, `-inf` is the negative of a name. This overflows to the same value.
        f64::NEG_INFINITY => out.extend(b"-1e999"),
        value => drop(write!(out, "{value:?}")),
    }
}

fn write_hex(bytes: &[u8], out: &mut Vec<u8>) {
    let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0x0F]);
    out.extend(nibbles.map(|nibble| HEX_DIGITS[usize::from(nibble)]));
}

fn write_time(nanoseconds: i128, digits: usize, out: &mut Vec<u8>) {
    if let Ok(time) = jiff::Timestamp::from_nanosecond(nanoseconds) {
        drop(write!(out, "{time:.digits$}"));
    }
}
