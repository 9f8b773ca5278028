//! Chosen signals on one time base.

mod choice;
mod copy;
mod options;
mod resample;
mod times;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::{Field, Schema};

pub use self::options::{AlignOptions, MaxGap, Method, TimeBase};
use self::resample::Resampler;
use self::times::RowSource;
use crate::catalog::{self, COLUMNS_PER_READ, CatalogTable, SignalColumn, TIMESTAMP};
use crate::error::Error;
use crate::rows::{SenderRows, TimedRows};
use crate::sender;
use crate::tables::Tables;
use crate::threads::{in_parallel, in_pool};

/// Puts the chosen signals on one time base.
///
/// The result has `timestamp` and a column `source.table.column` for each signal, with the
/// signal's metadata. Only the chosen columns, and those that lead their tables, are read.
pub fn align(tables: &dyn Tables, options: &AlignOptions) -> Result<RecordBatch, Error> {
    in_pool(|| make_table(tables, options))
}

fn make_table(tables: &dyn Tables, options: &AlignOptions) -> Result<RecordBatch, Error> {
    let catalog = catalog::list(tables);
    let signals = choice::signals(&catalog, &options.signals)?;
    let row_source = RowSource::new(&options.time_base, &catalog)?;

    let used: BTreeSet<usize> = signals.iter().map(|signal| signal.table).chain(row_source.table()).collect();
    let senders = in_parallel(&used, |&index| sender::choose(tables, &catalog[index], &options.senders()))?;
    let senders: BTreeMap<usize, SenderRows> = used.iter().copied().zip(senders).collect();
    let times = row_source.times(&senders, signals.len(), options.max_bytes)?;

    let aligned = in_parallel(senders, |(index, sender)| {
        let positions: Vec<usize> = (0..signals.len()).filter(|at| signals[*at].table == index).collect();
        let fields: Vec<&Field> = positions.iter().map(|at| signals[*at].field.as_ref()).collect();
        let is_time_base = row_source.table() == Some(index);
        let aligner = TableAligner { sender: &sender, times: &times, is_time_base, options };
        Ok(positions.into_iter().zip(aligner.align(tables, &catalog[index], &fields)?))
    })?;
    let by_position: BTreeMap<usize, ArrayRef> = aligned.into_iter().flatten().collect();

    let timestamp = row_source.timestamp_column(times, used.iter().map(|index| &catalog[*index]));
    assemble(timestamp, &signals, by_position.into_values())
}

/// The aligned table. `aligned` has a column for each of `signals`.
fn assemble(
    timestamp: ArrayRef,
    signals: &[SignalColumn],
    aligned: impl Iterator<Item = ArrayRef>,
) -> Result<RecordBatch, Error> {
    let mut fields = vec![Field::new(TIMESTAMP, timestamp.data_type().clone(), false)];
    let mut columns = vec![timestamp];
    for (signal, column) in signals.iter().zip(aligned) {
        let field = Field::new(&signal.name, column.data_type().clone(), true);
        fields.push(field.with_metadata(signal.field.metadata().clone()));
        columns.push(column);
    }
    RecordBatch::try_new(Arc::new(Schema::new(fields)), columns).map_err(Error::arrow)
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
