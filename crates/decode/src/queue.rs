//! A device's frames from one checkpoint to the next, which wait to be worked on beside other devices'.

use canmill_layout::CanId;

use crate::message::{CLASSIC_BYTES, Message, Stamp, word};

/// Stands for the length of a remote frame.
const REMOTE: u8 = u8::MAX;

/// All of a queued frame but its stamp and its bytes.
#[derive(Clone, Copy)]
pub struct QueuedHead {
    id: CanId,
    /// Its index in the layout.
    frame: u16,
    channel: u8,
    /// The payload's length, or [`REMOTE`].
    len: u8,
}

impl QueuedHead {
    /// Of the layout's `frame`.
    #[inline]
    pub fn new(frame: usize, id: CanId, channel: u8, len: u8) -> Self {
        Self { id, frame: frame as u16, channel, len }
    }
}

pub struct Queued {
    pub at: Stamp,
    head: QueuedHead,
    /// A classic payload and then zeros, or else the place of a longer one in [`FrameQueue::long`].
    pub bytes: [u8; CLASSIC_BYTES],
}

impl Queued {
    /// Its index in the layout.
    #[inline(always)]
    pub fn frame(&self) -> usize {
        self.head.frame.into()
    }

    /// The length of a data frame's payload.
    #[inline(always)]
    pub fn len(&self) -> u8 {
        self.head.len
    }

    /// Whether it is a data frame of up to 8 bytes.
    #[inline(always)]
    pub fn is_classic(&self) -> bool {
        usize::from(self.head.len) <= CLASSIC_BYTES
    }
}

/// Frames in log order. No transport's message comes here, so a payload has 64 bytes at most.
#[derive(Default)]
pub struct FrameQueue {
    frames: Vec<Queued>,
    long: Vec<u8>,
}

impl FrameQueue {
    /// Adds a message, which is the layout's `frame`.
    #[inline(always)]
    pub fn push(&mut self, frame: usize, message: &Message) {
        let Message { at, id, channel, remote, payload } = *message;
        let bytes = if payload.len() <= CLASSIC_BYTES { word(payload) } else { self.keep_long(payload) };
        let len = if remote { REMOTE } else { payload.len() as u8 };
        self.push_word(at, QueuedHead::new(frame, id, channel, len), bytes.to_le_bytes());
    }

    /// `bytes` are as in [`Queued`].
    #[inline(always)]
    pub fn push_word(&mut self, at: Stamp, head: QueuedHead, bytes: [u8; CLASSIC_BYTES]) {
        self.frames.push(Queued { at, head, bytes });
    }

    pub fn len(&self) -> usize {
        self.frames.len()
    }

    /// Returns the payload's place.
    fn keep_long(&mut self, payload: &[u8]) -> u64 {
        let start = self.long.len();
        self.long.extend_from_slice(payload);
        start as u64
    }

    /// Each run of frames on one channel, with that channel.
    pub fn runs(&self) -> impl Iterator<Item = (u8, &[Queued])> {
        self.frames.chunk_by(|a, b| a.head.channel == b.head.channel).map(|run| (run[0].head.channel, run))
    }

    #[inline]
    pub fn message<'a>(&'a self, queued: &'a Queued) -> Message<'a> {
        let QueuedHead { id, channel, len, .. } = queued.head;
        let remote = len == REMOTE;
        let len = if remote { 0 } else { usize::from(len) };
        let long = || &self.long[u64::from_le_bytes(queued.bytes) as usize..][..len];
        let payload = queued.bytes.get(..len).unwrap_or_else(long);
        Message { at: queued.at, id, channel, remote, payload }
    }

    /// Takes all frames, and leaves room for about as many again.
    pub fn take(&mut self) -> Self {
        let frames = Vec::with_capacity(self.len() + self.len() / 8);
        std::mem::replace(self, Self { frames, long: Vec::new() })
    }
}
