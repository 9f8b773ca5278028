//! A device's frames from one checkpoint to the next, which wait to be worked on beside other devices'.

use canmill_layout::CanId;

use crate::message::{CLASSIC_BYTES, Message, Stamp, word};

/// Stands for the length of a remote frame.
const REMOTE: u8 = u8::MAX;

pub struct Queued {
    pub at: Stamp,
    id: CanId,
    /// Its index in the layout.
    pub frame: u16,
    channel: u8,
    /// The payload's length, or [`REMOTE`].
    pub len: u8,
    /// A classic payload and then zeros, or else the place of a longer one in [`FrameQueue::long`].
    pub bytes: [u8; CLASSIC_BYTES],
}

impl Queued {
    /// Whether it is a data frame of up to 8 bytes.
    #[inline(always)]
    pub fn is_classic(&self) -> bool {
        usize::from(self.len) <= CLASSIC_BYTES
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
        self.frames.push(Queued { at, id, frame: frame as u16, channel, len, bytes: bytes.to_le_bytes() });
    }

    /// The same for a data frame whose payload is the first `len` of these `bytes`, with zeros after it.
    #[inline(always)]
    pub fn push_classic(
        &mut self,
        frame: usize,
        at: Stamp,
        id: CanId,
        channel: u8,
        bytes: [u8; CLASSIC_BYTES],
        len: u8,
    ) {
        self.frames.push(Queued { at, id, frame: frame as u16, channel, len, bytes });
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
        self.frames.chunk_by(|a, b| a.channel == b.channel).map(|run| (run[0].channel, run))
    }

    #[inline]
    pub fn message<'a>(&'a self, queued: &'a Queued) -> Message<'a> {
        let remote = queued.len == REMOTE;
        let len = if remote { 0 } else { usize::from(queued.len) };
        let long = || &self.long[u64::from_le_bytes(queued.bytes) as usize..][..len];
        let payload = queued.bytes.get(..len).unwrap_or_else(long);
        Message { at: queued.at, id: queued.id, channel: queued.channel, remote, payload }
    }

    /// Takes all frames, and leaves room for about as many again.
    pub fn take(&mut self) -> Self {
        let frames = Vec::with_capacity(self.len() + self.len() / 8);
        std::mem::replace(self, Self { frames, long: Vec::new() })
    }
}
