//! The C207 position sensor: which node it is, the IDs that it reports, and how many magnets it has.
//!
//! All sensors on a bus share four command IDs. Once a device knows its node, it declines the others' frames.
//! Cars use the same IDs for diagnostics, and those frames are declined too.

use canmill_layout::{CanId, Device, Frame, Protocol as Family};
use foldhash::{HashMap, HashSet};

use super::{Context, Protocol, Verdict};
use crate::events::Kind;
use crate::message::{Message, hex};

const MAX_BLOCKS: u64 = 15;

fn node(device: &Device) -> Option<u64> {
    device.number("node", 0..=255).ok().flatten()
}

/// Whether nothing in its settings says which of several sensors it is.
pub fn is_anonymous(device: &Device) -> bool {
    device.layout.protocol == Some(Family::C207)
        && node(device).is_none()
        && device.ids.iter().all(Option::is_none)
}

pub fn are_distinct(a: &Device, b: &Device) -> bool {
    !is_anonymous(a) && !is_anonymous(b) && (node(a).is_none() || node(a) != node(b))
}

/// Tells diagnostic frames (ISO 15765-2), which are padded to 8 bytes, from the sensor's dialogue.
#[derive(Default)]
struct Diagnostics {
    /// By frame index: the consecutive frames that a first frame has announced and that are still to come.
    announced: HashMap<usize, usize>,
}

impl Diagnostics {
    fn sent(&mut self, index: usize, frame: &Frame, payload: &[u8]) -> bool {
        let &[first, second, _, ref tail @ ..] = payload else { return false };
        if payload.len() < 8 {
            return false;
        }
        let announced = self.announced.entry(index).or_default();
        if could_be_diagnostic(payload) && *announced > 0 {
            *announced -= 1;
            return true;
        }
        if !is_listed(frame, payload) {
            // A first frame holds 6 bytes of the length that it states, and each consecutive frame 7.
            let length = usize::from(first & 0xF) << 8 | usize::from(second);
            *announced = if first >> 4 == 1 { length.saturating_sub(6).div_ceil(7) } else { 0 };
            return true;
        }
        // A request of two bytes reads like "set node", with padding for the serial number and the node.
        is_by_serial(frame) && tail.iter().all(|byte| *byte == tail[0])
    }
}

/// Whether a frame that reads like a reply could be a consecutive frame of a diagnostic answer.
pub fn could_be_diagnostic(payload: &[u8]) -> bool {
    payload.len() >= 8 && payload[0] >> 4 == 2
}

fn is_listed(frame: &Frame, payload: &[u8]) -> bool {
    let command = frame.signal("command").zip(frame.get("command", payload));
    command.is_some_and(|(signal, code)| frame.signals[signal].label(code).is_some())
}

fn is_by_serial(frame: &Frame) -> bool {
    frame.name.starts_with("node_")
}

pub struct Sensor {
    positions: usize,
    status: usize,
    /// The signals `block` and `block_count`.
    block: (usize, usize),
    /// Where the first magnet of a block ends.
    half_block: usize,
    extended: bool,
    /// The `magnets` setting, which fixes the columns.
    columns: Option<u64>,
    node: Option<u64>,
    serial: Option<u64>,
    magnets: Option<u64>,
    /// The node and the command of the last request.
    asked: Option<(u64, u64)>,
    /// The nodes that have shown themselves to be other sensors, while its own is not known.
    others: HashSet<u64>,
    diagnostics: Diagnostics,
}

impl Sensor {
    pub fn new(device: &Device) -> Option<Self> {
        let positions = device.layout.frame("positions")?;
        let frame = &device.layout.frames[positions];
        let columns = device.number("magnets", 1..=30).ok()?;
        Some(Self {
            positions,
            status: device.layout.frame("status")?,
            block: (frame.signal("block")?, frame.signal("block_count")?),
            half_block: frame.signals.iter().find(|signal| signal.when.is_some())?.end(),
            extended: device.extended().ok()? == Some(true),
            columns,
            node: node(device),
            serial: None,
            magnets: columns,
            asked: None,
            others: HashSet::default(),
            diagnostics: Diagnostics::default(),
        })
    }

    fn block(&self, message: &Message, context: &mut Context) -> Verdict {
        let frame = &context.layout.frames[self.positions];
        let read = |signal| frame.read(signal, message.payload);
        let (Some(block), Some(count)) = (read(self.block.0), read(self.block.1)) else {
            return Verdict::Take;
        };
        if block == 0 || block > count || count > MAX_BLOCKS {
            context.notes.event(
                message.at,
                Kind::OutOfRange,
                format!("block {block} of {count}: {}", hex(message.payload)),
            );
        } else if self.columns.is_some_and(|columns| columns + 1 < 2 * count) {
            context.notes.warn(&format!(
                "its packets have {count} blocks, more than `magnets` needs; the rest are left out"
            ));
        }
        let odd = self.magnets.is_some_and(|magnets| magnets + 1 == 2 * count);
        if odd && block == count { Verdict::TakeOnly(self.half_block) } else { Verdict::Take }
    }

    /// A frame of the node dialogue, which names the sensor by its serial number.
    fn by_serial(
        &mut self,
        reply: bool,
        get: &dyn Fn(&str) -> Option<u64>,
        message: &Message,
        context: &mut Context,
    ) -> Verdict {
        let (serial, node) = (get("serial_number_bcd"), get("node"));
        let own_serial = serial.is_some() && serial == self.serial;
        let ours = match (self.node, node) {
            (Some(own), Some(node)) => own == node || own_serial,
            _ => self.serial.is_none() || own_serial,
        };
        if let Some((own, node)) = self.node.zip(node).filter(|_| ours && reply) {
            if own != node {
                context.notes.event(message.at, Kind::IdChanged, format!("node: {own} to {node}"));
            }
            (self.node, self.serial) = (Some(node), serial);
        }
        if ours { Verdict::Take } else { Verdict::Decline }
    }

    fn reply(
        &mut self,
        node: u64,
        get: &dyn Fn(&str) -> Option<u64>,
        message: &Message,
        context: &mut Context,
    ) -> Verdict {
        let reported =
            context.layout.ids.iter().enumerate().find_map(|(i, setting)| Some((i, get(&setting.name)?)));
        let reported = reported.map(|(i, number)| (i, number, CanId::new(number as u32, self.extended)));
        if self.node.is_none() {
            match reported.map(|(i, _, id)| context.ids.current[i].map(|own| Some(own) == id)) {
                // The user gave another ID, so this is another sensor.
                Some(Some(false)) => {
                    self.others.insert(node);
                    return Verdict::Decline;
                }
                Some(Some(true)) => self.node = Some(node),
                _ if self.others.contains(&node) => return Verdict::Decline,
                _ if context.ids.current.iter().all(Option::is_none) => self.node = Some(node),
                _ => {}
            }
        }
        self.magnets = get("magnets").or(self.magnets);
        match reported {
            Some((_, number, None)) => context.notes.warn(&format!(
                "it reports ID {number:#X}, which is no standard ID; try byte_order=little or extended=true"
            )),
            Some((i, _, Some(id))) if context.ids.current[i] != Some(id) => {
                let mut ids = context.ids.current.clone();
                if let Some(old) = ids[i].replace(id) {
                    context.notes.event(
                        message.at,
                        Kind::IdChanged,
                        format!("{}: {old} to {id}", context.layout.ids[i].name),
                    );
                }
                context.ids.set(context.layout, ids);
            }
            _ => {}
        }
        Verdict::Take
    }
}

impl Protocol for Sensor {
    fn see(&mut self, index: usize, message: &Message, context: &mut Context) -> Verdict {
        if index == self.positions {
            return self.block(message, context);
        }
        if index == self.status {
            return Verdict::Take;
        }
        let frame = &context.layout.frames[index];
        let get = |name: &str| frame.get(name, message.payload);
        if self.diagnostics.sent(index, frame, message.payload) {
            return Verdict::Decline;
        }
        if is_by_serial(frame) {
            return self.by_serial(frame.name == "node_reply", &get, message, context);
        }
        let (Some(node), Some(command)) = (get("node"), get("command")) else { return Verdict::Take };
        if self.node.is_some_and(|own| own != node) {
            return Verdict::Decline;
        }
        if frame.name == "request" {
            self.asked = Some((node, command));
            return Verdict::Take;
        }
        // The rest of a diagnostic answer whose first frame the log lacks must not move the sensor.
        let answers = self.asked.take() == Some((node, command));
        if is_listed(frame, message.payload) && (answers || !could_be_diagnostic(message.payload)) {
            self.reply(node, &get, message, context)
        } else {
            Verdict::Take
        }
    }

    fn finish(&mut self, context: &mut Context) {
        if context.ids.current[0].is_none() {
            context.notes.warn("the log does not show its position ID; give it with position_id=");
        }
    }

    fn learned(&self) -> Vec<(&'static str, u64)> {
        [("node", self.node), ("magnets_reported", self.magnets.filter(|_| self.columns.is_none()))]
            .into_iter()
            .filter_map(|(key, value)| Some((key, value?)))
            .collect()
    }
}
