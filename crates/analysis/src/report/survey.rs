//! One pass over the log's tables that gathers all that the page shows of them.

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::Field;

use super::faults::{self, Fault};
use super::runs::Runs;
use super::senders::{name_suffixes, names_column, names_sender};
use super::statistics::Statistics;
use super::summary::ShownSummary;
use super::timing::{self, RowTiming};
use super::trace::Trace;
use super::track::Tracks;
use super::values::{PlotValues, ValueLabel};
use crate::catalog::{self, COLUMNS_PER_READ, CatalogTable, SignalColumn};
use crate::error::Error;
use crate::rows::{self, SenderRows};
use crate::tables::Tables;
use crate::threads::in_parallel;

/// More signals than this would leave each too few points, and the page too many rows.
const MAX_SIGNALS: usize = 3000;
/// The points held for all signals together until the page's budget is known.
const HELD_POINTS: usize = 4_000_000;
/// More points than this make one plot slow to zoom.
const POINTS_PER_PLOT: usize = 40_000;
/// Of a table with more senders, the speed of the further ones is a signal like any other.
const MAX_RUN_SPEED_SENDERS: usize = 8;
/// In a device's table, the distance travelled. In a DBC file that name could as well be a radar's range.
const DISTANCE_COLUMN: &str = "distance_m";

/// A table with rows from several channels, J1939 senders or receivers occurs once for each, as do its signals.
#[derive(Default)]
pub struct Survey {
    pub tables: Vec<TableFacts>,
    /// At most [`MAX_SIGNALS`], and the speed of the runs.
    pub signals: Vec<SignalFacts>,
    /// How many more signals there are.
    pub left_out: usize,
    /// The first and the last time of each table.
    pub end_times: Vec<i64>,
    pub faults: Vec<Fault>,
    pub tracks: Tracks,
}

pub struct TableFacts {
    pub source: String,
    /// `source.table`, with the channel or sender if the table has several.
    pub name: String,
    pub channel: String,
    pub rows: usize,
    pub timing: RowTiming,
    pub distance_m: Option<f64>,
}

pub struct SignalFacts {
    pub source: String,
    /// `source.table.column`, with the channel or sender if the table has several.
    pub name: String,
    pub column: String,
    pub unit: String,
    pub comment: String,
    pub statistics: Statistics,
    /// Empty if the signal cannot be plotted.
    pub trace: Trace,
    pub labels: Vec<ValueLabel>,
    /// Whether it is a state or a flag, which is drawn as steps.
    pub stepped: bool,
    /// Whether runs were looked for in it. It is never left out, and keeps enough points to zoom to one.
    pub is_run_speed: bool,
}

impl Survey {
    /// Surveys every table, and the signals that `globs` match. No globs match them all.
    ///
    /// If there are runs, their speed is surveyed whatever the globs match.
    pub fn new(
        tables: &dyn Tables,
        summary: &ShownSummary,
        globs: &[String],
        runs: &Runs,
    ) -> Result<Self, Error> {
        // Codes and bytes have no rate, mean or plot.
        let (diagnostics, catalog): (Vec<_>, Vec<_>) =
            catalog::list(tables).into_iter().partition(|table| summary.is_diagnostics(&table.source));
        let run_speed = runs.speed();
        let signals = choose(&catalog, globs, run_speed.filter(|_| !runs.listed().is_empty()))?;
        let max_points = (HELD_POINTS / signals.len().clamp(1, MAX_SIGNALS)).min(POINTS_PER_PLOT);
        let mut fields_by_table = vec![Vec::new(); catalog.len()];
        for signal in &signals {
            fields_by_table[signal.table].push(signal.field.as_ref());
        }

        let mut survey = Self { tracks: Tracks::find(tables, &catalog, &signals)?, ..Self::default() };
        if let Some(table) = diagnostics.iter().find(|table| table.name == faults::TABLE) {
            survey.faults = faults::read(tables, table)?;
        }
        for (table, fields) in catalog.iter().zip(fields_by_table) {
            let senders = rows::by_sender(tables, table)?;
            let Some(rows) = senders.first().map(|sender| sender.table_rows) else { continue };
            let surveyor = TableSurveyor { tables, table, senders, rows, max_points, run_speed };
            survey.add_table(&surveyor, summary)?;
            for fields in fields.chunks(COLUMNS_PER_READ) {
                survey.add_signals(&surveyor, fields)?;
            }
        }
        Ok(survey)
    }

    fn add_table(&mut self, surveyor: &TableSurveyor, summary: &ShownSummary) -> Result<(), Error> {
        let table = surveyor.table;
        let odometer = if summary.is_dbc(&table.source) { None } else { surveyor.read_odometer()? };
        for (sender, suffix) in surveyor.senders.iter().zip(name_suffixes(&surveyor.senders)) {
            let times = &sender.timed.times;
            self.end_times.extend(times.first());
            self.end_times.extend(times.last());
            self.tables.push(TableFacts {
                source: table.source.clone(),
                name: format!("{}{suffix}", table.full_name()),
                channel: sender.channel.clone().unwrap_or_default(),
                rows: times.len() + sender.untimed.len(),
                timing: RowTiming::new(&sender.timed),
                distance_m: odometer.as_ref().and_then(|odometer| distance_travelled(sender, odometer)),
            });
        }
        Ok(())
    }

    fn add_signals(&mut self, surveyor: &TableSurveyor, fields: &[&Field]) -> Result<(), Error> {
        let before = self.signals.len();
        let room = MAX_SIGNALS.saturating_sub(before);
        if room > 0 || fields.iter().any(|field| surveyor.is_run_speed(field)) {
            let columns = surveyor.read(fields)?;
            let max_senders = room.max(MAX_RUN_SPEED_SENDERS);
            let facts = in_parallel((fields, columns), |(field, column)| {
                surveyor.signal(field, &column, max_senders)
            })?;
            for facts in facts.into_iter().flatten() {
                if self.signals.len() < MAX_SIGNALS || facts.is_run_speed {
                    self.signals.push(facts);
                }
            }
        }
        let wanted = fields.len() * surveyor.senders.len();
        self.left_out += wanted - (self.signals.len() - before);
        Ok(())
    }
}

fn choose(
    catalog: &[CatalogTable],
    globs: &[String],
    run_speed: Option<&str>,
) -> Result<Vec<SignalColumn>, Error> {
    let all = catalog::all_signals(catalog);
    if globs.is_empty() {
        return Ok(all);
    }
    let mut chosen = catalog::select(catalog, globs)?;
    let is_run_speed =
        |signal: &SignalColumn| run_speed.is_some_and(|label| names_column(label, &signal.name));
    if !chosen.iter().any(is_run_speed) {
        chosen.extend(all.into_iter().find(is_run_speed));
    }
    Ok(chosen)
}

/// Surveys the columns of one table that has rows.
struct TableSurveyor<'a> {
    tables: &'a dyn Tables,
    table: &'a CatalogTable,
    senders: Vec<SenderRows>,
    /// The rows of all senders together.
    rows: usize,
    /// What a signal's trace is thinned to.
    max_points: usize,
    /// As [`Runs::speed`] gives it. It may be of any table.
    run_speed: Option<&'a str>,
}

impl TableSurveyor<'_> {
    fn read(&self, fields: &[&Field]) -> Result<Vec<ArrayRef>, Error> {
        self.table.read(self.tables, fields, Some(self.rows))
    }

    fn is_run_speed(&self, field: &Field) -> bool {
        self.run_speed.is_some_and(|label| names_column(label, &self.full_name(field)))
    }

    fn full_name(&self, field: &Field) -> String {
        format!("{}.{}", self.table.full_name(), field.name())
    }

    fn plot_values(&self, field: &Field, column: &ArrayRef) -> Result<Option<PlotValues>, Error> {
        PlotValues::new(field, column).map_err(|e| self.table.unreadable(e))
    }

    fn read_odometer(&self) -> Result<Option<PlotValues>, Error> {
        match self.table.schema.field_with_name(DISTANCE_COLUMN) {
            Ok(field) if field.data_type().is_numeric() => self.plot_values(field, &self.read(&[field])?[0]),
            _ => Ok(None),
        }
    }

    /// The facts of a column for each of the first `max_senders` senders.
    fn signal(
        &self,
        field: &Field,
        column: &ArrayRef,
        max_senders: usize,
    ) -> Result<Vec<SignalFacts>, Error> {
        let values = self.plot_values(field, column)?;
        let values = values.as_ref();
        let metadata = |key: &str| field.metadata().get(key).cloned().unwrap_or_default();
        let name = self.full_name(field);
        let senders = self.senders.iter().zip(name_suffixes(&self.senders)).take(max_senders);
        let facts = senders.enumerate().map(|(index, (sender, suffix))| {
            let is_run_speed = index < MAX_RUN_SPEED_SENDERS
                && self.run_speed.is_some_and(|label| names_sender(label, &name, sender));
            let max_points = if is_run_speed { POINTS_PER_PLOT } else { self.max_points };
            let rows: Vec<usize> = valid_rows(sender, column).collect();
            SignalFacts {
                source: self.table.source.clone(),
                name: format!("{name}{suffix}"),
                column: field.name().clone(),
                unit: metadata("unit"),
                comment: metadata("comment"),
                statistics: Statistics::new(column, values, &rows),
                trace: values.map(|values| trace(sender, values).thin(max_points)).unwrap_or_default(),
                labels: values.map(|values| values.labels.clone()).unwrap_or_default(),
                stepped: !catalog::is_continuous(field),
                is_run_speed,
            }
        });
        Ok(facts.collect())
    }
}

fn trace(sender: &SenderRows, values: &PlotValues) -> Trace {
    let numbers = &values.numbers;
    let finite = sender.timed.filter(|row| numbers.is_valid(row) && numbers.value(row).is_finite());
    let finite_numbers = finite.rows.iter().map(|row| numbers.value(*row as usize));
    Trace::new(finite.times.iter().copied().zip(finite_numbers), timing::gap_limit(&finite))
}

fn distance_travelled(sender: &SenderRows, odometer: &PlotValues) -> Option<f64> {
    let readings = || valid_rows(sender, &odometer.numbers).map(|row| odometer.numbers.value(row));
    Some(readings().reduce(f64::max)? - readings().reduce(f64::min)?)
}

/// The sender's rows at which the column is not null, those without a timestamp included.
fn valid_rows(sender: &SenderRows, column: &dyn Array) -> impl Iterator<Item = usize> {
    let nulls = column.logical_nulls();
    let rows = sender.timed.rows.iter().chain(&sender.untimed).map(|row| *row as usize);
    rows.filter(move |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(*row)))
}
