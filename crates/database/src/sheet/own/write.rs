//! The rows of the matrix that we write.

use std::collections::HashMap;

use canmill_layout::{ByteOrder, Database, Encoding, MessageDef, Selection, SignalDef, Transport};

use super::{START_BIT_HEADING, entries, extras, text};
use crate::sheet::ids::NO_MESSAGE;
use crate::sheet::multiplexing::NEVER;

/// Excel holds 32,767 UTF-16 units in a cell. This many bytes are never more, even with a guard.
const MAX_CELL_BYTES: usize = 32_000;
/// Excel keeps no more digits of a number.
const MAX_DIGITS: usize = 15;

/// A message's row starts with its name, its ID and its frame format.
const IDENTIFYING_HEADINGS: usize = 3;

const HEADINGS: [&str; 26] = [
    "Message Name",
    "Message ID",
    "Frame Format",
    "Message Length (bytes)",
    "Cycle Time (ms)",
    "Senders",
    "Signal Name",
    START_BIT_HEADING,
    "Bit Length",
    "Byte Order",
    "Data Type",
    "Factor",
    "Offset",
    "Minimum",
    "Maximum",
    "Unit",
    "Initial Value (raw)",
    "Value Table",
    "Comment",
    "Receivers",
    "Multiplexer",
    "Multiplexer Values",
    "Transport",
    "Signal Groups",
    "Attributes",
    "Node Attributes",
];

/// A cell of a spreadsheet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SheetCell {
    /// Nothing.
    Empty,
    /// Text, which has to stay text. It has no control character but LF. A `'` before it is ignored.
    Text(String),
    /// A finite number of at most 15 digits, with a decimal point.
    Number(String),
}

/// A table that [`Database::parse`] reads back. Its first row is its header.
#[derive(Clone, Debug)]
pub struct SheetRows {
    /// The name of its sheet.
    pub name: &'static str,
    /// All are as long as the first.
    pub rows: Vec<Vec<SheetCell>>,
}

/// The cells of one row, each with its heading.
type Cells = Vec<(&'static str, SheetCell)>;

impl SheetRows {
    /// A database as two sheets: one of messages and signals, and one of all else.
    pub fn two_sheets(database: &Database) -> [Self; 2] {
        [
            Self::new("Matrix", &HEADINGS, matrix_rows(database)),
            Self::new("Bus", &entries::HEADINGS, entry_rows(database)),
        ]
    }

    /// A database as one table, with the rows of the second sheet below those of the first.
    pub fn one_table(database: &Database) -> Self {
        let mut headings = HEADINGS.to_vec();
        headings.extend(entries::HEADINGS.into_iter().filter(|heading| !HEADINGS.contains(heading)));
        Self::new("Matrix", &headings, [matrix_rows(database), entry_rows(database)].concat())
    }

    fn new(name: &'static str, headings: &[&str], rows: Vec<Cells>) -> Self {
        let mut all = vec![headings.iter().map(|&heading| SheetCell::Text(heading.into())).collect()];
        for cells in rows {
            let under = |heading: &&str| {
                cells
                    .iter()
                    .find(|(own, _)| own == heading)
                    .map_or(SheetCell::Empty, |(_, cell)| cell.clone())
            };
            push_in_parts(&mut all, headings.iter().map(under).collect());
        }
        Self { name, rows: all }
    }
}

/// Adds a row, and further rows for what its cells cannot hold.
fn push_in_parts(rows: &mut Vec<Vec<SheetCell>>, mut row: Vec<SheetCell>) {
    loop {
        let mut next = vec![SheetCell::Empty; row.len()];
        // The first column is for the mark.
        for (cell, rest) in row.iter_mut().zip(&mut next).skip(1) {
            if let SheetCell::Text(text) = cell
                && text.len() > MAX_CELL_BYTES
            {
                let tail = text.split_off(text.floor_char_boundary(MAX_CELL_BYTES));
                *rest = SheetCell::Text(format!("{}{tail}", text::GUARD));
            }
        }
        rows.push(row);
        if next.iter().all(|cell| *cell == SheetCell::Empty) {
            return;
        }
        next[0] = SheetCell::Text(text::CONTINUED.into());
        row = next;
    }
}

fn entry_rows(database: &Database) -> Vec<Cells> {
    let row =
        |entry: entries::TableEntry| entries::HEADINGS.into_iter().zip(entry.cells().map(plain)).collect();
    entries::entries(database).into_iter().map(row).collect()
}

fn matrix_rows(database: &Database) -> Vec<Cells> {
    let mut rows = Vec::new();
    let mut uses_of_name: HashMap<&str, usize> = HashMap::new();
    for message in &database.messages {
        *uses_of_name.entry(&message.name).or_default() += 1;
    }
    for message in &database.messages {
        let row = message_row(message);
        let is_name_shared = uses_of_name[message.name.as_str()] > 1;
        let identifying = if is_name_shared { IDENTIFYING_HEADINGS } else { 1 };
        let signals = signal_rows(&message.signals, &row[..identifying]);
        rows.push(row);
        rows.extend(signals);
    }
    if !database.independent_signals.is_empty() {
        rows.extend(signal_rows(&database.independent_signals, &[("Message ID", plain(NO_MESSAGE))]));
    }
    rows
}

fn message_row(message: &MessageDef) -> Cells {
    let format = match message.id.is_extended() {
        true if message.is_j1939 => "J1939",
        true => "Extended",
        false => "Standard",
    };
    let transport = message.transport.map_or("", |transport| match transport {
        Transport::IsoTp => "ISO-TP",
        Transport::FastPacket => "Fast packet",
    });
    vec![
        ("Message Name", plain(text::cell_text(&message.name))),
        ("Message ID", plain(format!("0x{:03X}", message.id.number()))),
        ("Frame Format", plain(format!("{format}{}", if message.is_fd { " FD" } else { "" }))),
        ("Message Length (bytes)", number(Some(message.length as f64))),
        ("Cycle Time (ms)", number(message.cycle_ms.map(f64::from))),
        ("Senders", plain(text::name_list(&message.senders))),
        ("Comment", prose(&message.comment)),
        ("Transport", plain(transport)),
        ("Signal Groups", plain(extras::group_list(message))),
        ("Attributes", plain(text::attribute_list(&message.attributes))),
        ("Node Attributes", plain(text::node_attribute_list(&message.node_attributes))),
    ]
}

/// Each repeats the cells that say which `message` it is of, so that the rows can be sorted.
fn signal_rows(signals: &[SignalDef], message: &[(&'static str, SheetCell)]) -> Vec<Cells> {
    let references = extras::references(signals);
    signals.iter().map(|definition| [message, &signal_row(definition, &references)].concat()).collect()
}

fn signal_row(definition: &SignalDef, references: &[String]) -> Cells {
    let signal = &definition.signal;
    let order = match signal.bits.order {
        ByteOrder::Little => "Intel",
        ByteOrder::Big => "Motorola MSB",
    };
    let data_type = match signal.encoding {
        Encoding::Unsigned => "Unsigned",
        Encoding::Signed => "Signed",
        Encoding::Float => "Float",
        Encoding::Flag => "Flag",
        Encoding::Bytes => "Bytes",
    };
    let multiplexer = signal.selector().and_then(|index| references.get(index));
    vec![
        ("Signal Name", plain(text::cell_text(&signal.name))),
        (START_BIT_HEADING, number(Some(signal.bits.dbc_start() as f64))),
        ("Bit Length", number(Some(signal.bits.len.into()))),
        ("Byte Order", plain(order)),
        ("Data Type", plain(data_type)),
        ("Factor", number(Some(signal.scale))),
        ("Offset", number(Some(signal.offset))),
        ("Minimum", number(signal.range.map(|(lowest, _)| lowest))),
        ("Maximum", number(signal.range.map(|(_, highest)| highest))),
        ("Unit", prose(&signal.unit)),
        ("Initial Value (raw)", number(definition.initial)),
        ("Value Table", plain(text::value_list(&signal.values))),
        ("Comment", prose(&signal.comment)),
        ("Receivers", plain(text::name_list(&definition.receivers))),
        ("Multiplexer", plain(multiplexer.map(|name| text::cell_text(name)).unwrap_or_default())),
        ("Multiplexer Values", plain(signal.when.as_ref().map(selected_values).unwrap_or_default())),
        ("Attributes", plain(text::attribute_list(&definition.attributes))),
        ("Node Attributes", plain(text::node_attribute_list(&definition.node_attributes))),
    ]
}

/// Such as `1, 4-7`.
fn selected_values(selection: &Selection) -> String {
    let ranges = selection.values.iter().map(|range| match (range.start(), range.end()) {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first}-{last}"),
    });
    if selection.values.is_empty() { NEVER.into() } else { ranges.collect::<Vec<_>>().join(", ") }
}

fn plain(text: impl Into<String>) -> SheetCell {
    Some(text.into()).filter(|text| !text.is_empty()).map_or(SheetCell::Empty, SheetCell::Text)
}

fn prose(text: &str) -> SheetCell {
    if text.is_empty() { SheetCell::Empty } else { SheetCell::Text(text::cell_text(text)) }
}

/// A number that Excel would round is kept as text.
fn number(number: Option<f64>) -> SheetCell {
    let Some(number) = number else { return SheetCell::Empty };
    let digits =
        format!("{number:e}").bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count();
    let is_kept = digits <= MAX_DIGITS && (number == 0.0 || (1e-300..1e300).contains(&number.abs()));
    let text = text::number_text(number);
    if is_kept { SheetCell::Number(text) } else { SheetCell::Text(text) }
}
