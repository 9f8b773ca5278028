//! The tuned path for a bus that only databases describe. It does what [`Decoder::route`] would.
//!
//! With no device and no detector, an ID that has a route and no tap keeps both for good. So a frame that differs
//! from an earlier one only in its time and its data goes the same way, and needs none of the checks again.

use canmill_frame::{Flags, Frame};

use super::overlap::ChannelNumbers;
use super::route::id_of;
use super::state::Decoder;
use crate::message_table::MessageTable;
use crate::router::{Route, Router, Tapping};
use crate::table::WordHead;

/// Room for the IDs of a busy vehicle. A frame that has lost its place is merely looked up again.
const PLACES: usize = 4096;
/// 2^64 divided by the golden ratio, which spreads keys evenly.
const HASH_FACTOR: u64 = 0x9E37_79B9_7F4A_7C15;

/// Where the frames with one key go.
#[derive(Clone, Copy)]
struct Way {
    key: u64,
    /// The index of their table, or that of their ID's slot if they are nobody's.
    index: u32,
    /// Present if they are rows.
    head: Option<WordHead>,
}

impl Way {
    /// No frame is as long as this key says.
    const UNUSED: Self = Self { key: u64::MAX, index: 0, head: None };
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

    /// Takes the first frames for as long as each is a whole row of 8 bytes or nobody's, and returns their number.
    /// There must be no detector, which would want the latter.
    #[inline(never)]
    pub(super) fn route_plain(&mut self, frames: &[Frame]) -> usize {
        let Some(Ways { channels, places }) = &mut self.ways else { return 0 };
        let places = &mut **places;
        let router = &mut self.router;
        let tables = &mut self.messages.tables[..];
        let mut take = |frame: &Frame| {
            let key = key_of(frame);
            let way = &mut places[place_of(key)];
            if way.key != key {
                *way = find_way(router, tables, frame, channels)?;
            }
            match way.head {
                Some(head) => tables[way.index as usize].push_word(frame, head)?,
                None => router.slots[way.index as usize].unmatched += 1,
            }
            Some(())
        };
        let taken = frames.iter().position(|frame| take(frame).is_none()).unwrap_or(frames.len());
        self.counts.read += taken as u64;
        taken
    }
}

/// `None` if the frame needs the careful path.
#[inline(never)]
fn find_way(
    router: &Router,
    tables: &[MessageTable],
    frame: &Frame,
    channels: &ChannelNumbers,
) -> Option<Way> {
    if frame.flags.has(Flags::ERROR | Flags::REMOTE) {
        return None;
    }
    let channel = channels[usize::from(frame.channel)];
    let slot = router.find(channel, id_of(frame))?;
    let (index, head) = match (router.slots[slot].tapping, &router.slots[slot].route) {
        (Tapping::None, &Route::Message(table)) => (table, Some(tables[table].word_head(frame, channel)?)),
        (Tapping::None, Route::Unclaimed) => (slot, None),
        _ => return None,
    };
    Some(Way { key: key_of(frame), index: index as u32, head })
}
