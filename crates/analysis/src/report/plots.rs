//! The plots' data, as JSON that is thinned until it fits, compressed, and written in base64.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::GzEncoder;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::axis::TimeAxis;
use super::events::{EventList, ListedEvent};
use super::html::clip;
use super::numbers::{VALUE_DIGITS, count, differences, round};
use super::runs::Runs;
use super::survey::{SignalFacts, Survey};
use super::trace::{Point, Trace};
use crate::error::Error;
use crate::tables::{Tables, check_cancelled};
use crate::units::speed_factor_mps;

/// Below this a plot says too little; signals are left out instead.
const FEWEST_POINTS: usize = 64;
/// What the speed of the runs keeps however little the other signals get, for all its senders together.
const RUN_SPEED_POINTS: usize = 20_000;
/// What a point of a smooth signal costs, for the first attempt.
const BYTES_PER_POINT: usize = 3;
/// The share of the budget that each further attempt aims for.
const RETRY_SHARE: f64 = 0.95;
/// Points this far apart need their times only to the millisecond.
const WIDE_SPACING_NS: u64 = 5_000_000;

pub struct Plots {
    /// What `assets/report.js` draws from.
    pub data: String,
    /// What was thinned or left out, as HTML.
    pub note: String,
}

/// The plots in at most `budget` bytes. Each attempt that is too large is followed by one with fewer
/// points, or with fewer signals once each has the fewest points.
pub fn encode(
    tables: &dyn Tables,
    survey: &Survey,
    events: &EventList,
    runs: &Runs,
    axis: TimeAxis,
    budget: usize,
) -> Result<Plots, Error> {
    let mut signals: Vec<&SignalFacts> =
        survey.signals.iter().filter(|signal| !signal.trace.points.is_empty()).collect();
    let plottable = signals.len();
    let marks: Value = events.kept.iter().filter_map(|event| event_json(event, axis)).collect();
    let range = json!([axis.seconds(axis.start), axis.seconds(axis.end)]);
    let tracks = survey.tracks.json(axis);
    let runs = runs.json(axis);
    let all_but_signals = format!(r#""range":{range},"events":{marks},"tracks":{tracks},"runs":{runs}"#);
    let run_speeds = signals.iter().filter(|signal| signal.is_run_speed).count();

    let mut total_points = budget / BYTES_PER_POINT;
    loop {
        check_cancelled(tables)?;
        let limit = points_per_signal(&signals, total_points).max(FEWEST_POINTS);
        let limit_of = |signal: &SignalFacts| {
            if signal.is_run_speed { limit.max(RUN_SPEED_POINTS / run_speeds) } else { limit }
        };
        let traces: Vec<Trace> =
            signals.par_iter().map(|signal| signal.trace.thin(limit_of(signal))).collect();
        let entries: Vec<String> =
            signals.par_iter().zip(&traces).map(|(signal, trace)| signal_json(signal, trace, axis)).collect();
        let entries = entries.join(",");
        let data = pack(&format!(r#"{{{all_but_signals},"signals":[{entries}]}}"#))?;
        if data.len() <= budget || signals.len() == run_speeds {
            let left_out = survey.left_out + plottable - signals.len();
            return Ok(Plots { data, note: note(&traces, left_out) });
        }
        let shrink =
            |amount: usize| (amount as f64 * RETRY_SHARE * budget as f64 / data.len() as f64) as usize;
        if limit == FEWEST_POINTS {
            let cut = signals.split_off(shrink(signals.len() - run_speeds));
            signals.extend(cut.into_iter().filter(|signal| signal.is_run_speed));
        } else {
            total_points = shrink(signals.iter().map(|signal| signal.trace.points.len().min(limit)).sum());
        }
    }
}

/// The most points that each signal may have, so that together they have `total`. What a quiet
/// signal does not need goes to the others.
fn points_per_signal(signals: &[&SignalFacts], mut total: usize) -> usize {
    let mut lengths: Vec<usize> = signals.iter().map(|signal| signal.trace.points.len()).collect();
    lengths.sort_unstable();
    for (done, length) in lengths.iter().enumerate() {
        let even_share = total / (lengths.len() - done);
        if *length > even_share {
            return even_share;
        }
        total -= length;
    }
    lengths.last().copied().unwrap_or_default()
}

/// `None` for an event without a timestamp.
fn event_json(event: &ListedEvent, axis: TimeAxis) -> Option<Value> {
    let at = axis.seconds(event.time?);
    Some(json!({"at": at, "source": event.source, "kind": event.kind, "detail": event.detail}))
}

/// Times are written in milliseconds if three quarters of the points are widely spaced, and else in
/// microseconds. Finer times than the spacing calls for are noise, which does not compress.
fn ticks_per_second(points: &[Point]) -> f64 {
    let is_wide = |pair: &&[Point]| pair[1].time.abs_diff(pair[0].time) >= WIDE_SPACING_NS;
    let widely_spaced = points.windows(2).filter(is_wide).count();
    if widely_spaced * 4 >= points.len() * 3 { 1e3 } else { 1e6 }
}

fn signal_json(signal: &SignalFacts, trace: &Trace, axis: TimeAxis) -> String {
    let points = &trace.points;
    let ticks_per_second = ticks_per_second(points);
    let steps = differences(&mut points.iter().map(|point| axis.seconds(point.time) * ticks_per_second));
    let shortened = |value: f64| if value.fract() == 0.0 { value } else { round(value, VALUE_DIGITS) };
    let labels = signal.labels.iter().map(|label| json!([label.value, clip(&label.text)]));
    json!({
        "name": clip(&signal.name),
        "source": clip(&signal.source),
        "column": clip(&signal.column),
        "unit": clip(&signal.unit),
        "metresPerSecond": speed_factor_mps(&signal.unit),
        "comment": clip(&signal.comment),
        "labels": labels.collect::<Value>(),
        "isRunSpeed": signal.is_run_speed,
        "stepped": signal.stepped,
        "regular": trace.regular,
        "constant": signal.statistics.constant,
        "samples": signal.statistics.samples,
        "thinned": trace.thinned,
        "ticksPerSecond": ticks_per_second,
        "steps": steps,
        "values": points.iter().map(|point| shortened(point.value)).collect::<Value>(),
        "breaks": (0..points.len()).filter(|index| points[*index].after_gap).collect::<Value>(),
    })
    .to_string()
}

fn pack(json: &str) -> Result<String, Error> {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    let bytes = gzip.write_all(json.as_bytes()).and_then(|()| gzip.finish());
    Ok(STANDARD.encode(bytes.map_err(|e| Error::Compute(e.into()))?))
}

fn note(traces: &[Trace], left_out: usize) -> String {
    if traces.is_empty() {
        return "There is nothing to plot: no signal has a number or a state with a timestamp.".to_owned();
    }
    let thinned: Vec<usize> =
        traces.iter().filter(|trace| trace.thinned).map(|trace| trace.points.len()).collect();
    let mut note = String::from("Drag to zoom, double-click to go back. ");
    if let Some(most) = thinned.iter().max() {
        note += &format!(
            "{} of {} signals are thinned to {} points or fewer, keeping their peaks; statistics use every sample. ",
            count(thinned.len() as u64),
            count(traces.len() as u64),
            count(*most as u64),
        );
    }
    if left_out > 0 {
        note += &format!(
            "{} more signals are left out; choose them with <code>--signals</code>.",
            count(left_out as u64)
        );
    }
    note
}
