//! Chosen signals on one time base.

mod options;
mod plan;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;
use std::time::Duration;

use arrow::array::{ArrayRef, RecordBatch, TimestampMicrosecondArray, TimestampNanosecondArray};
use arrow::datatypes::{DataType, Field, Schema, TimeUnit};

pub use self::options::{AlignOptions, MaxGap, Method, TimeBase};
use self::plan::{Plan, Target};
use crate::catalog::{self, COLUMNS_PER_READ, Signal, TIMESTAMP, Table};
use crate::threads::{in_parallel, in_pool};
use crate::timeline::{self, Stream, Timeline};
use crate::{Error, Tables};

/// The timestamp, and the indices that are alive while a column is being made.
const WORKING_BYTES_PER_ROW: u128 = 64;

/// Puts the chosen signals on one time base.
///
/// The result has `timestamp` and a column `source.table.column` for each signal, with the
/// signal's metadata. Only the chosen columns, and those that lead their tables, are read.
pub fn align(tables: &dyn Tables, options: &AlignOptions) -> Result<RecordBatch, Error> {
    in_pool(|| make_table(tables, options))
}

fn make_table(tables: &dyn Tables, options: &AlignOptions) -> Result<RecordBatch, Error> {
    let catalog = catalog::list(tables);
    let signals = choose_signals(&catalog, &options.signals)?;
    let base = match &options.time_base {
        TimeBase::On(name) => Base::Table(find_table(&catalog, name)?),
        TimeBase::Every(step) => Base::Grid(step_nanoseconds(*step)?),
    };
    let base_table = if let Base::Table(index) = base { Some(index) } else { None };

    let used: BTreeSet<usize> = signals.iter().map(|signal| signal.table).chain(base_table).collect();
    let streams = in_parallel(used, |index| Ok((index, choose_stream(tables, &catalog[index], options)?)))?;
    let streams: BTreeMap<usize, Stream> = streams.into_iter().collect();
    let times = match base {
        Base::Table(index) => {
            let times = &streams[&index].timeline.times;
            check_size(times.len() as u128, signals.len(), options.max_bytes)?;
            times.clone()
        }
        Base::Grid(step) => grid(&streams, step, signals.len(), options.max_bytes)?,
    };
    // Whoever decoded to microseconds has a reader that needs them.
    let microseconds = streams.keys().all(|index| has_microseconds(&catalog[*index]))
        && !matches!(base, Base::Grid(step) if step % 1000 != 0);

    let target = Target::new(&times);
    let aligned = in_parallel(streams, |(index, stream)| {
        let (places, fields): (Vec<usize>, Vec<&Field>) = signals
            .iter()
            .enumerate()
            .filter(|(_, s)| s.table == index)
            .map(|(i, s)| (i, s.field.as_ref()))
            .unzip();
        let job = TableJob { stream: &stream, target: &target, is_base: base_table == Some(index), options };
        Ok(places.into_iter().zip(job.run(tables, &catalog[index], &fields)?))
    })?;
    let aligned: BTreeMap<usize, ArrayRef> = aligned.into_iter().flatten().collect();

    let timestamp: ArrayRef = if microseconds {
        Arc::new(
            TimestampMicrosecondArray::from_iter_values(times.iter().map(|t| t / 1000)).with_timezone("UTC"),
        )
    } else {
        Arc::new(TimestampNanosecondArray::from(times).with_timezone("UTC"))
    };
    let mut fields = vec![Field::new(TIMESTAMP, timestamp.data_type().clone(), false)];
    let mut columns = vec![timestamp];
    for (signal, column) in signals.iter().zip(aligned.into_values()) {
        let field = Field::new(&signal.name, column.data_type().clone(), true);
        fields.push(field.with_metadata(signal.field.metadata().clone()));
        columns.push(column);
    }
    RecordBatch::try_new(Arc::new(Schema::new(fields)), columns).map_err(Error::arrow)
}

#[derive(Clone, Copy)]
enum Base {
    Table(usize),
    Grid(i64),
}

/// The alignment of one table's columns.
struct TableJob<'a> {
    stream: &'a Stream,
    target: &'a Target<'a>,
    is_base: bool,
    options: &'a AlignOptions,
}

impl TableJob<'_> {
    fn run(&self, tables: &dyn Tables, table: &Table, fields: &[&Field]) -> Result<Vec<ArrayRef>, Error> {
        let timeline = &self.stream.timeline;
        let own_rows = self.is_base.then_some(timeline.rows.as_slice());
        let plan = |samples: &Timeline, method| {
            Plan::new(samples, self.target, own_rows, method, self.options.max_gap)
        };
        let method = |field: &Field| match self.options.method {
            Method::Linear if !catalog::is_continuous(field) => Method::Hold,
            method => method,
        };

        // Columns without nulls have the same samples, so one join serves them all.
        let mut shared: Vec<(Method, Plan)> = Vec::new();
        let mut aligned = Vec::new();
        for fields in fields.chunks(COLUMNS_PER_READ) {
            let columns = table.read(tables, fields, Some(self.stream.table_rows))?;
            for (field, column) in fields.iter().zip(&columns) {
                if column.logical_null_count() == 0 && shared.iter().all(|(known, _)| *known != method(field))
                {
                    shared.push((method(field), plan(timeline, method(field))?));
                }
            }
            aligned.extend(in_parallel((fields, columns), |(field, column)| {
                match shared.iter().find(|(known, _)| *known == method(field)) {
                    Some((_, plan)) if column.logical_null_count() == 0 => plan.apply(&column),
                    _ => plan(&timeline.samples(&column), method(field))?.apply(&column),
                }
            })?);
        }
        Ok(aligned)
    }
}

fn choose_signals(catalog: &[Table], globs: &[String]) -> Result<Vec<Signal>, Error> {
    if globs.is_empty() {
        return Err(Error::NoSignals);
    }
    let signals = catalog::select(catalog, globs)?;
    // Names may hold dots, so `a.b` + `c` and `a` + `b.c` can meet.
    let mut names = HashSet::new();
    match signals.iter().find(|signal| !names.insert(&signal.name)) {
        Some(twice) => Err(Error::Ambiguous { name: twice.name.clone() }),
        None => Ok(signals),
    }
}

fn find_table(catalog: &[Table], name: &str) -> Result<usize, Error> {
    let mut found = (0..catalog.len()).filter(|index| catalog[*index].full_name() == name);
    match (found.next(), found.next()) {
        (Some(index), None) => Ok(index),
        (Some(_), Some(_)) => Err(Error::Ambiguous { name: name.to_owned() }),
        (None, _) => Err(Error::NoSuchTable { name: name.to_owned(), hint: catalog::table_hint(catalog) }),
    }
}

fn step_nanoseconds(step: Duration) -> Result<i64, Error> {
    i64::try_from(step.as_nanos()).ok().filter(|step| *step > 0).ok_or_else(|| Error::BadValue {
        what: "step",
        text: format!("{step:?}"),
        reason: "it must be longer than zero and shorter than 292 years",
    })
}

fn has_microseconds(table: &Table) -> bool {
    let field = table.schema.field_with_name(TIMESTAMP);
    field.is_ok_and(|field| matches!(field.data_type(), DataType::Timestamp(TimeUnit::Microsecond, _)))
}

fn choose_stream(tables: &dyn Tables, table: &Table, options: &AlignOptions) -> Result<Stream, Error> {
    let mut streams = timeline::streams(tables, table)?;
    narrow(&mut streams, |stream| stream.channel.clone(), options.channels.iter().cloned())
        .map_err(|found| Error::SeveralChannels { table: table.full_name(), found })?;
    narrow(&mut streams, |stream| stream.sender, options.source_addresses.iter().map(|a| i64::from(*a)))
        .map_err(|found| Error::SeveralSenders { table: table.full_name(), found })?;
    let stream = streams.pop().unwrap_or_default();
    if stream.timeline.times.is_empty() && !stream.untimed.is_empty() {
        return Err(Error::NoTime { table: table.full_name() });
    }
    Ok(stream)
}

/// Leaves the streams of one key, or else lists the keys that there are.
fn narrow<K: Ord + ToString>(
    streams: &mut Vec<Stream>,
    key: impl Fn(&Stream) -> Option<K>,
    wanted: impl Iterator<Item = K>,
) -> Result<(), String> {
    let found: BTreeSet<Option<K>> = streams.iter().map(&key).collect();
    if found.len() > 1 {
        let names = || found.iter().flatten().map(K::to_string).collect::<Vec<_>>();
        let choice =
            wanted.map(Some).find(|key| found.contains(key)).ok_or_else(|| catalog::some_of(&names()))?;
        streams.retain(|stream| key(stream) == choice);
    }
    Ok(())
}

fn grid(streams: &BTreeMap<usize, Stream>, step: i64, signals: usize, limit: u64) -> Result<Vec<i64>, Error> {
    let start = streams.values().filter_map(|stream| stream.timeline.times.first()).min();
    let end = streams.values().filter_map(|stream| stream.timeline.times.last()).max();
    let (Some(start), Some(end)) = (start, end) else { return Ok(Vec::new()) };
    let first = start.div_euclid(step) + i64::from(start.rem_euclid(step) != 0);
    let last = end.div_euclid(step);
    check_size((i128::from(last) - i128::from(first) + 1).unsigned_abs(), signals, limit)?;
    Ok((first..=last).map(|multiple| multiple * step).collect())
}

fn check_size(rows: u128, signals: usize, limit: u64) -> Result<(), Error> {
    let bytes_per_row = WORKING_BYTES_PER_ROW + 8 * signals as u128;
    // Row numbers are 32 bits wide, whatever the caller allows.
    let limit = u128::from(limit).min(i32::MAX as u128 * bytes_per_row);
    let bytes = rows * bytes_per_row;
    if bytes > limit { Err(Error::TooLarge { rows, bytes, limit: limit as u64 }) } else { Ok(()) }
}
