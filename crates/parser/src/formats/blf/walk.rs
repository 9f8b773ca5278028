//! The ordered step for BLF: walks the stream of objects across container borders and damage.

use std::collections::VecDeque;

use super::chunk::{Chunk, Flaw, Piece, WRONG_SIZE};
use super::frames::{self, Content, Record};
use super::header::{File, LOOKAHEAD, MAX_PADDING, MAX_TAIL, Object, padding, tail};
use crate::channels::Channels;
use crate::pipeline::Each;
use crate::tally::{Place, Tally};
use crate::time::add;
use crate::{Batch, Error, Flags, Frame};

/// Beyond this many containers under one object, places get vague rather than memory large.
const MAX_SPANS: usize = 4096;

const BAD_OBJECT: &str = "an object is cut off, or its size is wrong or above the limit";

/// Where a stretch of the stream came from.
struct Span {
    position: u64,
    /// In the file: of its first byte if it is `plain`, else of its container.
    offset: u64,
    plain: bool,
}

#[derive(Default)]
pub(super) struct Walker {
    /// The stream from `position` on, of which `done` bytes are walked.
    pending: Vec<u8>,
    position: u64,
    done: usize,
    spans: VecDeque<Span>,
    /// Damage has been counted, and no object has been read since.
    lost: bool,
    /// The offset of a container whose size does not hold, while no damage is counted for it.
    doubt: Option<u64>,
    /// The place and time of the logger's note that it began to lose events, until it says that it stopped.
    losing_since: Option<(Place, i64)>,
    /// The start time of the log.
    origin: i64,
    batch: Batch,
    channels: Channels,
    /// The number of each channel.
    numbers: Vec<u16>,
    tally: Tally,
}

impl Walker {
    /// Counts times from the start of the file whose header is at `offset`.
    pub fn begin_file(&mut self, file: &File, offset: u64) {
        self.origin = file.start.unwrap_or(0);
        if let Some((field, cause)) = file.warning {
            self.tally.warn(Place::Byte(offset + field), cause);
        }
    }

    /// Hands over a loss that lasted to the end. Returns the tally, and whether the stream ended in damage.
    pub fn finish(mut self, each: Each<'_>) -> Result<(Tally, bool), Error> {
        if let Some((place, time)) = self.losing_since {
            self.note_loss(place, time, None, None);
            self.emit(each)?;
        }
        Ok((self.tally, self.lost))
    }

    /// Reads the frames of the next chunk and hands them to `each`.
    pub fn consume(&mut self, chunk: &mut Chunk, each: Each<'_>) -> Result<(), Error> {
        let mut index = 0;
        while let Some((offset, piece)) = chunk.pieces.get(index).cloned() {
            match piece {
                Piece::Zlib(..) => {
                    self.emit(each)?;
                    chunk.inflate();
                    continue;
                }
                Piece::Plain(range) => self.feed(&chunk.raw[range], offset, true)?,
                Piece::Inflated(range, flaw) => {
                    self.feed(&chunk.inflated[range], offset, false)?;
                    match flaw {
                        Flaw::None => {}
                        Flaw::Size => self.tally.damage(Place::Byte(offset), WRONG_SIZE),
                        Flaw::Loss(cause) => self.loss(offset, cause)?,
                    }
                }
                Piece::Loss(cause) => self.loss(offset, cause)?,
                Piece::Header(file) => self.begin_file(&file, offset),
                Piece::Doubt => self.doubt = Some(offset),
                Piece::Break => {
                    self.walk(Reach::End)?;
                    if let Some(offset) = self.doubt.take() {
                        self.loss(offset, WRONG_SIZE)?;
                    }
                }
                Piece::TooLarge => return Err(Error::ContainerTooLarge { offset }),
            }
            index += 1;
        }
        self.emit(each)
    }

    fn emit(&mut self, each: Each<'_>) -> Result<(), Error> {
        self.batch.set_channels(self.channels.names());
        each(&mut self.batch)?;
        self.batch.clear();
        Ok(())
    }

    fn feed(&mut self, bytes: &[u8], offset: u64, plain: bool) -> Result<(), Error> {
        if self.done >= self.pending.len() / 2 {
            self.pending.drain(..self.done);
            self.position += std::mem::take(&mut self.done) as u64;
        }
        while self.spans.get(1).is_some_and(|next| next.position <= self.position + self.done as u64) {
            self.spans.pop_front();
        }
        if self.spans.len() < MAX_SPANS && !bytes.is_empty() {
            self.spans.push_back(Span { position: self.position + self.pending.len() as u64, offset, plain });
        }
        self.pending.extend_from_slice(bytes);
        self.walk(Reach::More)
    }

    fn loss(&mut self, offset: u64, cause: &str) -> Result<(), Error> {
        self.walk(Reach::Loss)?;
        self.tally.damage(Place::Byte(offset), cause);
        self.lost = true;
        Ok(())
    }

    /// Walks as far as can be decided.
    fn walk(&mut self, reach: Reach) -> Result<(), Error> {
        let pending = std::mem::take(&mut self.pending);
        while self.done < pending.len() {
            if !self.lost {
                self.done += self.plain_messages(&pending[self.done..]);
            }
            match self.step(&pending[self.done..], reach)? {
                0 => break,
                len => self.done += len,
            }
        }
        self.pending = pending;
        Ok(())
    }

    /// The tuned path: reads classic frames on known channels for as long as they follow one another.
    fn plain_messages(&mut self, bytes: &[u8]) -> usize {
        let mut at = 0;
        while let Some(object) = bytes[at..].first_chunk::<{ 56 + LOOKAHEAD }>() {
            let word = |at: usize| u64::from_le_bytes(std::array::from_fn(|index| object[at + index]));
            let is = |size: u64, kind: u32| {
                word(8) == u64::from(kind) << 32 | size && word(size as usize) as u32 == word(0) as u32
            };
            let size = if is(48, frames::CAN_MESSAGE) { 48 } else { 56 };
            if word(0) != u64::from_le_bytes(*b"LOBJ\x20\0\x01\0")
                || (size == 56 && !is(56, frames::CAN_MESSAGE2))
            {
                break;
            }
            let channel = self.numbers.iter().position(|&number| number == word(32) as u16);
            let (Some(channel), Some(time)) = (channel, frames::nanos(word(16) as u32, word(24) as i64))
            else {
                break;
            };
            let (id, extended) = frames::split_id((word(32) >> 32) as u32);
            let (flags, dlc) = (frames::message_flags(object[34]) | extended, object[35].min(15));
            let len = if flags.has(Flags::REMOTE) { 0 } else { dlc.min(8) };
            let frame = Frame::new(add(self.origin, time), channel as u8, id, flags, dlc);
            self.batch.push_word(frame, word(40), len.into());
            at += size;
        }
        at
    }

    /// Reads or passes over what `rest` starts with. Returns its length, or 0 to wait for more.
    fn step(&mut self, rest: &[u8], reach: Reach) -> Result<usize, Error> {
        let waits_for = |len: usize| reach == Reach::More && rest.len() < len + LOOKAHEAD;
        if rest.is_empty() || waits_for(0) {
            return Ok(0);
        }
        let header = Object::parse(rest);
        let Some(object) = header.filter(|object| object.has_possible_size()) else {
            let cause = match header {
                None if rest.iter().take(Object::LEN).all(|&byte| byte == 0) => {
                    "NUL bytes, as a power loss leaves them"
                }
                None if rest.len() >= Object::LEN => "no object starts here",
                _ => BAD_OBJECT,
            };
            self.damage(cause, reach == Reach::Loss && rest.len() < Object::LEN);
            let end = if reach == Reach::More { rest.len() - Object::LEN } else { rest.len() };
            return Ok(Object::find(rest, 1..end, Object::has_possible_size).unwrap_or(end));
        };
        if waits_for(object.size) {
            return Ok(0);
        }

        let mut padding = rest.get(object.size..).and_then(padding);
        let stated = object.size.min(rest.len());
        let content = frames::content(object, &rest[..stated]);
        if let (Some(Content::Skipped(_)), None, Some(after)) = (&content, padding, rest.get(object.size..)) {
            if waits_for(object.size + MAX_TAIL) {
                return Ok(0);
            }
            // An object inside this one shows that its size is too large instead.
            if Object::find(rest, 4..stated, Object::has_possible_size).is_none() {
                padding = tail(after, object.kind == frames::GLOBAL_MARKER, reach == Reach::End);
            }
        }
        // Only a size that is in doubt is a reason to look for a header inside an object.
        let search = match (&content, padding) {
            (_, None) => 4..stated,
            (Some(Content::Frame(record)), _) => frames::usual_size(object, record)..stated,
            _ => 0..0,
        };
        let inner = (!search.is_empty()).then(|| Object::find(rest, search, Object::has_possible_size));
        let len = inner.flatten().unwrap_or(stated);
        let is_proven = padding.is_some() && len == object.size;
        let is_read = match content {
            Some(Content::Frame(record)) => {
                // Zeros from inside the payload to beyond the object's end may be a power loss.
                let is_zeroed = padding.is_none()
                    && rest
                        .get(record.needs - 1..=stated + MAX_PADDING)
                        .is_some_and(|run| run.iter().all(|&byte| byte == 0));
                let is_whole =
                    (record.needs <= len && !is_zeroed) || (is_proven && frames::may_be_short(object));
                if is_whole {
                    self.push(&record)?;
                }
                is_whole
            }
            Some(Content::Skipped(kind)) if len == object.size => {
                self.tally.skip(kind);
                true
            }
            Some(Content::LossBegins(time)) => {
                self.losing_since = self.losing_since.or(Some((self.place(), add(self.origin, time))));
                true
            }
            Some(Content::LossEnds { time, count }) => {
                let (place, time) =
                    self.losing_since.take().unwrap_or((self.place(), add(self.origin, time)));
                self.note_loss(place, time, None, count);
                true
            }
            Some(Content::Overrun { time, channel }) => {
                let channel = self.channel(channel)?;
                self.note_loss(self.place(), add(self.origin, time), Some(channel), None);
                true
            }
            Some(Content::Index) => true,
            _ => false,
        };
        self.lost &= !is_read;
        if !is_read || len < object.size {
            let cause = if is_proven { "a frame's fields cannot be read" } else { BAD_OBJECT };
            self.damage(cause, reach == Reach::Loss && len == rest.len());
        }
        Ok(len + padding.filter(|_| is_proven).unwrap_or(0))
    }

    fn note_loss(&mut self, place: Place, time: i64, channel: Option<u8>, frames: Option<u64>) {
        self.batch.push_loss(time, channel, frames);
        self.tally.loss(place, frames);
    }

    /// The index of the channel with this number.
    fn channel(&mut self, number: u16) -> Result<u8, Error> {
        if let Some(index) = self.numbers.iter().position(|&known| known == number) {
            return Ok(index as u8);
        }
        self.numbers.push(number);
        let index = self.channels.intern(&number.to_string());
        index.ok_or_else(|| Error::TooManyChannels { place: self.place().to_string() })
    }

    fn push(&mut self, record: &Record<'_>) -> Result<(), Error> {
        let channel = self.channel(record.channel)?;
        let frame = Frame::new(add(self.origin, record.time), channel, record.id, record.flags, record.dlc);
        if record.data.len() == record.len {
            self.batch.push(frame, record.data);
        } else {
            let mut padded = [0; 64];
            padded[..record.data.len()].copy_from_slice(record.data);
            self.batch.push(frame, &padded[..record.len]);
        }
        Ok(())
    }

    /// Counts a stretch of damage once, unless it is `part_of_loss` that is counted next.
    fn damage(&mut self, cause: &str, part_of_loss: bool) {
        if !self.lost && !part_of_loss {
            self.tally.damage(self.place(), cause);
            self.doubt = None;
        }
        self.lost = true;
    }

    fn place(&self) -> Place {
        let position = self.position + self.done as u64;
        let span = self.spans.partition_point(|span| span.position <= position).checked_sub(1);
        Place::Byte(span.map_or(0, |index| {
            let span = &self.spans[index];
            span.offset + if span.plain { position - span.position } else { 0 }
        }))
    }
}

/// What comes after the pending bytes.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    More,
    End,
    Loss,
}
