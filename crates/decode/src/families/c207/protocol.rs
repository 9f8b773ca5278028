//! The C207 position sensor: which node it is, the IDs that it reports, and how many magnets it has.
//!
//! All sensors on a bus share four command IDs. Once a device knows its node, it declines the others' frames.
//! Cars use the same IDs for diagnostics, and those frames are declined too.

use std::collections::BTreeSet;

use canmill_layout::{CanId, Device};
use foldhash::HashSet;

use super::diagnostics::{Diagnostics, could_be_diagnostic, is_by_serial};
use super::model::{self, MAX_BLOCKS};
use crate::events::EventKind;
use crate::message::{Message, hex};
use crate::protocol::{Context, Protocol, Verdict, is_listed};

/// An ID that a reply reports.
#[derive(Clone, Copy)]
struct ReportedId {
    /// The index of its setting.
    setting: usize,
    number: u64,
    /// `None` if the number does not fit the sensor's format of IDs.
    id: Option<CanId>,
}

/// Whose reply one is, while the sensor's own node is not known.
enum Owner {
    This,
    Other,
    Unknown,
}

/// A node whose replies are taken for want of better knowledge, and the IDs from before that.
struct Presumed {
    node: u64,
    ids: Vec<Option<CanId>>,
}

pub struct PositionSensor {
    /// The indices of two frames.
    positions: usize,
    status: usize,
    /// The indices of two signals of the positions.
    block: usize,
    block_count: usize,
    /// Where the first magnet of a block ends.
    half_block: usize,
    extended: bool,
    /// The `magnets` setting, which fixes the columns.
    columns: Option<u64>,
    /// As set, or as the log has shown them.
    node: Option<u64>,
    serial: Option<u64>,
    magnets: Option<u64>,
    /// The node and the command of the last request.
    asked: Option<(u64, u64)>,
    /// The nodes that have shown themselves to be other sensors, while its own is not known.
    others: HashSet<u64>,
    /// The node that is presumed to be this sensor, since its own is not known and no other has replied.
    presumed: Option<Presumed>,
    /// The nodes that have replied.
    replied: BTreeSet<u64>,
    /// The number of blocks in the last packet.
    blocks: Option<u64>,
    diagnostics: Diagnostics,
}

impl PositionSensor {
    pub fn new(device: &Device) -> Option<Self> {
        let positions = device.layout.frame("positions")?;
        let frame = &device.layout.frames[positions];
        let columns = model::magnets(device).ok()?;
        Some(Self {
            positions,
            status: device.layout.frame("status")?,
            block: frame.signal("block")?,
            block_count: frame.signal("block_count")?,
            half_block: frame.signals.iter().find(|signal| signal.when.is_some())?.end(),
            extended: device.extended().ok()? == Some(true),
            columns,
            node: model::node(device),
            serial: None,
            magnets: columns,
            asked: None,
            others: HashSet::default(),
            presumed: None,
            replied: BTreeSet::new(),
            blocks: None,
            diagnostics: Diagnostics::default(),
        })
    }

    fn block(&mut self, message: &Message, context: &mut Context) -> Verdict {
        let frame = &context.layout.frames[self.positions];
        let read = |signal| frame.read(signal, message.payload);
        let Some(block) = read(self.block) else { return Verdict::Take };
        let Some(count) = read(self.block_count) else { return Verdict::Take };
        if block == 0 || block > count || count > MAX_BLOCKS {
            context.notes.event(
                message.at,
                EventKind::OutOfRange,
                format!("block {block} of {count}: {}", hex(message.payload)),
            );
        } else if self.columns.is_some_and(|columns| columns + 1 < 2 * count) {
            context.notes.warn(&format!(
                "its packets have {count} blocks, more than `magnets` needs; the rest are left out"
            ));
        }
        self.blocks = Some(count);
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
        let serial = get("serial_number_bcd");
        let node = get("node");
        let own_serial = serial.is_some() && serial == self.serial;
        let ours = match (self.node, node) {
            (Some(own), Some(node)) => own == node || own_serial,
            _ => self.serial.is_none() || own_serial,
        };
        if let Some((own, node)) = self.node.zip(node).filter(|_| ours && reply) {
            if own != node {
                context.notes.event(message.at, EventKind::IdChanged, format!("node: {own} to {node}"));
            }
            self.node = Some(node);
            self.serial = serial;
        }
        if ours { Verdict::Take } else { Verdict::Decline }
    }

    /// Whether an ID setting has its value from the user, and not from a presumed node.
    fn is_given(&self, setting: usize) -> bool {
        self.presumed.as_ref().is_none_or(|presumed| presumed.ids[setting].is_some())
    }

    /// Whether to take the reply of a node that may or may not be this sensor. It has to be the only one
    /// that may be, and its number of `magnets` has to fit.
    fn presume(&mut self, node: u64, magnets: Option<u64>, context: &mut Context) -> bool {
        let fits = |magnets: u64| {
            self.columns.is_none_or(|set| set == magnets)
                && self.blocks.is_none_or(|blocks| blocks == magnets.div_ceil(model::MAGNETS_PER_BLOCK))
        };
        let is_only = self.replied.iter().all(|other| *other == node || self.others.contains(other));
        if is_only && magnets.is_none_or(fits) {
            self.presumed.get_or_insert_with(|| Presumed { node, ids: context.ids.current.clone() });
            return true;
        }
        self.retract(context);
        false
    }

    /// Forgets what a presumed node has said.
    fn retract(&mut self, context: &mut Context) {
        let Some(presumed) = self.presumed.take() else { return };
        self.magnets = self.columns;
        context.ids.set(context.layout, presumed.ids);
    }

    /// The warning that the replies call for, if they leave in doubt which node this sensor is.
    fn doubt(&self) -> Option<String> {
        let is_candidate = |node: &&u64| !self.others.contains(node);
        let nodes: Vec<String> = self.replied.iter().filter(is_candidate).map(u64::to_string).collect();
        let first = nodes.first()?;
        let nodes = nodes.join(" and ");
        Some(match (self.node, &self.presumed) {
            (Some(own), _) if self.replied.contains(&own) || self.serial.is_some() => return None,
            (Some(own), _) => format!(
                "node {own} never replies, but node {nodes} does; if that is this sensor, set node={first}"
            ),
            (None, Some(Presumed { node, .. })) => {
                format!(
                    "the replies of node {node} are taken as its own, since no other replies; to be sure, set node={node} or its real node"
                )
            }
            (None, None) => format!(
                "the replies of node {nodes} may be another sensor's, and are not applied; set node= to this sensor's node"
            ),
        })
    }

    /// Works out whose reply this is, and learns the sensor's node if the reply shows it.
    fn identify(
        &mut self,
        node: u64,
        reported: Option<ReportedId>,
        magnets: Option<u64>,
        context: &mut Context,
    ) -> Owner {
        let presumed = self.presumed.as_ref().map(|presumed| presumed.node);
        let reports_given_id = reported
            .filter(|reported| self.is_given(reported.setting))
            .and_then(|reported| Some(Some(context.ids.current[reported.setting]?) == reported.id));
        match reports_given_id {
            Some(false) => {
                self.others.insert(node);
                if presumed == Some(node) {
                    self.retract(context);
                }
                Owner::Other
            }
            Some(true) => {
                if presumed != Some(node) {
                    self.retract(context);
                }
                self.node = Some(node);
                self.presumed = None;
                Owner::This
            }
            None if self.others.contains(&node) => Owner::Other,
            // With no ID to go by, it is the first that replies.
            None if context.ids.current.iter().all(Option::is_none) => {
                self.node = Some(node);
                Owner::This
            }
            None if self.presume(node, magnets, context) => Owner::This,
            None => Owner::Unknown,
        }
    }

    fn reply(
        &mut self,
        node: u64,
        get: &dyn Fn(&str) -> Option<u64>,
        message: &Message,
        context: &mut Context,
    ) -> Verdict {
        let reported = context.layout.ids.iter().enumerate().find_map(|(setting, spec)| {
            let number = get(&spec.name)?;
            Some(ReportedId { setting, number, id: CanId::new(number as u32, self.extended) })
        });
        if self.node.is_none() {
            match self.identify(node, reported, get("magnets"), context) {
                Owner::This => {}
                Owner::Other => return Verdict::Decline,
                Owner::Unknown => return Verdict::Take,
            }
        }
        if let Some((set, reported)) =
            self.columns.zip(get("magnets")).filter(|(set, reported)| set != reported)
        {
            context.notes.warn(&format!(
                "it reports {reported} magnets, but magnets={set} is set; try magnets={reported}"
            ));
        }
        self.magnets = get("magnets").or(self.magnets);
        match reported {
            Some(ReportedId { number, id: None, .. }) => context.notes.warn(&format!(
                "it reports ID {number:#X}, which is no standard ID; try byte_order=little or extended=true"
            )),
            Some(ReportedId { setting: i, id: Some(id), .. }) if context.ids.current[i] != Some(id) => {
                let mut ids = context.ids.current.clone();
                if let Some(old) = ids[i].replace(id) {
                    context.notes.event(
                        message.at,
                        EventKind::IdChanged,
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

impl Protocol for PositionSensor {
    fn see(&mut self, index: usize, message: &Message, context: &mut Context) -> Verdict {
        if index == self.positions {
            return self.block(message, context);
        }
        if index == self.status {
            return Verdict::Take;
        }
        let frame = &context.layout.frames[index];
        let get = |name: &str| frame.get(name, message.payload);
        if self.diagnostics.is_diagnostic(index, frame, message.payload) {
            return Verdict::Decline;
        }
        if is_by_serial(frame) {
            return self.by_serial(frame.name == "node_reply", &get, message, context);
        }
        let Some(node) = get("node") else { return Verdict::Take };
        let Some(command) = get("command") else { return Verdict::Take };
        // The rest of a diagnostic answer whose first frame the log lacks must not move the sensor.
        let is_request = frame.name == "request";
        let answers = !is_request && self.asked.take_if(|asked| *asked == (node, command)).is_some();
        let is_reply = !is_request
            && is_listed(frame, message.payload)
            && (answers || !could_be_diagnostic(message.payload));
        if is_reply {
            self.replied.insert(node);
        }
        if self.node.is_some_and(|own| own != node) {
            return Verdict::Decline;
        }
        if is_request {
            self.asked = Some((node, command));
        }
        if is_reply { self.reply(node, &get, message, context) } else { Verdict::Take }
    }

    fn finish(&mut self, context: &mut Context) {
        if context.ids.current[0].is_none() {
            context.notes.warn("the log does not show its position ID; give it with position_id=");
        }
        if let Some(doubt) = self.doubt() {
            context.notes.warn(&doubt);
        }
    }

    fn learned(&self) -> Vec<(&'static str, u64)> {
        [("node", self.node), ("magnets_reported", self.magnets.filter(|_| self.columns.is_none()))]
            .into_iter()
            .filter_map(|(key, value)| Some((key, value?)))
            .collect()
    }
}
