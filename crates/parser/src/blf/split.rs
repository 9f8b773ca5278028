//! Cuts a BLF file into containers, and the stretches outside any.

use super::chunk::{Chunk, Fit, Piece};
use super::header::{LOOKAHEAD, Object, padding};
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
    mode: Mode,
}

impl<'a> Splitter<'a> {
    /// Starts after a file header of `header_len` bytes.
    pub fn new(input: Input<'a>, header_len: usize) -> Result<Self, Error> {
        let mut splitter = Self {
            input,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            offset: 0,
            ended: false,
            mode: Mode::Containers,
        };
        let len = splitter.peek(header_len)?.len();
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

    fn container(&mut self, chunk: &mut Chunk, object: Object, method: u8) -> Result<usize, Error> {
        self.enter(Mode::Containers, chunk);
        let offset = self.offset;
        let mut proven = self
            .proven_len(object)?
            .filter(|_| object.size >= CONTAINER_HEADER && matches!(method, STORED | ZLIB));
        if let (Some(len), STORED) = (proven, method) {
            // Where objects lie open, a size that reaches into the next container may hit one by chance.
            let bytes = self.peek(len + Object::LEN)?;
            let overruns = Object::parse(&bytes[len..]).is_some_and(|next| !next.is_container())
                && Object::find(bytes, CONTAINER_HEADER..len, Object::is_container).is_some();
            proven = proven.filter(|_| !overruns);
        }
        let (size, len, fit) = match proven {
            Some(len) => (object.size, len, Fit::Proven),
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
        let after = self.peek(object.size + LOOKAHEAD)?.get(object.size..);
        Ok(after.and_then(padding).map(|padding| object.size + padding))
    }

    /// How far it is to the first container at or after `from`, or else to the end or to `limit`.
    fn next_container(&mut self, mut from: usize, limit: usize) -> Result<usize, Error> {
        while from < limit {
            let to = limit.min(from + STEP);
            let bytes = self.peek(to + Object::LEN)?;
            match Object::find(bytes, from..to, Object::is_container) {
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
