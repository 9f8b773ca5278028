//! One signal as numbers, each with its time on a [`Timeline`].

use arrow::array::{Array, AsArray, Float64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Float64Type};
use serde_json::{Map, Value};

use crate::catalog::{self, CatalogTable, SignalColumn, is_text};
use crate::error::Error;
use crate::rows::{SenderRows, TimedRows};
use crate::tables::Tables;
use crate::timeline::{NS_PER_SECOND, Timeline};

/// The finite values of a signal, in the order of their times.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// In seconds.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Series {
    /// The column's values in these rows, times `factor`.
    pub fn new(rows: &TimedRows, column: &Float64Array, factor: f64) -> Self {
        let mut series = Self::default();
        for (row, time) in rows.rows.iter().zip(&rows.times) {
            let value = column.value(*row as usize) * factor;
            if column.is_valid(*row as usize) && value.is_finite() {
                series.push(*time as f64 / NS_PER_SECOND, value);
            }
        }
        series
    }

    pub fn push(&mut self, time: f64, value: f64) {
        self.times.push(time);
        self.values.push(value);
    }

    /// The samples whose indices pass a test.
    pub fn keep(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let mut kept = Self::default();
        (0..self.len()).filter(|at| is_kept(*at)).for_each(|at| kept.push(self.times[at], self.values[at]));
        kept
    }

    pub fn len(&self) -> usize {
        self.times.len()
    }

    /// How many samples are at or before a time.
    pub fn count_until(&self, time: f64) -> usize {
        self.times.partition_point(|own| *own <= time)
    }

    /// The value on the line between two samples, and that of the nearest sample beyond either end. There must be one.
    pub fn at(&self, time: f64) -> f64 {
        let after = self.count_until(time);
        if after == 0 || after == self.len() {
            return self.values[after.saturating_sub(1)];
        }
        let before = after - 1;
        let share = (time - self.times[before]) / (self.times[after] - self.times[before]);
        self.values[before] + share * (self.values[after] - self.values[before])
    }

    /// The lowest and the highest value.
    pub fn extremes(&self) -> Option<(f64, f64)> {
        let values = self.values.iter().copied();
        values.clone().reduce(f64::min).zip(values.reduce(f64::max))
    }

    /// The time from each sample to the next.
    pub fn intervals(&self) -> Vec<f64> {
        self.times.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    /// The median time from one sample to the next.
    pub fn usual_interval(&self) -> f64 {
        median(self.intervals()).unwrap_or(0.0)
    }

    /// The integral from the first sample to each, by the trapezoidal rule.
    pub fn integral(&self) -> Vec<f64> {
        let mut sum = 0.0;
        let sum_until = |at: usize| {
            if let Some(before) = at.checked_sub(1) {
                sum += self.values[before].midpoint(self.values[at]) * (self.times[at] - self.times[before]);
            }
            sum
        };
        (0..self.len()).map(sum_until).collect()
    }
}

/// Of two middle values, the smaller.
pub fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The value that a share of the values, of less than 1, lie below.
pub fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    let index = (values.len() as f64 * share) as usize;
    (index < values.len()).then(|| *values.select_nth_unstable_by(index, f64::total_cmp).1)
}

/// A column as numbers. Under `--labels`, a state's name gives its raw value and any other name is null.
pub fn read_numbers(
    tables: &dyn Tables,
    table: &CatalogTable,
    field: &Field,
    sender: &SenderRows,
) -> Result<Float64Array, Error> {
    // A table without rows has no sender that knows its length.
    let rows = Some(sender.table_rows).filter(|rows| *rows > 0);
    let column = table.read(tables, &[field], rows)?.remove(0);
    if !is_text(field.data_type()) {
        let numbers = cast(&column, &DataType::Float64).map_err(|error| table.unreadable(error))?;
        return Ok(numbers.as_primitive::<Float64Type>().clone());
    }
    let texts = cast(&column, &DataType::Utf8).map_err(|error| table.unreadable(error))?;
    // A measurement's names are for "not available" and the like, and their raw values are not in its unit.
    let states = if catalog::unit(field).is_empty() { value_table(field) } else { Map::new() };
    let number = |text: &str| raw_value(&states, text).unwrap_or(text).parse::<f64>().ok();
    Ok(texts.as_string::<i32>().iter().map(|text| text.and_then(number)).collect())
}

/// The names of a signal's raw values.
pub fn value_table(field: &Field) -> Map<String, Value> {
    field.metadata().get("value_table").and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default()
}

/// The raw value that has this name in a value table.
pub fn raw_value<'a>(states: &'a Map<String, Value>, name: &str) -> Option<&'a str> {
    states.iter().find(|(_, own)| own.as_str() == Some(name)).map(|(raw, _)| raw.as_str())
}

/// Whether [`read_numbers`] can read it.
pub fn has_numbers(field: &Field) -> bool {
    let data_type = field.data_type();
    data_type.is_numeric() || data_type == &DataType::Boolean || is_text(data_type)
}

/// Refuses a signal that [`read_numbers`] cannot read. `role` is what it was to be.
pub fn check_numbers(signal: &SignalColumn, role: &'static str) -> Result<(), Error> {
    if has_numbers(&signal.field) {
        return Ok(());
    }
    Err(Error::Unfit { signal: signal.name.clone(), role, found: "it holds bytes".to_owned() })
}

/// The timeline of a sender's rows, by the device's clock if the table has one.
pub fn timeline(tables: &dyn Tables, table: &CatalogTable, sender: &SenderRows) -> Result<Timeline, Error> {
    let clock = table.field_with_comment(canmill_catalog::CLOCK_COMMENT);
    let clock = clock.map(|field| read_numbers(tables, table, field, sender)).transpose()?;
    Ok(Timeline::new(&sender.timed, clock.as_ref()))
}

/// The rows of another table than the timeline's, with their times on it.
pub fn placed_rows(
    tables: &dyn Tables,
    table: &CatalogTable,
    sender: &SenderRows,
    on: &Timeline,
) -> Result<TimedRows, Error> {
    // Its own timeline takes the logger's scatter out of its stamps.
    let own = timeline(tables, table, sender)?;
    let stamps = own.rows.times.iter().map(|time| own.stamp_at(*time)).collect();
    Ok(on.place(&own.rows.rows, stamps))
}
