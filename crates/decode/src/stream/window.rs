//! The frames of one kind of row that are looked at together.

use std::ops::Range;

use crate::message::Stamp;

/// A frame as it came, without its payload.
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
    pub fn add(&mut self, other: Self) {
        self.reset_ordered |= other.reset_ordered;
        self.retimed |= other.retimed;
        self.called_for |= other.called_for;
        self.withheld |= other.withheld;
    }
}

/// Frames in log order.
pub struct FrameWindow {
    pub frames: Vec<Arrival>,
    /// `width` bytes for each frame: its payload, then zeros.
    bytes: Vec<u8>,
    width: usize,
}

impl FrameWindow {
    /// A window that keeps the first `width` bytes of each payload.
    pub fn new(width: usize) -> Self {
        Self { frames: Vec::new(), bytes: Vec::new(), width }
    }

    pub fn len(&self) -> usize {
        self.frames.len()
    }

    #[inline]
    pub fn push(&mut self, frame: Arrival, payload: &[u8]) {
        let payload = &payload[..payload.len().min(self.width)];
        self.bytes.extend_from_slice(payload);
        self.frames.push(Arrival { len: payload.len() as u8, ..frame });
        self.bytes.resize(self.frames.len() * self.width, 0);
    }

    #[inline]
    pub fn payload(&self, frame: usize) -> &[u8] {
        &self.bytes[frame * self.width..][..usize::from(self.frames[frame].len)]
    }

    #[inline]
    pub fn part(&self, frame: usize) -> usize {
        usize::from(self.frames[frame].part)
    }

    /// Whether two frames are the same part with the same payload.
    #[inline]
    pub fn are_equal(&self, a: usize, b: usize) -> bool {
        self.frames[a].part == self.frames[b].part && self.payload(a) == self.payload(b)
    }

    /// The seconds from one frame to another by the log's clock, if it has times.
    #[inline]
    pub fn seconds(&self, from: usize, to: usize) -> Option<f64> {
        self.frames[to].at.since(self.frames[from].at)
    }

    /// The seconds from each of some frames to the next; none if the log has no times.
    pub fn intervals(&self, frames: &[usize]) -> Vec<f64> {
        frames.windows(2).filter_map(|pair| self.seconds(pair[0], pair[1])).collect()
    }

    pub fn remove(&mut self, frames: Range<usize>) {
        self.bytes.drain(frames.start * self.width..frames.end * self.width);
        self.frames.drain(frames);
    }
}
