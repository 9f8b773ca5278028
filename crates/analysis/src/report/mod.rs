//! One HTML page of runs, plots, tracks and data quality.
//!
//! The tables of the page are plain HTML. The plots' data and plotly.js are compressed into it,
//! and the data gets what the rest leaves of the size budget.

mod axis;
mod details;
mod events;
mod faults;
mod html;
mod numbers;
mod overview;
mod plots;
mod runs;
mod senders;
mod statistics;
mod summary;
mod survey;
mod timing;
mod trace;
mod track;
mod values;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use self::axis::TimeAxis;
use self::events::EventList;
use self::runs::Runs;
use self::summary::ShownSummary;
use self::survey::Survey;
use crate::error::Error;
use crate::maneuvers::ManeuverOptions;
use crate::tables::Tables;
use crate::threads::in_pool;

/// The size budget of the page.
const MAX_BYTES: usize = 4_900_000;

const PAGE: &str = include_str!("../../assets/report.html");
const STYLE: &str = include_str!("../../assets/report.css");
const SCRIPT: &str = concat!(
    include_str!("../../assets/figures.js"),
    include_str!("../../assets/stack.js"),
    include_str!("../../assets/track.js"),
    include_str!("../../assets/signals.js"),
    include_str!("../../assets/runs.js"),
    include_str!("../../assets/report.js")
);
const PLOTLY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/plotly.js.gz"));
const PLOTLY_NOTICE: &str = include_str!(concat!(env!("OUT_DIR"), "/plotly-notice.txt"));

/// The options of [`report`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReportOptions {
    /// Globs on `source.table.column` for the plots and statistics; with none, every signal.
    pub signals: Vec<String>,
    /// The page's title; by default the log's file name.
    pub title: Option<String>,
    /// Which runs to list; by default the hard stops and the launches from rest.
    pub maneuvers: ManeuverOptions,
}

/// Makes the report: one HTML page of under 5 MB that needs no network.
pub fn report(tables: &dyn Tables, options: &ReportOptions) -> Result<String, Error> {
    in_pool(|| make_page(tables, options))
}

fn make_page(tables: &dyn Tables, options: &ReportOptions) -> Result<String, Error> {
    let summary = ShownSummary::new(tables.summary());
    let runs = Runs::find(tables, &options.maneuvers)?;
    let survey = Survey::new(tables, &summary, &options.signals, &runs)?;
    let events = EventList::read(tables)?;
    let event_times = events.kept.iter().filter_map(|event| event.time);
    let times: Vec<i64> = event_times.chain(survey.end_times.iter().copied()).collect();
    let axis = TimeAxis::covering(&times, summary.start_ns);
    let title = options.title.as_deref().or(summary.log_name).unwrap_or("CAN log");

    let mut slots = vec![
        ("title", html::escape(title)),
        ("overview", overview::html(&summary, &survey, &events, axis)),
        ("runs", runs.html(axis)),
        ("no-track", survey.tracks.note()),
        ("details", details::html(&summary, &survey, &events, axis)),
        ("version", env!("CARGO_PKG_VERSION").to_owned()),
        ("notice", html::escape(PLOTLY_NOTICE)),
        ("style", STYLE.to_owned()),
        ("script", SCRIPT.to_owned()),
        ("plotly", STANDARD.encode(PLOTLY)),
    ];
    let used = PAGE.len() + slots.iter().map(|(_, text)| text.len()).sum::<usize>();
    let plots = plots::encode(tables, &survey, &events, &runs, axis, MAX_BYTES.saturating_sub(used))?;
    slots.extend([("data", plots.data), ("note", plots.note)]);
    Ok(html::fill(PAGE, &slots))
}
