//! The tables below the plots.

use std::cmp::Reverse;

use canmill_frame::SortSeldom;

use super::axis::TimeAxis;
use super::events::EventList;
use super::faults;
use super::html::{HtmlCell, LONG_LIST_BYTES, SHORT_LIST_BYTES, STATISTICS_BYTES, table};
use super::numbers::{count, distance, duration, number, rate, seconds};
use super::summary::ShownSummary;
use super::survey::{SignalFacts, Survey};

/// The significant digits of a mean, a median or a standard deviation.
const STATISTICS_DIGITS: usize = 6;

pub fn html(summary: &ShownSummary, survey: &Survey, events: &EventList, axis: TimeAxis) -> String {
    let sections = [
        faults::html(&survey.faults, axis),
        rates(survey),
        gaps(survey, axis),
        event_tables(events, axis),
        statistics(survey),
        sources(summary, survey),
        format!("<div class=pair>{}{}</div>", frames(summary), unmatched_ids(summary)),
    ];
    sections.concat()
}

/// A cell that is empty if there is no value.
fn optional<T>(value: Option<T>, show: impl Fn(T) -> String) -> HtmlCell {
    HtmlCell::Text(value.map(show).unwrap_or_default())
}

fn interval(nanoseconds: u64) -> String {
    duration(seconds(nanoseconds))
}

fn rates(survey: &Survey) -> String {
    let rows = survey.tables.iter().map(|facts| {
        let timing = &facts.timing;
        let gaps = match timing.gap_count {
            Some(gaps) => count(gaps as u64),
            None if timing.median_interval_ns.is_some() => "irregular".to_owned(),
            None => String::new(),
        };
        vec![
            (&facts.name).into(),
            (&facts.channel).into(),
            count(facts.rows as u64).into(),
            optional(timing.rate, rate),
            optional(timing.median_interval_ns, interval),
            optional(timing.longest_interval_ns, interval),
            gaps.into(),
        ]
    });
    let headings =
        ["Table", "Channel", "#Rows", "#Mean rate", "#Median interval", "#Longest interval", "#Gaps"];
    table("rates", "Rates", &headings, LONG_LIST_BYTES, rows)
}

fn gaps(survey: &Survey, axis: TimeAxis) -> String {
    let mut gaps = Vec::new();
    for facts in &survey.tables {
        gaps.extend(facts.timing.gaps.iter().map(|gap| (&facts.name, gap)));
    }
    gaps.sort_seldom_by_key(|(_, gap)| Reverse(gap.length_ns));
    let rows = gaps.into_iter().map(|(table_name, gap)| {
        let start = HtmlCell::Zoom { start_s: axis.seconds(gap.start), length_s: seconds(gap.length_ns) };
        vec![start, interval(gap.length_ns).into(), table_name.into()]
    });
    table("gaps", "Longest gaps", &["#From (s)", "#Length", "Table"], SHORT_LIST_BYTES, rows)
}

/// The events, and their counts by kind if some are left out.
fn event_tables(events: &EventList, axis: TimeAxis) -> String {
    let rows = events.kept.iter().map(|event| {
        let zoom = |time| HtmlCell::Zoom { start_s: axis.seconds(time), length_s: 0.0 };
        let time = event.time.map_or("".into(), zoom);
        vec![time, (&event.source).into(), (&event.kind).into(), (&event.detail).into()]
    });
    let headings = ["#Time (s)", "Source", "Kind", "Detail"];
    let kept = events.kept.len() as u64;
    if kept == events.total() {
        return table("events", "Events", &headings, LONG_LIST_BYTES, rows);
    }
    let title = format!("Events: the first of each kind, {} of {}", count(kept), count(events.total()));
    let listed = table("events", &title, &headings, LONG_LIST_BYTES, rows);

    let counts =
        events.counts.iter().map(|((source, kind), n)| vec![source.into(), kind.into(), count(*n).into()]);
    let headings = ["Source", "Kind", "#Count"];
    listed + &table("event-counts", "All events by kind", &headings, SHORT_LIST_BYTES, counts)
}

fn statistics(survey: &Survey) -> String {
    let headings =
        ["Signal", "Unit", "#Samples", "#Minimum", "#Maximum", "#Mean", "#Median", "#Std. deviation"];
    table("statistics", "Signals", &headings, STATISTICS_BYTES, survey.signals.iter().map(statistics_row))
}

fn statistics_row(signal: &SignalFacts) -> Vec<HtmlCell> {
    let statistics = &signal.statistics;
    let name = if signal.comment.is_empty() {
        HtmlCell::Text(signal.name.clone())
    } else {
        HtmlCell::WithTooltip { text: signal.name.clone(), tooltip: signal.comment.clone() }
    };
    let mut samples = count(statistics.samples as u64);
    if statistics.not_finite > 0 {
        samples += &format!(" ({} not finite)", count(statistics.not_finite as u64));
    }
    let (minimum, maximum) = statistics.range.clone().unwrap_or_default();
    let figure = |value| optional(value, |value| number(value, STATISTICS_DIGITS));
    vec![
        name,
        (&signal.unit).into(),
        samples.into(),
        minimum.into(),
        maximum.into(),
        figure(statistics.mean),
        figure(statistics.median),
        figure(statistics.deviation),
    ]
}

fn sources(summary: &ShownSummary, survey: &Survey) -> String {
    let rows = summary.sources.iter().map(|source| {
        let tables = survey.tables.iter().filter(|facts| facts.source == source.name);
        let distances: Vec<String> = tables.filter_map(|facts| facts.distance_m).map(distance).collect();
        let model =
            source.model.unwrap_or(if summary.is_diagnostics(&source.name) { "" } else { "DBC file" });
        vec![
            (&source.name).into(),
            model.into(),
            source.settings.join(", ").into(),
            source.evidence.unwrap_or_default().into(),
            distances.join(", ").into(),
        ]
    });
    let headings = ["Source", "Model", "Settings", "Detected", "#Distance"];
    table("sources", "Sources", &headings, SHORT_LIST_BYTES, rows)
}

fn frames(summary: &ShownSummary) -> String {
    let rows = summary.counts.iter().map(|kind| vec![(&kind.label).into(), optional(kind.count, count)]);
    table("frames", "Frames", &["Kind", "#Count"], SHORT_LIST_BYTES, rows)
}

fn unmatched_ids(summary: &ShownSummary) -> String {
    let mut ids: Vec<_> = summary.unmatched_ids.iter().collect();
    ids.sort_seldom_by_key(|id| Reverse(id.frames));
    let rows = ids.into_iter().map(|id| {
        let format = if id.extended { "extended" } else { "standard" };
        vec![(&id.id).into(), format.into(), (&id.channel).into(), optional(id.frames, count)]
    });
    table("unmatched", "Unmatched IDs", &["ID", "Format", "Channel", "#Frames"], SHORT_LIST_BYTES, rows)
}
