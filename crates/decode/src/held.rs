//! A frame that nothing has claimed, as it is kept for detection.

use canmill_layout::CanId;

use crate::message::{CLASSIC_BYTES, Message, Stamp, word};

/// An unclaimed frame. No built-in device reads more than 8 bytes.
#[derive(Clone, Copy, Debug)]
pub struct Held {
    pub at: Stamp,
    pub remote: bool,
    len: u8,
    bytes: [u8; CLASSIC_BYTES],
}

impl Held {
    #[inline]
    pub fn new(message: &Message) -> Self {
        Self {
            at: message.at,
            remote: message.remote,
            len: message.payload.len().min(CLASSIC_BYTES) as u8,
            bytes: word(message.payload).to_le_bytes(),
        }
    }

    pub fn payload(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }

    /// The frame without its bytes from `len` on.
    pub fn cut(&self, len: u8) -> Self {
        Self { len: self.len.min(len), ..*self }
    }

    pub fn message(&self, id: CanId, channel: u8) -> Message<'_> {
        Message { at: self.at, id, channel, remote: self.remote, payload: self.payload() }
    }
}
