//! Finds the frames that a joined log has in common with the parts before it, so that they count once.
//!
//! Times alone cannot tell: the clock may have been set back, or each part may count from zero. So a part
//! overlaps where it repeats earlier frames one after another, with their times, IDs and payloads. Files round
//! times, and their headers give the start to a millisecond, so the times may be off by that much, all alike.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use canmill_frame::{Batch, Flags, Frame};
use foldhash::fast::FixedState;

/// How many of the last frames are remembered, at 8 bytes each.
const REMEMBERED: usize = 1 << 21;
/// So many frames at the start of a part have to match, unless either side ends before.
const PROOF: usize = 64;
/// In microseconds: how far a part's times may be off as a whole, and each of them by rounding.
const MAX_OFFSET: i32 = 2000;
const ROUNDING: i32 = 2;

/// A frame, as far as it is remembered.
#[derive(Clone, Copy, PartialEq)]
struct FramePrint {
    /// A hash of all but its time.
    content: u32,
    /// The low bits of its time.
    micros: u32,
}

impl FramePrint {
    fn micros_since(self, earlier: Self) -> i32 {
        self.micros.wrapping_sub(earlier.micros) as i32
    }

    /// Whether it is an earlier frame, with its time off by so many microseconds.
    fn repeats(self, earlier: Self, offset: i32) -> bool {
        self.content == earlier.content && self.micros_since(earlier).abs_diff(offset) <= ROUNDING as u32
    }
}

/// Where a part stands among the earlier frames.
#[derive(Clone, Copy)]
struct Expected {
    /// The index of the frame that comes next.
    index: usize,
    /// The microseconds by which the part's times are later.
    offset: i32,
}

/// The recording's number for each of a log's channels.
pub type ChannelNumbers = [u8; 256];

pub struct HeldBatch {
    pub batch: Batch,
    pub channels: ChannelNumbers,
}

/// How a part begins.
pub enum PartStart {
    /// With frames that were there already, or with no time to go by.
    Settled,
    /// With new frames. It gives the time of the first, and that of the recording's last frame before it.
    Unmatched { time: i64, last_time: i64 },
}

#[derive(Default)]
pub struct Overlap {
    /// The fingerprints of the recording's last frames, oldest first.
    earlier: VecDeque<FramePrint>,
    /// The last frame's time, and how many frames in a row have it.
    last_time: i64,
    frames_at_last_time: usize,
    /// The highest time of any frame.
    latest_time: i64,
    /// The log has had a frame twice in a row with one time, so a single such frame is no overlap.
    has_twins: bool,
    /// The part that is being read: its name, and how many of its frames were there already.
    pub name: String,
    pub repeated: u64,
    /// Its first batches, until they are enough to tell.
    held: Option<Vec<HeldBatch>>,
    /// Present while it overlaps.
    expected: Option<Expected>,
}

fn fingerprint(batch: &Batch, frame: &Frame, channels: &ChannelNumbers) -> FramePrint {
    let kind = [Flags::EXTENDED, Flags::REMOTE, Flags::ERROR].map(|flag| frame.flags.has(flag));
    let channel = channels[usize::from(frame.channel)];
    let content = FixedState::default().hash_one((channel, frame.id, kind, batch.payload(frame)));
    FramePrint { content: content as u32, micros: frame.time.div_euclid(1000) as u32 }
}

impl Overlap {
    pub fn begin_part(&mut self, name: &str) {
        self.name = name.into();
        self.held = Some(Vec::new());
    }

    pub fn is_holding(&self) -> bool {
        self.held.is_some()
    }

    /// Keeps a batch from the start of a part. Returns whether there are enough frames to tell.
    pub fn hold(&mut self, batch: &Batch, channels: &ChannelNumbers) -> bool {
        let held = self.held.get_or_insert_default();
        held.push(HeldBatch { batch: batch.clone(), channels: *channels });
        held.iter().map(|held| held.batch.frames().len()).sum::<usize>() >= PROOF
    }

    /// Looks for the held frames among the earlier ones, and gives them back to be passed to [`Overlap::see`].
    pub fn release(&mut self) -> (Vec<HeldBatch>, PartStart) {
        let Some(held) = self.held.take() else { return (Vec::new(), PartStart::Settled) };
        let frames =
            || held.iter().flat_map(|held| held.batch.frames().iter().map(move |frame| (held, frame)));
        let prints = frames().map(|(held, frame)| fingerprint(&held.batch, frame, &held.channels));
        let prints: Vec<FramePrint> = prints.take(PROOF).collect();
        let time = frames().next().map(|(_, frame)| frame.time).filter(|time| *time != Frame::NO_TIME);
        self.expected = time.and_then(|time| self.find(time, &prints));
        let start = match time {
            Some(time) if self.expected.is_none() => PartStart::Unmatched { time, last_time: self.last_time },
            _ => PartStart::Settled,
        };
        (held, start)
    }

    /// Where the earlier frames have the start of a part, whose first frame has this time.
    fn find(&self, time: i64, start: &[FramePrint]) -> Option<Expected> {
        let first = *start.first()?;
        let last = *self.earlier.back()?;
        if time.saturating_sub(self.latest_time) / 1000 > MAX_OFFSET.into() {
            return None;
        }
        // Frames of one batch share a time, so a part may go on with one that equals the last.
        let shortest = self.frames_at_last_time.max(1 + usize::from(self.has_twins));
        let latest = self.earlier.len().checked_sub(shortest)?;
        let candidates =
            (0..=latest).map(|index| Expected { index, offset: first.micros_since(self.earlier[index]) });
        let matches = |&Expected { index, offset }: &Expected| {
            // A part that merely goes on with equal frames is off by more than it seems to overlap.
            let overlap = i64::from(last.micros_since(self.earlier[index]) as u32);
            let is_near = offset == 0
                || (offset.unsigned_abs() <= MAX_OFFSET as u32 && overlap > 2 * i64::from(offset).abs());
            is_near
                && start
                    .iter()
                    .zip(self.earlier.range(index..))
                    .all(|(own, earlier)| own.repeats(*earlier, offset))
        };
        candidates.filter(matches).min_by_key(|expected| expected.offset.unsigned_abs())
    }

    /// How many of a batch's first frames were there already. The rest are remembered.
    pub fn see(&mut self, batch: &Batch, channels: &ChannelNumbers) -> usize {
        let mut repeated = 0;
        for frame in batch.frames() {
            let print = fingerprint(batch, frame, channels);
            let is_next = |expected: &Expected| {
                self.earlier
                    .get(expected.index)
                    .is_some_and(|earlier| print.repeats(*earlier, expected.offset))
            };
            self.expected = self.expected.filter(is_next);
            if let Some(expected) = &mut self.expected {
                expected.index += 1;
                repeated += 1;
                continue;
            }
            if self.earlier.len() == REMEMBERED {
                self.earlier.pop_front();
            }
            self.has_twins |= self.earlier.back() == Some(&print);
            self.earlier.push_back(print);
            if frame.time != self.last_time {
                self.last_time = frame.time;
                self.frames_at_last_time = 0;
            }
            self.frames_at_last_time += 1;
            self.latest_time = self.latest_time.max(frame.time);
        }
        self.repeated += repeated as u64;
        repeated
    }
}
