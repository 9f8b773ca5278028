//! The runs of a log, and their table.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, Float64Array, RecordBatch, StringArray, TimestampNanosecondArray,
};
use arrow::datatypes::Field;

use super::options::{ManeuverKind, SpeedRange};
use crate::error::Error;
use crate::tables::batch_of;

/// What stands for the name of the distance signal where there is none.
const INTEGRATED: &str = "integrated";

/// The braking and acceleration runs of a log.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Maneuvers {
    /// The speed signal that was taken, as `source.table.column`.
    pub speed: String,
    /// The distance signal. `None` if the speed was integrated.
    pub distance: Option<String>,
    /// In the order in which they were driven.
    pub runs: Vec<Maneuver>,
    /// What was guessed, what was given up, and what was found instead of a run.
    pub warnings: Vec<String>,
}

/// One run.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Maneuver {
    /// Braking or acceleration.
    pub kind: ManeuverKind,
    /// Its start by the log's clock, in nanoseconds since 1970.
    pub start_ns: i64,
    /// Its end, likewise.
    pub end_ns: i64,
    /// The speed at the start.
    pub from_kph: f64,
    /// The speed at the end.
    pub to_kph: f64,
    /// By the sensor's clock, if it has one.
    pub duration_s: f64,
    /// The distance travelled.
    pub distance_m: f64,
    /// The mean fully developed deceleration of UN Regulation 13-H, if it brakes to a tenth of its speed or less.
    pub mfdd_mps2: Option<f64>,
    /// It spans a dropout, or its distance is integrated.
    pub estimated: bool,
    /// The longest dropout within it, or 0.
    pub dropout_s: f64,
    /// Its distance is the integral of the speed.
    pub integrated: bool,
    /// The range that it was found for, if its speeds are exactly those.
    pub(crate) range: Option<SpeedRange>,
    /// Its start, its samples and its end.
    pub(crate) curve: Vec<CurvePoint>,
}

#[derive(Debug, Clone, Copy)]
pub struct CurvePoint {
    /// From the start of the run.
    pub distance_m: f64,
    pub speed_kph: f64,
}

/// Whether a run is estimated and why, for people.
pub fn estimated_text(run: &Maneuver) -> String {
    let dropout = (run.dropout_s > 0.0).then(|| format!("dropout of {:.2} s", run.dropout_s));
    let reasons: Vec<String> =
        dropout.into_iter().chain(run.integrated.then(|| INTEGRATED.to_owned())).collect();
    if run.estimated { format!("yes: {}", reasons.join(", ")) } else { "no".to_owned() }
}

impl Maneuvers {
    /// A row for each run.
    pub fn table(&self) -> Result<RecordBatch, Error> {
        batch_of(columns(&[self]))
    }

    /// One table of several logs, with the name of each in the first column, `log`.
    pub fn campaign_table(logs: &[(&str, &Self)]) -> Result<RecordBatch, Error> {
        let names = logs.iter().flat_map(|(name, found)| found.runs.iter().map(move |_| *name));
        let mut all =
            vec![column("log", "", Arc::new(StringArray::from_iter_values(names.collect::<Vec<_>>())))];
        all.extend(columns(&logs.iter().map(|(_, found)| *found).collect::<Vec<_>>()));
        batch_of(all)
    }
}

fn columns(logs: &[&Maneuvers]) -> Vec<(Field, ArrayRef)> {
    let rows: Vec<(&Maneuvers, &Maneuver)> =
        logs.iter().flat_map(|log| log.runs.iter().map(move |run| (*log, run))).collect();
    let runs = || rows.iter().map(|(_, run)| *run);
    let texts = |texts: Vec<&str>| -> ArrayRef { Arc::new(StringArray::from(texts)) };
    let times = |time: fn(&Maneuver) -> i64| -> ArrayRef {
        Arc::new(TimestampNanosecondArray::from_iter_values(runs().map(time)).with_timezone("UTC"))
    };
    let numbers = |number: fn(&Maneuver) -> Option<f64>| -> ArrayRef {
        Arc::new(runs().map(number).collect::<Float64Array>())
    };
    let distances = rows
        .iter()
        .map(|(log, run)| log.distance.as_deref().filter(|_| !run.integrated).unwrap_or(INTEGRATED));
    vec![
        column("kind", "", texts(runs().map(|run| run.kind.name()).collect())),
        column("start", "", times(|run| run.start_ns)),
        column("end", "", times(|run| run.end_ns)),
        column("from_kph", "km/h", numbers(|run| Some(run.from_kph))),
        column("to_kph", "km/h", numbers(|run| Some(run.to_kph))),
        column("duration_s", "s", numbers(|run| Some(run.duration_s))),
        column("distance_m", "m", numbers(|run| Some(run.distance_m))),
        column("mfdd_mps2", "m/s^2", numbers(|run| run.mfdd_mps2)),
        column(
            "estimated",
            "",
            Arc::new(BooleanArray::from(runs().map(|run| run.estimated).collect::<Vec<_>>())),
        ),
        column("dropout_s", "s", numbers(|run| Some(run.dropout_s))),
        column("speed_from", "", texts(rows.iter().map(|(log, _)| log.speed.as_str()).collect())),
        column("distance_from", "", texts(distances.collect())),
    ]
}

fn column(name: &str, unit: &str, values: ArrayRef) -> (Field, ArrayRef) {
    let metadata: HashMap<String, String> =
        (!unit.is_empty()).then(|| ("unit".into(), unit.into())).into_iter().collect();
    (Field::new(name, values.data_type().clone(), true).with_metadata(metadata), values)
}
