//! A device's frames from one checkpoint to the next, which wait to be worked on beside other devices'.

use canmill_layout::CanId;

use crate::message::{CLASSIC_BYTES, Message, Stamp, word};

struct Queued {
    at: Stamp,
    id: CanId,
    /// Its index in the layout.
    frame: u32,
    channel: u8,
    remote: bool,
    len: u8,
    /// A classic payload, or else the place of a longer one in [`FrameQueue::long`].
    bytes: [u8; CLASSIC_BYTES],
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
        let len = payload.len() as u8;
        self.frames.push(Queued {
            at,
            id,
            frame: frame as u32,
            channel,
            remote,
            len,
            bytes: bytes.to_le_bytes(),
        });
    }

    /// Returns the payload's place.
    fn keep_long(&mut self, payload: &[u8]) -> u64 {
        let start = self.long.len();
        self.long.extend_from_slice(payload);
        start as u64
    }

    /// Each run of frames on one channel, with that channel.
    pub fn runs(&self) -> impl Iterator<Item = (u8, impl Iterator<Item = (usize, Message<'_>)>)> {
        let runs = self.frames.chunk_by(|a, b| a.channel == b.channel);
        runs.map(|run| {
            (run[0].channel, run.iter().map(|queued| (queued.frame as usize, self.message(queued))))
        })
    }

    #[inline]
    fn message<'a>(&'a self, queued: &'a Queued) -> Message<'a> {
        let len = usize::from(queued.len);
        let long = || &self.long[u64::from_le_bytes(queued.bytes) as usize..][..len];
        let payload = queued.bytes.get(..len).unwrap_or_else(long);
        Message { at: queued.at, id: queued.id, channel: queued.channel, remote: queued.remote, payload }
    }

    /// Empties it, and keeps only so much room as it has just needed.
    pub fn clear(&mut self) {
        self.frames.shrink_to(2 * self.frames.len());
        self.long.shrink_to(2 * self.long.len());
        self.frames.clear();
        self.long.clear();
    }
}
