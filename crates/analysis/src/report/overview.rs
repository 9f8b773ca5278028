//! What stands above the plots: the log, the headline figures and the warnings.

use super::axis::TimeAxis;
use super::events::EventList;
use super::html::{SHORT_LIST_BYTES, escape, table};
use super::numbers::{count, distance, duration, rate, seconds};
use super::summary::ShownSummary;
use super::survey::Survey;

/// Further distances are only in the table of sources.
const MAX_DISTANCE_TILES: usize = 4;

pub fn html(summary: &ShownSummary, survey: &Survey, events: &EventList, axis: TimeAxis) -> String {
    let length_s = Some(summary.duration_s.unwrap_or(axis.length_s())).filter(|length| *length > 0.0);
    let mut tiles = Vec::new();
    tiles.extend(length_s.map(|length| Tile::new("Duration", duration(length))));
    tiles.extend(distance_tiles(survey));
    tiles.extend(frames_tile(summary, length_s));
    tiles.extend(decoded_tile(summary));
    tiles.push(gaps_tile(survey));
    tiles.push(events_tile(events));
    tiles.extend(trouble_tile("Error frames", summary.error_frames));
    tiles.extend(trouble_tile("Damaged", summary.damaged));
    let tiles: String = tiles.iter().map(Tile::html).collect();

    let warnings = summary.warnings.iter().map(|warning| vec![warning.into()]);
    let warnings = table("warnings", "Warnings", &["Warning"], SHORT_LIST_BYTES, warnings);
    format!("<p class=note>{}</p><dl id=\"overview\">{tiles}</dl>\n{warnings}", subtitle(summary))
}

fn subtitle(summary: &ShownSummary) -> String {
    let mut facts = vec![escape(&summary.start), escape(&summary.log_format)];
    if summary.log_files > 1 {
        facts.push(format!("{} files", summary.log_files));
    }
    facts.retain(|fact| !fact.is_empty());
    facts.join(" · ")
}

/// One headline figure.
struct Tile {
    label: &'static str,
    figure: String,
    /// The small print below the figure.
    detail: String,
    /// Whether it is marked as bad news.
    alert: bool,
}

impl Tile {
    fn new(label: &'static str, figure: String) -> Self {
        Self { label, figure, detail: String::new(), alert: false }
    }

    fn html(&self) -> String {
        let Self { label, figure, detail, alert } = self;
        let class = if *alert { " class=alert" } else { "" };
        format!("<div{class}><dt>{label}</dt><dd>{figure}</dd><dd class=note>{}</dd></div>", escape(detail))
    }
}

fn distance_tiles(survey: &Survey) -> impl Iterator<Item = Tile> {
    let tiles = survey.tables.iter().filter_map(|table| {
        Some(Tile { detail: table.name.clone(), ..Tile::new("Distance", distance(table.distance_m?)) })
    });
    tiles.take(MAX_DISTANCE_TILES)
}

fn frames_tile(summary: &ShownSummary, length_s: Option<f64>) -> Option<Tile> {
    let read = summary.frames_read?;
    let detail = length_s.map(|length| rate(read as f64 / length)).unwrap_or_default();
    Some(Tile { detail, ..Tile::new("Frames", count(read)) })
}

fn decoded_tile(summary: &ShownSummary) -> Option<Tile> {
    let read = summary.frames_read.filter(|read| *read > 0)?;
    let decoded = summary.frames_decoded?;
    // Rounded down, so that 100% means all.
    let per_mille = (decoded as f64 * 1e3 / read as f64).floor();
    Some(Tile {
        label: "Decoded",
        figure: format!("{}%", per_mille / 10.0),
        detail: format!("{} frames", count(decoded)),
        alert: decoded == 0,
    })
}

fn gaps_tile(survey: &Survey) -> Tile {
    let timings = || survey.tables.iter().map(|table| &table.timing);
    let gaps: usize = timings().filter_map(|timing| timing.gap_count).sum();
    let longest_ns = timings().flat_map(|timing| &timing.gaps).map(|gap| gap.length_ns).max();
    // One dropout of the bus is a gap in every table, which the bare count would not show.
    let tables = timings().filter(|timing| !timing.gaps.is_empty()).count();
    let detail = match longest_ns.map(|length| duration(seconds(length))) {
        None => String::new(),
        Some(longest) if tables > 1 => format!("{} tables, longest {longest}", count(tables as u64)),
        Some(longest) => format!("longest {longest}"),
    };
    Tile { label: "Gaps", figure: count(gaps as u64), detail, alert: gaps > 0 }
}

fn events_tile(events: &EventList) -> Tile {
    let faults = events.faults();
    let detail = match faults {
        0 => String::new(),
        1 => "1 fault".to_owned(),
        _ => format!("{} faults", count(faults)),
    };
    Tile { label: "Events", figure: count(events.total()), detail, alert: faults > 0 }
}

/// A count that is shown only if it is not zero.
fn trouble_tile(label: &'static str, amount: Option<u64>) -> Option<Tile> {
    let amount = amount.filter(|amount| *amount > 0)?;
    Some(Tile { alert: true, ..Tile::new(label, count(amount)) })
}
