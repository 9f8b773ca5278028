//! The ordered step for BLF: walks the stream of objects across container borders and damage.

use super::ahead::{BORDER, Guess};
use super::chunk::{BinaryChunk, Piece};
use super::collector::Collector;
use super::extent::Extent;
use super::file_header::FileHeader;
use super::inflate::Flaw;
use super::layout::BASE_HEADER_LEN;
use super::object_header::ObjectHeader;
use super::objects::Object;
use super::stream::{Ahead, ObjectStream, Provenance};
use super::tuned::Context;
use crate::blank;
use crate::error::Error;
use crate::pipeline::Each;
use crate::tally::{Place, Tally};

const BAD_CONTAINER: &str = "a container is cut off, or its size is wrong or above the limit";
const BAD_OBJECT: &str = "an object is cut off, or its size is wrong or above the limit";

#[derive(Default)]
pub(super) struct Walker {
    stream: ObjectStream,
    collector: Collector,
    /// Damage has been found, and no object has been read since. Such a stretch counts once.
    in_damage: bool,
    /// The offset of an uncompressed container whose size does not hold, until damage is counted for it.
    suspect_container: Option<u64>,
}

impl Walker {
    /// A walker of the objects after `header`.
    pub fn new(header: &FileHeader) -> Self {
        let mut walker = Self::default();
        walker.collector.begin_file(header, 0);
        walker
    }

    /// Reads the frames of the next chunk and hands them to `each`.
    pub fn consume(&mut self, chunk: &mut BinaryChunk, each: Each<'_>) -> Result<(), Error> {
        let mut index = 0;
        while let Some((offset, piece)) = chunk.pieces.get(index).cloned() {
            match piece {
                // The chunk's budget for inflated bytes was used up before this container.
                Piece::Zlib(..) => {
                    self.collector.hand_over(each)?;
                    chunk.inflate(self.context().clone());
                    continue;
                }
                Piece::Plain(range) => self.append(&chunk.raw[range], Provenance::Plain(offset), None)?,
                Piece::Inflated(range, flaw) => {
                    let guess = chunk.read_ahead.guess(&range);
                    self.append(&chunk.inflated[range], Provenance::Container(offset), guess)?;
                    match flaw {
                        None => {}
                        Some(Flaw::Size) => self.collector.tally.damage(Place::Byte(offset), BAD_CONTAINER),
                        Some(Flaw::Gap(cause)) => self.gap(offset, cause)?,
                    }
                }
                Piece::Gap(cause) => self.gap(offset, cause)?,
                Piece::Header(header) => self.collector.begin_file(&header, offset),
                Piece::SuspectSize => self.suspect_container = Some(offset),
                Piece::Break => {
                    self.walk(Ahead::End)?;
                    if let Some(offset) = self.suspect_container.take() {
                        self.gap(offset, BAD_CONTAINER)?;
                    }
                }
                Piece::TooLarge => return Err(Error::ContainerTooLarge { offset }),
            }
            index += 1;
        }
        self.collector.hand_over(each)
    }

    /// What the objects so far have set.
    pub fn context(&self) -> &Context {
        &self.collector.context
    }

    /// Whether no object has been read since the last damage.
    pub fn is_in_damage(&self) -> bool {
        self.in_damage
    }

    /// Hands over what is left.
    pub fn finish(self, each: Each<'_>) -> Result<Tally, Error> {
        self.collector.finish(each)
    }

    fn append(
        &mut self,
        bytes: &[u8],
        provenance: Provenance,
        guess: Option<Guess<'_>>,
    ) -> Result<(), Error> {
        let (start, mut later) = bytes.split_at(bytes.len().min(BORDER));
        self.stream.append(start, provenance);
        self.walk(Ahead::More)?;
        // Once the walk is within these bytes, common frames are read where they lie, which spares copying them.
        if let Some(walked) = start.len().checked_sub(self.stream.rest().len()).filter(|_| !self.in_damage) {
            let len = self.collector.add_common_frames_at(bytes, walked, guess);
            self.stream.pass_over(len);
            later = &bytes[walked + len..];
        }
        self.stream.extend(later);
        self.walk(Ahead::More)
    }

    /// Bytes are missing after those appended so far.
    fn gap(&mut self, offset: u64, cause: &str) -> Result<(), Error> {
        self.walk(Ahead::Gap)?;
        self.collector.tally.damage(Place::Byte(offset), cause);
        self.in_damage = true;
        Ok(())
    }

    /// Walks as far as can be decided, which is to the end unless more is ahead.
    fn walk(&mut self, ahead: Ahead) -> Result<(), Error> {
        loop {
            if !self.in_damage {
                let len = self.collector.add_common_frames(self.stream.rest());
                self.stream.advance(len);
            }
            match self.step(ahead)? {
                Some(len) => self.stream.advance(len),
                None => return Ok(()),
            }
        }
    }

    /// Reads or passes over what the stream is at, and returns its length. `None` waits for more bytes.
    fn step(&mut self, ahead: Ahead) -> Result<Option<usize>, Error> {
        let rest = self.stream.rest();
        if rest.is_empty() || ahead.must_wait(rest, 0) {
            return Ok(None);
        }
        match ObjectHeader::parse(rest) {
            Some(header) if header.has_possible_size() => self.object(header, ahead),
            header => Ok(Some(self.no_object(header.is_some(), ahead))),
        }
    }

    fn object(&mut self, header: ObjectHeader, ahead: Ahead) -> Result<Option<usize>, Error> {
        let rest = self.stream.rest();
        if ahead.must_wait(rest, header.size) {
            return Ok(None);
        }
        let object = Object::parse(header, &rest[..header.size.min(rest.len())]);
        let Some(extent) = Extent::of(header, object.as_ref(), rest, ahead) else { return Ok(None) };
        let readable = object.as_ref().filter(|object| match object {
            Object::Frame(frame) => extent.holds(frame, rest),
            Object::Skipped(_) => !extent.is_cut(),
            _ => true,
        });
        if let Some(object) = readable {
            self.collector.add(object, &self.stream)?;
            self.in_damage = false;
        }
        if readable.is_none() || extent.is_cut() {
            let cause = if extent.is_proven() { "a frame's fields cannot be read" } else { BAD_OBJECT };
            let is_cut_by_gap = ahead == Ahead::Gap && extent.len == rest.len();
            self.damage(cause, is_cut_by_gap);
        }
        Ok(Some(extent.stride()))
    }

    /// Counts bytes that are no object as damage, and returns how far it is to the next that may be one.
    fn no_object(&mut self, has_header: bool, ahead: Ahead) -> usize {
        let rest = self.stream.rest();
        let is_short = rest.len() < BASE_HEADER_LEN;
        let cause = if let Some(cause) = blank::cause_of(&rest[..rest.len().min(BASE_HEADER_LEN)]) {
            cause
        } else if has_header || is_short {
            BAD_OBJECT
        } else {
            "no object starts here"
        };
        // The last bytes may be the start of a header whose end is yet to come.
        let end = if ahead == Ahead::More { rest.len() - BASE_HEADER_LEN } else { rest.len() };
        let len = ObjectHeader::find(rest, 1..end).unwrap_or(end);
        self.damage(cause, ahead == Ahead::Gap && is_short);
        len
    }

    /// Counts a stretch of damage once. What a gap has cut is counted with that gap.
    fn damage(&mut self, cause: &str, is_cut_by_gap: bool) {
        if !self.in_damage && !is_cut_by_gap {
            self.collector.tally.damage(self.stream.place(), cause);
            self.suspect_container = None;
        }
        self.in_damage = true;
    }
}
