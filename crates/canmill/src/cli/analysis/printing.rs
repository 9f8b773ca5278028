//! Braking and acceleration runs as text for the terminal.

use canmill_analysis::{LikeRuns, Spread, estimated_text, stamp_text};

use crate::cli::markdown;
use crate::wording::count;
use crate::{Maneuver, Maneuvers};

/// The name of each log, and its runs.
type Logs<'a> = [(&'a str, &'a Maneuvers)];

/// Each log's warnings. One that every log of a campaign gives is said once.
pub fn warnings(logs: &[(String, Maneuvers)], is_campaign: bool) -> Vec<String> {
    let mut lines = Vec::new();
    for (index, (name, found)) in logs.iter().enumerate() {
        for warning in &found.warnings {
            if is_campaign && !logs.iter().all(|(_, other)| other.warnings.contains(warning)) {
                lines.push(format!("{name}: {warning}"));
            } else if index == 0 {
                lines.push(warning.clone());
            }
        }
    }
    lines
}

/// A line for each pair of signals that was used.
pub fn signals(logs: &Logs) -> String {
    let mut lines: Vec<String> = Vec::new();
    for (_, found) in logs {
        let distance = found.distance.as_deref().unwrap_or("integrated from the speed");
        let line = format!("speed: {}; distance: {distance}\n", found.speed);
        if !lines.contains(&line) {
            lines.push(line);
        }
    }
    lines.concat()
}

pub fn runs(logs: &Logs, is_campaign: bool) -> String {
    let runs: Vec<(&str, &Maneuver)> =
        logs.iter().flat_map(|(name, found)| found.runs.iter().map(move |run| (*name, run))).collect();
    if runs.is_empty() {
        return "no runs\n".to_owned();
    }
    let heading =
        ["kind", "start (UTC)", "from_kph", "to_kph", "duration_s", "distance_m", "mfdd_mps2", "estimated"];
    if !is_campaign {
        return format!("\n{}", markdown::table(heading, runs.iter().map(|(_, run)| cells(run))));
    }
    let heading: [&str; 9] = with_first("log", heading);
    let rows = runs.iter().map(|(name, run)| with_first((*name).to_owned(), cells(run)));
    format!("\n{}", markdown::table(heading, rows))
}

fn cells(run: &Maneuver) -> [String; 8] {
    [
        run.kind.name().to_owned(),
        stamp_text(run.start_ns),
        format!("{:.1}", run.from_kph),
        format!("{:.1}", run.to_kph),
        format!("{:.3}", run.duration_s),
        format!("{:.2}", run.distance_m),
        run.mfdd_mps2.map(|mfdd| format!("{mfdd:.2}")).unwrap_or_default(),
        estimated_text(run),
    ]
}

fn with_first<T: Clone>(first: T, rest: [T; 8]) -> [T; 9] {
    std::array::from_fn(|index| if index == 0 { first.clone() } else { rest[index - 1].clone() })
}

/// The mean and spread of like runs, or nothing if no two are alike.
pub fn like_runs(logs: &Logs) -> String {
    let runs: Vec<&Maneuver> = logs.iter().flat_map(|(_, found)| &found.runs).collect();
    let groups = canmill_analysis::like_runs(&runs);
    if groups.len() == runs.len() {
        return String::new();
    }
    let heading = ["kind", "range", "runs", "top_kph", "duration_s", "distance_m", "mfdd_mps2"];
    let table = markdown::table(heading, groups.iter().map(group_cells));
    let left_out: usize = groups.iter().map(|group| group.left_out).sum();
    let note = if left_out > 0 {
        format!(", without {} with a dropout", count(left_out as u64, "run"))
    } else {
        String::new()
    };
    format!("\nLike runs, as mean ± standard deviation{note}:\n\n{table}")
}

fn group_cells(group: &LikeRuns) -> [String; 7] {
    let text = |spread: Option<Spread>, digits: usize| match spread {
        Some(Spread { mean, deviation: Some(deviation) }) => {
            format!("{mean:.digits$} ± {deviation:.digits$}")
        }
        Some(Spread { mean, .. }) => format!("{mean:.digits$}"),
        None => String::new(),
    };
    [
        group.kind.name().to_owned(),
        group.range.to_string(),
        group.count.to_string(),
        text(group.top_kph, 1),
        text(group.duration_s, 3),
        text(group.distance_m, 2),
        text(group.mfdd_mps2, 2),
    ]
}
