//! Collects the frames of consecutive records, and counts the records that give none.

use canmill_frame::{Batch, Frame, MAX_CLASSIC_LEN};

use super::bytes;
use super::frame::{NoFrame, Stated};
use super::origin::FIRST_NAMED_BUS;
use crate::channels::Channels;
use crate::error::Error;
use crate::tally::{Place, Tally};

/// The bus channels of the whole file.
pub(super) struct BusChannels {
    names: Channels,
    /// Each number that has been used, and its index in `names`.
    numbers: Vec<(u64, u8)>,
    /// The names of the numbers from [`FIRST_NAMED_BUS`] on. Any other number is its own name.
    bus_names: Vec<String>,
}

impl BusChannels {
    pub fn new(bus_names: Vec<String>) -> Self {
        Self { names: Channels::default(), numbers: Vec::new(), bus_names }
    }

    pub fn names(&self) -> &[String] {
        self.names.names()
    }

    /// The frame on its channel, and the length of its payload, given how many bytes are there for that.
    pub fn frame(&mut self, stated: &Stated, room: usize) -> Result<(Frame, usize), Refusal> {
        let (mut frame, len) = stated.frame(room)?;
        frame.channel = self.index(stated.bus_channel).ok_or(Refusal::TooManyChannels)?;
        Ok((frame, len))
    }

    /// `None` if it is one channel too many.
    fn index(&mut self, number: u64) -> Option<u8> {
        if let Some(&(_, index)) = self.numbers.iter().find(|(known, _)| *known == number) {
            return Some(index);
        }
        let index = match number.checked_sub(FIRST_NAMED_BUS) {
            Some(named) => self.names.intern(&self.bus_names[named as usize])?,
            None => self.names.intern(&number.to_string())?,
        };
        self.numbers.push((number, index));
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
        // A text is hex if that gives just as many bytes as the record states.
        let spelled = if stated.is_text { bytes::of_hex(&bytes[..room]) } else { None };
        let spelled = spelled.filter(|hex| stated.frame(hex.len()).is_ok_and(|(_, len)| len == hex.len()));
        let (bytes, room) = spelled.as_ref().map_or((bytes, room), |hex| (hex, hex.len()));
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

    /// Puts the frames in time order. Those of one time stay in the order of their records. Returns the longest
    /// step back that there was between two, if `measures` asks for that.
    pub fn sort(&mut self, measures: bool) -> u64 {
        let frames = self.batch.frames_mut();
        if frames.is_sorted_by_key(|frame| frame.time) {
            return 0;
        }
        let steps_back = frames.windows(2).map(|pair| step_back(pair[0].time, pair[1].time));
        let longest = if measures { steps_back.max() } else { None };
        sort_interleaved(frames, MAX_INTERLEAVED);
        longest.unwrap_or(0)
    }
}

/// By how many nanoseconds `next` is before `time`, if at all.
pub(super) fn step_back(time: i64, next: i64) -> u64 {
    time.abs_diff(next.min(time))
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
