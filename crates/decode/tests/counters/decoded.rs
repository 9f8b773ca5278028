//! Decodes logs through the real reader, and holds the result against a drive's truth.

use std::collections::BTreeMap;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{DataType, Float64Type, TimestampNanosecondType};
use canmill_decode::builtin;
use canmill_decode::{Decoder, Options, Setup, Source};
use canmill_layout::{Device, Layout};
use canmill_parser::ReaderBuilder;

use crate::drive::{Drive, Truth};

type AnyError = Box<dyn std::error::Error + Send + Sync>;

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub time_ns: Option<i64>,
    pub channel: String,
    pub sensor_time_s: Option<f64>,
    pub distance_m: Option<f64>,
    pub estimated: Option<bool>,
}

impl Row {
    pub fn distance_mm(&self) -> Option<i64> {
        self.distance_m.map(|metres| (metres * 1000.0).round() as i64)
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct Decoded {
    pub rows: Vec<Row>,
    /// Time, kind and detail.
    pub events: Vec<(Option<i64>, String, String)>,
    /// The `distance` setting of the summary.
    pub reading: String,
    /// Each counter's total and uncertainty.
    pub counters: Vec<Option<(f64, f64)>>,
    pub duplicates: u64,
    pub warnings: Vec<String>,
    /// Every column of numbers, by `table.column`.
    pub numbers: BTreeMap<String, Vec<Option<f64>>>,
}

impl Decoded {
    /// The details of the events of one kind.
    pub fn details(&self, kind: &str) -> Vec<&str> {
        self.events.iter().filter(|event| event.1 == kind).map(|event| event.2.as_str()).collect()
    }

    /// The kind of each event.
    pub fn kinds(&self) -> Vec<&str> {
        self.events.iter().map(|event| event.1.as_str()).collect()
    }

    pub fn estimated_rows(&self) -> Vec<usize> {
        (0..self.rows.len()).filter(|&row| self.rows[row].estimated == Some(true)).collect()
    }

    fn add(&mut self, table: &str, batch: &RecordBatch) {
        let times = batch["timestamp"].as_primitive::<TimestampNanosecondType>().iter();
        let text = |name: &str, row| batch[name].as_string::<i32>().value(row).to_owned();
        let column = |name, row| batch.column_by_name(name).filter(|column| column.is_valid(row));
        let float =
            |name, row| column(name, row).map(|column| column.as_primitive::<Float64Type>().value(row));
        for (field, column) in batch.schema().fields().iter().zip(batch.columns()) {
            if field.data_type().is_numeric() || field.data_type() == &DataType::Boolean {
                let numbers = arrow::compute::cast(column, &DataType::Float64).expect("numbers");
                let all = self.numbers.entry(format!("{table}.{}", field.name())).or_default();
                all.extend(numbers.as_primitive::<Float64Type>());
            }
        }
        for (row, time_ns) in times.enumerate() {
            match table {
                "events" => self.events.push((time_ns, text("kind", row), text("detail", row))),
                "samples" => self.rows.push(Row {
                    time_ns,
                    channel: text("channel", row),
                    sensor_time_s: float("sensor_time_s", row),
                    distance_m: float("distance_m", row),
                    estimated: column("distance_estimated", row).map(|column| column.as_boolean().value(row)),
                }),
                _ => {}
            }
        }
    }
}

/// Decodes the parts of one recording.
pub fn decode_with(
    model: &Layout,
    settings: &[(String, String)],
    logs: &[&str],
    chunk: usize,
    threads: usize,
) -> Decoded {
    run(Some(model), settings, logs, chunk, threads)
}

/// Decodes whatever detection finds in a log.
pub fn detect(log: &str) -> Decoded {
    run(None, &[], &[log], 1 << 16, 1)
}

fn run(
    model: Option<&Layout>,
    settings: &[(String, String)],
    logs: &[&str],
    chunk: usize,
    threads: usize,
) -> Decoded {
    let work = || -> Result<Decoded, AnyError> {
        let named = model.map(|model| Device::new("sensor", model, settings)).transpose()?;
        let options = Options { detect: named.is_none(), ..Options::default() };
        let setup = Setup::new(named.into_iter().map(Source::Device).collect(), options)?;
        let (mut decoder, mut chunks, mut decoded) = (Decoder::new(&setup), Vec::new(), Decoded::default());
        for log in logs {
            if logs.len() > 1 {
                decoder.begin_part("a part");
            }
            ReaderBuilder::new().chunk_size(chunk).open(log.as_bytes())?.for_each(|batch| {
                chunks.extend(decoder.push(batch)?);
                Ok::<_, AnyError>(())
            })?;
            chunks.extend(decoder.end_part()?);
        }
        let (last, outcome) = decoder.finish();
        for chunk in chunks.iter().chain(&last) {
            decoded.add(chunk.table(), &chunk.to_batch()?);
        }
        let reading = outcome
            .sources
            .first()
            .and_then(|source| source.settings.get("distance"))
            .and_then(|value| value.as_str());
        Ok(Decoded {
            reading: reading.unwrap_or_default().into(),
            counters: outcome
                .sources
                .iter()
                .flat_map(|source| &source.counters)
                .map(|counter| counter.total.zip(counter.uncertainty))
                .collect(),
            duplicates: outcome.frames.duplicate,
            warnings: outcome.warnings.iter().map(|warning| format!("{warning:?}")).collect(),
            ..decoded
        })
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .expect("a pool")
        .install(work)
        .expect("a clean log")
}

pub fn model(drive: &Drive) -> &'static Layout {
    builtin::find(drive.model.name()).expect("a built-in model")
}

/// Decodes a drive with the default settings, and checks it.
pub fn decode(drive: &Drive) -> (Decoded, Vec<Truth>) {
    let (log, truth) = drive.record();
    let decoded = decode_with(model(drive), &[], &[&log], 1 << 16, 1);
    check_rows(drive, &decoded, &truth);
    (decoded, truth)
}

/// One row per cycle, never a value of another cycle, an exact clock, and a distance that starts at 0 and never falls.
pub fn check_rows(drive: &Drive, decoded: &Decoded, truth: &[Truth]) {
    for (i, (row, truth)) in decoded.rows.iter().zip(truth).enumerate() {
        assert_eq!(row.time_ns, Some(truth.time_ns), "row {i} of {drive:?}");
        assert_eq!(row.sensor_time_s, truth.ticks.map(|ticks| ticks as f64 / 250.0), "row {i} of {drive:?}");
        assert_eq!(row.distance_m.is_some(), truth.distance_mm.is_some(), "row {i} of {drive:?}");
    }
    assert_eq!(decoded.rows.len(), truth.len(), "{drive:?}");
    assert_eq!(
        decoded.details("incomplete").len(),
        truth.iter().filter(|row| !row.complete).count(),
        "{drive:?}"
    );
    let distances: Vec<_> = decoded.rows.iter().filter_map(Row::distance_mm).collect();
    assert!(distances[0] == 0 && distances.is_sorted(), "{drive:?}");
}

/// From one row with a distance to the next.
#[derive(Debug)]
pub struct Step {
    /// Ours less the true one.
    pub error_mm: i64,
    pub true_mm: i64,
    pub estimated: bool,
}

pub fn steps(decoded: &Decoded, truth: &[Truth]) -> Vec<Step> {
    let rows = decoded.rows.iter().zip(truth);
    let rows: Vec<_> =
        rows.filter_map(|(row, truth)| Some((row, row.distance_mm()?, truth.distance_mm? as i64))).collect();
    let step = |pair: &[(&Row, i64, i64)]| {
        let ((_, ours_before, true_before), (row, ours, true_now)) = (pair[0], pair[1]);
        Step {
            error_mm: (ours - ours_before) - (true_now - true_before),
            true_mm: true_now - true_before,
            estimated: row.estimated == Some(true),
        }
    };
    rows.windows(2).map(step).collect()
}

/// The largest error of any step, in mm.
pub fn worst(decoded: &Decoded, truth: &[Truth]) -> i64 {
    steps(decoded, truth).iter().map(|step| step.error_mm.abs()).max().expect("two rows")
}
