//! The braking and acceleration runs: their table, and their curves of speed against distance.

use serde_json::{Value, json};

use super::axis::TimeAxis;
use super::html::{HtmlCell, LONG_LIST_BYTES, escape, scrolling_table};
use super::numbers::{count, differences};
use super::trace::even_indices;
use crate::error::Error;
use crate::maneuvers::{self, Maneuver, ManeuverOptions, Maneuvers, estimated_text};
use crate::tables::Tables;

/// Later runs are only counted.
const MAX_RUNS: usize = 500;
/// For the curves of all runs together.
const MAX_POINTS: usize = 24_000;
const MAX_POINTS_PER_RUN: usize = 1000;
const MAX_REMARKS: usize = 10;
/// The curves count in centimetres and in hundredths of a km/h.
const STEPS_PER_UNIT: f64 = 100.0;

pub enum Runs {
    /// The log has no speed, and nobody asked for runs.
    Absent,
    /// The reason. The rest of the page is still worth having.
    Failed(String),
    /// There may be none.
    Found(Maneuvers),
}

impl Runs {
    pub fn find(tables: &dyn Tables, options: &ManeuverOptions) -> Result<Self, Error> {
        match maneuvers::find(tables, options) {
            Ok(found) => Ok(Self::Found(found)),
            Err(Error::Cancelled) => Err(Error::Cancelled),
            Err(Error::NoSpeed { .. }) if *options == ManeuverOptions::default() => Ok(Self::Absent),
            Err(error) => Ok(Self::Failed(error.to_string())),
        }
    }

    /// The vehicle's speed, as `source.table.column`, and with its sender if one of several was picked.
    pub fn speed(&self) -> Option<&str> {
        match self {
            Self::Found(found) => Some(&found.speed),
            _ => None,
        }
    }

    pub fn listed(&self) -> &[Maneuver] {
        match self {
            Self::Found(found) => &found.runs[..found.runs.len().min(MAX_RUNS)],
            _ => &[],
        }
    }

    pub fn html(&self, axis: TimeAxis) -> String {
        let content = match self {
            Self::Absent => return String::new(),
            Self::Failed(reason) => {
                format!("<p class=\"note alert\">Runs could not be looked for: {}</p>", escape(reason))
            }
            Self::Found(found) => {
                format!(
                    "<p class=note>{}</p>{}{}",
                    introduction(found),
                    table(self.listed(), axis),
                    remarks(found)
                )
            }
        };
        format!("<section id=\"runs\"><h2>Braking and acceleration</h2>{content}</section>\n")
    }

    /// What `assets/runs.js` draws from. The runs are in the order of the table's rows.
    pub fn json(&self, axis: TimeAxis) -> Value {
        let listed = self.listed();
        let limit = (MAX_POINTS / listed.len().max(1)).min(MAX_POINTS_PER_RUN);
        json!({
            "stepsPerUnit": STEPS_PER_UNIT,
            "list": listed.iter().map(|run| run_json(run, limit, axis)).collect::<Value>(),
        })
    }
}

/// What was guessed, and what was found that is no run.
fn remarks(found: &Maneuvers) -> String {
    let shown = found.warnings.iter().take(MAX_REMARKS);
    let mut items: String = shown.map(|warning| format!("<li>{}</li>", escape(warning))).collect();
    if let Some(more @ 1..) = found.warnings.len().checked_sub(MAX_REMARKS) {
        items +=
            &format!("<li>and {} more, which <code>canmill maneuvers</code> prints</li>", count(more as u64));
    }
    if items.is_empty() { items } else { format!("<ul class=note>{items}</ul>") }
}

/// Where the figures come from, as HTML.
fn introduction(found: &Maneuvers) -> String {
    let speed = escape(&found.speed);
    if found.runs.is_empty() {
        return format!("No run was found in {speed}.");
    }
    let mut text = match &found.distance {
        Some(distance) => format!("Speed from {speed}, distance from {}.", escape(distance)),
        None => format!("Speed from {speed}, distance integrated from that speed."),
    };
    if found.runs.iter().any(|run| run.dropout_s > 0.0) {
        text += " The curve of a run with a dropout is dashed.";
    }
    if found.runs.len() > MAX_RUNS {
        let all = count(found.runs.len() as u64);
        text += &format!(
            " These are the first {MAX_RUNS} of {all} runs; <code>canmill maneuvers</code> lists all."
        );
    }
    text + " This is no certified measurement."
}

fn table(runs: &[Maneuver], axis: TimeAxis) -> String {
    let rows = (1..).zip(runs).map(|(number, run)| {
        let start_s = axis.seconds(run.start_ns);
        vec![
            HtmlCell::Text(format!("{number} {}", run.kind.name())),
            HtmlCell::Zoom { start_s, length_s: axis.seconds(run.end_ns) - start_s },
            format!("{:.1}", run.from_kph).into(),
            format!("{:.1}", run.to_kph).into(),
            format!("{:.2}", run.duration_s).into(),
            format!("{:.2}", run.distance_m).into(),
            run.mfdd_mps2.map(|mfdd| format!("{mfdd:.2}")).unwrap_or_default().into(),
            estimated_text(run).into(),
        ]
    });
    let headings = [
        "Run",
        "#Start (s)",
        "#From (km/h)",
        "#To (km/h)",
        "#Time (s)",
        "#Distance (m)",
        "#MFDD (m/s²)",
        "Estimated",
    ];
    scrolling_table(&headings, LONG_LIST_BYTES, rows)
}

fn run_json(run: &Maneuver, limit: usize, axis: TimeAxis) -> Value {
    let points = || even_indices(run.curve.len(), limit).map(|index| &run.curve[index]);
    json!({
        "kind": run.kind.name(),
        "span": [axis.seconds(run.start_ns), axis.seconds(run.end_ns)],
        "hasDropout": run.dropout_s > 0.0,
        "distances": differences(&mut points().map(|point| point.distance_m * STEPS_PER_UNIT)),
        "speeds": differences(&mut points().map(|point| point.speed_kph * STEPS_PER_UNIT)),
    })
}
