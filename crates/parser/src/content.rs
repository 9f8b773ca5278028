//! A log's bytes without their packing, for telling one recording from another.

use std::io::{self, Read};
use std::ops::Range;

use crate::input::Input;
use crate::{Error, blf};

const BLF_HEADER_LEN: usize = 144;
const BLF_START_TIME: Range<usize> = 40..56;

/// A log with its compression and UTF-16 undone. [`ReaderBuilder::open`](crate::ReaderBuilder::open) takes it
/// like the log itself. Every error from reading it wraps an [`Error`].
pub struct Content<'a>(Input<'a>);

impl<'a> Content<'a> {
    /// Reads the head of `stream`, and recognises its compression and text encoding.
    pub fn open(stream: impl Read + Send + 'a) -> Result<Self, Error> {
        Input::open(stream).map(Self)
    }

    /// The length of the header that a recorder rewrites while the log grows. 0 if the format has none.
    pub fn rewritten_header_len(&self) -> usize {
        if blf::is_blf(self.0.head()) { BLF_HEADER_LEN } else { 0 }
    }

    /// The bytes of the start time in that header, once the recorder has filled them in.
    pub fn header_start_time(&self) -> Option<&[u8]> {
        let header = self.0.head().get(..self.rewritten_header_len())?;
        header.get(BLF_START_TIME).filter(|time| time.iter().any(|&byte| byte != 0))
    }
}

impl Read for Content<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}
