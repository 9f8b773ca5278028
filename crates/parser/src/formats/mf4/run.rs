//! Collects the frames of consecutive records, and counts the records that give none.

use canmill_frame::{Batch, Frame, MAX_CLASSIC_LEN};

use super::frame::{NoFrame, Stated};
use crate::channels::Channels;
use crate::error::Error;
use crate::tally::{Place, Tally};

/// The bus channels of the whole file, which are named by their numbers.
#[derive(Default)]
pub(super) struct BusChannels {
    names: Channels,
    /// The number of each of `names`.
    numbers: Vec<u64>,
}

impl BusChannels {
    pub fn names(&self) -> &[String] {
        self.names.names()
    }

    /// The frame on its channel, and the length of its payload, given how many bytes are there for that.
    pub fn frame(&mut self, stated: &Stated, room: usize) -> Result<(Frame, usize), Refusal> {
        if stated.bus_channel > u32::MAX.into() {
            return Err(NoFrame::Damaged("a record's bus channel cannot be").into());
        }
        let (mut frame, len) = stated.frame(room)?;
        frame.channel = self.index(stated.bus_channel).ok_or(Refusal::TooManyChannels)?;
        Ok((frame, len))
    }

    /// `None` if it is one channel too many.
    fn index(&mut self, number: u64) -> Option<u8> {
        if let Some(index) = self.numbers.iter().position(|&known| known == number) {
            return Some(index as u8);
        }
        let index = self.names.intern(&number.to_string())?;
        self.numbers.push(number);
        Some(index)
    }
}

/// The frames of consecutive records of one data group.
#[derive(Default)]
pub(super) struct Run {
    pub batch: Batch,
    /// How many bytes the payloads of more than 8 bytes have together.
    pub long_bytes: usize,
}

/// Why a frame is not added to a run.
pub(super) enum Refusal {
    NoFrame(NoFrame),
    TooManyChannels,
}

impl From<NoFrame> for Refusal {
    fn from(why: NoFrame) -> Self {
        Self::NoFrame(why)
    }
}

impl Refusal {
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::NoFrame(NoFrame::Damaged(_)))
    }

    /// Counts it. `is_in_damage` says whether the record before was damaged too, so that a stretch counts once.
    #[cold]
    pub fn count(self, place: Place, is_in_damage: bool, tally: &mut Tally) -> Result<(), Error> {
        match self {
            Self::TooManyChannels => return Err(Error::TooManyChannels { place: place.to_string() }),
            Self::NoFrame(NoFrame::Skipped(kind)) => tally.skip(kind),
            Self::NoFrame(NoFrame::Damaged(_)) if is_in_damage => {}
            Self::NoFrame(NoFrame::Damaged(cause)) => tally.damage(place, cause),
        }
        Ok(())
    }
}

impl Run {
    /// The memory that it takes, in bytes.
    #[inline(always)]
    pub fn weight(&self) -> usize {
        size_of_val(self.batch.frames()) + self.long_bytes
    }

    /// Adds a frame whose payload is at the start of `bytes`, of which the first `room` are there for it.
    pub fn add(
        &mut self,
        stated: &Stated,
        bytes: &[u8],
        room: usize,
        channels: &mut BusChannels,
    ) -> Result<(), Refusal> {
        let (frame, len) = channels.frame(stated, room)?;
        self.push(frame, &bytes[..len]);
        Ok(())
    }

    #[inline(never)]
    pub fn push(&mut self, frame: Frame, payload: &[u8]) {
        self.batch.push(frame, payload);
        if payload.len() > MAX_CLASSIC_LEN {
            self.long_bytes += payload.len();
        }
    }

    /// Puts the frames in time order. Those of one time stay in the order of their records.
    pub fn sort(&mut self) {
        sort_interleaved(self.batch.frames_mut(), MAX_INTERLEAVED);
    }
}

/// Up to so many sequences that are each in order are told apart, before a general sort takes the rest.
const MAX_INTERLEAVED: usize = 4;

/// A stable sort that is quick for what loggers write: a few sequences, each in order, of which some lag.
fn sort_interleaved(frames: &mut Vec<Frame>, sequences: usize) {
    if frames.is_sorted_by_key(|frame| frame.time) {
        return;
    }
    if sequences == 0 {
        return frames.sort_by_key(|frame| frame.time);
    }
    let mut late = Vec::with_capacity(frames.len());
    let mut latest = i64::MIN;
    frames.retain(|frame| {
        let is_late = frame.time < latest;
        if is_late {
            late.push(*frame);
        }
        latest = latest.max(frame.time);
        !is_late
    });
    sort_interleaved(&mut late, sequences - 1);

    // Merged from the end. A late frame came after every other frame of its time.
    let mut unmerged = frames.len();
    frames.extend_from_slice(&late);
    for (index, frame) in late.iter().enumerate().rev() {
        while unmerged > 0 && frames[unmerged - 1].time > frame.time {
            frames[unmerged + index] = frames[unmerged - 1];
            unmerged -= 1;
        }
        frames[unmerged + index] = *frame;
    }
}
