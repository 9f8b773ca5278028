//! `align` on small tables whose results are worked out in the tests.

#![cfg(test)]

mod common;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use arrow::array::{
    ArrayRef, AsArray, BooleanArray, DictionaryArray, Int32Array, RecordBatch, TimestampMicrosecondArray,
    TimestampNanosecondArray, UInt64Array,
};
use arrow::datatypes::{Float64Type, Int32Type, TimestampMicrosecondType};
use canmill_analysis::{
    AlignOptions, BoxError, Error, MaxGap, MemoryTables, Method, TableDescription, Tables, TimeBase, align,
};
use common::{floats, table, texts, timestamps, with_column, with_metadata};

fn run(batch: RecordBatch) -> MemoryTables {
    let mut run = MemoryTables::default();
    run.push("car", "m", batch);
    run
}

fn every(milliseconds: u64, method: Method) -> AlignOptions {
    let mut options = AlignOptions::new(["*"], TimeBase::Every(Duration::from_millis(milliseconds)));
    options.method = method;
    options
}

fn values(run: &MemoryTables, options: &AlignOptions) -> Vec<Option<f64>> {
    align(run, options).unwrap()["car.m.x"].as_primitive::<Float64Type>().iter().collect()
}

fn refusal(run: &MemoryTables, options: &AlignOptions) -> String {
    align(run, options).unwrap_err().to_string()
}

#[test]
fn the_three_methods_on_whole_multiples_of_the_step() {
    let run = run(table(&[3, 19, 35], vec![("x", floats(vec![0.0, 16.0, 48.0]))]));
    assert_eq!(align(&run, &every(10, Method::Hold)).unwrap().column(0), &timestamps(&[10, 20, 30]));
    assert_eq!(values(&run, &every(10, Method::Hold)), [0.0, 16.0, 16.0].map(Some));
    assert_eq!(values(&run, &every(10, Method::Nearest)), [0.0, 16.0, 48.0].map(Some));
    for (got, expected) in values(&run, &every(10, Method::Linear)).into_iter().zip([7.0, 18.0, 38.0]) {
        assert!((got.unwrap() - expected).abs() < 1e-12);
    }
}

#[test]
fn no_method_closes_a_gap_over_the_limit() {
    let run = run(table(&[0, 50], vec![("x", floats(vec![1.0, 2.0]))]));
    let with = |method, gap: &str| {
        let mut options = every(10, method);
        options.max_gap = gap.parse().unwrap();
        values(&run, &options)
    };
    let (a, b) = (Some(1.0), Some(2.0));
    assert_eq!(with(Method::Hold, "30ms"), [a, a, a, a, None, b]);
    assert_eq!(with(Method::Nearest, "30ms"), [a, a, None, None, b, b]);
    assert_eq!(with(Method::Linear, "30ms"), [a, None, None, None, None, b]);
    for method in [Method::Hold, Method::Nearest, Method::Linear] {
        assert!(with(method, "50ms").iter().chain(&with(method, "none")).all(Option::is_some));
    }
}

#[test]
fn the_default_limit_is_a_second_but_spares_slow_signals() {
    let nulls = |times: &[i64]| {
        let run = run(table(times, vec![("x", floats(vec![1.0; times.len()]))]));
        values(&run, &every(500, Method::Hold)).iter().filter(|value| value.is_none()).count()
    };
    // Held until 1.03 s, which leaves 1.5, 2 and 2.5 s.
    assert_eq!(nulls(&[0, 10, 20, 30, 3000]), 3);
    // Held for three periods, until 10 s, which leaves 10.5 s.
    assert_eq!(nulls(&[0, 2000, 4000, 11_000]), 1);
}

#[test]
fn the_default_limit_also_applies_after_the_last_sample() {
    let mut run = run(table(&[0, 1000], vec![("x", floats(vec![1.0, 2.0]))]));
    run.push("imu", "acc", table(&[5000], vec![("y", floats(vec![7.0]))]));
    let (a, b) = (Some(1.0), Some(2.0));
    assert_eq!(values(&run, &every(1000, Method::Hold)), [a, b, b, b, b, None]);
    assert_eq!(values(&run, &every(1000, Method::Nearest)), [a, b, b, None, None, None]);
    assert_eq!(values(&run, &every(1000, Method::Linear)), [a, b, None, None, None, None]);
}

#[test]
fn flags_states_and_labels_are_held_and_metadata_is_kept() {
    let integers = || Arc::new(Int32Array::from(vec![0, 4])) as ArrayRef;
    let labels =
        |names: Vec<&str>| Arc::new(names.into_iter().collect::<DictionaryArray<Int32Type>>()) as ArrayRef;
    let batch = table(
        &[0, 20],
        vec![
            ("rpm", integers()),
            ("gear", integers()),
            ("serial", Arc::new(UInt64Array::from(vec![u64::MAX, 1]))),
            ("on", Arc::new(BooleanArray::from(vec![true, false]))),
            ("mode", labels(vec!["eco", "sport"])),
        ],
    );
    let batch =
        with_metadata(&with_metadata(&batch, "gear", "discrete", "true"), "serial", "discrete", "true");
    let aligned =
        align(&run(with_metadata(&batch, "rpm", "unit", "1/min")), &every(10, Method::Linear)).unwrap();
    assert_eq!(&aligned["car.m.rpm"], &floats(vec![0.0, 2.0, 4.0]));
    assert_eq!(aligned["car.m.gear"].as_ref(), &Int32Array::from(vec![0, 0, 4]));
    assert_eq!(aligned["car.m.serial"].as_ref(), &UInt64Array::from(vec![u64::MAX, u64::MAX, 1]));
    assert_eq!(aligned["car.m.on"].as_ref(), &BooleanArray::from(vec![true, true, false]));
    assert_eq!(&aligned["car.m.mode"], &labels(vec!["eco", "eco", "sport"]));
    assert_eq!(aligned.schema().field(1).metadata().get("unit").unwrap(), "1/min");
}

#[test]
fn a_nan_spoils_only_the_lines_that_touch_it() {
    let run = run(table(&[0, 20, 40], vec![("x", floats(vec![1.0, f64::NAN, 3.0]))]));
    let is_nan: Vec<_> =
        values(&run, &every(10, Method::Linear)).iter().map(|v| v.unwrap().is_nan()).collect();
    assert_eq!(is_nan, [false, true, true, true, false]);
}

#[test]
fn on_a_table_its_own_rows_keep_their_values() {
    let mut run =
        run(table(&[20, 10, 10, 30], vec![("x", floats(vec![Some(3.0), Some(1.0), Some(2.0), None]))]));
    run.push("imu", "acc", table(&[15], vec![("y", floats(vec![7.0]))]));
    let aligned = align(&run, &AlignOptions::new(["imu.*", "*"], TimeBase::On("car.m".into()))).unwrap();
    assert_eq!(aligned.column(0), &timestamps(&[10, 10, 20, 30]));
    assert_eq!(aligned.column(1), &floats(vec![None, None, Some(7.0), Some(7.0)]));
    assert_eq!(aligned.column(2), &floats(vec![1.0, 2.0, 3.0, 3.0]));
    assert_eq!(aligned.num_columns(), 3);
}

#[test]
fn channels_and_senders_are_never_interleaved() {
    let senders = Arc::new(Int32Array::from(vec![0, 0, 3, 0]));
    let batch =
        table(&[0, 0, 0, 10], vec![("source_address", senders), ("x", floats(vec![1.0, 2.0, 3.0, 4.0]))]);
    let batch = with_column(&batch, "channel", texts(vec!["can0", "can1", "can1", "can0"]));
    let run = run(with_metadata(&batch, "source_address", "comment", "The J1939 sender."));
    let mut options = every(10, Method::Hold);
    assert!(refusal(&run, &options).contains("car.m has rows from several channels (can0, can1)"));
    options.channels = vec!["can7".into(), "can0".into(), "can1".into()];
    assert_eq!(values(&run, &options), [Some(1.0), Some(4.0)]);
    options.channels = vec!["can1".into()];
    assert!(refusal(&run, &options).contains("several source addresses (0, 3)"));
    options.source_addresses = vec![3];
    assert_eq!(values(&run, &options), [Some(3.0)]);
}

#[test]
fn microseconds_stay_microseconds_where_they_can() {
    let times = Arc::new(TimestampMicrosecondArray::from(vec![-1500, 1000]).with_timezone("UTC"));
    let run = run(with_column(&table(&[0, 0], vec![("x", floats(vec![1.0, 2.0]))]), "timestamp", times));
    let aligned = align(&run, &every(1, Method::Hold)).unwrap();
    assert_eq!(aligned.column(0).as_primitive::<TimestampMicrosecondType>().values(), &[-1000, 0, 1000]);
    let finer =
        align(&run, &AlignOptions::new(["*"], TimeBase::Every(Duration::from_nanos(999_999)))).unwrap();
    let nanoseconds = TimestampNanosecondArray::from(vec![-999_999, 0, 999_999]).with_timezone("UTC");
    assert_eq!(finer.column(0).as_ref(), &nanoseconds);
}

#[test]
fn an_empty_table_gives_nulls() {
    let mut run = run(table(&[], vec![("x", floats(Vec::<f64>::new()))]));
    assert_eq!(values(&run, &every(10, Method::Hold)), []);
    run.push("imu", "acc", table(&[0, 10], vec![("y", floats(vec![7.0, 8.0]))]));
    for method in [Method::Hold, Method::Nearest, Method::Linear] {
        assert_eq!(values(&run, &every(10, method)), [None, None]);
    }
}

#[test]
fn refusals_say_what_to_try() {
    let batch = table(&[0, 3_600_000], vec![("Speed", floats(vec![1.0, 2.0]))]);
    let car = run(batch.clone());
    let grid = |nanos| TimeBase::Every(Duration::from_nanos(nanos));
    for (options, expected) in [
        (AlignOptions::new(["speed"], grid(1)), "try car.m.Speed"),
        (AlignOptions::new(["*", "bus.*"], grid(1)), "the tables are car.m"),
        (AlignOptions::new([""; 0], grid(1)), "at least one glob"),
        (AlignOptions::new(["*"], TimeBase::On("m".into())), "the tables are car.m"),
        (AlignOptions::new(["*"], grid(0)), "longer than zero"),
        (AlignOptions::new(["*"], grid(1000)), "3600000001 rows and need 259.2 GB"),
    ] {
        let error = align(&car, &options).unwrap_err();
        assert!(error.is_usage() && error.to_string().contains(expected), "{error}");
    }
    assert!("cubic".parse::<Method>().unwrap_err().to_string().contains("hold, linear or nearest"));
    assert!("1".parse::<MaxGap>().is_err());

    let untimed = run(with_column(&batch, "timestamp", Arc::new(TimestampNanosecondArray::new_null(2))));
    assert!(refusal(&untimed, &every(10, Method::Hold)).contains("car.m has no timestamps"));

    let mut dotted = MemoryTables::default();
    dotted.push("a.b", "c", batch.clone());
    dotted.push("a", "b.c", batch);
    assert!(refusal(&dotted, &every(10, Method::Hold)).contains("`a.b.c.Speed` names two"));
}

/// Notes what is read, and cancels after so many columns.
struct Watched(MemoryTables, Mutex<Vec<String>>, usize);

impl Tables for Watched {
    fn tables(&self) -> Vec<TableDescription> {
        self.0.tables()
    }
    fn read(&self, source: &str, table: &str, columns: &[&str]) -> Result<Vec<RecordBatch>, BoxError> {
        self.1.lock().unwrap().extend(columns.iter().map(|column| format!("{table}.{column}")));
        self.0.read(source, table, columns)
    }
    fn events(&self) -> Result<Vec<RecordBatch>, BoxError> {
        self.0.events()
    }
    fn summary(&self) -> &serde_json::Value {
        self.0.summary()
    }
    fn cancelled(&self) -> bool {
        self.1.lock().unwrap().len() >= self.2
    }
}

#[test]
fn only_chosen_columns_are_read_and_cancelling_stops_that() {
    let batch = table(&[0], vec![("x", floats(vec![1.0])), ("y", floats(vec![1.0]))]);
    let mut run = run(batch.clone());
    run.push("car", "other", batch);
    let mut options = every(10, Method::Hold);
    options.signals = vec!["car.m.x".into()];

    let watched = Watched(run.clone(), Mutex::default(), usize::MAX);
    align(&watched, &options).unwrap();
    assert_eq!(watched.1.into_inner().unwrap(), ["m.timestamp", "m.channel", "m.x"]);
    assert!(matches!(align(&Watched(run, Mutex::default(), 1), &options), Err(Error::Cancelled)));
}

/// The documented rules, by a search through all samples. `samples` are in log order.
fn reference(samples: &[(i64, f64)], time: i64, method: Method, limit: i64) -> Option<f64> {
    let before = samples.iter().filter(|(t, _)| *t <= time).max_by_key(|(t, _)| *t);
    let after = samples.iter().filter(|(t, _)| *t > time).min_by_key(|(t, _)| *t);
    match method {
        Method::Hold => before.filter(|(t, _)| time - t <= limit).map(|(_, value)| *value),
        Method::Nearest => {
            let within_reach = samples.iter().filter(|(t, _)| 2 * (t - time).abs() <= limit);
            within_reach.max_by_key(|(t, _)| (-(t - time).abs(), *t)).map(|(_, value)| *value)
        }
        Method::Linear => match (before?, after) {
            ((t, value), _) if *t == time => Some(*value),
            ((t0, v0), Some((t1, v1))) if t1 - t0 <= limit => {
                Some(v0 + (v1 - v0) * (time - t0) as f64 / (t1 - t0) as f64)
            }
            _ => None,
        },
        other => panic!("no model of {other:?}"),
    }
}

#[test]
fn random_tables_agree_with_a_plain_search() {
    for seed in 0..600 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut run = MemoryTables::default();
        let mut tables = Vec::new();
        for name in ["a", "b"] {
            // Times step back and repeat, and the rows come in two batches.
            let times: Vec<i64> = (0..rng.usize(1..40)).map(|_| rng.i64(0..120)).collect();
            let nulls = [0.0, 0.3, 1.0, 0.0];
            let columns: [Vec<Option<f64>>; 4] = nulls
                .map(|share| times.iter().map(|_| (rng.f64() >= share).then(|| rng.f64() * 100.0)).collect());
            let named = ["w", "x", "y", "z"].into_iter().zip(columns.clone().map(floats)).collect();
            let (batch, cut) = (table(&times, named), rng.usize(..times.len()));
            run.push("s", name, batch.slice(0, cut));
            run.push("s", name, batch.slice(cut, times.len() - cut));
            tables.push((times, columns));
        }

        let method = [Method::Hold, Method::Linear, Method::Nearest][seed as usize % 3];
        let (limit, step, on_table) = (rng.i64(0..30), rng.i64(1..9), rng.bool());
        let mut options = every(step as u64, method);
        options.max_gap = MaxGap::Limit(Duration::from_millis(limit as u64));
        let all = || tables.iter().flat_map(|(times, _)| times);
        // Each output time, with the row of `s.a` that it stands for.
        let mut targets: Vec<(i64, Option<usize>)> = (*all().min().unwrap()..=*all().max().unwrap())
            .filter(|time| (common::START / 1_000_000 + time) % step == 0)
            .map(|time| (time, None))
            .collect();
        if on_table {
            options.time_base = TimeBase::On("s.a".into());
            targets = tables[0].0.iter().enumerate().map(|(row, time)| (*time, Some(row))).collect();
            targets.sort();
        }

        let aligned = align(&run, &options).unwrap();
        assert_eq!(
            aligned.column(0),
            &timestamps(&targets.iter().map(|t| t.0).collect::<Vec<_>>()),
            "seed {seed}"
        );
        for (index, got) in aligned.columns()[1..].iter().enumerate() {
            let (times, column) = (&tables[index / 4].0, &tables[index / 4].1[index % 4]);
            let samples: Vec<_> =
                times.iter().zip(column).filter_map(|(t, value)| Some((*t, (*value)?))).collect();
            for ((time, row), got) in targets.iter().zip(got.as_primitive::<Float64Type>()) {
                let own = row.filter(|_| index < 4).and_then(|row| column[row]);
                let expected = own.or_else(|| reference(&samples, *time, method, limit));
                let close = got.zip(expected).map_or(got == expected, |(a, b)| (a - b).abs() < 1e-9);
                assert!(close, "seed {seed}, column {index}, {time} ms: {got:?} for {expected:?}");
            }
        }
    }
}
