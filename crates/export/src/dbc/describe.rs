//! Describes devices as a database, within what a DBC file can say.

use std::collections::HashSet;

use canmill_frame::MAX_CLASSIC_LEN;
use canmill_layout::{
    Binding, Bits, CanId, Database, Device, Encoding, Layout, MessageDef, NodeDef, Sender, Signal, SignalDef,
    Table,
};

use super::identifiers::Identifiers;
use super::text::{exact, plain, rounded};

/// A device, and the IDs at which to write its frames. A frame may have several.
#[derive(Clone, Debug)]
pub struct DbcDevice<'a> {
    /// The device.
    pub device: &'a Device,
    /// Its frames' IDs.
    pub bindings: Vec<Binding>,
    /// Added to the comment of its node.
    pub note: String,
}

impl DbcDevice<'_> {
    fn node(&self, names: &mut Identifiers) -> NodeDef {
        let Layout { model, title, .. } = &self.device.layout;
        // A model without a title would leave two full stops in a row.
        let comment = format!("Model {model}. {title}. {}", self.note).replace(". .", ".");
        NodeDef { comment: plain(comment.trim()), ..NodeDef::new(names.claim(&self.device.name)) }
    }

    fn has_id(&self, id: CanId) -> bool {
        self.bindings.iter().any(|binding| binding.id == id)
    }
}

/// The database of a bus with these devices and their host. All its names are DBC identifiers.
pub fn database(name: &str, devices: &[DbcDevice], baudrate: Option<u32>) -> Database {
    let mut node_names = Identifiers::default();
    let host = NodeDef {
        comment: "Whatever controls the devices and logs the bus.".into(),
        ..NodeDef::new(node_names.claim("Host"))
    };
    let device_nodes: Vec<_> = devices.iter().map(|entry| entry.node(&mut node_names)).collect();
    let factory_baudrate = common_baudrate(devices);
    let baudrate_note = match (baudrate, factory_baudrate) {
        (Some(_), _) => "",
        (None, Some(_)) => " Baudrate is the factory setting.",
        (None, None) => " Baudrate is a placeholder: set it to the rate of the bus.",
    };
    Database {
        name: Identifiers::default().claim(name),
        comment: format!("Written by canmill.{baudrate_note}"),
        baudrate: baudrate.or(factory_baudrate),
        messages: messages(devices, &device_nodes, &host),
        nodes: [host].into_iter().chain(device_nodes).collect(),
        ..Database::default()
    }
}

/// The factory bit rate, if all devices that have one agree on it.
fn common_baudrate(devices: &[DbcDevice]) -> Option<u32> {
    let mut baudrates = devices.iter().filter_map(|entry| entry.device.layout.baudrate);
    let first = baudrates.next()?;
    baudrates.all(|other| other == first).then_some(first)
}

/// A message for each ID. A frame that devices share is one message of them all. `nodes` are those of
/// `devices`.
fn messages(devices: &[DbcDevice], nodes: &[NodeDef], host: &NodeDef) -> Vec<MessageDef> {
    let mut messages = Vec::new();
    let mut names = Identifiers::default();
    let mut ids = HashSet::new();
    for entry in devices {
        let layout = &entry.device.layout;
        for binding in entry.bindings.iter().filter(|binding| ids.insert(binding.id)) {
            let frame = &layout.frames[binding.frame];
            let owners = devices.iter().zip(nodes).filter(|(device, _)| device.has_id(binding.id));
            let owners = owners.map(|(_, node)| node.name.clone()).collect();
            let (senders, receivers) = match frame.sender {
                Sender::Device => (owners, vec![host.name.clone()]),
                Sender::Host => (vec![host.name.clone()], owners),
            };
            let define = |signal| SignalDef { receivers: receivers.clone(), ..SignalDef::new(signal) };
            let name = names.claim_prefixed(&entry.device.name, &frame.name);
            messages.push(MessageDef {
                cycle_ms: frame.cycle_ms,
                senders,
                is_fd: frame.length > MAX_CLASSIC_LEN,
                comment: plain(&frame.comment),
                signals: signals(layout, binding.frame).into_iter().map(define).collect(),
                ..MessageDef::new(name, binding.id, frame.length)
            });
        }
    }
    messages
}

/// The signals of the frame with this index, each in one piece.
fn signals(layout: &Layout, frame: usize) -> Vec<Signal> {
    let holds_frame =
        |table: &&Table| table.rows.iter().flat_map(|row| &row.parts).any(|part| part.frame == frame);
    let tables: Vec<&Table> = layout.tables.iter().filter(holds_frame).collect();
    let mut signals = Vec::new();
    let mut names = Identifiers::default();
    // For each signal of the frame, its index in `signals`.
    let mut new_indices = Vec::new();
    for signal in &layout.frames[frame].signals {
        new_indices.push(signals.len());
        let note = wrap_note(&tables, signal).unwrap_or_default();
        for piece in pieces(signal) {
            let name = names.claim(&piece.name);
            signals.push(for_every_tool(Signal { name, comment: piece.comment + &note, ..piece }));
        }
    }
    for when in signals.iter_mut().filter_map(|signal| signal.when.as_mut()) {
        when.selector = new_indices[when.selector];
    }
    signals
}

/// The signal with plain text, and with the range that its bits give if it states none. A float then has none.
fn for_every_tool(signal: Signal) -> Signal {
    let widest = (signal.encoding != Encoding::Float).then(|| signal.physical_limits());
    Signal {
        range: signal.range.or(widest).map(|(lowest, highest)| (rounded(lowest), rounded(highest))),
        unit: plain(&signal.unit),
        comment: plain(signal.comment.trim()),
        values: signal.values.iter().map(|(raw, name)| (*raw, plain(name))).collect(),
        ..signal
    }
}

/// A signal as a DBC file can hold it. A split one becomes two, which their comments join again.
fn pieces(signal: &Signal) -> Vec<Signal> {
    let Some(high) = signal.high else { return vec![signal.clone()] };
    let name = &signal.name;
    let mut formula = format!("{name}_low + {} * {name}_high", 1u128 << signal.bits.len);
    if signal.is_scaled() {
        formula = format!("({formula}) * {} + {}", exact(signal.scale), exact(signal.offset));
    }
    let piece = |suffix: &str, bits: Bits, encoding| Signal {
        name: format!("{name}_{suffix}"),
        bits,
        encoding,
        scale: 1.0,
        comment: format!("{} {name} = {formula}.", signal.comment),
        when: signal.when.clone(),
        ..Signal::default()
    };
    vec![piece("low", signal.bits, Encoding::Unsigned), piece("high", high, signal.encoding)]
}

/// What a reader of the raw signal has to know, if it is a clock or a counter that wraps.
fn wrap_note(tables: &[&Table], signal: &Signal) -> Option<String> {
    let column = tables.iter().find_map(|table| unwrapped_column(table, signal))?;
    let period = exact(rounded((signal.mask() as f64 + 1.0) * signal.scale.abs()));
    Some(format!(
        " Wraps every {period} {}. The tables of canmill have it unwrapped as {column}.",
        signal.unit
    ))
}

fn unwrapped_column<'a>(table: &'a Table, signal: &Signal) -> Option<&'a String> {
    let clock = table.clock.as_ref().filter(|clock| clock.signal == signal.name);
    let counter = table.counters.iter().find(|counter| counter.signal == signal.name);
    clock.map(|clock| &clock.column).or(counter.map(|counter| &counter.column))
}
