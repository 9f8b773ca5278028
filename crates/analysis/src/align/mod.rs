//! Chosen signals on one time base, or along a distance.

mod along;
mod choice;
mod copy;
mod distance;
mod options;
mod resample;
mod times;

use std::collections::{BTreeMap, BTreeSet};

use arrow::array::{ArrayRef, Int64Array, RecordBatch};
use arrow::datatypes::Field;

pub use self::options::{AlignOptions, MaxGap, Method, TimeBase};
use self::resample::Resampler;
use crate::catalog::{self, COLUMNS_PER_READ, CatalogTable, SignalColumn, TIMESTAMP};
use crate::error::Error;
use crate::rows::{SenderRows, TimedRows};
use crate::sender;
use crate::tables::{self, Tables};
use crate::threads::{in_parallel, in_pool};
use crate::timeline::NS_PER_MICROSECOND;

/// Puts the chosen signals on one time base.
///
/// The result has `timestamp` and a column `source.table.column` for each signal, with the
/// signal's metadata. Along a distance, that comes first.
/// Only the chosen columns, and those that lead their tables, are read.
pub fn align(tables: &dyn Tables, options: &AlignOptions) -> Result<RecordBatch, Error> {
    in_pool(|| make_table(tables, options))
}

/// A [`TimeBase`] that has been checked against the log.
enum RowSource<'a> {
    /// The rows of the table with this index in the catalog.
    Table(usize),
    /// The whole multiples of a positive step.
    Grid {
        step_ns: i64,
    },
    Along {
        signal: SignalColumn,
        step: &'a str,
    },
}

impl<'a> RowSource<'a> {
    fn new(time_base: &'a TimeBase, catalog: &[CatalogTable]) -> Result<Self, Error> {
        Ok(match time_base {
            TimeBase::On(name) => Self::Table(choice::table(catalog, name)?),
            TimeBase::Every(step) => Self::Grid { step_ns: times::step_nanoseconds(*step)? },
            TimeBase::Along { signal, step } => {
                Self::Along { signal: catalog::select_one(catalog, signal)?, step }
            }
        })
    }

    /// The table that it must read.
    fn table(&self) -> Option<usize> {
        match self {
            Self::Table(index) => Some(*index),
            Self::Grid { .. } => None,
            Self::Along { signal, .. } => Some(signal.table),
        }
    }
}

fn make_table(tables: &dyn Tables, options: &AlignOptions) -> Result<RecordBatch, Error> {
    let catalog = catalog::list(tables);
    let mut signals = choice::signals(&catalog, &options.signals)?;
    let row_source = RowSource::new(&options.time_base, &catalog)?;

    let used: BTreeSet<usize> = signals.iter().map(|signal| signal.table).chain(row_source.table()).collect();
    let senders = in_parallel(&used, |&index| sender::choose(tables, &catalog[index], &options.senders()))?;
    let mut senders: BTreeMap<usize, SenderRows> = used.iter().copied().zip(senders).collect();

    // A log is decoded with microseconds for a reader that takes no nanoseconds, so they are kept where that is exact.
    let mut in_microseconds = used.iter().all(|index| times::has_microseconds(&catalog[*index]));
    let mut columns: Vec<(Field, ArrayRef)> = Vec::new();
    let mut stamps = None;
    let times = match &row_source {
        RowSource::Table(index) => times::of_rows(&senders[index], signals.len(), options.max_bytes)?,
        RowSource::Grid { step_ns } => {
            in_microseconds &= step_ns % NS_PER_MICROSECOND == 0;
            times::every(*step_ns, &senders, signals.len(), options.max_bytes)?
        }
        RowSource::Along { signal, step } => {
            let grid = along::grid(tables, &catalog, &mut senders, (signal, step), signals.len(), options)?;
            signals.retain(|signal| &signal.name != grid.field.name());
            columns.push((grid.field, grid.points));
            stamps = Some(Int64Array::from(grid.stamps));
            grid.times
        }
    };

    let aligned = in_parallel(senders, |(index, sender)| {
        let positions: Vec<usize> = (0..signals.len()).filter(|at| signals[*at].table == index).collect();
        let fields: Vec<&Field> = positions.iter().map(|at| signals[*at].field.as_ref()).collect();
        let is_time_base = matches!(row_source, RowSource::Table(own) if own == index);
        let aligner = TableAligner { sender: &sender, times: &times, is_time_base, options };
        Ok(positions.into_iter().zip(aligner.align(tables, &catalog[index], &fields)?))
    })?;
    let by_position: BTreeMap<usize, ArrayRef> = aligned.into_iter().flatten().collect();

    let may_lack_times = stamps.is_some();
    let timestamp = times::timestamp_column(stamps.unwrap_or_else(|| times.into()), in_microseconds);
    columns.push((Field::new(TIMESTAMP, timestamp.data_type().clone(), may_lack_times), timestamp));
    for (signal, column) in signals.iter().zip(by_position.into_values()) {
        let field = Field::new(&signal.name, column.data_type().clone(), true);
        columns.push((field.with_metadata(signal.field.metadata().clone()), column));
    }
    tables::batch_of(columns)
}

/// Aligns the chosen columns of one table.
struct TableAligner<'a> {
    sender: &'a SenderRows,
    /// The times of the aligned table.
    times: &'a [i64],
    /// Whether `times` are those of this table's own rows.
    is_time_base: bool,
    options: &'a AlignOptions,
}

impl TableAligner<'_> {
    fn align(
        &self,
        tables: &dyn Tables,
        table: &CatalogTable,
        fields: &[&Field],
    ) -> Result<Vec<ArrayRef>, Error> {
        // Columns without nulls have the same samples, so one resampler for each method serves them all.
        let mut shared: Vec<Resampler> = Vec::new();
        let mut aligned = Vec::new();
        for fields in fields.chunks(COLUMNS_PER_READ) {
            let columns = table.read(tables, fields, Some(self.sender.table_rows))?;
            for (field, column) in fields.iter().zip(&columns) {
                if !has_nulls(column) && self.shared_for(field, &shared).is_none() {
                    shared.push(self.resampler(field, &self.sender.timed));
                }
            }
            aligned.extend(in_parallel((fields, columns), |(field, column)| {
                match self.shared_for(field, &shared) {
                    Some(resampler) if !has_nulls(&column) => resampler.apply(&column),
                    _ => self.resampler(field, &self.sender.timed.samples(&column)).apply(&column),
                }
            })?);
        }
        Ok(aligned)
    }

    /// Flags, states and text are held where other signals are interpolated.
    fn method(&self, field: &Field) -> Method {
        match self.options.method {
            Method::Linear if !catalog::is_continuous(field) => Method::Hold,
            method => method,
        }
    }

    fn resampler(&self, field: &Field, samples: &TimedRows) -> Resampler {
        let own_rows = self.is_time_base.then_some(self.sender.timed.rows.as_slice());
        Resampler::new(samples, self.times, own_rows, self.method(field), self.options.max_gap)
    }

    fn shared_for<'r>(&self, field: &Field, shared: &'r [Resampler]) -> Option<&'r Resampler> {
        shared.iter().find(|resampler| resampler.method() == self.method(field))
    }
}

fn has_nulls(column: &ArrayRef) -> bool {
    column.logical_null_count() > 0
}
