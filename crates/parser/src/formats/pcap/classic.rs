//! The pcap container. Its records have no mark, so one is known by its numbers making sense.

use canmill_frame::Flags;
use pcap_parser::{Linktype, parse_pcap_header};

use super::collector::Collector;
use super::container::{CUT_OFF, Container, Packet, Step};
use super::interface::Interface;
use super::order::ByteOrder;
use crate::blank::{self, is_blank};
use crate::error::Error;
use crate::limits::MAX_PCAP_RECORD;
use crate::lookahead::Lookahead;
use crate::time::{DAY, MICROSECOND, SECOND};

const MAGIC_MICROSECONDS: u32 = 0xA1B2_C3D4;
const MAGIC_NANOSECONDS: u32 = 0xA1B2_3C4D;
/// That of a patched libpcap, whose records have a longer header.
const MAGIC_MODIFIED: u32 = 0xA1B2_CD34;
const MAJOR_VERSION: u16 = 2;
/// The higher bits of the link type tell of a checksum.
const LINK_TYPE_BITS: i32 = 0xFFFF;

const FILE_HEADER_LEN: usize = 24;
const RECORD_HEADER_LEN: usize = 16;
const MODIFIED_RECORD_HEADER_LEN: usize = 24;
/// No packet of CAN is shorter.
const MIN_PACKET_LEN: usize = 8;
/// After a power loss, a file's zeros or erased bytes start at a multiple of this.
const SECTOR: u64 = 512;

pub(super) fn has_signature(head: &[u8]) -> bool {
    magic(head).is_some()
}

fn magic(bytes: &[u8]) -> Option<(u32, ByteOrder)> {
    [ByteOrder::Little, ByteOrder::Big].into_iter().find_map(|order| {
        let magic = order.u32(bytes, 0)?;
        [MAGIC_MICROSECONDS, MAGIC_NANOSECONDS, MAGIC_MODIFIED].contains(&magic).then_some((magic, order))
    })
}

/// How a file's records are written.
#[derive(Clone, Copy)]
struct Form {
    order: ByteOrder,
    /// The unit of a time's fraction, in nanoseconds.
    tick: i64,
    header_len: usize,
    snap_len: usize,
}

struct RecordHeader {
    time: i64,
    captured_len: usize,
    original_len: usize,
}

impl Form {
    fn of_file(bytes: &[u8]) -> Option<(Self, Linktype)> {
        let (magic, order) = magic(bytes)?;
        // pcap-parser does not know every magic number in both byte orders, and the fields are the same.
        let mut plain: [u8; FILE_HEADER_LEN] = *bytes.first_chunk()?;
        *plain.first_chunk_mut()? = match order {
            ByteOrder::Little => MAGIC_MICROSECONDS.to_le_bytes(),
            ByteOrder::Big => MAGIC_MICROSECONDS.to_be_bytes(),
        };
        let (_, header) = parse_pcap_header(&plain).ok()?;
        let form = Self {
            order,
            tick: if magic == MAGIC_NANOSECONDS { 1 } else { MICROSECOND },
            header_len: if magic == MAGIC_MODIFIED { MODIFIED_RECORD_HEADER_LEN } else { RECORD_HEADER_LEN },
            snap_len: header.snaplen as usize,
        };
        (header.version_major == MAJOR_VERSION).then_some((form, Linktype(header.network.0 & LINK_TYPE_BITS)))
    }

    /// `None` unless its numbers make sense.
    fn record_header(self, bytes: &[u8]) -> Option<RecordHeader> {
        let seconds = i64::from(self.order.u32(bytes, 0)?);
        let fraction = i64::from(self.order.u32(bytes, 4)?) * self.tick;
        let captured_len = self.order.u32(bytes, 8)? as usize;
        let original_len = self.order.u32(bytes, 12)? as usize;
        // A writer that rounds may reach the whole second.
        let makes_sense =
            fraction <= SECOND && (1..=original_len.min(MAX_PCAP_RECORD)).contains(&captured_len);
        makes_sense.then(|| RecordHeader { time: seconds * SECOND + fraction, captured_len, original_len })
    }

    /// Whether a record may end where `bytes` start.
    fn is_border(self, bytes: &[u8]) -> bool {
        bytes.len() < RECORD_HEADER_LEN || self.record_header(bytes).is_some() || magic(bytes).is_some()
    }
}

#[derive(Default)]
pub(super) struct Pcap {
    /// From the latest file header. Captures that were simply joined have several.
    file: Option<(Form, Interface)>,
    last_time: i64,
}

impl Container for Pcap {
    fn read_record(
        &mut self,
        input: &mut Lookahead<'_>,
        is_in_damage: bool,
        collector: &mut Collector,
    ) -> Result<Step, Error> {
        let offset = input.offset();
        let start = input.peek(FILE_HEADER_LEN)?;
        if let Some((form, link_type)) = Form::of_file(start) {
            let interface = Interface::new(link_type, form.order, None, 0);
            collector.add_interface(&interface);
            self.file = Some((form, interface));
            return Ok(Step::Read { len: FILE_HEADER_LEN });
        }
        let Some((form, interface)) = &mut self.file else {
            return Ok(Step::Damaged("the file's header is cut off, or of an unknown version"));
        };
        let Some(header) = form.record_header(start) else {
            let cause = if start.len() < form.header_len { CUT_OFF } else { "a record's header is damaged" };
            return Ok(Step::bad_header(start, cause));
        };

        let len = form.header_len + header.captured_len;
        let Some((record, next)) = input.peek(len + RECORD_HEADER_LEN)?.split_at_checked(len) else {
            return Ok(Step::Damaged(CUT_OFF));
        };
        let is_len_confirmed = [header.original_len, form.snap_len].contains(&header.captured_len);
        let is_record = if is_in_damage {
            // Bytes that only look like a header have a fraction or a length in the place of the seconds.
            let is_timely = header.time > self.last_time - DAY;
            is_len_confirmed && header.captured_len >= MIN_PACKET_LEN && is_timely && form.is_border(next)
        } else {
            is_len_confirmed || form.is_border(next)
        };
        if !is_record {
            return Ok(Step::Damaged("a record's length is wrong"));
        }
        if ends_in_lost_sector(record, offset, next) {
            return Ok(Step::Damaged(blank::cause(next[0])));
        }

        self.last_time = header.time;
        let packet = Packet {
            time: Some(header.time),
            bytes: &record[form.header_len..],
            original_len: header.original_len,
            direction: Flags::NONE,
        };
        collector.add_packet(&packet, interface)?;
        Ok(Step::Read { len })
    }
}

/// Whether the blank bytes that follow the record at `offset` may have started inside it, and so replaced its data.
fn ends_in_lost_sector(record: &[u8], offset: u64, next: &[u8]) -> bool {
    let len_in_last_sector = ((offset + record.len() as u64) % SECTOR) as usize;
    let is_split = (1..record.len()).contains(&len_in_last_sector);
    is_split
        && is_blank(next)
        && record[record.len() - len_in_last_sector..].iter().all(|&byte| byte == next[0])
}
