//! Finds the frames that a joined log has in common with the parts before it, so that they count once.
//!
//! Times alone cannot tell: the clock may have been set back, or each part may count from zero. So a part
//! overlaps where it repeats earlier frames one after another, with their times, IDs and payloads.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use canmill_frame::{Batch, Flags, Frame};
use foldhash::fast::FixedState;

/// How many of the last frames are remembered, at 8 bytes each.
const REMEMBERED: usize = 1 << 21;
/// So many frames at the start of a part have to match, unless either side ends before.
const PROOF: usize = 64;

/// The recording's number for each of a log's channels.
pub type ChannelNumbers = [u8; 256];

pub struct HeldBatch {
    pub batch: Batch,
    pub channels: ChannelNumbers,
}

/// How a part begins.
pub enum Start {
    /// With frames that were there already, or with no time to go by.
    Settled,
    /// With new frames. It gives the time of the first, and that of the recording's last frame before it.
    Unmatched { time: i64, last_time: i64 },
}

#[derive(Default)]
pub struct Overlap {
    /// The fingerprints of the recording's last frames, oldest first.
    earlier: VecDeque<u64>,
    /// The last frame's time, and how many frames in a row have it.
    last_time: i64,
    frames_at_last_time: usize,
    /// The log has had a frame twice in a row with one time, so a single such frame is no overlap.
    has_twins: bool,
    /// The part that is being read: its name, and how many of its frames were there already.
    pub name: String,
    pub repeated: u64,
    /// Its first batches, until they are enough to tell.
    held: Option<Vec<HeldBatch>>,
    /// While it overlaps: the index in `earlier` of the frame that comes next.
    expected: Option<usize>,
}

fn fingerprint(batch: &Batch, frame: &Frame, channels: &ChannelNumbers) -> u64 {
    let kind = [Flags::EXTENDED, Flags::REMOTE, Flags::ERROR].map(|flag| frame.flags.has(flag));
    let channel = channels[usize::from(frame.channel)];
    FixedState::default().hash_one((frame.time, channel, frame.id, kind, batch.payload(frame)))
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
    pub fn release(&mut self) -> (Vec<HeldBatch>, Start) {
        let Some(held) = self.held.take() else { return (Vec::new(), Start::Settled) };
        let frames =
            || held.iter().flat_map(|held| held.batch.frames().iter().map(move |frame| (held, frame)));
        let prints = frames().map(|(held, frame)| fingerprint(&held.batch, frame, &held.channels));
        let prints: Vec<u64> = prints.take(PROOF).collect();
        let time = frames().next().map(|(_, frame)| frame.time).filter(|time| *time != Frame::NO_TIME);
        self.expected = time.and_then(|_| self.find(&prints));
        let start = match time {
            Some(time) if self.expected.is_none() => Start::Unmatched { time, last_time: self.last_time },
            _ => Start::Settled,
        };
        (held, start)
    }

    /// Where the earlier frames have the start of a part.
    fn find(&self, start: &[u64]) -> Option<usize> {
        let first = start.first()?;
        let matches = |&at: &usize| self.earlier.range(at..).zip(start).all(|(a, b)| a == b);
        // Frames of one batch share a time, so a part may go on with one that equals the last.
        let shortest = self.frames_at_last_time.max(1 + usize::from(self.has_twins));
        let latest = self.earlier.len().checked_sub(shortest)?;
        (0..=latest).filter(|&at| self.earlier.get(at) == Some(first)).find(matches)
    }

    /// How many of a batch's first frames were there already. The rest are remembered.
    pub fn see(&mut self, batch: &Batch, channels: &ChannelNumbers) -> usize {
        let mut repeated = 0;
        for frame in batch.frames() {
            let print = fingerprint(batch, frame, channels);
            self.expected = self.expected.filter(|&at| self.earlier.get(at) == Some(&print)).map(|at| at + 1);
            if self.expected.is_some() {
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
        }
        self.repeated += repeated as u64;
        repeated
    }
}
