//! The tuned path for data frames. It does what [`Decoder::route`] would.
//!
//! An ID that has a route and no tap keeps both, until a device moves or is detected. So a frame that differs
//! from an earlier one only in its time and its data goes the same way, and needs none of the checks again.

use canmill_frame::{Batch, Flags, Frame};

use super::overlap::ChannelNumbers;
use super::route::id_of;
use super::state::Decoder;
use crate::device::DeviceState;
use crate::events::Journal;
use crate::message::{Message, Stamp};
use crate::message_table::MessageTable;
use crate::queue::QueuedHead;
use crate::router::{Claim, Route, Router, Taker, Tapping};
use crate::table::WordHead;

/// Room for the IDs of a busy vehicle. A frame that has lost its place is merely looked up again.
const PLACES: usize = 4096;
/// 2^64 divided by the golden ratio, which spreads keys evenly.
const HASH_FACTOR: u64 = 0x9E37_79B9_7F4A_7C15;

/// Where the frames with one key go.
#[derive(Clone, Copy)]
struct Way {
    key: u64,
    to: Destination,
}

impl Way {
    /// No frame is as long as this key says.
    const UNUSED: Self = Self { key: u64::MAX, to: Destination::CarefulPath };
}

#[derive(Clone, Copy)]
enum Destination {
    /// Each is a row of a message's table.
    Row {
        table: u32,
        head: WordHead,
    },
    /// They go to a message's table, which has to look at them.
    Message {
        table: u32,
    },
    /// They join the queue of a device.
    Queue {
        device: u32,
        head: QueuedHead,
    },
    /// They are counted in their ID's slot.
    Nobody {
        slot: u32,
    },
    CarefulPath,
}

/// The ways that frames have lately gone.
pub(super) struct Ways {
    /// Keys have the channels of a log, so they hold only while those stand for these numbers.
    channels: ChannelNumbers,
    places: Box<[Way; PLACES]>,
}

impl Ways {
    fn new(channels: &ChannelNumbers) -> Self {
        Self { channels: *channels, places: Box::new([Way::UNUSED; PLACES]) }
    }
}

/// All of a frame but its time and its data. The fields lie side by side, so this is one load.
#[inline(always)]
fn key_of(frame: &Frame) -> u64 {
    u64::from(frame.id)
        | u64::from(frame.channel) << 32
        | u64::from(frame.flags.bits()) << 40
        | u64::from(frame.dlc) << 48
        | (frame.payload_len() as u64) << 56
}

#[inline(always)]
fn place_of(key: u64) -> usize {
    (key.wrapping_mul(HASH_FACTOR) >> (u64::BITS - PLACES.ilog2())) as usize
}

impl Decoder<'_> {
    /// Forgets the ways if the log's channels have other numbers now. It must come before [`Self::route_plain`].
    pub(super) fn prepare_plain(&mut self, channels: &ChannelNumbers) {
        if self.ways.as_ref().is_none_or(|ways| ways.channels != *channels) {
            self.ways = Some(Ways::new(channels));
        }
    }

    /// Takes the first frames for as long as none needs the careful path, and returns their number.
    #[inline(never)]
    pub(super) fn route_plain(&mut self, batch: &Batch, frames: &[Frame]) -> usize {
        let Some(Ways { channels, places }) = &mut self.ways else { return 0 };
        let places = &mut **places;
        let router = &mut self.router;
        let tables = &mut self.messages.tables[..];
        let devices = &mut self.devices[..];
        let journal = &mut self.journal;
        let is_detecting = self.detector.is_some();
        let mut take = |(frame, seq): (&Frame, u64)| {
            let key = key_of(frame);
            let way = &mut places[place_of(key)];
            if way.key != key {
                let channel = channels[usize::from(frame.channel)];
                *way =
                    Way { key, to: find_destination(router, tables, devices, is_detecting, frame, channel)? };
            }
            match way.to {
                Destination::Row { table, head } => tables[table as usize].push_word(frame, head)?,
                Destination::Message { table } => {
                    push_message(&mut tables[table as usize], batch, frame, seq, channels, journal);
                }
                Destination::Queue { device, head } => {
                    let queue = devices[device as usize].queue.as_mut()?;
                    queue.push_word(Stamp { seq, time: frame.time }, head, *frame.word()?);
                }
                Destination::Nobody { slot } => router.slots[slot as usize].unmatched += 1,
                Destination::CarefulPath => return None,
            }
            Some(())
        };
        let mut numbered = frames.iter().zip(self.counts.read..);
        let taken = numbered.position(|frame| take(frame).is_none()).unwrap_or(frames.len());
        self.counts.read += taken as u64;
        taken
    }
}

/// It is kept out of the loop, which is quicker for the classic frames.
#[inline(never)]
fn push_message(
    table: &mut MessageTable,
    batch: &Batch,
    frame: &Frame,
    seq: u64,
    channels: &ChannelNumbers,
    journal: &mut Journal,
) {
    let at = Stamp { seq, time: frame.time };
    let channel = channels[usize::from(frame.channel)];
    table.push(
        &Message { at, id: id_of(frame), channel, remote: false, payload: batch.payload(frame) },
        journal,
    );
}

/// `None` if the careful path has yet to settle that.
#[inline(never)]
fn find_destination(
    router: &mut Router,
    tables: &[MessageTable],
    devices: &[DeviceState],
    is_detecting: bool,
    frame: &Frame,
    channel: u8,
) -> Option<Destination> {
    if frame.flags.has(Flags::ERROR | Flags::REMOTE) {
        return Some(Destination::CarefulPath);
    }
    let index = router.find(channel, id_of(frame))?;
    let slot = Some(&mut router.slots[index]).filter(|slot| slot.tapping == Tapping::None)?;
    let destination = match &slot.route {
        Route::Unknown => return None,
        Route::Unclaimed => (!is_detecting).then_some(Destination::Nobody { slot: index as u32 }),
        &Route::Message(table) => Some(match tables[table].word_head(frame, channel) {
            Some(head) => Destination::Row { table: table as u32, head },
            None => Destination::Message { table: table as u32 },
        }),
        Route::Devices(takers) => match takers[..] {
            [Taker { device, frame: index }] if devices[device].queue.is_some() && frame.word().is_some() => {
                slot.claim = Some(Claim { source: devices[device].index, frame: index });
                let head = QueuedHead::new(index, slot.id, channel, frame.payload_len() as u8);
                Some(Destination::Queue { device: device as u32, head })
            }
            _ => None,
        },
    };
    Some(destination.unwrap_or(Destination::CarefulPath))
}
