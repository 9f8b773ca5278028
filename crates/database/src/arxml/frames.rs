//! The messages of a bus: its frames, and on J1939 the parameter groups that take several.

use std::collections::{HashMap, HashSet};

use canmill_frame::j1939::NULL_ADDRESS;
use canmill_layout::xml::Element;
use canmill_layout::{CanId, Database, FileError, FileWarnings, MessageDef};

use super::buses::Bus;
use super::nodes::Traffic;
use super::paths::{is_set, last_name};
use super::pdus::{BusReader, MessageReader, Place};
use super::system::{System, description, short_name};
use crate::StartBits;
use crate::gather::{self, Gathering, signals};

/// J1939's usual priority of 6, from any node to all.
const ANY_J1939_ID: CanId = CanId::on_wire(0x18FF_FF00 | NULL_ADDRESS as u32, true);
const MAX_PGN: u64 = 0x3_FFFF;

pub fn read<'a>(
    system: &System<'a>,
    bus: &Bus<'a>,
    counting: StartBits,
    warnings: FileWarnings,
) -> Result<Database, FileError> {
    let traffic = Traffic::new(system, bus);
    let mut reader = BusReader {
        system,
        traffic: &traffic,
        counting,
        gathering: Gathering::default(),
        reached: HashSet::new(),
    };
    reader.gathering.database.warnings = warnings;
    bus.describe(system, &mut reader.gathering.database);
    let is_j1939 = bus.is_j1939();
    for triggering in bus.frame_triggerings() {
        let result = add_frame(&mut reader, triggering, is_j1939);
        reader.gathering.attempt(short_name(triggering), result)?;
    }
    add_parameter_groups(&mut reader, bus)?;
    warn_of_unreached_pdus(&mut reader, bus)?;

    let mut database = reader.gathering.finish()?;
    let signals = database.messages.iter().flat_map(|message| &message.signals);
    let senders = database.messages.iter().flat_map(|message| &message.senders);
    let named = signals.flat_map(|signal| &signal.receivers).chain(senders).map(String::as_str).collect();
    database.nodes = traffic.nodes(system, bus, &named);
    Ok(database)
}

fn add_frame<'a>(
    bus: &mut BusReader<'a, '_>,
    triggering: Element<'a>,
    is_j1939: bool,
) -> Result<(), FileError> {
    let system = bus.system;
    let id = identifier(system, triggering)?;
    let frame = system.target(triggering, "FRAME-REF")?;
    let length =
        signals::message_length(system.count(frame, "FRAME-LENGTH")?).map_err(|cause| frame.fault(cause))?;
    let behaviour = ["CAN-FRAME-TX-BEHAVIOR", "CAN-FRAME-RX-BEHAVIOR"]
        .iter()
        .find_map(|name| triggering.child_text(name));
    let message = MessageDef {
        is_j1939: is_j1939 && id.is_extended(),
        is_fd: behaviour == Some("CAN-FD") || is_set(triggering, "CAN-FD-FRAME-SUPPORT"),
        comment: description(frame).unwrap_or_default(),
        line: Some(triggering.line()),
        ..MessageDef::new(short_name(frame), id, length)
    };
    let ends = bus.traffic.by_ports.get(&triggering).cloned().unwrap_or_default();
    let mut reader = MessageReader::new(bus, message, ends);
    let mappings: Vec<Element> = frame.descendants_named("PDU-TO-FRAME-MAPPING").collect();
    for &mapping in &mappings {
        let place = pdu_byte(system, mapping).map(|byte| Place::in_frame(byte, mappings.len() == 1));
        let result = place.and_then(|place| reader.add_pdu(system.target(mapping, "PDU-REF")?, place));
        reader.attempt(short_name(mapping), result)?;
        let pdu_name = last_name(mapping.child("PDU-REF").unwrap_or(mapping));
        let result = reader.add_update_bit(mapping, pdu_name, &Place::default());
        reader.attempt(&format!("{pdu_name}_UB"), result)?;
    }
    let message = reader.finish();
    bus.gathering.add(message)
}

fn identifier(system: &System, triggering: Element) -> Result<CanId, FileError> {
    let mode = triggering.child_text("CAN-ADDRESSING-MODE").unwrap_or("STANDARD");
    let is_extended = mode.eq_ignore_ascii_case("EXTENDED");
    if !is_extended && !mode.eq_ignore_ascii_case("STANDARD") {
        return Err(triggering.fault(format!("the addressing mode `{mode}` is unknown")));
    }
    gather::can_id(system.count(triggering, "IDENTIFIER")?, is_extended)
        .map_err(|cause| triggering.fault(cause))
}

/// The byte of the frame at which a PDU starts. Files name either end of that byte, whatever the byte order.
fn pdu_byte(system: &System, mapping: Element) -> Result<u64, FileError> {
    let start = system.optional_count(mapping, "START-POSITION")?.unwrap_or(0);
    match start % 8 {
        0 | 7 => Ok(start / 8),
        _ => Err(mapping.fault(format!("it starts at bit {start}, within a byte"))),
    }
}

/// A PDU that J1939's transport protocol carries is in no frame. It becomes a message with its PGN.
fn add_parameter_groups<'a>(reader: &mut BusReader<'a, '_>, bus: &Bus<'a>) -> Result<(), FileError> {
    let system = reader.system;
    // A group that is short at times also has a frame, without signals. It gets that one's ID and place.
    let messages = reader.gathering.database.messages.iter();
    let direct_frames = messages.filter(|message| message.is_j1939 && message.signals.is_empty());
    let direct_ids: HashMap<u32, CanId> =
        direct_frames.map(|message| (message.id.pgn(), message.id)).collect();
    for config in system.elements_named("J-1939-TP-CONFIG") {
        let cluster =
            config.child("COMMUNICATION-CLUSTER-REF").and_then(|reference| system.paths.find(reference));
        for group in config.descendants_named("J-1939-TP-PG").filter(|_| cluster == Some(bus.cluster)) {
            for reference in group.descendants().filter(|element| element.name().ends_with("SDU-REF")) {
                let result = add_parameter_group(reader, group, reference, &direct_ids);
                reader.gathering.attempt(reference.text(), result)?;
            }
        }
    }
    Ok(())
}

fn add_parameter_group<'a>(
    bus: &mut BusReader<'a, '_>,
    group: Element<'a>,
    reference: Element<'a>,
    direct_ids: &HashMap<u32, CanId>,
) -> Result<(), FileError> {
    let system = bus.system;
    let pdu = system.paths.follow(reference)?;
    let pgn = system.count(group, "PGN")?;
    if pgn > MAX_PGN {
        return Err(group.fault(format!("its PGN {pgn} has more than 18 bits")));
    }
    let id = ANY_J1939_ID.with_pgn(pgn as u32);
    let id = direct_ids.get(&id.pgn()).copied().unwrap_or(id);
    let length = signals::message_length(system.count(pdu, "LENGTH")?).map_err(|cause| pdu.fault(cause))?;
    let message = MessageDef {
        is_j1939: true,
        line: Some(group.line()),
        ..MessageDef::new(short_name(pdu), id, length)
    };
    let mut reader = MessageReader::new(bus, message, Default::default());
    reader.add_pdu(pdu, Place::in_frame(0, true))?;
    let message = reader.finish();
    bus.gathering.add(message)
}

fn warn_of_unreached_pdus<'a>(reader: &mut BusReader<'a, '_>, bus: &Bus<'a>) -> Result<(), FileError> {
    for reference in bus.channel.descendants_named("I-PDU-REF") {
        if let Some(pdu) = reader.system.paths.find(reference)
            && pdu.descendant("I-SIGNAL-TO-I-PDU-MAPPING").is_some()
            && reader.reached.insert(pdu)
        {
            let cause =
                format!("the PDU `{}` is passed over: no frame that was read holds it", short_name(pdu));
            reader.gathering.warn(reference.fault(cause))?;
        }
    }
    Ok(())
}
