//! The frames of one kind of row that are looked at together.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;

use crate::message::{CLASSIC_BYTES, Stamp, word};

/// A frame as it came.
#[derive(Clone, Copy, Debug, Default)]
pub struct Arrival {
    pub at: Stamp,
    /// Its number among the device's frames on this channel, of whatever kind of row.
    pub place: u64,
    /// Which part of a row it is. A request counts as one more part, after the last.
    pub part: u8,
    /// How many parts it says that its row has; 0 for a request.
    pub parts: u8,
    /// The payload's bytes that the window keeps.
    pub len: u8,
    /// The first of those, then zeros.
    pub head: [u8; CLASSIC_BYTES],
    pub marks: Marks,
    /// It is in a row or was left out, and only stays to show what came before the rest.
    pub done: bool,
}

/// What a protocol has said of a frame, or of the time just before it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Marks {
    /// The host has told the device to restart.
    pub reset_ordered: bool,
    /// The rows were stopped or retimed on purpose, so the pause before this frame is no gap.
    pub retimed: bool,
    /// The protocol calls for this frame, so it is no repeat even if it equals the one before.
    pub called_for: bool,
    /// Its payload was left out, because the log contradicts the layout.
    pub withheld: bool,
}

impl Marks {
    #[inline]
    pub fn any(self) -> bool {
        u32::from_ne_bytes([self.reset_ordered, self.retimed, self.called_for, self.withheld].map(u8::from))
            != 0
    }

    #[inline]
    pub fn add(&mut self, other: Self) {
        self.reset_ordered |= other.reset_ordered;
        self.retimed |= other.retimed;
        self.called_for |= other.called_for;
        self.withheld |= other.withheld;
    }
}

/// The fingerprint of a payload that is no longer than its head. The odd factor spreads the bits.
#[inline(always)]
pub fn classic_print(part: u8, len: u8, head: [u8; CLASSIC_BYTES]) -> u64 {
    const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
    u64::from_le_bytes(head).wrapping_mul(SPREAD) ^ u64::from(u16::from_le_bytes([part, len]))
}

/// Frames in log order.
pub struct FrameWindow {
    pub frames: Vec<Arrival>,
    /// If `width` is more than a head: so many bytes for each frame, its payload and then zeros.
    long: Vec<u8>,
    width: usize,
    /// Cleared only if it has no request.
    may_have_request: bool,
}

impl FrameWindow {
    /// A window that keeps the first `width` bytes of each payload, and at least a head.
    pub fn new(width: usize) -> Self {
        Self {
            frames: Vec::new(),
            long: Vec::new(),
            width: width.max(CLASSIC_BYTES),
            may_have_request: false,
        }
    }

    /// The bytes of `long` for each frame.
    #[inline]
    fn stride(&self) -> usize {
        if self.width > CLASSIC_BYTES { self.width } else { 0 }
    }

    /// Whether it keeps no more of a payload than its head.
    #[inline]
    pub fn is_classic(&self) -> bool {
        self.stride() == 0
    }

    pub fn has_request(&self) -> bool {
        self.may_have_request && self.frames.iter().any(|frame| frame.parts == 0)
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.frames.len()
    }

    #[inline(always)]
    pub fn push(&mut self, frame: Arrival, payload: &[u8]) {
        let payload = &payload[..payload.len().min(self.width)];
        self.frames.push(Arrival { len: payload.len() as u8, head: word(payload).to_le_bytes(), ..frame });
        self.may_have_request |= frame.parts == 0;
        if self.stride() > 0 {
            self.long.extend_from_slice(payload);
            self.long.resize(self.frames.len() * self.width, 0);
        }
    }

    #[inline]
    pub fn payload(&self, frame: usize) -> &[u8] {
        let Arrival { head, len, .. } = &self.frames[frame];
        let len = usize::from(*len);
        head.get(..len).unwrap_or_else(|| &self.long[frame * self.width..][..len])
    }

    #[inline]
    pub fn part(&self, frame: usize) -> usize {
        usize::from(self.frames[frame].part)
    }

    /// Whether two frames are the same part with the same payload.
    #[inline(always)]
    pub fn are_equal(&self, a: usize, b: usize) -> bool {
        let first = &self.frames[a];
        let second = &self.frames[b];
        let start_alike = first.head == second.head && first.part == second.part && first.len == second.len;
        start_alike && (usize::from(first.len) <= CLASSIC_BYTES || self.payload(a) == self.payload(b))
    }

    /// A hash of a frame's part and payload.
    #[inline(always)]
    pub fn fingerprint(&self, frame: usize) -> u64 {
        let Arrival { part, len, head, .. } = self.frames[frame];
        if usize::from(len) <= CLASSIC_BYTES {
            classic_print(part, len, head)
        } else {
            FixedState::default().hash_one((part, self.payload(frame)))
        }
    }

    /// The seconds from one frame to another by the log's clock, if it has times.
    #[inline]
    pub fn seconds(&self, from: usize, to: usize) -> Option<f64> {
        self.frames[to].at.since(self.frames[from].at)
    }

    /// The seconds from each of some frames to the next; none if the log has no times.
    pub fn intervals(&self, frames: &[usize]) -> Vec<f64> {
        let Some((&first, rest)) = frames.split_first() else { return Vec::new() };
        let mut before = self.frames[first].at;
        let mut intervals = vec![0.0; rest.len()];
        let mut count = 0;
        for &frame in rest {
            let at = self.frames[frame].at;
            if let Some(seconds) = at.since(std::mem::replace(&mut before, at)) {
                intervals[count] = seconds;
                count += 1;
            }
        }
        intervals.truncate(count);
        intervals
    }

    pub fn remove(&mut self, frames: Range<usize>) {
        self.long.drain(frames.start * self.stride()..frames.end * self.stride());
        self.frames.drain(frames);
    }

    /// A window with the frames from `first` on, and with room for `capacity` in all.
    pub fn tail(&self, first: usize, capacity: usize) -> Self {
        let mut frames = Vec::with_capacity(capacity);
        frames.extend_from_slice(&self.frames[first..]);
        let may_have_request = self.has_request();
        Self {
            frames,
            long: self.long[first * self.stride()..].to_vec(),
            width: self.width,
            may_have_request,
        }
    }
}
