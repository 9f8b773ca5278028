//! A recording's sources in words, as `decode` and `inspect` print them.

use canmill_decode::CounterOutcome;

use crate::summary::SourceSummary;
use crate::wording::{count, counts};

/// A source with more tables than this gets their number, not their names.
const MAX_NAMED_TABLES: usize = 6;

/// Each source, its rows, why it was detected, and its totals.
pub fn describe_sources(sources: &[SourceSummary]) -> String {
    sources.iter().map(describe_source).collect()
}

fn describe_source(source: &SourceSummary) -> String {
    let rows = match source.tables.len() {
        0 => "no rows".into(),
        1..=MAX_NAMED_TABLES => counts(&source.tables),
        many => format!("{} in {many} tables", count(source.tables.values().sum(), "row")),
    };
    let mut text = format!("  {}: {rows}\n", source.name);
    if let Some(evidence) = &source.evidence {
        text += &format!("    detected by {evidence}\n");
    }
    let unavailable: u64 = source.unavailable.values().flat_map(|table| table.values()).sum();
    if unavailable > 0 {
        text += &format!("    null for \"error\" or \"not available\": {}\n", count(unavailable, "value"));
    }
    for counter in &source.counters {
        let place = match source.counters.len() {
            1 => String::new(),
            _ => format!(" of {} on {}", counter.table, counter.channel),
        };
        text += &format!("    {}{place}: {}\n", counter.column, describe_total(counter).trim_end());
    }
    text
}

fn describe_total(counter: &CounterOutcome) -> String {
    match (counter.total, counter.uncertainty) {
        (Some(total), Some(uncertainty)) if total.is_finite() && uncertainty.is_finite() => {
            format!("{total} ± {uncertainty} {}", counter.unit)
        }
        _ => "unknown".into(),
    }
}
