//! Which ECUs send and receive.
//!
//! A triggering names the ports of ECUs on its bus. Files without ports say as much by each ECU's groups of PDUs,
//! and by its part in network management.

use std::collections::{HashMap, HashSet};

use canmill_layout::NodeDef;
use canmill_layout::xml::Element;

use super::buses::Bus;
use super::system::{System, description, short_name};

const ECU: &str = "ECU-INSTANCE";

/// The names of the ECUs at both ends of a frame, PDU or signal.
#[derive(Clone, Default)]
pub struct Ends<'a> {
    pub senders: Vec<&'a str>,
    pub receivers: Vec<&'a str>,
}

impl<'a> Ends<'a> {
    /// `directed` is the port or group that has the direction.
    fn add(&mut self, ecu: &'a str, directed: Element) {
        let direction = directed.child_text("COMMUNICATION-DIRECTION").unwrap_or_default();
        if direction.eq_ignore_ascii_case("OUT") {
            self.senders.push(ecu);
        } else if direction.eq_ignore_ascii_case("IN") {
            self.receivers.push(ecu);
        }
    }
}

#[derive(Default)]
pub struct Traffic<'a> {
    /// For frame triggerings, PDUs and signals.
    pub by_ports: HashMap<Element<'a>, Ends<'a>>,
    /// For PDUs. Groups know no bus, so they count only where no port does.
    pub by_groups: HashMap<Element<'a>, Ends<'a>>,
    /// The ECUs that the bus lists as connected.
    connected: HashSet<&'a str>,
}

impl<'a> Traffic<'a> {
    pub fn new(system: &System<'a>, bus: &Bus<'a>) -> Self {
        let mut traffic = Self::default();
        for element in bus.channel.descendants() {
            match element.name() {
                "COMMUNICATION-CONNECTOR-REF" => {
                    traffic.connected.extend(system.paths.find(element).and_then(ecu_of))
                }
                "CAN-FRAME-TRIGGERING" => traffic.add_ports(system, element, element),
                "PDU-TRIGGERING" | "I-PDU-TRIGGERING" | "I-SIGNAL-TRIGGERING" => {
                    let reference = ["I-PDU-REF", "I-SIGNAL-REF", "SIGNAL-REF"]
                        .iter()
                        .find_map(|name| element.child(name));
                    if let Some(subject) = reference.and_then(|reference| system.paths.find(reference)) {
                        traffic.add_ports(system, element, subject);
                    }
                }
                _ => {}
            }
        }
        for ecu in system.elements_named(ECU) {
            traffic.add_groups(system, ecu);
        }
        for node in
            system.elements_named("NM-CONFIG").flat_map(|config| config.descendants_named("CAN-NM-NODE"))
        {
            traffic.add_network_management(system, node);
        }
        traffic
    }

    fn add_ports(&mut self, system: &System<'a>, triggering: Element<'a>, subject: Element<'a>) {
        let references = triggering.descendants().filter(|element| element.name().ends_with("-PORT-REF"));
        for port in references.filter_map(|reference| system.paths.find(reference)) {
            if let Some(ecu) = ecu_of(port) {
                self.by_ports.entry(subject).or_default().add(ecu, port);
            }
        }
    }

    fn add_groups(&mut self, system: &System<'a>, ecu: Element<'a>) {
        let name = short_name(ecu);
        if !self.connected.is_empty() && !self.connected.contains(name) {
            return;
        }
        let targets = |owner: Element<'a>, ending: &'static str| {
            let references = owner.descendants().filter(move |element| element.name().ends_with(ending));
            references.filter_map(|reference| system.paths.find(reference))
        };
        let mut waiting: Vec<Element> = targets(ecu, "I-PDU-GROUP-REF").collect();
        let mut seen = HashSet::new();
        while let Some(group) = waiting.pop() {
            if seen.insert(group) {
                waiting.extend(targets(group, "I-PDU-GROUP-REF"));
                targets(group, "I-PDU-REF")
                    .for_each(|pdu| self.by_groups.entry(pdu).or_default().add(name, group));
            }
        }
    }

    fn add_network_management(&mut self, system: &System<'a>, node: Element<'a>) {
        let controller = node.child("CONTROLLER-REF").and_then(|reference| system.paths.find(reference));
        let Some(ecu) = controller.and_then(ecu_of) else { return };
        let pdus = |name| node.descendants_named(name).filter_map(|reference| system.paths.find(reference));
        pdus("TX-NM-PDU-REF").for_each(|pdu| self.by_groups.entry(pdu).or_default().senders.push(ecu));
        pdus("RX-NM-PDU-REF").for_each(|pdu| self.by_groups.entry(pdu).or_default().receivers.push(ecu));
    }

    /// The ECUs that are connected to the bus or `named` by its messages. A file's only bus has them all.
    pub fn nodes(&self, system: &System, bus: &Bus, named: &HashSet<&str>) -> Vec<NodeDef> {
        let mut seen = HashSet::new();
        let mut nodes = Vec::new();
        for ecu in system.elements_named(ECU) {
            let name = short_name(ecu);
            let is_on_bus = bus.is_alone || self.connected.contains(name) || named.contains(name);
            if is_on_bus && seen.insert(name) {
                nodes.push(NodeDef { comment: description(ecu).unwrap_or_default(), ..NodeDef::new(name) });
            }
        }
        nodes
    }
}

/// The name of the ECU that an element is a part of.
fn ecu_of(part: Element<'_>) -> Option<&str> {
    part.ancestors().find(|ancestor| ancestor.name() == ECU).map(short_name)
}
