//! The plots' data, as JSON that is thinned until it fits, compressed, and written in base64.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::GzEncoder;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::events::Events;
use super::html::{clip, count, round};
use super::survey::{SignalFacts, Span, Survey};
use super::trace::Trace;
use crate::tables::check_cancelled;
use crate::{Error, Tables};

/// Below this a plot says too little; signals are left out instead.
const FEWEST_POINTS: usize = 64;
/// What a point of a smooth signal costs, for the first attempt.
const BYTES_PER_POINT: usize = 3;

pub struct Plots {
    pub data: String,
    /// What was thinned or left out, as HTML.
    pub note: String,
}

pub fn encode(
    tables: &dyn Tables,
    survey: &Survey,
    events: &Events,
    span: Span,
    budget: usize,
) -> Result<Plots, Error> {
    let mut signals: Vec<&SignalFacts> =
        survey.signals.iter().filter(|s| !s.trace.points.is_empty()).collect();
    let plottable = signals.len();
    let marks: Value = events
        .kept
        .iter()
        .filter_map(|e| {
            Some(json!({"at": span.seconds(e.time?), "source": e.source, "kind": e.kind, "detail": e.detail}))
        })
        .collect();
    let range = json!([span.seconds(span.start), span.seconds(span.end)]);

    let mut allowed = budget / BYTES_PER_POINT;
    loop {
        check_cancelled(tables)?;
        let limit = share(&signals, allowed).max(FEWEST_POINTS);
        let traces: Vec<Trace> = signals.par_iter().map(|signal| signal.trace.thin(limit)).collect();
        let entries: Vec<String> =
            signals.par_iter().zip(&traces).map(|(s, trace)| entry(s, trace, span)).collect();
        let data =
            pack(&format!(r#"{{"range":{range},"events":{marks},"signals":[{}]}}"#, entries.join(",")))?;
        if data.len() <= budget || signals.is_empty() {
            return Ok(Plots { data, note: note(&traces, survey.left_out + plottable - signals.len()) });
        }
        let shrink = |amount: usize| (amount as f64 * 0.95 * budget as f64 / data.len() as f64) as usize;
        if limit == FEWEST_POINTS {
            signals.truncate(shrink(signals.len()));
        } else {
            allowed = shrink(signals.iter().map(|signal| signal.trace.points.len().min(limit)).sum());
        }
    }
}

/// The most points that each signal may have, so that together they have `total`. What a quiet
/// signal does not need goes to the others.
fn share(signals: &[&SignalFacts], mut total: usize) -> usize {
    let mut lengths: Vec<usize> = signals.iter().map(|signal| signal.trace.points.len()).collect();
    lengths.sort_unstable();
    for (done, length) in lengths.iter().enumerate() {
        let even = total / (lengths.len() - done);
        if *length > even {
            return even;
        }
        total -= length;
    }
    lengths.last().copied().unwrap_or_default()
}

fn entry(signal: &SignalFacts, trace: &Trace, span: Span) -> String {
    let points = &trace.points;
    // Finer times than the points' spacing calls for are noise, which does not compress.
    let spaced = points.windows(2).filter(|pair| pair[1].time.abs_diff(pair[0].time) >= 5_000_000).count();
    let ticks_per_second = if spaced * 4 >= points.len() * 3 { 1e3 } else { 1e6 };
    let mut previous = 0;
    let steps = points.iter().map(|point| {
        let tick = (span.seconds(point.time) * ticks_per_second).round() as i64;
        tick - std::mem::replace(&mut previous, tick)
    });
    // Ten digits place a latitude to the millimetre, and drop the tails that scaling leaves.
    let values = points.iter().map(|p| if p.value.fract() == 0.0 { p.value } else { round(p.value, 10) });
    json!({
        "name": clip(&signal.name),
        "source": clip(&signal.source),
        "column": clip(&signal.column),
        "unit": clip(&signal.unit),
        "comment": clip(&signal.comment),
        "labels": signal.labels.iter().map(|(value, name)| json!([value, clip(name)])).collect::<Value>(),
        "stepped": signal.stepped,
        "regular": signal.regular,
        "constant": signal.statistics.constant,
        "samples": signal.statistics.samples,
        "thinned": trace.thinned,
        "ticksPerSecond": ticks_per_second,
        "steps": steps.collect::<Value>(),
        "values": values.collect::<Value>(),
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
