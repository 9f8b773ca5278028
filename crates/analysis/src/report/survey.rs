//! One pass over the log's tables that gathers all that the page shows of them.

use arrow::array::{Array, ArrayRef};
use arrow::compute::kernels::cast_utils::string_to_timestamp_nanos;
use arrow::datatypes::Field;
use serde_json::Value;

use super::events::Events;
use super::rhythm::{self, Rhythm};
use super::statistics::Statistics;
use super::trace::Trace;
use super::values::Values;
use crate::catalog::{self, COLUMNS_PER_READ, Table};
use crate::threads::in_parallel;
use crate::timeline::{self, Stream};
use crate::{Error, Tables};

/// More signals than this would leave each too few points, and the page too many rows.
const MAX_SIGNALS: usize = 3000;
/// The points held for all signals together until the page's budget is known.
const HELD_POINTS: usize = 4_000_000;
/// More points than this make one plot slow to zoom.
const POINTS_PER_PLOT: usize = 40_000;

#[derive(Default)]
pub struct Survey {
    pub streams: Vec<StreamFacts>,
    pub signals: Vec<SignalFacts>,
    /// Signals past [`MAX_SIGNALS`].
    pub left_out: usize,
    /// The first and last time in any table.
    extent: Option<(i64, i64)>,
}

pub struct StreamFacts {
    pub source: String,
    /// `source.table`, with the channel or sender if the table has several.
    pub name: String,
    pub channel: String,
    pub rows: usize,
    pub rhythm: Rhythm,
    pub distance: Option<f64>,
}

pub struct SignalFacts {
    pub source: String,
    pub name: String,
    pub column: String,
    pub unit: String,
    pub comment: String,
    pub statistics: Statistics,
    pub trace: Trace,
    pub labels: Vec<(f64, String)>,
    pub stepped: bool,
    pub regular: bool,
}

/// The time axis of the page, in nanoseconds since 1970.
#[derive(Clone, Copy, Default)]
pub struct Span {
    /// What is shown as 0 s.
    pub origin: i64,
    pub start: i64,
    pub end: i64,
}

impl Span {
    pub fn seconds(self, time: i64) -> f64 {
        (i128::from(time) - i128::from(self.origin)) as f64 / 1e9
    }
}

impl Survey {
    pub fn new(tables: &dyn Tables, globs: &[String]) -> Result<Self, Error> {
        let catalog = catalog::list(tables);
        let signals =
            if globs.is_empty() { catalog::all_signals(&catalog) } else { catalog::select(&catalog, globs)? };
        let points = (HELD_POINTS / signals.len().clamp(1, MAX_SIGNALS)).min(POINTS_PER_PLOT);
        let mut chosen = vec![Vec::new(); catalog.len()];
        for signal in &signals {
            chosen[signal.table].push(signal.field.as_ref());
        }

        let mut survey = Self::default();
        for (table, fields) in catalog.iter().zip(chosen) {
            let streams = timeline::streams(tables, table)?;
            let Some(rows) = streams.first().map(|stream| stream.table_rows) else { continue };
            let suffixes = suffixes(&streams);
            survey.add_streams(tables, table, &streams, &suffixes)?;
            for fields in fields.chunks(COLUMNS_PER_READ) {
                let room = MAX_SIGNALS - survey.signals.len();
                let wanted = fields.len() * streams.len();
                survey.left_out += wanted.saturating_sub(room);
                if room == 0 {
                    continue;
                }
                let facts =
                    in_parallel((fields, table.read(tables, fields, Some(rows))?), |(field, column)| {
                        let values = Values::new(field, &column).map_err(|e| table.unreadable(e))?;
                        let column = Column { table, field, array: &column, values: values.as_ref() };
                        let facts = streams.iter().zip(&suffixes).take(room);
                        Ok(facts
                            .map(|(stream, suffix)| column.facts(stream, suffix, points))
                            .collect::<Vec<_>>())
                    })?;
                survey.signals.extend(facts.into_iter().flatten().take(room));
            }
        }
        Ok(survey)
    }

    fn add_streams(
        &mut self,
        tables: &dyn Tables,
        table: &Table,
        streams: &[Stream],
        suffixes: &[String],
    ) -> Result<(), Error> {
        let distances = odometer(tables, table, streams.first().map(|stream| stream.table_rows))?;
        for (stream, suffix) in streams.iter().zip(suffixes) {
            let times = &stream.timeline.times;
            if let (Some(&first), Some(&last)) = (times.first(), times.last()) {
                self.extent =
                    Some(self.extent.map_or((first, last), |(start, end)| (start.min(first), end.max(last))));
            }
            let distance = distances.as_ref().and_then(|distances| {
                let metres =
                    || valid_rows(stream, &distances.numbers).map(|row| distances.numbers.value(row));
                Some(metres().reduce(f64::max)? - metres().reduce(f64::min)?)
            });
            self.streams.push(StreamFacts {
                source: table.source.clone(),
                name: format!("{}{suffix}", table.full_name()),
                channel: stream.channel.clone().unwrap_or_default(),
                rows: times.len() + stream.untimed.len(),
                rhythm: Rhythm::new(&stream.timeline),
                distance,
            });
        }
        Ok(())
    }

    /// Counts from the log's first frame, as `--from` and `--to` do, where the summary gives it.
    pub fn span(&self, summary: &Value, events: &Events) -> Span {
        let times = || {
            events.kept.iter().filter_map(|e| e.time).chain(self.extent.into_iter().flat_map(<[_; 2]>::from))
        };
        let (Some(start), Some(end)) = (times().min(), times().max()) else { return Span::default() };
        let logged = summary["log"]["start"].as_str().and_then(|text| string_to_timestamp_nanos(text).ok());
        Span { origin: logged.unwrap_or(start), start, end }
    }
}

/// A device's `distance_m`. In a DBC file that name could as well be a radar's range.
fn odometer(tables: &dyn Tables, table: &Table, rows: Option<usize>) -> Result<Option<Values>, Error> {
    let mut sources = tables.summary()["sources"].as_array().into_iter().flatten();
    let is_dbc =
        sources.any(|s| s["name"] == table.source.as_str() && s.get("model").is_some_and(Value::is_null));
    match table.schema.field_with_name("distance_m") {
        Ok(field) if !is_dbc && field.data_type().is_numeric() => {
            Values::new(field, &table.read(tables, &[field], rows)?[0]).map_err(|e| table.unreadable(e))
        }
        _ => Ok(None),
    }
}

/// What tells each stream from the others of its table.
fn suffixes(streams: &[Stream]) -> Vec<String> {
    let channels = streams.windows(2).any(|pair| pair[0].channel != pair[1].channel);
    let senders = streams.windows(2).any(|pair| pair[0].sender != pair[1].sender);
    let suffix = |stream: &Stream| {
        let channel = stream.channel.as_ref().filter(|_| channels).map(|channel| format!(" [{channel}]"));
        let sender = stream.sender.filter(|_| senders).map(|sender| format!(" [address {sender}]"));
        channel.into_iter().chain(sender).collect()
    };
    streams.iter().map(suffix).collect()
}

fn valid_rows(stream: &Stream, column: &dyn Array) -> impl Iterator<Item = usize> {
    let nulls = column.logical_nulls();
    let rows = stream.timeline.rows.iter().chain(&stream.untimed).map(|row| *row as usize);
    rows.filter(move |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(*row)))
}

struct Column<'a> {
    table: &'a Table,
    field: &'a Field,
    array: &'a ArrayRef,
    values: Option<&'a Values>,
}

impl Column<'_> {
    fn facts(&self, stream: &Stream, suffix: &str, points: usize) -> SignalFacts {
        let rows: Vec<usize> = valid_rows(stream, self.array).collect();
        let (trace, regular) = self.values.map_or_else(Default::default, |Values { numbers, .. }| {
            let finite =
                stream.timeline.filter(|row| numbers.is_valid(row) && numbers.value(row).is_finite());
            let limit = rhythm::gap_limit(&finite);
            let samples =
                finite.times.iter().zip(&finite.rows).map(|(t, row)| (*t, numbers.value(*row as usize)));
            (Trace::new(samples, limit).thin(points), limit.is_some())
        });
        let metadata = |key: &str| self.field.metadata().get(key).cloned().unwrap_or_default();
        SignalFacts {
            source: self.table.source.clone(),
            name: format!("{}.{}{suffix}", self.table.full_name(), self.field.name()),
            column: self.field.name().clone(),
            unit: metadata("unit"),
            comment: metadata("comment"),
            statistics: Statistics::new(self.array, self.values, &rows),
            trace,
            labels: self.values.map(|values| values.labels.clone()).unwrap_or_default(),
            stepped: !catalog::is_continuous(self.field),
            regular,
        }
    }
}
