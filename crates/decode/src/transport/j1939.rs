//! The transport protocols of J1939-21 (BAM and RTS/CTS) and of ISO 11783-3 (ETP).
//!
//! Each has one PGN for connection management and one for data. Byte 0 of a management frame says what it is,
//! and bytes 5 to 7 name the PGN that is carried. A data frame has a packet number from 1, and 7 bytes.

use canmill_layout::CanId;

use super::connection::{Connection, Cut};
use super::connections::{Connections, Key};
use super::receiver::{Cause, Origin, Receiver, Transport};
use crate::message::Message;

const TP_MANAGEMENT: u32 = 0xEC00;
const TP_DATA: u32 = 0xEB00;
const ETP_MANAGEMENT: u32 = 0xC800;
const ETP_DATA: u32 = 0xC700;

const TP_REQUEST_TO_SEND: u8 = 16;
const TP_CLEAR_TO_SEND: u8 = 17;
const TP_END_OF_MESSAGE: u8 = 19;
const TP_BROADCAST: u8 = 32;
const ETP_REQUEST_TO_SEND: u8 = 20;
const ETP_CLEAR_TO_SEND: u8 = 21;
const ETP_PACKET_OFFSET: u8 = 22;
const ETP_END_OF_MESSAGE: u8 = 23;
const ABORT: u8 = 255;

const PACKET_BYTES: usize = 7;
const MAX_TP_BYTES: usize = 255 * PACKET_BYTES;
/// In nanoseconds: T1 between the packets of a broadcast, and T2 and T3 for the other side's answer.
const BROADCAST_TIMEOUT: u64 = 750_000_000;
const CONNECTION_TIMEOUT: u64 = 1_250_000_000;

enum Command {
    Start {
        transport: Transport,
        size: usize,
    },
    /// A count of 0 asks the sender to wait.
    ClearToSend {
        first: usize,
        count: usize,
    },
    PacketOffset(usize),
    EndOfMessage,
    Abort,
}

/// Whether frames with this ID belong to one of these protocols.
pub fn carries(id: CanId) -> bool {
    id.is_extended() && [TP_MANAGEMENT, TP_DATA, ETP_MANAGEMENT, ETP_DATA].contains(&id.pgn())
}

/// Whether this is the ID of a message whose PGN is not known, since only packets of it came.
pub fn is_data_id(id: CanId) -> bool {
    id.is_extended() && [TP_DATA, ETP_DATA].contains(&id.pgn())
}

fn little_endian(bytes: &[u8]) -> usize {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte))
}

fn parse(is_etp: bool, bytes: &[u8; 8]) -> Option<Command> {
    let start = |transport, size| Command::Start { transport, size };
    let clear_to_send = |first| Command::ClearToSend { first, count: bytes[1].into() };
    let tp_size = Some(little_endian(&bytes[1..3])).filter(|size| (1..=MAX_TP_BYTES).contains(size));
    let etp_size = Some(little_endian(&bytes[1..5])).filter(|size| *size > 0);
    Some(match (is_etp, bytes[0]) {
        (false, TP_BROADCAST) => start(Transport::Bam, tp_size?),
        (false, TP_REQUEST_TO_SEND) => start(Transport::RtsCts, tp_size?),
        (false, TP_CLEAR_TO_SEND) => clear_to_send(bytes[2].into()),
        (true, ETP_REQUEST_TO_SEND) => start(Transport::Etp, etp_size?),
        (true, ETP_CLEAR_TO_SEND) => clear_to_send(little_endian(&bytes[2..5])),
        (true, ETP_PACKET_OFFSET) => Command::PacketOffset(little_endian(&bytes[2..5])),
        (false, TP_END_OF_MESSAGE) | (true, ETP_END_OF_MESSAGE) => Command::EndOfMessage,
        (_, ABORT) => Command::Abort,
        _ => return None,
    })
}

/// The two connections that a frame can belong to.
struct Keys {
    /// That in which the frame's sender sends the data.
    forth: Key,
    back: Key,
}

impl Keys {
    fn of(frame: &Message, is_etp: bool) -> Self {
        let data_pgn = if is_etp { ETP_DATA } else { TP_DATA };
        let key = |source: u8, destination: u8| {
            let id =
                CanId::on_wire(data_pgn << 8 | u32::from(u16::from_be_bytes([destination, source])), true);
            Key { channel: frame.channel, id, address: None }
        };
        let source = frame.id.source_address();
        let destination = frame.id.destination_address().unwrap_or_default();
        Self { forth: key(source, destination), back: key(destination, source) }
    }
}

fn admit(connection: &mut Connection, frame: &Message, receiver: &mut dyn Receiver) -> bool {
    let is_broadcast = connection.origin.transport == Transport::Bam;
    connection.admit(frame, if is_broadcast { BROADCAST_TIMEOUT } else { CONNECTION_TIMEOUT }, receiver)
}

/// Takes a frame with an ID that this module [`carries`]. Returns the ID of the message that it belongs to.
pub fn take(connections: &mut Connections, frame: &Message, receiver: &mut dyn Receiver) -> Option<CanId> {
    let is_etp = [ETP_MANAGEMENT, ETP_DATA].contains(&frame.id.pgn());
    let keys = Keys::of(frame, is_etp);
    let origin = |id, transport| Origin { id, ..Origin::of(frame, transport) };
    if is_data_id(frame.id) {
        let unknown = origin(frame.id, usual_transport(frame.id, is_etp));
        return take_packet(connections.get(keys.forth, unknown, receiver), frame, unknown, receiver);
    }
    let bytes: &[u8; 8] = frame.payload.first_chunk()?;
    let carried = frame.id.with_pgn(little_endian(&bytes[5..]) as u32);
    let key = match parse(is_etp, bytes)? {
        Command::Start { transport, size } => {
            connections.make_room(keys.forth, size, receiver);
            let origin = origin(carried, transport);
            let connection = connections.get(keys.forth, origin, receiver);
            if admit(connection, frame, receiver) {
                connection.start(origin, Cut { size, head: 0, piece: PACKET_BYTES }, &[], receiver);
                connection.counter = None;
            }
            return Some(carried);
        }
        Command::Abort => aborted(connections, &keys, carried.pgn())?,
        Command::PacketOffset(_) => keys.forth,
        Command::ClearToSend { .. } | Command::EndOfMessage => keys.back,
    };
    let connection = connections.find(key)?;
    if connection.origin.id.pgn() != carried.pgn() {
        // Another message has begun unseen.
        connection.end(Cause::FrameMissing, receiver);
        return None;
    }
    if admit(connection, frame, receiver) {
        steer(connection, parse(is_etp, bytes)?, receiver);
    }
    Some(connection.origin.id)
}

fn usual_transport(id: CanId, is_etp: bool) -> Transport {
    match id.destination_address() {
        _ if is_etp => Transport::Etp,
        Some(canmill_frame::j1939::GLOBAL_ADDRESS) => Transport::Bam,
        _ => Transport::RtsCts,
    }
}

/// Either side may abort. If one PGN is under way in both directions, the aborted one shows by never ending.
fn aborted(connections: &mut Connections, keys: &Keys, pgn: u32) -> Option<Key> {
    let mut is_under_way =
        |key| connections.find(key).is_some_and(|each| each.is_open() && each.origin.id.pgn() == pgn);
    match (is_under_way(keys.forth), is_under_way(keys.back)) {
        (true, false) => Some(keys.forth),
        (false, true) => Some(keys.back),
        _ => None,
    }
}

fn steer(connection: &mut Connection, command: Command, receiver: &mut dyn Receiver) {
    match command {
        Command::ClearToSend { first, count } if first > 0 && count > 0 => {
            if connection.is_open() {
                connection.expect(first, count);
            } else {
                connection.next = first;
            }
        }
        Command::PacketOffset(offset) => {
            connection.counter = Some(offset);
            connection.next = offset + 1;
        }
        Command::EndOfMessage => connection.end(Cause::FrameMissing, receiver),
        Command::Abort => connection.fail(Cause::Aborted, receiver),
        Command::ClearToSend { .. } | Command::Start { .. } => {}
    }
}

/// `unknown` is the origin of a message that starts with this packet.
fn take_packet(
    connection: &mut Connection,
    frame: &Message,
    unknown: Origin,
    receiver: &mut dyn Receiver,
) -> Option<CanId> {
    let (&own_number, data) = frame.payload.split_first()?;
    if !admit(connection, frame, receiver) {
        return Some(connection.origin.id);
    }
    let Some(number) = number_in_message(connection, own_number.into()) else {
        if !connection.is_open() {
            connection.stray(unknown, true, receiver);
        }
        return Some(connection.origin.id);
    };
    // Packets go back only when the receiver asks for them again, and `next` has then gone back too.
    let goes_on = number >= connection.next;
    // A gap may still be filled on request, but nobody can ask of a broadcast.
    let can_be_whole = connection.origin.transport != Transport::Bam || number == connection.next;
    if connection.is_open() && goes_on && can_be_whole {
        connection.add(number, data, receiver);
    } else if goes_on && connection.is_delivered(number, data) {
        connection.next = number + 1;
    } else {
        connection.fail(Cause::FrameMissing, receiver);
        connection.next = number + 1;
        connection.stray(unknown, goes_on, receiver);
    }
    Some(connection.origin.id)
}

/// An ETP packet counts from the latest offset. A gap may have swallowed a later one, so after a gap no packet
/// has a place until the next offset comes.
fn number_in_message(connection: &mut Connection, own_number: usize) -> Option<usize> {
    if connection.origin.transport != Transport::Etp {
        return Some(own_number);
    }
    connection.counter = connection.counter.filter(|offset| offset + own_number == connection.next);
    connection.counter.map(|offset| offset + own_number)
}
