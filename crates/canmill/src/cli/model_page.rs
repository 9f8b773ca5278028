//! A device model described in Markdown. The device pages in `docs/` hold this text as it is.

use canmill_decode::{Setup, Source, TableInfo};
use canmill_layout::{
    Bits, ByteOrder, Device, Encoding, FrameId, FrameLayout, Layout, Origin, Sender, Signal,
};

use super::markdown::table;
use crate::summary::{ColumnSummary, describe_columns};
use crate::{Error, Result};

/// `timestamp` and `channel`, which every table starts with.
const COMMON_COLUMNS: usize = 2;
/// A column that comes from more places than this gets only the first named.
const MAX_NAMED_PLACES: usize = 2;

pub fn describe(layout: &Layout) -> Result<String> {
    let mut text = format!("## {}\n\n{}\n", layout.model, introduction(layout));

    let settings =
        layout.settings().into_iter().map(|setting| [setting.name, setting.default, setting.comment]);
    text += &format!("\n### Settings\n\n{}", table(["setting", "default", "meaning"], settings));

    let frames = layout.frames.iter().map(|frame| frame_row(layout, frame));
    text += &format!("\n### Frames\n\n{}", table(["frame", "ID", "bytes", "sender", "meaning"], frames));

    for info in tables_of(layout)? {
        let columns = describe_columns(&info.schema).into_iter().skip(COMMON_COLUMNS);
        let rows = columns.map(|column| column_row(layout, &info.name, column));
        text += &format!("\n### Table `{}`\n\n{}\n\n", info.name, info.comment);
        text += &table(["column", "type", "unit", "frame and bytes", "meaning"], rows);
    }

    let codes = code_rows(layout);
    if !codes.is_empty() {
        text += &format!("\n### Codes\n\n{}", table(["signal", "values"], codes));
    }
    Ok(text)
}

fn introduction(layout: &Layout) -> String {
    let mut sentences = Vec::new();
    if !layout.title.is_empty() {
        sentences.push(format!("{}.", layout.title));
    }
    if !layout.aliases.is_empty() {
        sentences.push(format!("Also named {}.", layout.aliases.join(", ")));
    }
    if let Some(rate) = layout.baudrate {
        sentences.push(format!("Factory bit rate: {} kbit/s.", f64::from(rate) / 1000.0));
    }
    sentences.join(" ")
}

fn frame_row(layout: &Layout, frame: &FrameLayout) -> [String; 5] {
    let id = match frame.id {
        FrameId::Fixed(id) | FrameId::J1939(id) | FrameId::Gmlan(id) => id.to_string(),
        FrameId::Setting { index, offset: 0 } => layout.ids[index].name.clone(),
        FrameId::Setting { index, offset } => format!("{} + {offset}", layout.ids[index].name),
    };
    let sender = if frame.sender == Sender::Host { "host" } else { "device" };
    [frame.name.clone(), id, frame.length.to_string(), sender.into(), frame.comment.clone()]
}

/// The tables that a device of this model gives, whatever its IDs.
fn tables_of(layout: &Layout) -> Result<Vec<TableInfo>> {
    let device = Device {
        name: layout.model.clone(),
        layout: layout.clone(),
        ids: vec![None; layout.ids.len()],
        channel: None,
        settings: Default::default(),
        repeats: Default::default(),
    };
    let setup = Setup::new(vec![Source::Device(device)], Default::default()).map_err(Error::usage_from)?;
    Ok(setup.tables(0))
}

fn column_row(layout: &Layout, table: &str, mut column: ColumnSummary) -> [String; 5] {
    let places = places_of_column(layout, table, &column.name);
    let places =
        if places.len() > MAX_NAMED_PLACES { format!("{} and others", places[0]) } else { places.join("; ") };
    let unit = column.metadata.remove("unit").unwrap_or_default();
    let meaning = column.metadata.remove("comment").unwrap_or_default();
    [column.name, column.type_name.unwrap_or_default(), unit, places, meaning]
}

/// The frame and bytes of each signal that fills a column. A computed column has none.
fn places_of_column(layout: &Layout, table: &str, column: &str) -> Vec<String> {
    let Some(index) = layout.table(table) else { return Vec::new() };
    let mut places = Vec::new();
    for planned in layout.columns(&layout.tables[index]) {
        if planned.name != column || planned.origin != Origin::Value {
            continue;
        }
        for &feed in &planned.feeds {
            let frame = &layout.frames[feed.frame];
            let signal = layout.signal(feed);
            places.push(format!("{} {}{}", frame.name, place(signal), condition(frame, signal)));
        }
    }
    places.dedup();
    places
}

/// Such as `2-3 signed x0.01`, or `6 bit 1`.
fn place(signal: &Signal) -> String {
    let mut text = describe_bits(signal.bits);
    if let Some(high) = signal.high {
        text += &format!(" and {}", describe_bits(high));
    }
    if signal.encoding == Encoding::Signed {
        text += " signed";
    }
    if signal.scale != 1.0 {
        text += &format!(" x{}", signal.scale);
    }
    if signal.offset != 0.0 {
        text += &format!(" {:+}", signal.offset);
    }
    text
}

fn describe_bits(bits: Bits) -> String {
    let order = if bits.order == ByteOrder::Big { " big-endian" } else { "" };
    let bytes = match bits.span() {
        1 => bits.byte.to_string(),
        _ => format!("{}-{}{order}", bits.byte, bits.end() - 1),
    };
    let first = bits.shift;
    let last = first + bits.len - 1;
    let fills_its_bytes = first == 0 && bits.len.is_multiple_of(8);
    match bits.len {
        1 => format!("{bytes} bit {first}"),
        _ if fills_its_bytes => bytes,
        _ => format!("{bytes} bits {first}-{last}"),
    }
}

/// Such as ` if block = 2`, for a multiplexed signal.
fn condition(frame: &FrameLayout, signal: &Signal) -> String {
    let Some(when) = &signal.when else { return String::new() };
    let code = |raw: u64| if raw <= 0xF { raw.to_string() } else { format!("{raw:#X}") };
    let values = when.values.iter().map(|range| match (*range.start(), *range.end()) {
        (first, last) if first == last => code(first),
        (first, last) => format!("{}-{}", code(first), code(last)),
    });
    format!(" if {} = {}", frame.signals[when.selector].name, values.collect::<Vec<_>>().join(", "))
}

/// Each value table once, under the first signal that has it.
fn code_rows(layout: &Layout) -> Vec<[String; 2]> {
    let mut rows: Vec<[String; 2]> = Vec::new();
    for frame in &layout.frames {
        for signal in frame.signals.iter().filter(|signal| !signal.values.is_empty()) {
            let values: Vec<_> = signal.values.iter().map(|(raw, name)| describe_code(*raw, name)).collect();
            let values = values.join("; ");
            if rows.iter().any(|[_, listed]| *listed == values) {
                continue;
            }
            let name = if has_namesake_with_other_codes(layout, signal) {
                format!("{}.{}", frame.name, signal.name)
            } else {
                signal.name.clone()
            };
            rows.push([name, values]);
        }
    }
    rows
}

/// The hex is added where it differs from the decimal.
fn describe_code(raw: i128, name: &str) -> String {
    if raw < 0xA { format!("{raw}: {name}") } else { format!("{raw} ({raw:#04X}): {name}") }
}

fn has_namesake_with_other_codes(layout: &Layout, signal: &Signal) -> bool {
    let mut signals = layout.frames.iter().flat_map(|frame| &frame.signals);
    signals.any(|other| other.name == signal.name && other.values != signal.values)
}
