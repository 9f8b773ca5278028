//! Gathers what the objects hold into batches and the tally.

use canmill_frame::{Batch, Frame, MAX_FD_LEN};

use super::ahead::Guess;
use super::file_header::FileHeader;
use super::objects::{FrameObject, Object};
use super::stream::ObjectStream;
use super::tuned::{self, Context};
use crate::channels::Channels;
use crate::error::Error;
use crate::pipeline::Each;
use crate::tally::{Place, Tally};
use crate::time::add;

/// Where and when the logger lost frames.
#[derive(Clone, Copy)]
struct LossStart {
    place: Place,
    time: i64,
}

#[derive(Default)]
pub(super) struct Collector {
    /// Its channel numbers are those of `channels`.
    pub context: Context,
    /// The frames that are not handed over yet.
    batch: Batch,
    channels: Channels,
    /// Present from the logger's note that it began to lose events, until it says that it stopped.
    open_loss: Option<LossStart>,
    pub tally: Tally,
}

impl Collector {
    /// Counts times from the start of the file whose header is at `offset`.
    pub fn begin_file(&mut self, header: &FileHeader, offset: u64) {
        self.context.origin = header.start.unwrap_or(0);
        if let Some(fault) = header.fault {
            self.tally.warn(Place::Byte(offset + fault.offset as u64), fault.cause);
        }
    }

    /// Adds the common frames that `bytes` start with, and returns their length.
    pub fn add_common_frames(&mut self, bytes: &[u8]) -> usize {
        tuned::messages(bytes, &self.context, &mut self.batch)
    }

    /// The same from `start` on in a container's `bytes`, of which some may have been read ahead.
    pub fn add_common_frames_at(&mut self, bytes: &[u8], start: usize, guess: Option<Guess<'_>>) -> usize {
        let mut at = start;
        if let Some(guess) = guess.filter(|guess| *guess.context == self.context) {
            at += self.add_common_frames(&tuned::objects_before(bytes, guess.bytes.start)[at..]);
            if at == guess.bytes.start {
                self.batch.frames_mut().extend_from_slice(guess.frames);
                at = guess.bytes.end;
            }
        }
        at + self.add_common_frames(&bytes[at..]) - start
    }

    /// Adds the object that `stream` is at.
    #[inline]
    pub fn add(&mut self, object: &Object<'_>, stream: &ObjectStream) -> Result<(), Error> {
        let origin = self.context.origin;
        let here = |time| LossStart { place: stream.place(), time: add(origin, time) };
        match *object {
            Object::Frame(ref frame) => self.add_frame(frame, stream)?,
            Object::LossBegins { time } => {
                self.open_loss.get_or_insert_with(|| here(time));
            }
            Object::LossEnds { time, count } => {
                let start = self.open_loss.take().unwrap_or_else(|| here(time));
                self.add_loss(start, None, count);
            }
            Object::Overrun { time, channel } => {
                let channel = self.channel_index(channel, stream)?;
                self.add_loss(here(time), Some(channel), None);
            }
            Object::Skipped(kind) => self.tally.skip(kind),
            Object::Index => {}
        }
        Ok(())
    }

    /// Hands the batch to `each`, and starts a new one.
    pub fn hand_over(&mut self, each: Each<'_>) -> Result<(), Error> {
        self.batch.set_channels(self.channels.names());
        each(&mut self.batch)?;
        self.batch.clear();
        Ok(())
    }

    /// Hands over a loss that lasted to the end.
    pub fn finish(mut self, each: Each<'_>) -> Result<Tally, Error> {
        if let Some(start) = self.open_loss {
            self.add_loss(start, None, None);
            self.hand_over(each)?;
        }
        Ok(self.tally)
    }

    #[inline]
    fn add_frame(&mut self, object: &FrameObject<'_>, stream: &ObjectStream) -> Result<(), Error> {
        let channel = self.channel_index(object.channel, stream)?;
        let frame =
            Frame::new(add(self.context.origin, object.time), channel, object.id, object.flags, object.dlc);
        if object.data.len() == object.len {
            self.batch.push(frame, object.data);
        } else {
            let mut padded = [0; MAX_FD_LEN];
            padded[..object.data.len()].copy_from_slice(object.data);
            self.batch.push(frame, &padded[..object.len]);
        }
        Ok(())
    }

    fn add_loss(&mut self, start: LossStart, channel: Option<u8>, frames: Option<u64>) {
        self.batch.push_loss(start.time, channel, frames);
        self.tally.loss(start.place, frames);
    }

    /// The index of the channel with this number, which the object that `stream` is at names.
    fn channel_index(&mut self, number: u16, stream: &ObjectStream) -> Result<u8, Error> {
        if let Some(index) = self.context.channel_numbers.iter().position(|&known| known == number) {
            return Ok(index as u8);
        }
        self.context.channel_numbers.push(number);
        let index = self.channels.intern(&number.to_string());
        index.ok_or_else(|| Error::TooManyChannels { place: stream.place().to_string() })
    }
}
