//! ISO-TP (ISO 15765-2) on classic CAN and CAN FD.
//!
//! ```text
//! 0L data           single frame of L bytes      00 LL data              the same on CAN FD
//! 1L LL data        first frame of LLL bytes     10 00 LL LL LL LL data  the same, above 4095 bytes
//! 2N data           consecutive frame N, which counts 1 to 15, 0, 1 and so on
//! 3S BS ST          flow control
//! ```
//!
//! Flow control travels on the other side's ID, and many logs lack it, so nothing waits for it.

use super::connection::Cut;
use super::connections::{Connections, Key};
use super::receiver::{Cause, Origin, Receiver, Role, Transport};
use crate::message::{CLASSIC_BYTES, Message};

/// N_Cr, the longest wait for a consecutive frame, in nanoseconds.
const TIMEOUT: u64 = 1_000_000_000;
/// The consecutive frames' numbers repeat after so many.
const NUMBERS: usize = 16;

const SINGLE: u8 = 0;
const FIRST: u8 = 1;
const CONSECUTIVE: u8 = 2;
const FLOW_CONTROL: u8 = 3;
/// The flow statuses are "continue", "wait" and this.
const OVERFLOW: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Addressing {
    Normal,
    /// Each frame starts with an address byte. Mixed addressing looks the same.
    Extended,
}

enum Pdu<'a> {
    Single(&'a [u8]),
    First { size: usize, head: &'a [u8] },
    Consecutive { number: usize, data: &'a [u8] },
    FlowControl,
}

/// `bytes` follow any address byte, and `frame_length` includes it.
fn parse(bytes: &[u8], frame_length: usize) -> Option<Pdu<'_>> {
    let (&first, rest) = bytes.split_first()?;
    let low = first & 0xF;
    match first >> 4 {
        SINGLE => {
            let is_escaped = low == 0 && frame_length > CLASSIC_BYTES;
            let (&size, data) = if is_escaped { rest.split_first()? } else { (&low, rest) };
            data.get(..size.into()).filter(|data| !data.is_empty()).map(Pdu::Single)
        }
        FIRST if frame_length >= CLASSIC_BYTES => {
            let (&low_byte, rest) = rest.split_first()?;
            let (size, head) = match u16::from_be_bytes([low, low_byte]) {
                0 => rest.split_first_chunk().map(|(size, head)| (u32::from_be_bytes(*size), head))?,
                size => (size.into(), rest),
            };
            (size as usize > head.len()).then_some(Pdu::First { size: size as usize, head })
        }
        CONSECUTIVE if !rest.is_empty() => Some(Pdu::Consecutive { number: low.into(), data: rest }),
        FLOW_CONTROL if low <= OVERFLOW && rest.len() >= 2 => Some(Pdu::FlowControl),
        _ => None,
    }
}

/// A single frame is filled up to 8 bytes or not at all. CANopen's frames on the same IDs are often neither.
pub fn is_padded_as_usual(frame: &Message) -> bool {
    let length = frame.payload.len();
    match parse(frame.payload, length) {
        Some(Pdu::Single(payload)) => length >= CLASSIC_BYTES || length == 1 + payload.len(),
        _ => true,
    }
}

pub fn take(
    connections: &mut Connections,
    frame: &Message,
    addressing: Addressing,
    receiver: &mut dyn Receiver,
) -> Role {
    let (address, bytes) = match (addressing, frame.payload) {
        (Addressing::Extended, [address, rest @ ..]) => (Some(*address), rest),
        (_, bytes) => (None, bytes),
    };
    let Some(pdu) = parse(bytes, frame.payload.len()) else { return Role::Invalid };
    let origin = Origin::of(frame, Transport::IsoTp);
    let origin = Origin { address, destination: origin.destination.or(address), ..origin };
    let key = Key { channel: frame.channel, id: frame.id, address };
    match pdu {
        Pdu::FlowControl => Role::Other,
        Pdu::Single(payload) => {
            if let Some(connection) = connections.find(key) {
                connection.admit(frame, TIMEOUT, receiver);
                connection.end(Cause::Replaced, receiver);
            }
            receiver.whole(&origin, payload);
            Role::Single
        }
        Pdu::First { size, head } => {
            connections.make_room(key, size, receiver);
            let connection = connections.get(key, origin, receiver);
            if !connection.admit(frame, TIMEOUT, receiver) {
                return Role::Other;
            }
            connection.start(origin, Cut { size, head: head.len(), piece: bytes.len() - 1 }, head, receiver);
            Role::First
        }
        Pdu::Consecutive { number, data } => {
            let connection = connections.get(key, origin, receiver);
            if !connection.admit(frame, TIMEOUT, receiver) {
                return Role::Other;
            }
            let skipped = (number + NUMBERS - connection.next % NUMBERS) % NUMBERS;
            if connection.is_open() && skipped == 0 {
                return connection.add(connection.next, data, receiver);
            }
            connection.fail(Cause::FrameMissing, receiver);
            connection.next = number + 1;
            connection.stray(origin, skipped < NUMBERS / 2, receiver)
        }
    }
}
