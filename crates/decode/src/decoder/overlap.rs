//! Finds the frames that a joined log has in common with the parts before it, so that they count once.
//!
//! Times alone cannot tell: the clock may have been set back, or each part may count from zero. So a part
//! overlaps where it repeats earlier frames one after another, with their times, IDs and payloads.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use canmill_frame::{Batch, Flags, Frame};
use foldhash::fast::FixedState;

use super::Decoder;
use crate::{Chunk, Error};

/// How many of the last frames are remembered, at 8 bytes each.
const REMEMBERED: usize = 1 << 21;
/// So many frames at the start of a part have to match, unless either side ends before.
const PROOF: usize = 64;
/// A part that starts this many seconds inside the recording is not merely a little out of order.
const WELL_INSIDE: f64 = 1.0;

/// A batch, and the recording's number for each of its channels.
type Numbered = (Batch, [u8; 256]);

#[derive(Default)]
pub struct Overlap {
    /// The fingerprints of the recording's last frames.
    earlier: VecDeque<u64>,
    /// The last frame's time, and how many frames in a row have it.
    last_time: (i64, usize),
    /// The log has had a frame twice in a row with one time, so a single such frame is no overlap.
    has_twins: bool,
    /// The part that is being read: its name, and how many of its frames were there already.
    name: String,
    repeated: u64,
    /// Its first batches, until they are enough to tell.
    held: Option<Vec<Numbered>>,
    /// While it overlaps: the index of the earlier frame that comes next.
    expected: Option<usize>,
}

fn fingerprint(batch: &Batch, frame: &Frame, channels: &[u8; 256]) -> u64 {
    let kind = [Flags::EXTENDED, Flags::REMOTE, Flags::ERROR].map(|flag| frame.flags.has(flag));
    let channel = channels[usize::from(frame.channel)];
    FixedState::default().hash_one((frame.time, channel, frame.id, kind, batch.payload(frame)))
}

impl Overlap {
    /// Where the earlier frames have the start of a part.
    fn find(&self, start: &[u64]) -> Option<usize> {
        let first = start.first()?;
        let matches = |&at: &usize| self.earlier.range(at..).zip(start).all(|(a, b)| a == b);
        // Frames of one batch share a time, so a part may go on with one that equals the last.
        let latest = self.earlier.len().checked_sub(self.last_time.1.max(1 + usize::from(self.has_twins)))?;
        (0..=latest).filter(|&at| self.earlier.get(at) == Some(first)).find(matches)
    }

    /// How many of a batch's first frames were there already. The rest are remembered.
    fn see(&mut self, (batch, channels): (&Batch, &[u8; 256])) -> usize {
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
            let same = if frame.time == self.last_time.0 { self.last_time.1 } else { 0 };
            self.last_time = (frame.time, same + 1);
        }
        self.repeated += repeated as u64;
        repeated
    }
}

impl Decoder<'_> {
    /// Says that the next batches are those of one of several logs that make the recording.
    /// [`Decoder::end_part`] must follow them.
    pub fn begin_part(&mut self, name: &str) {
        let overlap = self.overlap.get_or_insert_default();
        overlap.name = name.into();
        overlap.held = Some(Vec::new());
    }

    /// Ends a log that was begun with [`Decoder::begin_part`], and returns the chunks that have filled up.
    pub fn end_part(&mut self) -> Result<Vec<Chunk>, Error> {
        self.release_held()?;
        if let Some(overlap) = self.overlap.as_mut().filter(|overlap| overlap.repeated > 0) {
            let (name, frames) = (&overlap.name, std::mem::take(&mut overlap.repeated));
            self.journal
                .warn(format!("{name}: its first {frames} frames overlap the log before it, and count once"));
        }
        Ok(std::mem::take(&mut self.outbox.chunks))
    }

    /// Takes a batch of a recording that has parts.
    pub(super) fn push_part(&mut self, batch: &Batch, channels: &[u8; 256]) -> Result<(), Error> {
        let Some(overlap) = &mut self.overlap else { return self.take(batch, channels, 0) };
        let Some(held) = &mut overlap.held else {
            let repeated = overlap.see((batch, channels));
            return self.take(batch, channels, repeated);
        };
        held.push((batch.clone(), *channels));
        let is_enough = held.iter().map(|(batch, _)| batch.frames().len()).sum::<usize>() >= PROOF;
        if is_enough { self.release_held() } else { Ok(()) }
    }

    fn release_held(&mut self) -> Result<(), Error> {
        let Some(overlap) = &mut self.overlap else { return Ok(()) };
        let Some(held) = overlap.held.take() else { return Ok(()) };
        let frames = || {
            held.iter().flat_map(|(batch, channels)| {
                batch.frames().iter().map(move |frame| (batch, frame, channels))
            })
        };
        let start: Vec<u64> = frames()
            .take(PROOF)
            .map(|(batch, frame, channels)| fingerprint(batch, frame, channels))
            .collect();
        let time = frames().next().map(|(_, frame, _)| frame.time).filter(|time| *time != Frame::NO_TIME);
        overlap.expected = time.and_then(|_| overlap.find(&start));
        if let Some((time, (first, _))) = time.zip(self.span).filter(|_| overlap.expected.is_none()) {
            let seconds = |from: i64, to: i64| to.saturating_sub(from) as f64 * 1e-9;
            let early = seconds(time, overlap.last_time.0);
            if seconds(first, time).min(early) > WELL_INSIDE {
                self.journal.warn(format!(
                    "{}: it starts {early:.3} s before the log before it ends, with other frames; if the two \
                     overlap, only the rows of devices with a clock count once",
                    overlap.name
                ));
            }
        }
        held.iter().try_for_each(|(batch, channels)| self.push_part(batch, channels))
    }
}
