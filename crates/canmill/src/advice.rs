//! Warnings in words, with the command's options as their remedies.

use canmill_decode::{Outcome, Source, SourceOutcome, Warning};

use crate::config::Options;

pub fn in_words(warning: &Warning) -> String {
    match warning {
        Warning::Text(text) => text.clone(),
        Warning::PossibleDevice { evidence, device, replaces_given, others_detected } => {
            let action = if *replaces_given { "change its option to" } else { "add" };
            let keep = if *others_detected { " (with --detect, to keep the devices found)" } else { "" };
            format!(
                "perhaps a device, not decoded: {evidence}; to decode it, {action} --device {device}{keep}"
            )
        }
        Warning::IdKnownLate { source, id, channel, frames } => format!(
            "{source}: {frames} frames of ID {id} on channel {channel} are not decoded, since the ID was not \
             known to be the device's at the time; to decode them, give the device and the ID with --device"
        ),
        Warning::Protocol { finding, case, remedy } => {
            format!("{finding}; if {case}, give --protocol {}", remedy.name())
        }
        Warning::NoTimesToChooseBy => "the log has no times, so --from and --to are not applied".into(),
    }
}

/// What to try if the tables are not what the user hoped for.
pub fn about_tables(outcome: &Outcome, options: &Options) -> Vec<String> {
    let frames = &outcome.frames;
    let has_rows = outcome.sources.iter().any(|source| !source.tables.is_empty());
    let mut warnings = Vec::new();
    if outcome.cut > 0 {
        warnings
            .push(format!("{} frames are shorter than their layout; what they lack is null", outcome.cut));
    }
    if frames.read == 0 {
        warnings.push("the log holds no frames".into());
    } else if frames.decoded == 0 {
        let cause = if outcome.sources.iter().all(|source| matches!(*source.source, Source::Diagnostics)) {
            "no built-in device was found"
        } else {
            "check the IDs and channels"
        };
        warnings.push(format!(
            "nothing matched: {cause}. `canmill inspect` lists the log's IDs; \
             describe them with --dbc, --device or --layout"
        ));
    } else if has_rows {
        warnings.extend(silent_sources(outcome).map(|name| {
            format!(
                "{name}: no frame of the log matches it; check its IDs and channel with `canmill inspect`"
            )
        }));
    } else if options.leaves_something_out() {
        let advice = "nothing matched --signals, --from and --to; \
                      a glob must match all of source.table.column, like \"*.speed_mps\"";
        warnings.push(advice.into());
    }
    warnings
}

/// The names of the sources that claim no ID of the log.
fn silent_sources(outcome: &Outcome) -> impl Iterator<Item = &str> {
    let claimants: Vec<usize> =
        outcome.ids.iter().filter_map(|id| id.claim.as_ref()).map(|(source, _)| *source).collect();
    let is_silent = move |(index, source): &(usize, &SourceOutcome)| {
        let has_ids = !matches!(*source.source, Source::Diagnostics);
        has_ids && source.tables.is_empty() && !claimants.contains(index)
    };
    outcome.sources.iter().enumerate().filter(is_silent).map(|(_, source)| source.source.name())
}
