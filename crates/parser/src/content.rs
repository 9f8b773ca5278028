//! A log's bytes without their packing, for telling one recording from another.

use std::io::{self, Read};

use crate::error::Error;
use crate::format::RewrittenHeader;
use crate::input::Input;
use crate::{formats, sniff};

/// A log with its compression and UTF-16 undone. [`ReaderBuilder::open`](crate::ReaderBuilder::open) takes it
/// like the log itself. Every error from reading it wraps an [`Error`].
pub struct Content<'a>(Input<'a>);

impl<'a> Content<'a> {
    /// Reads the head of `stream`, and recognises its compression and text encoding.
    pub fn open(stream: impl Read + Send + 'a) -> Result<Self, Error> {
        Input::open(stream).map(Self)
    }

    /// Whether the stream was neither compressed nor UTF-16, so that these are its own bytes.
    pub fn is_plain(&self) -> bool {
        self.0.is_plain()
    }

    /// The length of the header that a recorder rewrites while the log grows. 0 if the format has none.
    pub fn rewritten_header_len(&self) -> usize {
        self.rewritten_header().map_or(0, |header| header.len)
    }

    /// The bytes of the start time in that header, once the recorder has filled them in.
    pub fn header_start_time(&self) -> Option<&[u8]> {
        let header = self.rewritten_header()?;
        let time = self.0.head().get(..header.len)?.get(header.start_time.clone())?;
        time.iter().any(|&byte| byte != 0).then_some(time)
    }

    fn rewritten_header(&self) -> Option<&'static RewrittenHeader> {
        sniff::by_signature(self.0.head(), formats::ALL)?.rewritten_header.as_ref()
    }
}

impl Read for Content<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}
