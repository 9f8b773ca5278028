//! The pcapng container. A block is its type, its length, its body, and its length again.

use canmill_frame::{Flags, Frame};
use pcap_parser::traits::PcapNGPacketBlock;
use pcap_parser::{
    BOM_MAGIC, Block, EPB_MAGIC, EnhancedPacketBlock, IDB_MAGIC, ISB_MAGIC, InterfaceDescriptionBlock,
    InterfaceStatisticsBlock, OptionCode, PcapNGOption, SHB_MAGIC, SPB_MAGIC, SimplePacketBlock,
    parse_block_be, parse_block_le,
};

use super::collector::Collector;
use super::container::{CUT_OFF, Container, Packet, Step};
use super::interface::Interface;
use super::order::ByteOrder;
use crate::error::Error;
use crate::limits::{MAX_CHANNEL_NAME, MAX_PCAP_INTERFACES, MAX_PCAP_RECORD};
use crate::lookahead::Lookahead;
use crate::time::SECOND;

/// An enhanced packet's forerunner, which has 16 bits each for its interface and a count of drops.
const OBSOLETE_PACKET: u32 = 2;
const READ_BLOCKS: [u32; 6] = [SHB_MAGIC, IDB_MAGIC, OBSOLETE_PACKET, SPB_MAGIC, ISB_MAGIC, EPB_MAGIC];

const WORD: usize = 4;
const LENGTH_AT: usize = WORD;
const BODY_AT: usize = 2 * WORD;
const MIN_BLOCK_LEN: usize = 3 * WORD;

const PACKET_FLAGS: OptionCode = OptionCode(2);
const PACKET_DROP_COUNT: OptionCode = OptionCode(4);
const DIRECTION_BITS: u32 = 0b11;
const INBOUND: u32 = 1;
const OUTBOUND: u32 = 2;
/// In the resolution of times, this says that the rest is a power of two, and not of ten.
const BINARY_RESOLUTION: u8 = 0x80;

const UNKNOWN_INTERFACE: &str = "a packet is from an interface whose description is missing or damaged";

pub(super) fn has_signature(head: &[u8]) -> bool {
    section_order(head).is_some()
}

/// The byte order of the section that starts here, if one does.
fn section_order(bytes: &[u8]) -> Option<ByteOrder> {
    let fits = |order: &ByteOrder| {
        order.u32(bytes, 0) == Some(SHB_MAGIC) && order.u32(bytes, BODY_AT) == Some(BOM_MAGIC)
    };
    [ByteOrder::Little, ByteOrder::Big].into_iter().find(fits)
}

struct Described {
    interface: Interface,
    /// `None` if there are too many to count.
    ticks_per_second: Option<u64>,
    offset_seconds: i64,
    /// 0 if there is none.
    snap_len: usize,
}

impl Described {
    fn time(&self, high: u32, low: u32) -> Option<i64> {
        let ticks = i128::from(u64::from(high) << u32::BITS | u64::from(low));
        let since_offset = ticks * i128::from(SECOND) / i128::from(self.ticks_per_second?);
        let time = since_offset + i128::from(self.offset_seconds) * i128::from(SECOND);
        time.try_into().ok().filter(|&time| time != Frame::NO_TIME)
    }
}

/// The state of the current section.
#[derive(Default)]
pub(super) struct Pcapng {
    order: ByteOrder,
    /// Packets name their interface by its index here.
    interfaces: Vec<Described>,
    has_packets: bool,
    /// Damage may have taken a description, after which the later ones would get wrong indices.
    has_damage: bool,
}

impl Container for Pcapng {
    fn read_record(
        &mut self,
        input: &mut Lookahead<'_>,
        is_in_damage: bool,
        collector: &mut Collector,
    ) -> Result<Step, Error> {
        self.has_damage |= is_in_damage;
        let start = input.peek(MIN_BLOCK_LEN)?;
        let new_section = section_order(start);
        let order = new_section.unwrap_or(self.order);
        let (Some(kind), Some(len)) = (order.u32(start, 0), order.u32(start, LENGTH_AT)) else {
            return Ok(Step::bad_header(start, CUT_OFF));
        };
        let len = len as usize;
        let is_read = READ_BLOCKS.contains(&kind);
        let is_possible = (MIN_BLOCK_LEN..=MAX_PCAP_RECORD).contains(&len) && len.is_multiple_of(WORD);
        if !is_possible || (is_in_damage && !is_read) {
            return Ok(Step::bad_header(start, "a block's length is impossible"));
        }
        let block = input.peek(len)?;
        match order.u32(block, len - WORD) {
            None => return Ok(Step::Damaged(CUT_OFF)),
            Some(repeated) if repeated as usize != len => {
                return Ok(Step::Damaged("a block's two lengths differ"));
            }
            Some(_) => {}
        }

        if new_section.is_some() {
            *self = Self { order, ..Self::default() };
        } else if is_read && !self.read_block(kind, block, is_in_damage, collector)? {
            return Ok(Step::Damaged("a block's content does not fit its length"));
        }
        Ok(Step::Read { len })
    }
}

impl Pcapng {
    /// Returns whether the block could be parsed.
    fn read_block(
        &mut self,
        kind: u32,
        bytes: &[u8],
        follows_damage: bool,
        collector: &mut Collector,
    ) -> Result<bool, Error> {
        let modernised = if kind == OBSOLETE_PACKET { self.as_enhanced_packet(bytes) } else { None };
        let bytes = modernised.as_deref().unwrap_or(bytes);
        let parsed = match self.order {
            ByteOrder::Little => parse_block_le(bytes),
            ByteOrder::Big => parse_block_be(bytes),
        };
        match parsed {
            Ok((_, Block::InterfaceDescription(block))) => self.describe(&block, follows_damage, collector),
            Ok((_, Block::EnhancedPacket(block))) => self.enhanced_packet(&block, collector)?,
            Ok((_, Block::SimplePacket(block))) => self.simple_packet(&block, collector)?,
            Ok((_, Block::InterfaceStatistics(block))) => self.statistics(&block, collector),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn as_enhanced_packet(&self, obsolete: &[u8]) -> Option<Vec<u8>> {
        let interface = u32::from(self.order.u16(obsolete, BODY_AT)?);
        let mut block = obsolete.to_vec();
        for (at, word) in [(0, EPB_MAGIC), (BODY_AT, interface)] {
            let bytes = if self.order == ByteOrder::Big { word.to_be_bytes() } else { word.to_le_bytes() };
            block[at..at + WORD].copy_from_slice(&bytes);
        }
        Some(block)
    }

    fn describe(
        &mut self,
        block: &InterfaceDescriptionBlock<'_>,
        follows_damage: bool,
        collector: &mut Collector,
    ) {
        if follows_damage && self.has_packets {
            // The damage has probably taken the header of a new section.
            self.interfaces.clear();
        }
        if self.has_damage || self.interfaces.len() == MAX_PCAP_INTERFACES {
            return;
        }
        let number = self.interfaces.len();
        let name = option(&block.options, OptionCode::IfName).and_then(channel_name);
        let mut interface = Interface::new(block.linktype, self.order, name, number);
        while self.interfaces.iter().any(|other| other.interface.name == interface.name) {
            interface.name = format!("{}_{number}", interface.name);
        }
        collector.add_interface(&interface);

        // pcap-parser refuses binary resolutions, and takes every offset for little-endian.
        let base: u64 = if block.if_tsresol & BINARY_RESOLUTION == 0 { 10 } else { 2 };
        self.interfaces.push(Described {
            interface,
            ticks_per_second: base.checked_pow((block.if_tsresol & !BINARY_RESOLUTION).into()),
            offset_seconds: self.number(&block.options, OptionCode::IfTsoffset).cast_signed(),
            snap_len: block.snaplen as usize,
        });
    }

    fn enhanced_packet(
        &mut self,
        block: &EnhancedPacketBlock<'_>,
        collector: &mut Collector,
    ) -> Result<(), Error> {
        self.has_packets = true;
        let dropped = self.number(&block.options, PACKET_DROP_COUNT);
        let flags = option(&block.options, PACKET_FLAGS).and_then(|value| self.order.u32(value, 0));
        let direction = match flags.unwrap_or(0) & DIRECTION_BITS {
            INBOUND => Flags::RX,
            OUTBOUND => Flags::TX,
            _ => Flags::NONE,
        };
        let Some(described) = self.interfaces.get_mut(block.if_id as usize) else {
            collector.damage(UNKNOWN_INTERFACE);
            return Ok(());
        };
        let Some(time) = described.time(block.ts_high, block.ts_low) else {
            collector.damage("a packet's time is out of range");
            return Ok(());
        };
        collector.add_loss(dropped, &mut described.interface);
        let original_len = block.origlen as usize;
        let packet = Packet { time: Some(time), bytes: block.packet_data(), original_len, direction };
        collector.add_packet(&packet, &mut described.interface)
    }

    fn simple_packet(
        &mut self,
        block: &SimplePacketBlock<'_>,
        collector: &mut Collector,
    ) -> Result<(), Error> {
        self.has_packets = true;
        let Some(described) = self.interfaces.first_mut() else {
            collector.damage(UNKNOWN_INTERFACE);
            return Ok(());
        };
        // The block does not say where its padding starts.
        let bytes = block.packet_data();
        let bytes = bytes.get(..described.snap_len).filter(|cut| !cut.is_empty()).unwrap_or(bytes);
        let packet =
            Packet { time: None, bytes, original_len: block.origlen as usize, direction: Flags::NONE };
        collector.add_packet(&packet, &mut described.interface)
    }

    /// Its counts are from the start of the capture.
    fn statistics(&mut self, block: &InterfaceStatisticsBlock<'_>, collector: &mut Collector) {
        let by_interface = self.number(&block.options, OptionCode::IsbIfDrop);
        let by_system = self.number(&block.options, OptionCode::IsbOsDrop);
        if let Some(Described { interface, .. }) = self.interfaces.get_mut(block.if_id as usize) {
            let dropped = by_interface.saturating_add(by_system);
            collector.add_loss(dropped.saturating_sub(interface.dropped), interface);
        }
    }

    /// An option of 64 bits, or 0 if it is absent.
    fn number(&self, options: &[PcapNGOption<'_>], code: OptionCode) -> u64 {
        option(options, code).and_then(|value| self.order.u64(value, 0)).unwrap_or(0)
    }
}

fn option<'a>(options: &'a [PcapNGOption<'_>], code: OptionCode) -> Option<&'a [u8]> {
    options.iter().find(|option| option.code == code)?.as_bytes().ok()
}

/// An interface's name without control characters, cut to leave room for a number. `None` if nothing is left.
fn channel_name(bytes: &[u8]) -> Option<String> {
    const ROOM: usize = "_4095".len();
    let name = String::from_utf8_lossy(bytes).replace(char::is_control, "");
    let name = name[..name.floor_char_boundary(MAX_CHANNEL_NAME - ROOM)].trim();
    (!name.is_empty()).then(|| name.to_owned())
}
