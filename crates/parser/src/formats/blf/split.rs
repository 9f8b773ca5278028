//! Cuts a BLF file into containers, and the stretches outside any.

use jiff::tz::TimeZone;

use super::chunk::{Chunk, Fit, Piece};
use super::header::{
    FILE_HEADER, File, LOOKAHEAD, MAX_PADDING, Object, find_file_header, is_file_header, padding,
};
use crate::Error;
use crate::input::Input;
use crate::limits::MAX_BLF_OBJECT;

/// A container's object header, method and inflated size.
const CONTAINER_HEADER: usize = 32;
const STORED: u8 = 0;
const ZLIB: u8 = 2;
/// How much is read, or searched, at a time.
const STEP: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Containers,
    /// Objects outside any container, each with a proven size.
    Bare,
    /// After a size that does not hold: everything up to the next container goes to the object walk.
    Loose,
}

pub(super) struct Splitter<'a> {
    input: Input<'a>,
    /// The unread bytes are `buffer[start..end]`, and the first of them is at `offset` in the file.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    offset: u64,
    ended: bool,
    /// The size of the file by its header, or 0.
    stated_size: u64,
    mode: Mode,
    zone: TimeZone,
}

impl<'a> Splitter<'a> {
    /// Starts after the header of `file`.
    pub fn new(input: Input<'a>, file: &File, zone: TimeZone) -> Result<Self, Error> {
        let mut splitter = Self {
            input,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            offset: 0,
            ended: false,
            stated_size: file.size,
            mode: Mode::Containers,
            zone,
        };
        let len = splitter.peek(file.len)?.len();
        splitter.advance(len);
        Ok(splitter)
    }

    /// The length of the file, and why it ended early.
    pub fn end(&self) -> (u64, Option<&str>) {
        (self.offset, self.input.broken())
    }

    /// Fills `chunk` with pieces that inflate to about `size` bytes. Returns whether more follows.
    pub fn fill(&mut self, chunk: &mut Chunk, size: usize) -> Result<bool, Error> {
        chunk.clear();
        let mut weight = 0;
        while weight < size {
            let head = self.peek(CONTAINER_HEADER)?;
            weight += match Object::parse(head) {
                _ if head.is_empty() => {
                    chunk.push(self.offset, Piece::Break);
                    return Ok(false);
                }
                None if is_file_header(head) => self.further_file(chunk)?,
                Some(object) if object.is_container() && head.len() == CONTAINER_HEADER => {
                    let method = head[16];
                    let inflated = u32::from_le_bytes([head[24], head[25], head[26], head[27]]) as usize;
                    self.container(chunk, object, method)?.max(inflated.min(MAX_BLF_OBJECT))
                }
                object => self.outside(chunk, object)?,
            };
        }
        Ok(true)
    }

    /// Passes the header of a file that is joined on to the one before.
    fn further_file(&mut self, chunk: &mut Chunk) -> Result<usize, Error> {
        let zone = self.zone.clone();
        let bytes = self.peek(FILE_HEADER + Object::LEN)?;
        let len = bytes.len().min(FILE_HEADER);
        let file = File::parse(bytes, &zone);
        self.stated_size = self.offset.saturating_add(file.size.max(FILE_HEADER as u64));
        self.mode = Mode::Containers;
        chunk.push(self.offset, Piece::Break);
        chunk.push(self.offset, Piece::Header(file));
        Ok(self.advance(len))
    }

    /// Where the file ends by its last header, or 0.
    pub fn stated_size(&self) -> u64 {
        self.stated_size
    }

    fn container(&mut self, chunk: &mut Chunk, object: Object, method: u8) -> Result<usize, Error> {
        self.enter(Mode::Containers, chunk);
        let offset = self.offset;
        let mut proven = self
            .proven_len(object)?
            .filter(|_| object.size >= CONTAINER_HEADER && matches!(method, STORED | ZLIB));
        // Where objects lie open, a wrong size may hit one by chance. So an object that follows proves
        // less than a container does, and the stream runs on into it unbroken.
        let mut size = object.size;
        if let (Some(len), STORED) = (proven, method) {
            let bytes = self.peek(len + Object::LEN)?;
            if Object::parse(&bytes[len..]).is_some_and(|next| !next.is_container()) {
                let inner = Object::find(bytes, CONTAINER_HEADER..len, Object::is_container);
                (size, proven, self.mode) = (len, proven.filter(|_| inner.is_none()), Mode::Bare);
            }
        }
        let (size, len, fit) = match proven {
            Some(len) => (size, len, Fit::Proven),
            None if method != ZLIB => {
                let unknown = Piece::Loss("a container has an unknown compression method");
                chunk.push(offset, if method == STORED { Piece::Doubt } else { unknown });
                self.mode = Mode::Loose;
                // The header itself may be cut short by the next object.
                let bytes = self.peek(CONTAINER_HEADER + Object::LEN)?;
                let next = Object::find(bytes, 4..CONTAINER_HEADER, Object::has_possible_size);
                return Ok(self.advance(next.unwrap_or(CONTAINER_HEADER)));
            }
            // A zlib stream knows its own end, so it needs only a bound.
            None => {
                let len = self.next_container(CONTAINER_HEADER, MAX_BLF_OBJECT)?;
                let is_cut =
                    self.peek(len + 1)?.len() == len && !(CONTAINER_HEADER + 1..=len).contains(&object.size);
                (len, len, if is_cut { Fit::EndOfFile } else { Fit::Unproven })
            }
        };
        let body = &self.peek(size)?[CONTAINER_HEADER..];
        match method {
            STORED => chunk.push_plain(offset + CONTAINER_HEADER as u64, body),
            _ => chunk.push_zlib(offset, body, fit),
        }
        Ok(self.advance(len))
    }

    fn outside(&mut self, chunk: &mut Chunk, object: Option<Object>) -> Result<usize, Error> {
        let proven = match object {
            Some(object) if self.mode != Mode::Loose => self.proven_len(object)?,
            _ => None,
        };
        if self.offset == self.stated_size && proven.is_none() && self.mode == Mode::Bare {
            chunk.push(self.offset, Piece::Break);
        }
        self.enter(if proven.is_some() { Mode::Bare } else { Mode::Loose }, chunk);
        let len = proven.map_or_else(|| self.next_container(1, STEP), Ok)?;
        chunk.push_plain(self.offset, self.peek(len)?);
        Ok(self.advance(len))
    }

    /// An object never runs from a container into what lies outside, or back.
    fn enter(&mut self, mode: Mode, chunk: &mut Chunk) {
        if (mode == Mode::Containers) != (self.mode == Mode::Containers) {
            chunk.push(self.offset, Piece::Break);
        }
        self.mode = mode;
    }

    /// The length of the next object with its padding, if what follows bears its size out.
    fn proven_len(&mut self, object: Object) -> Result<Option<usize>, Error> {
        if !object.has_possible_size() {
            return Ok(None);
        }
        // The header proves the last object, whatever has been appended to the file.
        let left = self.stated_size.checked_sub(self.offset + object.size as u64);
        let left = left.filter(|&left| left <= MAX_PADDING as u64).map(|left| left as usize);
        let bytes = self.peek(object.size + LOOKAHEAD)?;
        let Some(after) = bytes.get(object.size..) else { return Ok(None) };
        // It proves nothing if the file was cut off, and another appended.
        let left = left.filter(|_| find_file_header(bytes, 0..object.size).is_none());
        Ok(padding(after).or(left.filter(|&left| left <= after.len())).map(|padding| object.size + padding))
    }

    /// How far it is to the first container or file at or after `from`, or else to the end or to `limit`.
    fn next_container(&mut self, mut from: usize, limit: usize) -> Result<usize, Error> {
        while from < limit {
            let to = limit.min(from + STEP);
            let bytes = self.peek(to + Object::LEN)?;
            let container = Object::find(bytes, from..to, Object::is_container);
            match container.into_iter().chain(find_file_header(bytes, from..to)).min() {
                Some(at) => return Ok(at),
                None if bytes.len() <= to => return Ok(bytes.len()),
                None => from = to,
            }
        }
        Ok(limit)
    }

    /// The next `len` bytes, or all that are left. The buffer grows only as bytes arrive.
    fn peek(&mut self, len: usize) -> Result<&[u8], Error> {
        while self.end - self.start < len && !self.ended {
            if self.start >= self.end / 2 {
                self.buffer.copy_within(self.start..self.end, 0);
                (self.start, self.end) = (0, self.end - self.start);
            }
            self.buffer.resize(self.buffer.len().max(self.end + STEP), 0);
            let count = self.input.fill(&mut self.buffer[self.end..self.end + STEP])?;
            self.end += count;
            self.ended = count < STEP;
        }
        Ok(&self.buffer[self.start..self.end.min(self.start + len)])
    }

    fn advance(&mut self, len: usize) -> usize {
        self.start += len;
        self.offset += len as u64;
        len
    }
}
