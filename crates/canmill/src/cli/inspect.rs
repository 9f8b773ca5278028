//! `canmill inspect`.

use std::path::PathBuf;

use serde_json::Value;

use super::decode::describe_sources;
use super::sources::Sources;
use super::terminal::{self, Bar, count, counts, items, shown};
use super::wildcards;
use crate::{Decoder, LogTimes, Options, Result};

/// Show what is in a log: span, channels, IDs, rates, gaps, errors and devices
#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = "Examples:
  canmill inspect drive.blf
  canmill inspect drive.blf --dbc car.dbc --detect --json")]
pub struct Args {
    /// A log, or - for standard input
    log: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The zone of times that name none, as in ASC and BLF headers [default: UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<String>,
    /// How to read the times of a text log [default: its header and its values decide]
    #[arg(long, value_enum, value_name = "KIND")]
    log_times: Option<LogTimes>,
    #[command(flatten)]
    sources: Sources,
}

pub fn run(args: Args) -> Result<()> {
    let options = Options { timezone: args.timezone, log_times: args.log_times, ..args.sources.into() };
    let decoder = Decoder::new(&options)?;
    let log = wildcards::expand_to_one(args.log)?;
    let facts = crate::inspect::inspect(&decoder, &log, &Bar::new([log.as_path()].into_iter(), false))?;
    items(&facts["warnings"]).for_each(|warning| terminal::complain("warning", &shown(warning)));
    terminal::print(&if args.json { format!("{facts:#}\n") } else { terminal::printable(&describe(&facts)) })
}

fn describe(facts: &Value) -> String {
    let log = &facts["log"];
    let mut text = format!("{}: {}\n", shown(&log["path"]), shown(&log["format"]));
    text += &match log["duration_s"].as_f64() {
        Some(seconds) if log["clock"] == "absolute" => {
            format!("Span: {seconds:.3} s, from {} to {}\n", shown(&log["start"]), shown(&log["end"]))
        }
        Some(seconds) => format!("Span: {seconds:.3} s, with no wall clock\n"),
        None => "Span: the log has no times\n".into(),
    };
    text += &format!("Frames: {}; damaged {}\n", counts(&facts["frames"]), facts["damaged"]);
    for channel in items(&facts["channels"]) {
        let [frames, errors] = [("frames", "frame"), ("error_frames", "error frame")]
            .map(|(key, noun)| count(channel[key].as_u64().unwrap_or(0), noun));
        text += &format!("Channel {}: {frames}, {errors}\n", shown(&channel["name"]));
    }
    for (name, what) in [("Skipped", counts(&facts["skipped"])), ("Events", counts(&facts["events"]))] {
        text.extend((!what.is_empty()).then(|| format!("{name}: {what}\n")));
    }
    text += &match describe_sources(facts) {
        none if none.is_empty() => {
            "Sources: no built-in device was found; describe the IDs with --dbc, --device or --layout\n"
                .into()
        }
        sources => format!("Sources, with their rows:\n{sources}"),
    };
    let heading = [
        "channel",
        "ID",
        "frames",
        "remote",
        "length",
        "per second",
        "period ms",
        "jitter ms",
        "longest gap ms",
        "claimed by",
    ];
    let row = |id: &Value| {
        let time = |key: &str| id[key].as_f64().map_or("-".into(), |ms| format!("{ms:.3}"));
        let (least, most) = (shown(&id["min_length"]), shown(&id["max_length"]));
        vec![
            shown(&id["channel"]),
            shown(&id["id"]) + if id["extended"] == true { "x" } else { "" },
            shown(&id["count"]),
            shown(&id["remote"]),
            if least == most { least } else { format!("{least}-{most}") }
                + if id["fd"] == true { " FD" } else { "" },
            id["rate_hz"].as_f64().map_or("-".into(), |rate| format!("{rate:.1}")),
            time("period_ms"),
            time("jitter_ms"),
            time("longest_gap_ms"),
            id["source"].as_str().map_or("-".into(), |source| format!("{source}: {}", shown(&id["frame"]))),
        ]
    };
    let rows: Vec<_> =
        std::iter::once(heading.map(String::from).to_vec()).chain(items(&facts["ids"]).map(row)).collect();
    format!("{text}\n{}", terminal::table(&rows))
}
