//! Payloads of variable length, which a record names by their offset. Each is a length of 32 bits and the bytes.

use std::collections::VecDeque;

use super::frame::{NoFrame, Stated};
use super::run::{BusChannels, Refusal, Run};
use super::storage::Storage;
use super::stream::DataStream;
use crate::error::Error;

/// The size of the length before a payload.
pub(super) const LENGTH_LEN: usize = 4;
/// That of CAN XL. A greater length is a sign of damage.
pub(super) const MAX_PAYLOAD: usize = 2048;

pub(super) const MISSING: NoFrame = NoFrame::Damaged("a record's payload is not where it says");

/// The bytes after the length that `bytes` start with, and that length, if so many bytes are there.
#[inline(always)]
pub(super) fn split_payload(bytes: &[u8]) -> Option<(&[u8], usize)> {
    let (len, rest) = bytes.split_first_chunk::<LENGTH_LEN>()?;
    let len = u32::from_le_bytes(*len) as usize;
    (len <= rest.len().min(MAX_PAYLOAD)).then_some((rest, len))
}

/// Like [`split_payload`], for the payload at `offset` in a stream of SD blocks.
#[inline(always)]
pub(super) fn in_stream<'s>(
    stream: &'s mut DataStream,
    offset: u64,
    storage: &mut Storage<'_, '_>,
) -> Result<Option<(&'s [u8], usize)>, Error> {
    if split_payload(stream.bytes(offset)).is_none() {
        stream.load(offset, LENGTH_LEN, storage)?;
        let len = stream.bytes(offset).first_chunk().map_or(0, |&len| u32::from_le_bytes(len) as usize);
        stream.load(offset, LENGTH_LEN + len.min(MAX_PAYLOAD), storage)?;
    }
    Ok(split_payload(stream.bytes(offset)))
}

/// Where a writer has put each payload's record, as seen from the frame's.
#[derive(Clone, Copy, PartialEq)]
enum Habit {
    Unknown,
    Before,
    After,
    Anywhere,
}

/// Pairs frames with payloads that are records of another channel group, among their own.
pub(super) struct PayloadGroup {
    /// The latest payloads, joined as the offsets count them.
    joined: Vec<u8>,
    /// The offset of the first byte of `joined`.
    base: u64,
    /// The frames whose payloads are yet to come, with their offsets, in the order of their records.
    waiting: VecDeque<(Stated, u64)>,
    /// The memory that `joined` may take, and `waiting` too.
    pub room: usize,
    /// If the records' offsets were never filled in: that of the next frame's payload.
    next_in_turn: Option<u64>,
    habit: Habit,
    /// Damage has swallowed an unknown number of payloads, so `base` is not known.
    is_adrift: bool,
}

impl PayloadGroup {
    pub fn new(has_offsets: bool) -> Self {
        Self {
            joined: Vec::new(),
            base: 0,
            waiting: VecDeque::new(),
            room: 0,
            next_in_turn: (!has_offsets).then_some(0),
            habit: Habit::Unknown,
            is_adrift: false,
        }
    }

    fn end(&self) -> u64 {
        self.base.saturating_add(self.joined.len() as u64)
    }

    /// Whether a frame still waits for its payload.
    pub fn is_owed(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Forgets all that came before a stretch of damage.
    pub fn lose_track(&mut self) {
        self.joined.clear();
        self.waiting.clear();
        self.is_adrift = true;
    }

    /// Adds the frame to `run` if its payload has come, and else keeps it until then.
    #[inline(always)]
    pub fn add_frame(
        &mut self,
        stated: &Stated,
        offset: u64,
        run: &mut Run,
        channels: &mut BusChannels,
    ) -> Result<(), Refusal> {
        if self.is_adrift {
            self.regain_track(offset)?;
        }
        let is_in_turn = self.next_in_turn.is_some();
        let offset = self.next_in_turn.unwrap_or(offset);
        if stated.needs_no_bytes() && !is_in_turn {
            return run.add(stated, &[], 0, channels);
        }
        if offset < self.end() {
            let last = split_payload(self.from(offset)).is_some_and(|(rest, len)| rest.len() == len);
            self.note(if last { Habit::Before } else { Habit::Anywhere });
            return self.complete(stated, offset, run, channels);
        }
        // A wrong offset would keep the frames after it waiting too.
        let is_plausible = offset - self.end() < self.room as u64;
        if !is_plausible || self.waiting.len() * size_of::<Stated>() > self.room {
            return Err(MISSING.into());
        }
        self.waiting.push_back((*stated, offset));
        Ok(())
    }

    /// Takes a payload's record, with its length, and adds the frames that waited for it to `run`.
    #[inline(always)]
    pub fn add_payload(
        &mut self,
        record: &[u8],
        run: &mut Run,
        channels: &mut BusChannels,
    ) -> Result<(), Refusal> {
        if self.joined.len() + record.len() > self.room {
            let dropped = self.joined.len() / 2;
            self.joined.drain(..dropped);
            self.base = self.base.saturating_add(dropped as u64);
        }
        let start = self.end();
        self.joined.extend_from_slice(record);
        let mut result = Ok(());
        while let Some(&(stated, offset)) = self.waiting.front() {
            let offset = self.next_in_turn.unwrap_or(offset);
            let is_stray =
                self.next_in_turn.is_none() && self.waiting.get(1).is_some_and(|&(_, next)| next == start);
            if offset >= self.end() && !is_stray {
                break;
            }
            self.waiting.pop_front();
            self.note(if self.waiting.is_empty() && offset == start {
                Habit::After
            } else {
                Habit::Anywhere
            });
            result = result.and(self.complete(&stated, offset, run, channels));
        }
        result
    }

    #[inline(always)]
    fn from(&self, offset: u64) -> &[u8] {
        let skipped = usize::try_from(offset.wrapping_sub(self.base)).unwrap_or(usize::MAX);
        self.joined.get(skipped..).unwrap_or_default()
    }

    #[inline(always)]
    fn complete(
        &mut self,
        stated: &Stated,
        offset: u64,
        run: &mut Run,
        channels: &mut BusChannels,
    ) -> Result<(), Refusal> {
        let (bytes, len) = split_payload(self.from(offset)).ok_or(MISSING)?;
        let result = run.add(stated, bytes, len, channels);
        self.next_in_turn = self.next_in_turn.map(|_| offset + (LENGTH_LEN + len) as u64);
        result
    }

    #[inline(always)]
    fn note(&mut self, habit: Habit) {
        self.habit =
            if self.habit == habit || self.habit == Habit::Unknown { habit } else { Habit::Anywhere };
    }

    /// Finds `base` again from a frame with this offset. That needs a writer who keeps each payload by its frame.
    #[cold]
    fn regain_track(&mut self, offset: u64) -> Result<(), NoFrame> {
        let has_one_payload = split_payload(&self.joined).is_some_and(|(rest, len)| rest.len() == len);
        let is_found = self.habit == Habit::After || (self.habit == Habit::Before && has_one_payload);
        if !is_found || self.habit == Habit::After {
            self.joined.clear();
        }
        if !is_found {
            return Err(MISSING);
        }
        self.base = self.next_in_turn.unwrap_or(offset);
        self.is_adrift = false;
        Ok(())
    }
}
