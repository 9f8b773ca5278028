//! Payloads of variable length, which a record names by their offset. Each is a length of 32 bits and the bytes.

use std::collections::VecDeque;

use canmill_frame::MAX_CLASSIC_LEN;

use super::frame::{NoFrame, Stated};
use super::header::Stale;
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
    pub record_id: u64,
    /// Its first `len` bytes are the latest payloads, joined as the offsets count them.
    joined: Vec<u8>,
    len: usize,
    /// The offset of the first byte of `joined`.
    base: u64,
    /// The frames whose payloads are yet to come, with their offsets, in the order of their records.
    waiting: VecDeque<(Stated, u64)>,
    /// The memory that `joined` may take, and `waiting` too.
    pub room: usize,
    /// If the records' offsets were never filled in: that of the next frame's payload.
    next_in_turn: Option<u64>,
    /// In an unfinalized file, where the payload at offset 0 ends, once a frame has had it.
    first_end: Option<u64>,
    is_unfinalized: bool,
    habit: Habit,
    /// Damage has swallowed an unknown number of payloads, so `base` is not known.
    is_adrift: bool,
}

impl PayloadGroup {
    pub fn new(record_id: u64, stale: Stale) -> Self {
        Self {
            record_id,
            joined: Vec::new(),
            len: 0,
            base: 0,
            waiting: VecDeque::new(),
            room: 0,
            next_in_turn: stale.offsets.then_some(0),
            first_end: None,
            is_unfinalized: stale.counts,
            habit: Habit::Unknown,
            is_adrift: false,
        }
    }

    fn end(&self) -> u64 {
        self.base.saturating_add(self.len as u64)
    }

    /// Whether a frame still waits for its payload.
    pub fn is_owed(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Forgets all that came before a stretch of damage.
    pub fn lose_track(&mut self) {
        self.len = 0;
        self.waiting.clear();
        self.is_adrift = true;
    }

    /// Adds the frame to `run` if its payload has come, and else keeps it until then.
    pub fn add_frame(
        &mut self,
        stated: &Stated,
        offset: u64,
        run: &mut Run,
        channels: &mut BusChannels,
    ) -> Result<(), Refusal> {
        // A second frame at offset 0 shows that the logger leaves the offsets out, although no flag says so.
        if offset == 0 && self.next_in_turn.is_none() && !stated.needs_no_bytes() {
            self.next_in_turn = self.first_end;
        }
        if stated.needs_no_bytes() && self.next_in_turn.is_none() {
            return run.add(stated, &[], 0, channels);
        }
        if self.is_adrift {
            self.regain_track(offset)?;
        }
        let offset = self.next_in_turn.unwrap_or(offset);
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
    pub fn add_payload(
        &mut self,
        record: &[u8],
        run: &mut Run,
        channels: &mut BusChannels,
    ) -> Result<(), Refusal> {
        let start = self.end();
        self.append(record, record.len());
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

    /// Whether the next payload is that of a frame with this offset, as this writer has always had it.
    #[inline(always)]
    pub fn expects(&self, offset: u64) -> bool {
        self.habit == Habit::After && self.is_settled() && self.next_in_turn.unwrap_or(offset) == self.end()
    }

    /// Takes that payload's record, which is the first `len` of `bytes`.
    #[inline(always)]
    pub fn add_expected(&mut self, bytes: &[u8], len: usize) {
        self.append(bytes, len);
        self.next_in_turn = self.next_in_turn.map(|_| self.end());
    }

    /// The payload at `offset` and its length, if it has just come, as this writer has always had it.
    #[inline(always)]
    pub fn as_usual_before(&self, offset: u64) -> Option<(&[u8], usize)> {
        let is_usual = self.habit == Habit::Before && self.is_settled() && self.next_in_turn.is_none();
        split_payload(self.from(offset)).filter(|(rest, len)| is_usual && rest.len() == *len)
    }

    #[inline(always)]
    fn is_settled(&self) -> bool {
        self.waiting.is_empty() && !self.is_adrift
    }

    /// Keeps the first `len` of `bytes`.
    #[inline(always)]
    fn append(&mut self, bytes: &[u8], len: usize) {
        const CLASSIC_RECORD: usize = LENGTH_LEN + MAX_CLASSIC_LEN;
        if self.len + len > self.joined.len() {
            self.make_room(len);
        }
        let free = &mut self.joined[self.len..];
        // A copy of a fixed length needs no call.
        match (bytes.first_chunk::<CLASSIC_RECORD>(), free.first_chunk_mut()) {
            (Some(record), Some(free)) if len <= CLASSIC_RECORD => *free = *record,
            _ => copy(&bytes[..len], free),
        }
        self.len += len;
    }

    /// Makes room for `len` more bytes. If they would be too many, the older half of the payloads goes.
    #[cold]
    fn make_room(&mut self, len: usize) {
        if self.len + len > self.room {
            let dropped = self.len / 2;
            self.joined.copy_within(dropped..self.len, 0);
            self.len -= dropped;
            self.base = self.base.saturating_add(dropped as u64);
        }
        let needed = self.len + len;
        if needed > self.joined.len() {
            self.joined.resize((2 * needed).min(self.room).max(needed), 0);
        }
    }

    #[inline(always)]
    fn from(&self, offset: u64) -> &[u8] {
        let skipped = usize::try_from(offset.wrapping_sub(self.base)).unwrap_or(usize::MAX);
        self.joined.get(skipped..self.len).unwrap_or_default()
    }

    fn complete(
        &mut self,
        stated: &Stated,
        offset: u64,
        run: &mut Run,
        channels: &mut BusChannels,
    ) -> Result<(), Refusal> {
        let (bytes, len) = split_payload(self.from(offset)).ok_or(MISSING)?;
        let result = run.add(stated, bytes, len, channels);
        let end = offset.saturating_add((LENGTH_LEN + len) as u64);
        self.next_in_turn = self.next_in_turn.and(Some(end));
        if offset == 0 && self.is_unfinalized {
            self.first_end = Some(end);
        }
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
        let has_one_payload =
            split_payload(self.from(self.base)).is_some_and(|(rest, len)| rest.len() == len);
        let is_found = self.habit == Habit::After || (self.habit == Habit::Before && has_one_payload);
        let is_kept = is_found && self.habit == Habit::Before;
        if !is_kept {
            self.len = 0;
        }
        if !is_found {
            return Err(MISSING);
        }
        self.base = self.next_in_turn.unwrap_or(offset);
        self.is_adrift = false;
        Ok(())
    }
}

/// Kept apart, or the compiler makes one call of this and the copy of a fixed length.
#[inline(never)]
fn copy(bytes: &[u8], to: &mut [u8]) {
    to[..bytes.len()].copy_from_slice(bytes);
}
