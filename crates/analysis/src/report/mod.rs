//! One HTML page of plots and data quality.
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
mod statistics;
mod summary;
mod survey;
mod timing;
mod trace;
mod values;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use self::axis::TimeAxis;
use self::events::EventList;
use self::summary::ShownSummary;
use self::survey::Survey;
use crate::error::Error;
use crate::tables::Tables;
use crate::threads::in_pool;

/// The size budget of the page.
const MAX_BYTES: usize = 4_900_000;

const PAGE: &str = include_str!("../../assets/report.html");
const STYLE: &str = include_str!("../../assets/report.css");
const SCRIPT: &str = concat!(include_str!("../../assets/figures.js"), include_str!("../../assets/report.js"));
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
}

/// Makes the report: one HTML page of under 5 MB that needs no network.
pub fn report(tables: &dyn Tables, options: &ReportOptions) -> Result<String, Error> {
    in_pool(|| make_page(tables, options))
}

fn make_page(tables: &dyn Tables, options: &ReportOptions) -> Result<String, Error> {
    let summary = ShownSummary::new(tables.summary());
    let survey = Survey::new(tables, &summary, &options.signals)?;
    let events = EventList::read(tables)?;
    let event_times = events.kept.iter().filter_map(|event| event.time);
    let times: Vec<i64> = event_times.chain(survey.end_times.iter().copied()).collect();
    let axis = TimeAxis::covering(&times, summary.start_ns);
    let title = options.title.as_deref().or(summary.log_name).unwrap_or("CAN log");

    let mut slots = vec![
        ("title", html::escape(title)),
        ("overview", overview::html(&summary, &survey, &events, axis)),
        ("details", details::html(&summary, &survey, &events, axis)),
        ("version", env!("CARGO_PKG_VERSION").to_owned()),
        ("notice", html::escape(PLOTLY_NOTICE)),
        ("style", STYLE.to_owned()),
        ("script", SCRIPT.to_owned()),
        ("plotly", STANDARD.encode(PLOTLY)),
    ];
    let used = PAGE.len() + slots.iter().map(|(_, text)| text.len()).sum::<usize>();
    let plots = plots::encode(tables, &survey, &events, axis, MAX_BYTES.saturating_sub(used))?;
    slots.extend([("data", plots.data), ("note", plots.note)]);
    Ok(html::fill(PAGE, &slots))
}
