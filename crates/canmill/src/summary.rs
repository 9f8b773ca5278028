//! The content of `summary.json`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use canmill_decode::{Outcome, Source};
use canmill_layout::CanId;
use canmill_parser::{Clock, Report};
use serde_json::{Value, json};

use crate::config::time;
use crate::fingerprint::Fingerprint;
use crate::{Options, TimeUnit, input, paths};

/// The version of the output folder's format.
pub const FORMAT_VERSION: u64 = 1;

/// A recording that has been read to its end.
pub struct Recording {
    pub logs: Vec<PathBuf>,
    /// One for each log.
    pub reports: Vec<Report>,
    /// One for each log.
    pub fingerprints: Vec<Fingerprint>,
    pub outcome: Outcome,
}

/// Standard input and pipes have none.
fn absolute_path(log: &Path) -> Option<String> {
    // Some of Windows' virtual drives have no canonical paths.
    let path = log.canonicalize().or_else(|_| std::path::absolute(log)).ok()?;
    input::is_file(log).then(|| paths::ordinary(&path))
}

pub fn id_text(id: CanId) -> String {
    format!("0x{:03X}", id.number())
}

impl Recording {
    /// The warnings of the setup, the readers and the decoder.
    pub fn read_warnings(&self, setup: &[String]) -> Vec<String> {
        let logs = self.reports.iter().flat_map(|report| &report.warnings);
        let decoding = self.outcome.warnings.iter().map(crate::advice::in_words);
        setup.iter().chain(logs).cloned().chain(decoding).collect()
    }

    /// Those, and what to try if the tables are not what the user hoped for.
    fn warnings(&self, setup: &[String], options: &Options) -> Vec<String> {
        let mut warnings = self.read_warnings(setup);
        let (frames, sources) = (self.outcome.frames, &self.outcome.sources);
        if self.reports.len() > 1 && self.reports.iter().any(|report| report.clock != self.reports[0].clock) {
            warnings.push("some of the joined logs have a wall clock and some have none".into());
        }
        if frames.short > 0 {
            warnings.push(format!(
                "{} frames are shorter than their layout; what they lack is null",
                frames.short
            ));
        }
        if frames.read == 0 {
            warnings.push("the log holds no frames".into());
        } else if frames.decoded == 0 {
            let cause = if sources.is_empty() {
                "no built-in device was found"
            } else {
                "check the IDs and channels"
            };
            warnings.push(format!(
                "nothing matched: {cause}. `canmill inspect` lists the log's IDs; describe them with --dbc, --device or --layout"
            ));
        } else if sources.iter().any(|source| !source.tables.is_empty()) {
            let claims = |index| {
                self.outcome.ids.iter().any(|id| id.claim.as_ref().is_some_and(|claim| claim.0 == index))
            };
            let silent = sources
                .iter()
                .enumerate()
                .filter(|(index, _)| !claims(*index))
                .map(|(_, silent)| silent.source.name());
            warnings.extend(silent.map(|name| {
                format!(
                    "{name}: no frame of the log matches it; check its IDs and channel with `canmill inspect`"
                )
            }));
        } else if !options.signals.is_empty() || options.from.is_some() || options.to.is_some() {
            warnings.push("nothing matched --signals, --from and --to; a glob must match all of source.table.column, like \"*.speed_mps\"".into());
        }
        warnings
    }

    pub fn log(&self) -> Value {
        let text = |path: &PathBuf| path.to_string_lossy().into_owned();
        let clocks = || self.reports.iter().map(|report| report.clock);
        let clock = clocks().find(|clock| *clock != Clock::Absolute).unwrap_or(Clock::Absolute);
        let span = self.outcome.span;
        json!({
            "path": text(&self.logs[0]),
            "paths": self.logs.iter().map(text).collect::<Vec<_>>(),
            "absolute_path": absolute_path(&self.logs[0]),
            "fingerprints": self.fingerprints,
            "format": self.reports[0].format.name(),
            "clock": clock.name(),
            "start": span.map(|(start, _)| time::show(start)),
            "end": span.map(|(_, end)| time::show(end)),
            "duration_s": span.map(|(start, end)| time::seconds(start, end)),
        })
    }

    pub fn damaged(&self) -> u64 {
        self.reports.iter().map(|report| report.damaged).sum()
    }

    pub fn skipped(&self) -> BTreeMap<&str, u64> {
        let mut skipped = BTreeMap::new();
        for (kind, count) in self.reports.iter().flat_map(|report| &report.skipped) {
            *skipped.entry(kind.as_str()).or_default() += count;
        }
        skipped
    }

    pub fn sources(&self) -> Vec<Value> {
        let describe = |outcome: &canmill_decode::SourceOutcome| {
            let settings = match &*outcome.source {
                Source::Dbc { channels, .. } if !channels.is_empty() => json!({ "channels": channels }),
                _ => outcome.settings.clone().into(),
            };
            json!({
                "name": outcome.source.name(),
                "model": outcome.source.device().map(|device| &device.layout.model),
                "detected": outcome.evidence.is_some(),
                "evidence": outcome.evidence,
                "settings": settings,
                "tables": outcome.tables,
                "counters": outcome.counters,
            })
        };
        self.outcome.sources.iter().map(describe).collect()
    }

    /// It holds no time of its own making, so the same input gives the same summary.
    pub fn summary(&self, setup_warnings: &[String], options: &Options) -> Value {
        let unmatched = self.outcome.ids.iter().filter(|id| id.unmatched > 0).map(|id| {
            json!({ "channel": id.channel, "id": id_text(id.id), "extended": id.id.is_extended(), "count": id.unmatched })
        });
        json!({
            "format_version": FORMAT_VERSION,
            "generator": concat!("canmill ", env!("CARGO_PKG_VERSION")),
            "log": self.log(),
            "options": {
                "signals": options.signals,
                "from": options.from,
                "to": options.to,
                "labels": options.labels,
                "timezone": options.timezone.as_deref().unwrap_or("UTC"),
                "time_unit": if options.time_unit == TimeUnit::Us { "us" } else { "ns" },
            },
            "frames": self.outcome.frames,
            "damaged": self.damaged(),
            "skipped": self.skipped(),
            "sources": self.sources(),
            "events": self.outcome.events,
            "unmatched_ids": unmatched.collect::<Vec<_>>(),
            "warnings": self.warnings(setup_warnings, options),
        })
    }
}
