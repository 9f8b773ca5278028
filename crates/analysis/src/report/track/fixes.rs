//! From the rows of a latitude and a longitude to the positions that the receiver stands behind.

use arrow::array::Array;
use arrow::datatypes::Field;

use super::names::confirms_a_fix;
use super::pairs::CoordinateColumn;
use super::path::Fix;
use crate::catalog::COLUMNS_PER_READ;
use crate::error::Error;
use crate::report::values::{PlotValues, ValueLabel};
use crate::rows::{self, SenderRows, TimedRows};
use crate::tables::Tables;

/// A longitude from another frame belongs to a latitude if it is within this share of its cycle.
const PAIRING_SHARE: f64 = 0.6;
/// It is never further away than this.
const MAX_PAIRING_NS: u64 = 1_000_000_000;
/// A receiver without a fix sends zeros, which scaling may leave this far from 0 degrees.
const ZERO_DEG: f64 = 1e-6;

/// One coordinate's column.
pub struct Readings {
    /// For each row of the table. `None` where it is null, and NaN where a flag calls it invalid.
    degrees: Vec<Option<f64>>,
    pub senders: Vec<SenderRows>,
}

impl Readings {
    pub fn read(
        tables: &dyn Tables,
        column: &CoordinateColumn,
        degrees_per_unit: f64,
    ) -> Result<Self, Error> {
        let table = column.table;
        let senders = rows::by_sender(tables, table)?;
        let all_fields = table.schema.fields().iter().map(AsRef::as_ref);
        let flags = all_fields.filter(|field: &&Field| column.name.is_judged_by(field.name()));
        let fields: Vec<&Field> = [column.field].into_iter().chain(flags).take(COLUMNS_PER_READ).collect();
        let arrays = table.read(tables, &fields, senders.first().map(|sender| sender.table_rows))?;
        let values =
            |index: usize| PlotValues::new(fields[index], &arrays[index]).map_err(|e| table.unreadable(e));

        let numbers = values(0)?.ok_or_else(|| table.unreadable("a coordinate is no number"))?.numbers;
        let mut degrees: Vec<_> = numbers.iter().map(|value| Some(value? * degrees_per_unit)).collect();
        for index in 1..fields.len() {
            if let Some(flag) = values(index)? {
                mark_invalid(&mut degrees, &flag);
            }
        }
        Ok(Self { degrees, senders })
    }

    fn samples(&self, sender: &SenderRows) -> TimedRows {
        sender.timed.filter(|row| self.degrees[row].is_some())
    }
}

/// A flag's value is judged by its name, since some databases have 0 for valid. If that says nothing, 0 is no fix.
fn mark_invalid(degrees: &mut [Option<f64>], flag: &PlotValues) {
    // Under `--labels` the numbers only stand for texts, and a value without a name is the text of its number.
    let is_zero = |label: &ValueLabel| if flag.nominal { label.text == "0" } else { label.value == 0.0 };
    let is_denial =
        |label: &ValueLabel| confirms_a_fix(&label.text).map_or(is_zero(label), |confirms| !confirms);
    let verdicts: Vec<(f64, bool)> =
        flag.labels.iter().map(|label| (label.value, is_denial(label))).collect();
    let denies =
        |value: f64| verdicts.iter().find(|(named, _)| *named == value).map_or(value == 0.0, |found| found.1);
    for (row, reading) in degrees.iter_mut().enumerate() {
        if reading.is_some() && flag.numbers.is_valid(row) && denies(flag.numbers.value(row)) {
            *reading = Some(f64::NAN);
        }
    }
}

/// The positions of one sender of `latitudes` in time order, and how many latitudes it sent.
pub fn join(
    latitudes: &Readings,
    longitudes: &Readings,
    sender: &SenderRows,
    same_table: bool,
) -> (Vec<Fix>, usize) {
    let is_same_sender = |other: &&SenderRows| {
        other.channel == sender.channel && other.source_address == sender.source_address
    };
    let partner = longitudes.senders.iter().find(is_same_sender);
    let partner = partner.map(|partner| longitudes.samples(partner)).unwrap_or_default();
    let reach_ns = partner.median_interval().map_or(0, |cycle| (cycle as f64 * PAIRING_SHARE) as u64);
    let nearest = |time: i64| {
        let after = partner.times.partition_point(|other| *other < time);
        let around = after.saturating_sub(1)..partner.times.len().min(after + 1);
        let (distance, index) = around.map(|index| (partner.times[index].abs_diff(time), index)).min()?;
        longitudes.degrees[partner.rows[index] as usize].filter(|_| distance <= reach_ns.min(MAX_PAIRING_NS))
    };

    let samples = latitudes.samples(sender);
    let fixes = samples.times.iter().zip(&samples.rows).filter_map(|(&time, &row)| {
        let in_same_row = if same_table { longitudes.degrees[row as usize] } else { None };
        let longitude = in_same_row.or_else(|| nearest(time))?;
        Some(Fix { time, latitude: latitudes.degrees[row as usize]?, longitude })
    });
    (fixes.filter(is_on_earth).collect(), samples.times.len())
}

/// The poles are what raw zeros give with an offset of -90. Some receivers count the longitude from 0 to 360.
fn is_on_earth(fix: &Fix) -> bool {
    let is_zero = fix.latitude.abs() < ZERO_DEG && fix.longitude.abs() < ZERO_DEG;
    !is_zero && fix.latitude.abs() < 90.0 - ZERO_DEG && (-180.0..=360.0).contains(&fix.longitude)
}
