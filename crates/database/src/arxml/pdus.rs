//! Walks the PDUs of one frame, and gathers their signals.

use std::collections::{HashMap, HashSet};

use canmill_layout::xml::Element;
use canmill_layout::{ByteOrder, Encoding, FileError, MessageDef, Selection, SignalDef, SignalGroup};

use super::nodes::{Ends, Traffic};
use super::paths::last_name;
use super::properties::Source;
use super::system::{System, description, short_name};
use super::{containers, multiplexed, secured, signals};
use crate::StartBits;
use crate::gather::{self, Gathering, SignalList};

const MAX_PDU_DEPTH: usize = 8;

/// What the reading of all frames of a bus shares.
pub struct BusReader<'a, 'b> {
    pub system: &'b System<'a>,
    pub traffic: &'b Traffic<'a>,
    pub counting: StartBits,
    pub gathering: Gathering,
    /// The PDUs that some frame holds.
    pub reached: HashSet<Element<'a>>,
}

/// Where a PDU lies in its frame, and when.
#[derive(Clone, Default)]
pub struct Place {
    /// Its first byte.
    pub byte: u64,
    /// It has a single value of its multiplexer.
    pub when: Option<Selection>,
    /// The indices of the selector fields of the multiplexed PDUs around it.
    pub selectors: Vec<usize>,
    /// No other PDU is beside it in the frame.
    pub is_alone: bool,
    /// It is in a container, so its name and period are not the frame's.
    pub is_contained: bool,
}

impl Place {
    pub fn in_frame(byte: u64, is_alone: bool) -> Self {
        Self { byte, is_alone, ..Self::default() }
    }

    /// The place so many bytes further on.
    pub fn after(&self, bytes: u64) -> Self {
        Self { byte: self.byte.saturating_add(bytes), ..self.clone() }
    }

    /// The frame's number for a bit of the PDU.
    pub fn bit(&self, bit: u64) -> u64 {
        self.byte.saturating_mul(8).saturating_add(bit)
    }
}

/// Bits that a PDU has beside its signals, such as a header.
pub struct Field {
    pub name: String,
    /// As in a DBC file, but from the start of the PDU.
    pub start: u64,
    pub length: u64,
    pub order: ByteOrder,
}

impl Field {
    /// The bit that says whether the thing with this name has been updated.
    pub fn update_bit(name: &str, start: u64) -> Self {
        Self { name: format!("{name}_UB"), start, length: 1, order: ByteOrder::Little }
    }
}

pub struct MessageReader<'a, 'b, 'r> {
    pub bus: &'r mut BusReader<'a, 'b>,
    pub message: MessageDef,
    pub list: SignalList,
    /// The number of multiplexed PDUs so far.
    pub selector_count: usize,
    /// By the ports of the frame.
    ends: Ends<'a>,
    /// The PDUs that are being read, the innermost last.
    open: Vec<Element<'a>>,
}

impl<'a, 'b, 'r> MessageReader<'a, 'b, 'r> {
    pub fn new(bus: &'r mut BusReader<'a, 'b>, mut message: MessageDef, ends: Ends<'a>) -> Self {
        message.senders = owned(&ends.senders);
        Self { bus, message, list: SignalList::default(), selector_count: 0, ends, open: Vec::new() }
    }

    pub fn finish(mut self) -> MessageDef {
        // A PDU that the frame holds in several ways has added its groups each time.
        let mut names = HashSet::new();
        self.message.groups.retain(|group| names.insert(group.name.clone()));
        MessageDef { signals: self.list.finish(), ..self.message }
    }

    /// Passes over the part of the message with this name, if reading it has failed.
    pub fn attempt(&mut self, name: &str, result: Result<(), FileError>) -> Result<(), FileError> {
        match result {
            Ok(()) => Ok(()),
            fault => self.bus.gathering.attempt(&format!("{}.{name}", self.message.name), fault).map(drop),
        }
    }

    pub fn add_pdu(&mut self, pdu: Element<'a>, place: Place) -> Result<(), FileError> {
        if self.open.contains(&pdu) {
            return Err(pdu.fault(format!("the PDU `{}` holds itself", short_name(pdu))));
        }
        if self.open.len() == MAX_PDU_DEPTH {
            return Err(pdu.fault(format!("PDUs are nested deeper than the limit of {MAX_PDU_DEPTH}")));
        }
        if !pdu.name().ends_with("PDU") {
            return Err(pdu.fault(format!("`{}` is a {}, and no PDU", short_name(pdu), pdu.name())));
        }
        self.bus.reached.insert(pdu);
        self.describe_by(pdu, &place);
        self.open.push(pdu);
        let result = match pdu.name() {
            "MULTIPLEXED-I-PDU" => multiplexed::add(self, pdu, place),
            "SECURED-I-PDU" => secured::add(self, pdu, place),
            "CONTAINER-I-PDU" => containers::add(self, pdu, place),
            _ => self.add_signals(pdu, &place),
        };
        self.open.pop();
        result
    }

    /// The PDU that a reference names, directly or through its triggering.
    pub fn triggered_pdu(&self, reference: Element<'a>) -> Result<Element<'a>, FileError> {
        let target = self.bus.system.paths.follow(reference)?;
        if target.name().ends_with("PDU") { Ok(target) } else { self.bus.system.target(target, "I-PDU-REF") }
    }

    /// Takes from a PDU what the frame does not say itself.
    fn describe_by(&mut self, pdu: Element<'a>, place: &Place) {
        let traffic = self.bus.traffic;
        let known = [&traffic.by_ports, &traffic.by_groups].into_iter().filter_map(|ends| ends.get(&pdu));
        if self.message.senders.is_empty() {
            let senders = known.map(|ends| &ends.senders).find(|senders| !senders.is_empty());
            self.message.senders = senders.map(|senders| owned(senders)).unwrap_or_default();
        }
        if self.message.comment.is_empty() && self.open.is_empty() && place.is_alone {
            self.message.comment = description(pdu).unwrap_or_default();
        }
        if !place.is_contained {
            let periods = [self.message.cycle_ms, period_ms(self.bus.system, pdu)];
            self.message.cycle_ms = periods.into_iter().flatten().min();
        }
    }

    /// The receivers of a signal of the open PDU, by the most specific statement.
    fn receivers(&self, signal: Option<Element<'a>>) -> Vec<String> {
        let traffic = self.bus.traffic;
        let pdus = || self.open.iter().rev();
        let by_ports = signal.iter().chain(pdus()).filter_map(|subject| traffic.by_ports.get(subject));
        let by_groups = pdus().filter_map(|pdu| traffic.by_groups.get(pdu));
        let mut lists = by_ports.chain([&self.ends]).chain(by_groups).map(|ends| &ends.receivers);
        lists.find(|receivers| !receivers.is_empty()).map(|receivers| owned(receivers)).unwrap_or_default()
    }

    /// An unsigned signal for a field of the open PDU. `source` is the element that defines it.
    pub fn field(&mut self, field: Field, place: &Place, source: Element) -> Result<SignalDef, FileError> {
        let mut definition =
            gather::signals::bits(place.bit(field.start), field.length, field.order, StartBits::Msb)
                .and_then(|bits| {
                    gather::signals::unscaled(&field.name, bits, Encoding::Unsigned, source.line())
                })
                .map_err(|cause| source.fault(cause))?;
        definition.signal.when = place.when.clone();
        definition.receivers = self.receivers(None);
        self.bus.gathering.count_signal(&definition)?;
        Ok(definition)
    }

    fn add_signals(&mut self, pdu: Element<'a>, place: &Place) -> Result<(), FileError> {
        let mut mapped = Mapped::default();
        for mapping in pdu.descendants_named("I-SIGNAL-TO-I-PDU-MAPPING") {
            let names = ["I-SIGNAL-REF", "SIGNAL-REF", "I-SIGNAL-GROUP-REF"];
            let reference = names.iter().find_map(|name| mapping.child(name));
            let name = reference.map_or(short_name(mapping), last_name);
            let result = reference
                .ok_or_else(|| mapping.fault("its mapping names no signal"))
                .and_then(|reference| self.add_mapping(mapping, reference, place, &mut mapped));
            self.attempt(name, result)?;
        }
        for (name, group) in mapped.groups {
            let references = group.descendants().filter(|element| element.name().ends_with("SIGNAL-REF"));
            let members = references.filter_map(|reference| self.bus.system.paths.find(reference));
            let signals: Vec<usize> =
                members.filter_map(|member| mapped.indices.get(&member).copied()).collect();
            if !signals.is_empty() {
                self.message.groups.push(SignalGroup { name: name.to_owned(), repetitions: 1, signals });
            }
        }
        Ok(())
    }

    fn add_mapping(
        &mut self,
        mapping: Element<'a>,
        reference: Element<'a>,
        place: &Place,
        mapped: &mut Mapped<'a>,
    ) -> Result<(), FileError> {
        let system = self.bus.system;
        let signal = system.paths.follow(reference)?;
        let system_signal = system.optional_target(signal.child("SYSTEM-SIGNAL-REF"))?;
        let both = || [Some(signal), system_signal].into_iter().flatten();
        // Version 3 maps a group as a signal whose system signal is the group.
        if let Some(group) = both().find(|element| element.name().ends_with("-GROUP")) {
            mapped.groups.push((short_name(signal), group));
        } else {
            let source = Source { mapping, signal, system_signal };
            let mut definition = signals::read(self.bus, &source, place, &self.message.name)?;
            definition.receivers = self.receivers(Some(signal));
            self.bus.gathering.count_signal(&definition)?;
            let index = multiplexed::merge_with_selector(&mut self.list, &definition, place)
                .unwrap_or_else(|| self.list.add(definition));
            mapped.indices.extend(both().map(|element| (element, index)));
        }
        let result = self.add_update_bit(mapping, short_name(signal), place);
        self.attempt(&format!("{}_UB", short_name(signal)), result)
    }

    /// Adds the update bit of the signal or PDU with this name, if its mapping has one.
    pub fn add_update_bit(&mut self, mapping: Element, name: &str, place: &Place) -> Result<(), FileError> {
        if let Some(start) = self.bus.system.optional_count(mapping, "UPDATE-INDICATION-BIT-POSITION")? {
            let definition = self.field(Field::update_bit(name, start), place, mapping)?;
            self.list.add(definition);
        }
        Ok(())
    }
}

/// What the mappings of one PDU have named.
#[derive(Default)]
struct Mapped<'a> {
    /// The index in the message of each signal and system signal.
    indices: HashMap<Element<'a>, usize>,
    /// Each group's name, and the element that lists its members.
    groups: Vec<(&'a str, Element<'a>)>,
}

fn owned(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.to_owned()).collect()
}

/// A PDU has a timing for each state of its send condition. The one for "true" is the usual.
fn period_ms(system: &System, pdu: Element) -> Option<u32> {
    let timing = pdu.children().find(|child| child.name().starts_with("I-PDU-TIMING-SPECIFICATION"))?;
    let usual =
        timing.descendant("TRANSMISSION-MODE-TRUE-TIMING").and_then(|mode| mode.child("CYCLIC-TIMING"));
    let cyclic = usual.or_else(|| timing.descendant("CYCLIC-TIMING"))?;
    let period = cyclic.child("TIME-PERIOD").or(cyclic.child("REPEATING-TIME"))?;
    let seconds = system.number(period.child("VALUE").unwrap_or(period).text())?;
    Some((seconds * 1000.0).round() as u32).filter(|&ms| ms > 0)
}
