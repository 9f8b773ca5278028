//! Consecutive frames of a log, with their payloads and the logger's notes of lost frames.

use crate::frame::Frame;
use crate::length::{MAX_CLASSIC_LEN, MAX_FD_LEN};

/// A logger's own note that it lost frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loss {
    /// The index of the batch's frame that follows it. It may equal the number of frames.
    pub before: usize,
    /// The time that the note gives, or else that of the frame before, or [`Frame::NO_TIME`].
    pub time: i64,
    /// An index into [`Batch::channels`], if the note names a channel.
    pub channel: Option<u8>,
    /// How many frames were lost, if the note says so.
    pub frames: Option<u64>,
}

/// Consecutive frames of a log.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    frames: Vec<Frame>,
    /// The payloads of more than 8 bytes.
    long: Vec<u8>,
    channels: Vec<String>,
    losses: Vec<Loss>,
}

impl Batch {
    /// An empty batch whose frames may name these channels.
    pub fn new(channels: Vec<String>) -> Self {
        Self { channels, ..Self::default() }
    }

    /// Appends a frame with this payload, of which 64 bytes at most are kept.
    #[inline]
    pub fn push(&mut self, mut frame: Frame, payload: &[u8]) {
        let payload = &payload[..payload.len().min(MAX_FD_LEN)];
        frame.len = payload.len() as u8;
        if payload.len() <= MAX_CLASSIC_LEN {
            frame.inline = [0; 8];
            frame.inline[..payload.len()].copy_from_slice(payload);
        } else {
            frame.inline = (self.long.len() as u64).to_le_bytes();
            self.long.extend_from_slice(payload);
        }
        self.frames.push(frame);
    }

    /// The frames, in log order.
    #[inline]
    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// Notes a loss after the frames pushed so far.
    pub fn push_loss(&mut self, time: i64, channel: Option<u8>, frames: Option<u64>) {
        self.losses.push(Loss { before: self.frames.len(), time, channel, frames });
    }

    /// The logger's notes of lost frames, in log order. A batch may have some and no frames.
    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }

    /// Keeps only the frames that `keep` accepts. Each loss stays in its place among them.
    pub fn retain(&mut self, mut keep: impl FnMut(&Frame) -> bool) {
        let mut losses = self.losses.iter_mut().peekable();
        let mut seen = 0;
        let mut kept = 0;
        self.frames.retain(|frame| {
            while let Some(loss) = losses.next_if(|loss| loss.before == seen) {
                loss.before = kept;
            }
            let is_kept = keep(frame);
            seen += 1;
            kept += usize::from(is_kept);
            is_kept
        });
        losses.for_each(|loss| loss.before = kept);
    }

    /// The payload of one of this batch's frames.
    #[inline]
    pub fn payload<'a>(&'a self, frame: &'a Frame) -> &'a [u8] {
        let len = frame.payload_len();
        if len <= MAX_CLASSIC_LEN {
            &frame.inline[..len]
        } else {
            let start = u64::from_le_bytes(frame.inline) as usize;
            &self.long[start..start + len]
        }
    }

    /// The names of the log's channels so far, in order of first use. Later batches only add to them.
    pub fn channels(&self) -> &[String] {
        &self.channels
    }
}

/// What a log's reader needs beyond [`Batch::push`], to fill a batch quickly and use it again.
impl Batch {
    /// Removes the frames and losses. The channels and the allocations stay.
    pub fn clear(&mut self) {
        self.frames.clear();
        self.long.clear();
        self.losses.clear();
    }

    /// Appends a frame whose payload is the low `len` bytes of `word`, for `len` up to 8.
    #[inline(always)]
    pub fn push_word(&mut self, frame: Frame, word: u64, len: usize) {
        debug_assert!(len <= MAX_CLASSIC_LEN);
        let mask = ((1u128 << (8 * len)) - 1) as u64;
        self.frames.push(Frame { len: len as u8, inline: (word & mask).to_le_bytes(), ..frame });
    }

    /// The frames, to be changed, moved or removed. This leaves [`Loss::before`] as it is.
    #[inline]
    pub fn frames_mut(&mut self) -> &mut Vec<Frame> {
        &mut self.frames
    }

    /// Replaces the notes of lost frames. They must be in log order.
    pub fn set_losses(&mut self, losses: Vec<Loss>) {
        self.losses = losses;
    }

    /// Replaces the names of the channels.
    pub fn set_channels(&mut self, names: &[String]) {
        if self.channels != names {
            self.channels = names.to_vec();
        }
    }
}
