//! From a database to the layout that decodes it: a table for each message, and a column for each signal.

use super::choices::{BusProtocol, Choices};
use super::framing::{self, Marks};
use super::model::{Database, MessageDef, SignalDef};
use super::unavailable;
use super::unique::{claim_message_name, claim_signal_name};
use super::warnings::FileWarnings;
use crate::table::LEADING_COLUMNS;
use crate::{
    FrameId, FrameLayout, Framing, Layout, NamePool, Part, Protocol, RowKind, Sender, Signal, Table,
};

/// The further leading columns of a J1939 message's table.
const SOURCE_ADDRESS: &str = "source_address";
const DESTINATION_ADDRESS: &str = "destination_address";

impl Database {
    /// The layout that decodes its messages, and all warnings about the file.
    pub fn into_layout(mut self, choices: Choices) -> (Layout, Vec<String>) {
        let bus = BusProtocol { by_file: self.protocol, by_user: choices.protocol };
        let mut layout = Layout::default();
        // Tables become files, and some file systems are blind to letter case.
        let mut table_names = NamePool::ignoring_case();
        for message in self.messages {
            let name = claim_message_name(&message, &mut table_names);
            let marks = Marks { id: message.id, is_fd: message.is_fd, transport: message.transport, bus };
            let mut frame = frame(name, bus.frame_id(&message), message, &mut self.warnings);
            frame.framing = framing::of(&frame, marks);
            if let FrameId::J1939(id) = frame.id
                && !choices.keep_unavailable
            {
                unavailable::mark(&mut frame, id, bus.is(Protocol::Nmea2000));
            }
            layout.tables.push(table(&frame, layout.frames.len()));
            layout.frames.push(frame);
        }
        (layout, self.warnings.to_strings())
    }
}

/// The table with a row for each frame of this kind. `index` is the frame's in the layout.
fn table(frame: &FrameLayout, index: usize) -> Table {
    let row = RowKind { parts: vec![Part { frame: index, when: None }], ..RowKind::default() };
    Table { name: frame.name.clone(), comment: frame.comment.clone(), rows: vec![row], ..Table::default() }
}

fn frame(name: String, id: FrameId, message: MessageDef, warnings: &mut FileWarnings) -> FrameLayout {
    let mut signals = with_columns(message.signals, id, warnings);
    let multiplexers: Vec<usize> = signals.iter().filter_map(Signal::selector).collect();
    for multiplexer in multiplexers {
        signals[multiplexer].discrete = true;
    }
    FrameLayout {
        name,
        id,
        length: message.length,
        sender: Sender::Device,
        cycle_ms: message.cycle_ms,
        shared: false,
        comment: message.comment,
        signals,
        framing: Framing::default(),
    }
}

/// The signals of one message, each with a name of its own and a column of that name.
fn with_columns(definitions: Vec<SignalDef>, id: FrameId, warnings: &mut FileWarnings) -> Vec<Signal> {
    let mut names = NamePool::case_sensitive();
    let mut signals = Vec::new();
    for SignalDef { mut signal, line, .. } in definitions {
        if is_leading_column(&signal.name, id) {
            signal.name.push('_');
        }
        if let Some(renamed) = claim_signal_name(&mut signal.name, line, &mut names) {
            warnings.add(renamed);
        }
        signals.push(Signal { column: Some(signal.name.clone()), ..signal });
    }
    signals
}

/// Whether a column that stands before the signals has this name, in any letter case.
fn is_leading_column(name: &str, id: FrameId) -> bool {
    match (name.to_lowercase().as_str(), id) {
        (SOURCE_ADDRESS, FrameId::J1939(_)) => true,
        (DESTINATION_ADDRESS, FrameId::J1939(id)) => id.destination_address().is_some(),
        (name, _) => LEADING_COLUMNS.contains(&name),
    }
}
