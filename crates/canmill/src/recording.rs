//! A recording that has been read to its end, and its summary.

use std::collections::BTreeMap;
use std::path::Path;

use canmill_decode::{IdOutcome, Outcome, Source, SourceOutcome};
use canmill_parser::{Clock, Report};
use serde_json::Map;

use crate::config::{Options, time};
use crate::input::{self, FinishedLog};
use crate::summary::{
    FORMAT_VERSION, GENERATOR, LogSummary, OptionsSummary, SourceSummary, Summary, UnmatchedId, id_text,
    physical_value_tables,
};
use crate::{advice, paths};

pub struct Recording {
    /// At least one.
    pub parts: Vec<FinishedLog>,
    pub outcome: Outcome,
}

impl Recording {
    /// `setup_warnings` are those about the DBC files and the search of folders.
    pub fn summary(&self, setup_warnings: &[String], options: &Options) -> Summary {
        let mut warnings = self.reading_warnings(setup_warnings);
        if self.mixes_clocks() {
            warnings.push("some of the joined logs have a wall clock and some have none".into());
        }
        warnings.extend(advice::about_tables(&self.outcome, options));
        Summary {
            format_version: FORMAT_VERSION,
            generator: GENERATOR,
            log: self.log(),
            options: summarise_options(options),
            frames: self.outcome.frames,
            damaged: self.damaged(),
            skipped: self.skipped(),
            sources: self.sources(),
            events: self.outcome.events.clone(),
            unmatched_ids: self.outcome.ids.iter().filter_map(summarise_unmatched).collect(),
            warnings,
            files: None,
            checksums: None,
        }
    }

    /// The warnings of the setup, the readers and the decoder, in that order.
    pub fn reading_warnings(&self, setup_warnings: &[String]) -> Vec<String> {
        let mut warnings = setup_warnings.to_vec();
        warnings.extend(self.reports().flat_map(|report| &report.warnings).cloned());
        warnings.extend(self.outcome.warnings.iter().map(advice::in_words));
        warnings
    }

    pub fn log(&self) -> LogSummary {
        let first = &self.parts[0];
        let as_given = |part: &FinishedLog| part.path.to_string_lossy().into_owned();
        let span = self.outcome.span;
        LogSummary {
            path: as_given(first),
            paths: self.parts.iter().map(as_given).collect(),
            absolute_path: absolute_path(&first.path),
            fingerprints: self.parts.iter().map(|part| part.fingerprint.clone()).collect(),
            format: first.report.format.name().into(),
            clock: self.clock().name().into(),
            start: span.map(|(start, _)| time::show(start)),
            end: span.map(|(_, end)| time::show(end)),
            duration_s: span.map(|(start, end)| time::seconds(start, end)),
        }
    }

    pub fn damaged(&self) -> u64 {
        self.reports().map(|report| report.damaged).sum()
    }

    pub fn skipped(&self) -> BTreeMap<String, u64> {
        let mut skipped = BTreeMap::new();
        for (kind, count) in self.reports().flat_map(|report| &report.skipped) {
            *skipped.entry(kind.clone()).or_default() += count;
        }
        skipped
    }

    pub fn sources(&self) -> Vec<SourceSummary> {
        self.outcome.sources.iter().map(summarise_source).collect()
    }

    fn reports(&self) -> impl Iterator<Item = &Report> {
        self.parts.iter().map(|part| &part.report)
    }

    /// A recording has a wall clock only if every part has.
    fn clock(&self) -> Clock {
        self.reports()
            .map(|report| report.clock)
            .find(|clock| *clock != Clock::Absolute)
            .unwrap_or(Clock::Absolute)
    }

    fn mixes_clocks(&self) -> bool {
        self.reports().any(|report| report.clock != self.parts[0].report.clock)
    }
}

/// Standard input and pipes have none.
fn absolute_path(log: &Path) -> Option<String> {
    // Some of Windows' virtual drives have no canonical paths.
    let path = log.canonicalize().or_else(|_| std::path::absolute(log)).ok()?;
    input::is_file(log).then(|| paths::ordinary(&path))
}

fn summarise_options(options: &Options) -> OptionsSummary {
    OptionsSummary {
        signals: options.signals.clone(),
        from: options.from.clone(),
        to: options.to.clone(),
        labels: options.labels,
        keep_unavailable: options.keep_unavailable,
        diagnostics: options.diagnostics,
        timezone: options.timezone.as_deref().unwrap_or("UTC").into(),
        time_unit: options.time_unit.name().into(),
        format: None,
    }
}

fn summarise_source(outcome: &SourceOutcome) -> SourceSummary {
    let settings = match &*outcome.source {
        Source::Dbc { channels, .. } if !channels.is_empty() => {
            Map::from_iter([("channels".into(), channels.clone().into())])
        }
        _ => outcome.settings.clone(),
    };
    SourceSummary {
        name: outcome.source.name().into(),
        model: outcome.source.device().map(|device| device.layout.model.clone()),
        detected: outcome.evidence.is_some(),
        evidence: outcome.evidence.clone(),
        settings,
        tables: outcome.tables.clone(),
        counters: outcome.counters.clone(),
        unavailable: count_unavailable(outcome),
        physical_value_tables: physical_value_tables(outcome),
        files: None,
        columns: None,
    }
}

/// The counts are final once the columns of all chunks have been made.
fn count_unavailable(outcome: &SourceOutcome) -> BTreeMap<String, BTreeMap<String, u64>> {
    let mut tables: BTreeMap<_, BTreeMap<_, _>> = BTreeMap::new();
    for table in &outcome.unavailable {
        for (column, count) in table.by_column() {
            tables.entry(table.table().into()).or_default().insert(column.into(), count);
        }
    }
    tables
}

/// `None` if all frames of the ID were claimed.
fn summarise_unmatched(outcome: &IdOutcome) -> Option<UnmatchedId> {
    (outcome.unmatched > 0).then(|| UnmatchedId {
        channel: outcome.channel.clone(),
        id: id_text(outcome.id),
        extended: outcome.id.is_extended(),
        count: outcome.unmatched,
    })
}
