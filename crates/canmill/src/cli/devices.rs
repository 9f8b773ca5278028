//! `canmill devices`. Its output is Markdown, and the device pages in `docs/` hold it as it is.

use std::path::PathBuf;

use canmill_decode::builtin;
use canmill_decode::{Setup, Source};
use canmill_layout::{Bits, ByteOrder, Device, Encoding, FrameId, FrameLayout, Layout, Sender, Signal};

use super::terminal::{self, shown, table};
use crate::config::Catalog;
use crate::run::describe_columns;
use crate::{Error, Result};

/// List the built-in models, or show one model's settings, frames and columns
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  canmill devices
  canmill devices correvit-s
  canmill devices "temposonics-c207,magnets=3,resolution_um=5"
  canmill devices --layout wheel.toml"#)]
pub struct Args {
    /// A model, with any settings
    #[arg(value_name = "MODEL[,KEY=VALUE...]")]
    model: Option<String>,
    /// A device model of your own, which is checked and shown
    #[arg(long, value_name = "FILE.toml")]
    layout: Vec<PathBuf>,
}

fn rows<const N: usize>(heading: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    table(&std::iter::once(heading.map(String::from)).chain(rows).map(Vec::from).collect::<Vec<_>>())
}

pub fn run(args: Args) -> Result<()> {
    let catalog = Catalog::of_models(&args.layout)?;
    let text = match (&args.model, &catalog.models[..]) {
        (Some(text), _) if text.contains(',') => describe(&catalog.parse_device(text)?.layout)?,
        (Some(name), _) => describe(catalog.model(name)?)?,
        (None, []) => {
            rows(["model", "device"], builtin::all().map(|model| [model.model.clone(), model.title.clone()]))
        }
        (None, models) => models.iter().map(describe).collect::<Result<Vec<_>>>()?.join("\n"),
    };
    terminal::print(&terminal::printable(&text))
}

fn describe(layout: &Layout) -> Result<String> {
    let mut text = format!("## {}\n\n", layout.model);
    let aliases = (!layout.aliases.is_empty()).then(|| format!("Also named {}", layout.aliases.join(", ")));
    let baudrate =
        layout.baudrate.map(|rate| format!("Factory bit rate: {} kbit/s", f64::from(rate) / 1000.0));
    let facts = [Some(layout.title.clone()).filter(|title| !title.is_empty()), aliases, baudrate]
        .into_iter()
        .flatten();
    text += &facts.map(|fact| fact + ".").collect::<Vec<_>>().join(" ");
    text += "\n\n### Settings\n\n";
    text += &rows(
        ["setting", "default", "meaning"],
        layout.settings().into_iter().map(|s| [s.name, s.default, s.comment]),
    );
    text += "\n### Frames\n\n";
    text += &rows(
        ["frame", "ID", "bytes", "sender", "meaning"],
        layout.frames.iter().map(|frame| frame_row(layout, frame)),
    );

    let ids = vec![None; layout.ids.len()];
    let device = Device {
        name: layout.model.clone(),
        layout: layout.clone(),
        ids,
        channel: None,
        settings: Default::default(),
        repeats: Default::default(),
    };
    for info in Setup::new(vec![Source::Device(device)], Default::default()).map_err(Error::usage)?.tables(0)
    {
        let (columns, spec) =
            (describe_columns(&info.schema), layout.table(&info.name).map(|index| &layout.tables[index]));
        let planned = spec.map(|spec| layout.columns(spec)).unwrap_or_default();
        let row = |column: &serde_json::Value| {
            let (name, metadata) = (shown(&column["name"]), &column["metadata"]);
            let feeds = planned
                .iter()
                .filter(|own| own.name == name && own.origin == canmill_layout::Origin::Value)
                .flat_map(|own| &own.feeds);
            let mut places: Vec<_> = feeds
                .map(|&feed| (&layout.frames[feed.frame], layout.signal(feed)))
                .map(|(frame, signal)| {
                    format!("{} {}{}", frame.name, place(signal), condition(frame, signal))
                })
                .collect();
            places.dedup();
            let places =
                if places.len() > 2 { format!("{} and others", places[0]) } else { places.join("; ") };
            let entry = |key: &str| metadata[key].as_str().unwrap_or_default().to_owned();
            [name, shown(&column["type"]), entry("unit"), places, entry("comment")]
        };
        text += &format!("\n### Table `{}`\n\n{}\n\n", info.name, info.comment);
        text += &rows(
            ["column", "type", "unit", "frame and bytes", "meaning"],
            terminal::items(&columns).skip(2).map(row),
        );
    }

    let mut codes: Vec<[String; 2]> = Vec::new();
    let signals =
        layout.frames.iter().flat_map(|frame| frame.signals.iter().map(move |signal| (frame, signal)));
    for (frame, signal) in signals.filter(|(_, signal)| !signal.values.is_empty()) {
        let entry = |(raw, name): (&i128, &String)| {
            if *raw < 10 { format!("{raw}: {name}") } else { format!("{raw} ({raw:#04X}): {name}") }
        };
        let values = signal.values.iter().map(entry).collect::<Vec<_>>().join("; ");
        if !codes.iter().any(|[_, known]| *known == values) {
            let mut namesakes = layout
                .frames
                .iter()
                .flat_map(|frame| &frame.signals)
                .filter(|other| other.name == signal.name);
            let ambiguous = namesakes.any(|other| other.values != signal.values);
            codes.push([
                if ambiguous { format!("{}.{}", frame.name, signal.name) } else { signal.name.clone() },
                values,
            ]);
        }
    }
    text.extend((!codes.is_empty()).then(|| format!("\n### Codes\n\n{}", rows(["signal", "values"], codes))));
    Ok(text)
}

fn frame_row(layout: &Layout, frame: &FrameLayout) -> [String; 5] {
    let id = match frame.id {
        FrameId::Fixed(id) | FrameId::J1939(id) => id.to_string(),
        FrameId::Setting { index, offset: 0 } => layout.ids[index].name.clone(),
        FrameId::Setting { index, offset } => format!("{} + {offset}", layout.ids[index].name),
    };
    let sender = if frame.sender == Sender::Host { "host" } else { "device" };
    [frame.name.clone(), id, frame.length.to_string(), sender.into(), frame.comment.clone()]
}

/// Such as ` if block = 2`, for a multiplexed signal.
fn condition(frame: &FrameLayout, signal: &Signal) -> String {
    let Some(when) = &signal.when else { return String::new() };
    let code = |raw: &u64| if *raw < 16 { raw.to_string() } else { format!("{raw:#X}") };
    let values = when.values.iter().map(|range| match (code(range.start()), code(range.end())) {
        (first, last) if first == last => first,
        (first, last) => format!("{first}-{last}"),
    });
    format!(" if {} = {}", frame.signals[when.selector].name, values.collect::<Vec<_>>().join(", "))
}

/// Such as `2-3 signed x0.01`, or `6 bit 1`.
fn place(signal: &Signal) -> String {
    let bits = |bits: Bits| {
        let (first, last) = (bits.shift, bits.shift + bits.len - 1);
        let order = if bits.order == ByteOrder::Big { " big-endian" } else { "" };
        let bytes = if bits.span() == 1 {
            bits.byte.to_string()
        } else {
            format!("{}-{}{order}", bits.byte, bits.end() - 1)
        };
        match bits.len {
            1 => format!("{bytes} bit {first}"),
            _ if first == 0 && bits.len.is_multiple_of(8) => bytes,
            _ => format!("{bytes} bits {first}-{last}"),
        }
    };
    let mut text = bits(signal.bits);
    text.extend(signal.high.map(|high| format!(" and {}", bits(high))));
    text.extend((signal.encoding == Encoding::Signed).then_some(" signed"));
    text.extend((signal.scale != 1.0).then(|| format!(" x{}", signal.scale)));
    text.extend((signal.offset != 0.0).then(|| format!(" {:+}", signal.offset)));
    text
}
