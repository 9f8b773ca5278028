//! CSV, with text that a spreadsheet cannot take for a formula.

use std::io::{self, Write};
use std::ops::Range;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::datatypes::{
    DataType, Float64Type, Int32Type, Int64Type, Schema, TimeUnit, TimestampMicrosecondType,
    TimestampNanosecondType, UInt8Type, UInt32Type, UInt64Type,
};
use rayon::prelude::*;

/// The cells that one task formats, and the tasks whose text is in memory at once.
const CELLS: usize = 1 << 15;
const TASKS: usize = 16;

/// Appends the value in a row of one column.
type Cell<'a> = Box<dyn Fn(usize, &mut Vec<u8>) + Sync + 'a>;

pub fn header(schema: &Schema) -> Vec<u8> {
    let mut line = Vec::new();
    for (i, field) in schema.fields().iter().enumerate() {
        line.extend((i > 0).then_some(b','));
        text(field.name(), &mut line);
    }
    line.push(b'\n');
    line
}

pub fn write(columns: &[ArrayRef], rows: usize, out: &mut impl Write) -> io::Result<()> {
    let cells = columns.iter().map(|column| cell(column)).collect::<io::Result<Vec<_>>>()?;
    let lines = |rows: &Range<usize>| {
        let mut lines = Vec::new();
        for row in rows.clone() {
            for (i, (column, cell)) in columns.iter().zip(&cells).enumerate() {
                lines.extend((i > 0).then_some(b','));
                if column.is_valid(row) {
                    cell(row, &mut lines);
                }
            }
            lines.push(b'\n');
        }
        lines
    };
    let step = CELLS.div_ceil(columns.len().max(1));
    let tasks: Vec<_> = (0..rows).step_by(step).map(|start| start..rows.min(start + step)).collect();
    for tasks in tasks.chunks(TASKS) {
        tasks.par_iter().map(lines).collect::<Vec<_>>().iter().try_for_each(|lines| out.write_all(lines))?;
    }
    out.flush()
}

fn cell(array: &dyn Array) -> io::Result<Cell<'_>> {
    // Writing to a Vec cannot fail.
    macro_rules! number {
        ($type:ty) => {{
            let values = array.as_primitive::<$type>();
            Box::new(move |row, out| drop(write!(out, "{:?}", values.value(row))))
        }};
    }
    Ok(match array.data_type() {
        DataType::Int32 => number!(Int32Type),
        DataType::Int64 => number!(Int64Type),
        DataType::UInt8 => number!(UInt8Type),
        DataType::UInt32 => number!(UInt32Type),
        DataType::UInt64 => number!(UInt64Type),
        DataType::Float64 => {
            let values = array.as_primitive::<Float64Type>();
            Box::new(move |row, out| match values.value(row) {
                // To a spreadsheet, `-inf` is the negative of a name. This overflows to the same value.
                f64::NEG_INFINITY => out.extend(b"-1e999"),
                value => drop(write!(out, "{value:?}")),
            })
        }
        DataType::Boolean => Box::new(move |row, out| drop(write!(out, "{}", array.as_boolean().value(row)))),
        DataType::Utf8 => Box::new(move |row, out| text(array.as_string::<i32>().value(row), out)),
        DataType::Binary => Box::new(move |row, out| {
            let digits = array.as_binary::<i32>().value(row).iter().flat_map(|byte| [byte >> 4, byte & 15]);
            out.extend(digits.map(|digit| b"0123456789ABCDEF"[usize::from(digit)]));
        }),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            let values = array.as_primitive::<TimestampNanosecondType>();
            Box::new(move |row, out| time(values.value(row).into(), 9, out))
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            let values = array.as_primitive::<TimestampMicrosecondType>();
            Box::new(move |row, out| time(i128::from(values.value(row)) * 1000, 6, out))
        }
        DataType::Dictionary(..) if array.as_any_dictionary().values().is_empty() => Box::new(|_, _| {}),
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let (keys, values) = (dictionary.normalized_keys(), cell(dictionary.values())?);
            Box::new(move |row, out| values(keys[row], out))
        }
        other => return Err(io::Error::other(format!("a column of type {other} cannot be written as CSV"))),
    })
}

fn time(nanoseconds: i128, digits: usize, out: &mut Vec<u8>) {
    if let Ok(time) = jiff::Timestamp::from_nanosecond(nanoseconds) {
        drop(write!(out, "{time:.digits$}"));
    }
}

fn is_formula(text: &str) -> bool {
    let is_number = || text.starts_with('-') && text.parse::<f64>().is_ok_and(f64::is_finite);
    text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number()
}

/// Text that starts like a formula gets an apostrophe in front, which spreadsheets read as "this is text".
///
/// A spreadsheet that splits at semicolons or tabs does not see our quotes at the start of its cells, and
/// so finds a new cell after each of those and each line end. What follows them is marked too.
fn text(text: &str, out: &mut Vec<u8>) {
    const BREAKS: [char; 4] = [';', '\t', '\n', '\r'];
    let quoted = is_formula(text) || text.is_empty() || text.contains(BREAKS) || text.contains([',', '"']);
    out.extend(quoted.then_some(b'"'));
    for (i, cell) in text.split_inclusive(BREAKS).enumerate() {
        let marked = match i {
            0 => is_formula(text) || text.starts_with(['\t', '\r']),
            _ => is_formula(cell.trim_start_matches([' ', '"']).trim_end_matches(BREAKS)),
        };
        out.extend(marked.then_some(b'\''));
        for &byte in cell.as_bytes() {
            out.extend((byte == b'"').then_some(b'"'));
            out.push(byte);
        }
    }
    out.extend(quoted.then_some(b'"'));
}
