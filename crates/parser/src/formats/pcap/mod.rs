//! pcap and pcapng captures, as tcpdump and Wireshark make them of SocketCAN interfaces.
//!
//! ```text
//! pcap      file header (link type), then for each packet: seconds, fraction, lengths, bytes
//! pcapng    blocks: a section header, a description of each interface (link type, name, unit of time),
//!           packets, and statistics
//! ```
//!
//! [`classic`] and [`ng`] take the packets out of the two containers, with the help of pcap-parser. [`link`]
//! finds the frame in a packet, and [`collector`] makes batches. The readers of pcap-parser are not used, since
//! they cannot go on after damage.

mod classic;
mod collector;
mod container;
mod interface;
mod link;
mod ng;
mod order;

use crate::error::Error;
use crate::format::{Extension, Format, ReadLog, Recognise};
use crate::input::Input;
use crate::lookahead::Lookahead;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::tally::{Findings, Place};
use collector::Collector;
use container::{Container, Step};
use order::ByteOrder;

pub(super) static FORMAT: Format = Format {
    name: "pcap",
    title: "pcap",
    extensions: &[("pcap", Extension::Usual), ("pcapng", Extension::Usual)],
    is_often_a_copy: true,
    may_hold_something_else: true,
    recognise: Recognise::Signature(|head| classic::has_signature(head) || ng::has_signature(head)),
    lookalike: None,
    read: ReadLog::Streaming(read),
    write: None,
    rewritten_header: None,
};

/// How many times fewer impossible IDs the wrong byte order must give before it is believed.
const ID_ORDER_MARGIN: u64 = 10;

fn read(input: Input<'_>, options: &ReadOptions, each: Each<'_>) -> Result<Findings, Error> {
    let id_order = id_order(input.head())?;
    let mut collector = walk(input, id_order, options.chunk_size, each)?;
    if id_order == ByteOrder::Little {
        collector
            .tally
            .warn_of_all("the IDs are read as little-endian, since as big-endian they are no CAN IDs");
    }
    collector.finish()
}

/// The byte order of the IDs in SocketCAN packets. It should be big-endian, but some writers use their own.
fn id_order(head: &[u8]) -> Result<ByteOrder, Error> {
    let impossible_ids = |order| {
        let collector = walk(Input::open(head)?, order, usize::MAX, &mut |_| Ok(()));
        // Reading it in earnest will meet the same error.
        Ok::<_, Error>(collector.map_or(0, |collector| collector.impossible_ids))
    };
    let as_stated = impossible_ids(ByteOrder::Big)?;
    let is_swapped = as_stated > 0 && impossible_ids(ByteOrder::Little)? * ID_ORDER_MARGIN < as_stated;
    Ok(if is_swapped { ByteOrder::Little } else { ByteOrder::Big })
}

fn walk(
    input: Input<'_>,
    id_order: ByteOrder,
    chunk_size: usize,
    each: Each<'_>,
) -> Result<Collector, Error> {
    let mut container: Box<dyn Container> = match ng::has_signature(input.head()) {
        true => Box::<ng::Pcapng>::default(),
        false => Box::<classic::Pcap>::default(),
    };
    let mut input = Lookahead::new(input);
    let mut collector = Collector::new(id_order);
    // A stretch of damage counts once. It lasts until a record can be read.
    let mut is_in_damage = false;
    let mut chunk_start = 0;
    while !input.peek(1)?.is_empty() {
        collector.place = Place::Byte(input.offset());
        match container.read_record(&mut input, is_in_damage, &mut collector)? {
            Step::Read { len } => {
                is_in_damage = false;
                input.advance(len);
            }
            Step::Damaged(cause) => {
                if !is_in_damage {
                    collector.damage(cause);
                }
                is_in_damage = true;
                input.advance(1);
            }
        }
        if input.offset() - chunk_start >= chunk_size as u64 {
            collector.hand_over(each)?;
            chunk_start = input.offset();
        }
    }
    collector.hand_over(each)?;

    let end = Place::Byte(input.offset());
    match input.broken() {
        Some(cause) if is_in_damage => collector.tally.warn(end, cause),
        Some(cause) => collector.tally.damage(end, cause),
        None => {}
    }
    Ok(collector)
}
