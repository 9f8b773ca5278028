//! The CAN frame in a packet.
//!
//! ```text
//! 227   SocketCAN     frame, whose ID is big-endian
//! 113   cooked        packet type:2  device:2  address:10  protocol:2  frame
//! 276   cooked v2     protocol:2  reserved:2  interface:4  device:2  packet type:1  address:9  frame
//!
//! frame               ID and flags:4  length  CAN FD flags  reserved  length code  data, perhaps padded
//! ```
//!
//! A cooked header is big-endian, and the ID after it is in the byte order of the machine that captured.

use canmill_frame::{Flags, MAX_CLASSIC_LEN, MAX_DLC, MAX_EXTENDED_ID, MAX_FD_LEN, MAX_STANDARD_ID, dlc_of};
use pcap_parser::Linktype;

use super::container::Packet;
use super::order::ByteOrder;
use crate::formats::socketcan::{
    BRS_BIT, ERROR_BIT, ERROR_CLASSES, ESI_BIT, EXTENDED_BIT, FD_BIT, REMOTE_BIT, fd_flags,
};

pub(super) const SOCKETCAN: Linktype = Linktype(227);
pub(super) const COOKED: Linktype = Linktype(113);
pub(super) const COOKED_V2: Linktype = Linktype(276);

const PROTOCOL_CAN: u16 = 0x0C;
const PROTOCOL_CAN_FD: u16 = 0x0D;
const PROTOCOL_CAN_XL: u16 = 0x0E;
/// On this kind of device, the protocol's numbers mean something else.
const DEVICE_NETLINK: u16 = 824;
const PACKET_OUTGOING: u8 = 4;
const PACKET_LOOPED_BACK: u8 = 5;

/// Set where the other frames have their length.
const XL_BIT: u8 = 0x80;

const FRAME_HEADER_LEN: usize = 8;
/// The length of a padded CAN FD frame. Before there was `FD_BIT`, it was the only mark.
const PADDED_FD_LEN: usize = FRAME_HEADER_LEN + MAX_FD_LEN;

pub(super) enum Content<'a> {
    Frame(CanFrame<'a>),
    CanXl,
    NoCan,
    Damaged(&'static str),
}

pub(super) struct CanFrame<'a> {
    pub id: u32,
    pub flags: Flags,
    pub dlc: u8,
    pub data: &'a [u8],
    /// The system's number of the interface that it came on, if the packet says.
    pub interface_index: Option<u32>,
}

pub(super) fn can_hold_frames(link_type: Linktype) -> bool {
    [SOCKETCAN, COOKED, COOKED_V2].contains(&link_type)
}

/// Whether a SocketCAN packet starts with an ID that Linux would not give.
pub(super) fn has_impossible_id(packet: &[u8], id_order: ByteOrder) -> bool {
    let is_xl = packet.get(size_of::<u32>()).is_some_and(|len| len & XL_BIT != 0);
    let is_impossible = |word: u32| match word & ERROR_BIT {
        0 => id_and_kind(word).is_none(),
        _ => word & !ERROR_BIT > ERROR_CLASSES,
    };
    !is_xl && id_order.u32(packet, 0).is_some_and(is_impossible)
}

pub(super) fn content<'a>(packet: &Packet<'a>, link_type: Linktype, id_order: ByteOrder) -> Content<'a> {
    let header = match link_type {
        SOCKETCAN => return frame(packet, None, id_order),
        COOKED => CookedHeader::first_version(packet.bytes),
        COOKED_V2 => CookedHeader::second_version(packet.bytes),
        _ => return Content::NoCan,
    };
    let Some(header) = header else { return too_short(packet) };
    match header.protocol {
        _ if header.device == DEVICE_NETLINK => Content::NoCan,
        PROTOCOL_CAN | PROTOCOL_CAN_FD => frame(packet, Some(header), id_order),
        PROTOCOL_CAN_XL => Content::CanXl,
        _ => Content::NoCan,
    }
}

#[derive(Clone, Copy)]
struct CookedHeader {
    len: usize,
    packet_type: u8,
    device: u16,
    protocol: u16,
    interface_index: Option<u32>,
}

impl CookedHeader {
    fn first_version(bytes: &[u8]) -> Option<Self> {
        Some(Self {
            len: 16,
            packet_type: *bytes.get(1)?,
            device: ByteOrder::Big.u16(bytes, 2)?,
            protocol: ByteOrder::Big.u16(bytes, 14)?,
            interface_index: None,
        })
    }

    fn second_version(bytes: &[u8]) -> Option<Self> {
        Some(Self {
            len: 20,
            protocol: ByteOrder::Big.u16(bytes, 0)?,
            interface_index: Some(ByteOrder::Big.u32(bytes, 4)?),
            device: ByteOrder::Big.u16(bytes, 8)?,
            packet_type: *bytes.get(10)?,
        })
    }

    fn direction(self) -> Flags {
        if matches!(self.packet_type, PACKET_OUTGOING | PACKET_LOOPED_BACK) { Flags::TX } else { Flags::RX }
    }
}

fn frame<'a>(packet: &Packet<'a>, cooked: Option<CookedHeader>, id_order: ByteOrder) -> Content<'a> {
    let start = cooked.map_or(0, |header| header.len);
    let bytes = packet.bytes.get(start..).unwrap_or_default();
    let (Some(word), Some((&[.., len, fd_bits, reserved, long_dlc], rest))) =
        (id_order.u32(bytes, 0), bytes.split_first_chunk::<FRAME_HEADER_LEN>())
    else {
        return too_short(packet);
    };
    if len & XL_BIT != 0 && cooked.is_none() {
        return Content::CanXl;
    }
    let Some((id, kind)) = id_and_kind(word) else { return Content::Damaged("a standard ID above 0x7FF") };
    let len = usize::from(len);

    // Old kernels leave anything in these three bytes of a classic frame, so each counts only if all make sense.
    let has_fd_mark = fd_bits & !(BRS_BIT | ESI_BIT) == FD_BIT && reserved == 0 && long_dlc == 0;
    let has_long_dlc =
        fd_bits == 0 && reserved == 0 && len == MAX_CLASSIC_LEN && (9..=MAX_DLC).contains(&long_dlc);

    let is_fd = has_fd_mark
        || cooked.is_some_and(|header| header.protocol == PROTOCOL_CAN_FD)
        || packet.original_len == start + PADDED_FD_LEN
        || len > MAX_CLASSIC_LEN;
    let is_remote = kind.has(Flags::REMOTE);
    if len > MAX_FD_LEN || (is_remote && len > MAX_CLASSIC_LEN) {
        return Content::Damaged("more data bytes than a frame holds");
    }
    let Some(data) = rest.get(..if is_remote { 0 } else { len }) else { return too_short(packet) };

    let direction = match cooked {
        Some(header) if packet.direction == Flags::NONE => header.direction(),
        _ => packet.direction,
    };
    // CAN FD has no remote frames.
    let is_fd = is_fd && !is_remote;
    Content::Frame(CanFrame {
        id,
        flags: kind | fd_flags(fd_bits).when(is_fd) | direction,
        dlc: if has_long_dlc && !is_fd { long_dlc } else { dlc_of(len) },
        data,
        interface_index: cooked.and_then(|header| header.interface_index),
    })
}

fn id_and_kind(word: u32) -> Option<(u32, Flags)> {
    let id = word & MAX_EXTENDED_ID;
    if word & ERROR_BIT != 0 {
        return Some((id, Flags::ERROR));
    }
    let is_extended = word & EXTENDED_BIT != 0;
    let kind = Flags::EXTENDED.when(is_extended) | Flags::REMOTE.when(word & REMOTE_BIT != 0);
    (is_extended || id <= MAX_STANDARD_ID).then_some((id, kind))
}

fn too_short(packet: &Packet<'_>) -> Content<'static> {
    Content::Damaged(match packet.bytes.len() < packet.original_len {
        true => "the capture's snap length cut this frame short; capture with a larger one, such as -s 0",
        false => "the packet is shorter than its frame",
    })
}
