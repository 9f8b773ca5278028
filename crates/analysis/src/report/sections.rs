//! The parts of the page that are text and tables.

use std::cmp::Reverse;

use serde_json::Value;

use super::events::Events;
use super::html::{Cell, count, duration, escape, number, table};
use super::survey::{Span, Survey};

/// The most that a list may take of the page. Together they leave the plots over a megabyte.
const SHORT_LIST: usize = 40_000;
const LONG_LIST: usize = 220_000;
const STATISTICS_LIST: usize = 800_000;

/// The log's file name, whichever system wrote the path.
pub fn log_name(summary: &Value) -> &str {
    let name = summary["log"]["path"].as_str().and_then(|path| path.rsplit(['/', '\\']).next());
    name.filter(|name| !name.is_empty() && *name != "-").unwrap_or("CAN log")
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

fn amount(value: &Value) -> Cell {
    value.as_u64().map_or_else(|| text(value), count).into()
}

fn seconds(nanoseconds: u64) -> f64 {
    nanoseconds as f64 / 1e9
}

fn rate(per_second: f64) -> String {
    format!("{} /s", number(per_second, 4))
}

fn metres(distance: f64) -> String {
    if distance < 1e4 { format!("{} m", number(distance, 7)) } else { format!("{:.3} km", distance / 1e3) }
}

/// What stands above the plots: the log, the headline figures and the warnings.
pub fn overview(summary: &Value, survey: &Survey, events: &Events, span: Span) -> String {
    let (log, frames) = (&summary["log"], &summary["frames"]);
    let start = match log["clock"].as_str() {
        Some("relative") => "no wall clock".to_owned(),
        Some("none") => "no timestamps".to_owned(),
        _ => text(&log["start"]),
    };
    let parts = Some(items(&log["paths"]).count()).filter(|n| *n > 1).map(|n| format!("{n} files"));
    let facts = [start, text(&log["format"]), parts.unwrap_or_default()];
    let facts: Vec<_> = facts.iter().filter(|fact| !fact.is_empty()).map(|fact| escape(fact)).collect();

    let mut tiles = String::new();
    let mut tile = |label: &str, figure: String, detail: &str, alert: bool| {
        let class = if alert { " class=alert" } else { "" };
        tiles += &format!(
            "<div{class}><dt>{label}</dt><dd>{figure}</dd><dd class=note>{}</dd></div>",
            escape(detail)
        );
    };
    let length = log["duration_s"].as_f64().unwrap_or(span.seconds(span.end) - span.seconds(span.start));
    if length > 0.0 {
        tile("Duration", duration(length), "", false);
    }
    for (stream, distance) in survey.streams.iter().filter_map(|s| Some((s, s.distance?))).take(4) {
        tile("Distance", metres(distance), &stream.name, false);
    }
    if let Some(read) = frames["read"].as_u64() {
        tile(
            "Frames",
            count(read),
            &if length > 0.0 { rate(read as f64 / length) } else { String::new() },
            false,
        );
        if let Some(decoded) = frames["decoded"].as_u64().filter(|_| read > 0) {
            // Rounded down, so that 100% means all.
            let percent = (decoded as f64 * 1e3 / read as f64).floor() / 10.0;
            tile("Decoded", format!("{percent}%"), &format!("{} frames", count(decoded)), decoded == 0);
        }
    }
    let gaps: usize = survey.streams.iter().filter_map(|stream| stream.rhythm.gap_count).sum();
    let longest =
        survey.streams.iter().flat_map(|stream| &stream.rhythm.gaps).map(|(_, length)| *length).max();
    // One dropout of the bus is a gap in every table, which the bare count would not show.
    let tables = survey.streams.iter().filter(|stream| !stream.rhythm.gaps.is_empty()).count();
    let spread = if tables > 1 { format!("{} tables, ", count(tables as u64)) } else { String::new() };
    let longest = longest.map(|length| format!("{spread}longest {}", duration(seconds(length))));
    tile("Gaps", count(gaps as u64), &longest.unwrap_or_default(), gaps > 0);
    let faults: u64 = events.counts.iter().filter(|((_, kind), _)| kind == "fault_set").map(|(_, n)| n).sum();
    let detail = match faults {
        0 => String::new(),
        1 => "1 fault".to_owned(),
        _ => format!("{} faults", count(faults)),
    };
    tile("Events", count(events.total()), &detail, faults > 0);
    for (label, value) in [("Error frames", &frames["error"]), ("Damaged", &summary["damaged"])] {
        if let Some(amount) = value.as_u64().filter(|amount| *amount > 0) {
            tile(label, count(amount), "", true);
        }
    }

    let warnings = items(&summary["warnings"]).map(|warning| vec![text(warning).into()]);
    let warnings = table("warnings", "Warnings", &["Warning"], SHORT_LIST, warnings);
    format!("<p class=note>{}</p><dl id=\"overview\">{tiles}</dl>\n{warnings}", facts.join(" · "))
}

/// What stands below the plots.
pub fn details(summary: &Value, survey: &Survey, events: &Events, span: Span) -> String {
    let sections = [
        rates(survey),
        gaps(survey, span),
        event_tables(events, span),
        statistics(survey),
        sources(summary, survey),
        frames(summary),
    ];
    sections.concat()
}

fn rates(survey: &Survey) -> String {
    let rows = survey.streams.iter().map(|stream| {
        let rhythm = &stream.rhythm;
        let interval =
            |length: Option<u64>| length.map(|length| duration(seconds(length))).unwrap_or_default();
        let untold = if rhythm.period.is_some() { "irregular" } else { "" };
        vec![
            (&stream.name).into(),
            (&stream.channel).into(),
            count(stream.rows as u64).into(),
            rhythm.rate.map(rate).unwrap_or_default().into(),
            interval(rhythm.period).into(),
            interval(rhythm.longest).into(),
            rhythm.gap_count.map_or(untold.to_owned(), |gaps| count(gaps as u64)).into(),
        ]
    });
    let headings =
        ["Table", "Channel", "#Rows", "#Mean rate", "#Median interval", "#Longest interval", "#Gaps"];
    table("rates", "Rates", &headings, LONG_LIST, rows)
}

fn gaps(survey: &Survey, span: Span) -> String {
    let mut gaps: Vec<_> =
        survey.streams.iter().flat_map(|s| s.rhythm.gaps.iter().map(move |gap| (s, *gap))).collect();
    gaps.sort_by_key(|(_, (_, length))| Reverse(*length));
    let rows = gaps.into_iter().map(|(stream, (start, length))| {
        vec![
            Cell::Moment(span.seconds(start), seconds(length)),
            duration(seconds(length)).into(),
            (&stream.name).into(),
        ]
    });
    table("gaps", "Longest gaps", &["#From (s)", "#Length", "Table"], SHORT_LIST, rows)
}

fn event_tables(events: &Events, span: Span) -> String {
    let rows = events.kept.iter().map(|event| {
        let time = event.time.map_or("".into(), |time| Cell::Moment(span.seconds(time), 0.0));
        vec![time, (&event.source).into(), (&event.kind).into(), (&event.detail).into()]
    });
    let headings = ["#Time (s)", "Source", "Kind", "Detail"];
    let (kept, total) = (events.kept.len() as u64, events.total());
    if kept == total {
        return table("events", "Events", &headings, LONG_LIST, rows);
    }
    let title = format!("Events: the first of each kind, {} of {}", count(kept), count(total));
    let counts =
        events.counts.iter().map(|((source, kind), n)| vec![source.into(), kind.into(), count(*n).into()]);
    table("events", &title, &headings, LONG_LIST, rows)
        + &table("event-counts", "All events by kind", &["Source", "Kind", "#Count"], SHORT_LIST, counts)
}

fn statistics(survey: &Survey) -> String {
    let rows = survey.signals.iter().map(|signal| {
        let figures = &signal.statistics;
        let figure = |value: Option<f64>| value.map(|value| number(value, 6)).unwrap_or_default().into();
        let (low, high) = figures.range.clone().unwrap_or_default();
        // Values that cancel out leave only the sum's rounding error.
        let is_noise = |mean: f64| {
            figures.deviation.is_some_and(|spread| spread.is_finite() && mean.abs() < spread * 1e-12)
        };
        let name = signal.name.clone();
        vec![
            if signal.comment.is_empty() { name.into() } else { Cell::Noted(name, signal.comment.clone()) },
            (&signal.unit).into(),
            match figures.not_finite as u64 {
                0 => count(figures.samples as u64).into(),
                some => format!("{} ({} not finite)", count(figures.samples as u64), count(some)).into(),
            },
            low.into(),
            high.into(),
            figure(figures.mean.map(|mean| if is_noise(mean) { 0.0 } else { mean })),
            figure(figures.median),
            figure(figures.deviation),
        ]
    });
    let headings =
        ["Signal", "Unit", "#Samples", "#Minimum", "#Maximum", "#Mean", "#Median", "#Std. deviation"];
    table("statistics", "Signals", &headings, STATISTICS_LIST, rows)
}

fn sources(summary: &Value, survey: &Survey) -> String {
    let rows = items(&summary["sources"]).map(|source| {
        let name = text(&source["name"]);
        let settings: Vec<_> =
            entries(&source["settings"]).map(|(key, value)| format!("{key}={}", text(value))).collect();
        let distances: Vec<_> = survey
            .streams
            .iter()
            .filter(|s| s.source == name)
            .filter_map(|s| s.distance)
            .map(metres)
            .collect();
        let detected = match (source["detected"].as_bool(), source["evidence"].as_str()) {
            (Some(true), evidence) => evidence.unwrap_or("yes"),
            _ => "",
        };
        let model = source["model"].as_str().unwrap_or("DBC file");
        vec![
            name.into(),
            model.into(),
            settings.join(", ").into(),
            detected.into(),
            distances.join(", ").into(),
        ]
    });
    table("sources", "Sources", &["Source", "Model", "Settings", "Detected", "#Distance"], SHORT_LIST, rows)
}

fn frames(summary: &Value) -> String {
    let mut unmatched: Vec<_> = items(&summary["unmatched_ids"]).collect();
    unmatched.sort_by_key(|id| Reverse(id["count"].as_u64()));
    let unmatched = unmatched.into_iter().map(|id| {
        let format = if id["extended"] == true { "extended" } else { "standard" };
        vec![text(&id["id"]).into(), format.into(), text(&id["channel"]).into(), amount(&id["count"])]
    });
    let counted = entries(&summary["frames"]).map(|(kind, n)| vec![kind.into(), amount(n)]);
    let skipped =
        entries(&summary["skipped"]).map(|(kind, n)| vec![format!("skipped: {kind}").into(), amount(n)]);
    format!(
        "<div class=pair>{}{}</div>",
        table("frames", "Frames", &["Kind", "#Count"], SHORT_LIST, counted.chain(skipped)),
        table("unmatched", "Unmatched IDs", &["ID", "Format", "Channel", "#Frames"], SHORT_LIST, unmatched),
    )
}
