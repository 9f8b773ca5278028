//! `canmill inspect`.

use std::path::PathBuf;

use canmill_decode::FrameCounts;

use super::account::describe_sources;
use super::bar::Bar;
use super::reading::ClockArgs;
use super::sources::SourceArgs;
use super::{markdown, terminal, wildcards};
use crate::inspect::{InspectedId, InspectedTransport, Inspection, inspect};
use crate::summary::LogSummary;
use crate::wording::{count, counts};
use crate::{Decoder, Result};

/// Stands in a cell that has no value.
const NO_VALUE: &str = "-";

const ID_HEADING: [&str; 10] = [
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

const TRANSPORT_HEADING: [&str; 7] =
    ["channel", "transport", "ID", "PGN", "messages", "incomplete", "length"];

/// Show what is in a log: span, channels, IDs, rates, gaps, errors, devices and transport protocols
#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = "Examples:
  canmill inspect drive.blf
  canmill inspect drive.blf --dbc car.dbc --detect --json")]
pub struct InspectArgs {
    /// A log, or - for standard input
    log: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    clock: ClockArgs,
    #[command(flatten)]
    sources: SourceArgs,
}

pub fn run(args: InspectArgs) -> Result<()> {
    let decoder = Decoder::with_survey(&args.clock.add_to(args.sources.into_options()))?;
    let log = wildcards::expand_to_one(args.log)?;
    let inspection = inspect(&decoder, &log, &Bar::new([log.as_path()], false))?;
    inspection.warnings.iter().for_each(terminal::warning);
    if args.json { terminal::print_json(&inspection) } else { terminal::print(&describe(&inspection)) }
}

fn describe(inspection: &Inspection) -> String {
    let log = &inspection.log;
    let mut text = format!("{}: {}\n", log.path, log.format);
    text += &format!("Span: {}\n", describe_span(log));
    text += &format!("Frames: {}; damaged {}\n", describe_frames(&inspection.frames), inspection.damaged);
    for channel in &inspection.channels {
        let frames = count(channel.frames, "frame");
        let errors = count(channel.error_frames, "error frame");
        text += &format!("Channel {}: {frames}, {errors}\n", channel.name);
    }
    if !inspection.skipped.is_empty() {
        text += &format!("Skipped: {}\n", counts(&inspection.skipped));
    }
    if !inspection.events.is_empty() {
        text += &format!("Events: {}\n", counts(&inspection.events));
    }
    if inspection.sources.is_empty() {
        text += "Sources: no built-in device was found; describe the IDs with --dbc, --device or --layout\n";
    } else {
        text += &format!("Sources, with their rows:\n{}", describe_sources(&inspection.sources));
    }
    text += "\n";
    text += &markdown::long_table(ID_HEADING, inspection.ids.iter().map(|id| id_row(&id)));
    if !inspection.transports.is_empty() {
        let rows = inspection.transports.iter().map(transport_row);
        text += &format!("\n{}", markdown::table(TRANSPORT_HEADING, rows));
    }
    text
}

fn number(value: Option<u32>) -> String {
    value.map_or(NO_VALUE.into(), |value| value.to_string())
}

fn marked_id(id: &str, extended: bool) -> String {
    format!("{id}{}", if extended { "x" } else { "" })
}

fn lengths(shortest: Option<usize>, longest: Option<usize>) -> String {
    match shortest.zip(longest) {
        Some((least, most)) if least == most => least.to_string(),
        Some((least, most)) => format!("{least}-{most}"),
        None => NO_VALUE.into(),
    }
}

fn transport_row(transport: &InspectedTransport) -> [String; 7] {
    [
        transport.channel.clone(),
        transport.protocol.into(),
        transport.id.as_ref().map_or(NO_VALUE.into(), |id| marked_id(id, transport.extended)),
        number(transport.j1939.pgn),
        transport.messages.to_string(),
        transport.incomplete.to_string(),
        lengths(transport.min_length, transport.max_length),
    ]
}

fn describe_span(log: &LogSummary) -> String {
    match (log.duration_s, &log.start, &log.end) {
        (Some(seconds), Some(start), Some(end)) if log.has_wall_clock() => {
            format!("{seconds:.3} s, from {start} to {end}")
        }
        (Some(seconds), ..) => format!("{seconds:.3} s, with no wall clock"),
        (None, ..) => "the log has no times".into(),
    }
}

fn describe_frames(frames: &FrameCounts) -> String {
    let FrameCounts { read, decoded, unmatched, remote, error, short, duplicate } = frames;
    counts([
        ("read", read),
        ("decoded", decoded),
        ("unmatched", unmatched),
        ("remote", remote),
        ("error", error),
        ("short", short),
        ("duplicate", duplicate),
    ])
}

fn id_row(id: &InspectedId) -> [String; 10] {
    let milliseconds = |time: Option<f64>| time.map_or(NO_VALUE.into(), |ms| format!("{ms:.3}"));
    let fd_mark = if id.fd { " FD" } else { "" };
    let claim = id.source.as_ref().zip(id.frame.as_ref());
    let claim = claim.map_or(NO_VALUE.into(), |(source, frame)| format!("{source}: {frame}"));
    let pgn = id.j1939.pgn.map(|pgn| format!(" (PGN {pgn})")).unwrap_or_default();
    [
        id.channel.clone(),
        marked_id(&id.id, id.extended),
        id.count.to_string(),
        id.remote.to_string(),
        lengths(id.min_length, id.max_length) + fd_mark,
        id.rate_hz.map_or(NO_VALUE.into(), |rate| format!("{rate:.1}")),
        milliseconds(id.period_ms),
        milliseconds(id.jitter_ms),
        milliseconds(id.longest_gap_ms),
        claim + &pgn,
    ]
}
