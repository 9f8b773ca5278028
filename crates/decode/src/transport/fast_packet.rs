//! NMEA 2000's fast packets.
//!
//! Byte 0 has a 3-bit sequence counter, the same in all frames of a message, above a 5-bit frame number.
//! Frame 0 goes on with the message's length and 6 bytes, and each other frame with 7.

use super::connection::{Cut, ECHO};
use super::connections::{Connections, Key};
use super::receiver::{Cause, Origin, Receiver, Role, Transport};
use crate::message::{CLASSIC_BYTES, Message};

/// In nanoseconds.
const TIMEOUT: u64 = 750_000_000;
const NUMBER_BITS: u32 = 5;
const HEAD_BYTES: usize = 6;
const PIECE_BYTES: usize = 7;
const MAX_BYTES: usize = HEAD_BYTES + 31 * PIECE_BYTES;

pub fn take(connections: &mut Connections, frame: &Message, receiver: &mut dyn Receiver) -> Role {
    let [first, data @ ..] = frame.payload else { return Role::Invalid };
    let sequence = Some(usize::from(first >> NUMBER_BITS));
    let number = usize::from(first % (1 << NUMBER_BITS));
    let start = if number == 0 { parse_start(data) } else { None };
    if frame.payload.len() > CLASSIC_BYTES || (number == 0 && start.is_none()) {
        return Role::Invalid;
    }
    let origin = Origin::of(frame, Transport::FastPacket);
    let id = frame.id.without_priority();
    let key = Key { channel: frame.channel, id, address: None };
    let connection = connections.get(key, origin, receiver);
    if !connection.admit(frame, TIMEOUT, receiver) {
        return Role::Other;
    }
    let is_same_sequence = std::mem::replace(&mut connection.counter, sequence) == sequence;
    if let Some((size, head)) = start {
        connection.start(origin, Cut { size, head: HEAD_BYTES, piece: PIECE_BYTES }, head, receiver);
        return if size <= HEAD_BYTES { Role::Single } else { Role::First };
    }
    // Senders with several transmit buffers let a frame overtake its neighbour. Some never advance their
    // counter, so a frame that is further behind may be the next message's.
    let was_overtaken = number + 2 == connection.next && connection.pause <= ECHO;
    let goes_on = is_same_sequence && (number >= connection.next || was_overtaken);
    if connection.is_open() && goes_on {
        return connection.add(number, data, receiver);
    }
    connection.fail(Cause::FrameMissing, receiver);
    connection.next = number + 1;
    connection.stray(origin, goes_on, receiver)
}

/// The message's length and first bytes, from what follows byte 0.
fn parse_start(data: &[u8]) -> Option<(usize, &[u8])> {
    let (&size, head) = data.split_first()?;
    let size = usize::from(size);
    ((1..=MAX_BYTES).contains(&size) && head.len() >= size.min(HEAD_BYTES)).then_some((size, head))
}
