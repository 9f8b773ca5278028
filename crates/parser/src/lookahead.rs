//! Reads a binary log in order, with a look at the bytes ahead.

use crate::error::Error;
use crate::input::Input;

/// How much is read at a time.
const STEP: usize = 64 << 10;

pub(crate) struct Lookahead<'a> {
    input: Input<'a>,
    /// The unread bytes are `buffer[start..end]`, and the first of them is at `offset` in the log.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    offset: u64,
    /// All of the input is in the buffer, or read.
    has_ended: bool,
}

impl<'a> Lookahead<'a> {
    pub fn new(input: Input<'a>) -> Self {
        Self { input, buffer: Vec::new(), start: 0, end: 0, offset: 0, has_ended: false }
    }

    /// The offset of the next byte.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Why the input ended early, if it did.
    pub fn broken(&self) -> Option<&str> {
        self.input.broken()
    }

    /// The next `len` bytes, or all that are left. The buffer grows only as bytes arrive.
    pub fn peek(&mut self, len: usize) -> Result<&[u8], Error> {
        while self.end - self.start < len && !self.has_ended {
            if self.start >= self.end / 2 {
                self.buffer.copy_within(self.start..self.end, 0);
                self.end -= self.start;
                self.start = 0;
            }
            self.buffer.resize(self.buffer.len().max(self.end + STEP), 0);
            let count = self.input.fill(&mut self.buffer[self.end..self.end + STEP])?;
            self.end += count;
            self.has_ended = count < STEP;
        }
        Ok(&self.buffer[self.start..self.end.min(self.start + len)])
    }

    /// Passes `len` bytes that have been peeked at.
    pub fn advance(&mut self, len: usize) {
        self.start += len;
        self.offset += len as u64;
    }
}
