//! Gives a reader that must seek a file to seek in, whatever the log comes from.
//!
//! Either way the log's stream is read once from start to end, so whoever counts or hashes its bytes
//! need not know that the reader seeks.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use canmill_frame::Batch;

use crate::error::Error;
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::tally::{Findings, Place};
use crate::temporary;

/// How much of the stream is read at a time.
const STEP: usize = 256 << 10;
/// How far the stream may fall behind the bytes that a reader has had. Without this slack, a reader that
/// looks at some bytes twice would push the stream past those that it wants next.
const MAX_LAG: u64 = 4 << 20;

/// The reader of a format that must seek. It starts at the log's first byte.
pub type ReadSeeking = fn(&mut SeekableLog<'_>, &ReadOptions, Each<'_>) -> Result<Findings, Error>;

/// A log's bytes after decompression, to be read in any order. It has no buffer, so small reads are slow.
pub struct SeekableLog<'a> {
    /// The log itself or a temporary copy. The stream may share its cursor, which is always put back.
    file: &'a File,
    /// The length when reading began. What a recorder appends after that is not seen.
    len: u64,
    position: u64,
    /// The same bytes in order. They are read and dropped at the pace of the reader, for progress to show.
    stream: Input<'a>,
    /// How many bytes have been read from `stream`, and how many from `file`.
    streamed: u64,
    served: u64,
    /// Room for [`STEP`] bytes of the stream.
    buffer: Vec<u8>,
}

/// Runs `reader` on `file` if that holds the bytes of `stream`, and else on a temporary copy of them.
/// While no reader is at work, `each` gets empty batches, so that it can stop a long copy.
pub(crate) fn read(
    reader: ReadSeeking,
    mut stream: Input<'_>,
    file: Option<&File>,
    options: &ReadOptions,
    each: Each<'_>,
) -> Result<Findings, Error> {
    let mut buffer = vec![0; STEP];
    let original = file.filter(|_| stream.is_plain());
    let copy;
    let file = match original {
        Some(file) => file,
        None => {
            copy = temporary_copy(&mut stream, &mut buffer, each)?;
            &copy
        }
    };
    let len = file.metadata()?.len();
    let streamed = if original.is_some() { 0 } else { len };
    let mut log = SeekableLog { file, len, position: 0, stream, streamed, served: 0, buffer };

    let mut findings = reader(&mut log, options, each).map_err(|error| log.explain(error))?;
    while log.streamed < len {
        log.stream_step()?;
        each(&mut Batch::default())?;
    }
    if let Some(cause) = log.stream.broken() {
        findings.tally.broken_off(Place::Byte(len), cause);
    }
    Ok(findings)
}

fn temporary_copy(stream: &mut Input<'_>, buffer: &mut [u8], each: Each<'_>) -> Result<File, Error> {
    let folder = std::env::temp_dir();
    let failed = |source| Error::TemporaryFile { folder: folder.clone(), source };
    let mut copy = temporary::file_in(&folder).map_err(failed)?;
    loop {
        let len = stream.fill(buffer)?;
        copy.write_all(&buffer[..len]).map_err(failed)?;
        if len < buffer.len() {
            return Ok(copy);
        }
        each(&mut Batch::default())?;
    }
}

pub(crate) fn became_shorter() -> Error {
    io::Error::other("the file became shorter while it was read").into()
}

fn fill_whole(stream: &mut Input<'_>, buffer: &mut [u8]) -> Result<(), Error> {
    if stream.fill(buffer)? < buffer.len() {
        return Err(became_shorter());
    }
    Ok(())
}

/// Fills `buffer` with the bytes at `offset`, and leaves the file's cursor where it is.
#[cfg(unix)]
pub(crate) fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

/// Fills `buffer` with the bytes at `offset`, and leaves the file's cursor where it is.
#[cfg(not(unix))]
pub(crate) fn read_exact_at(mut file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    let cursor = file.stream_position()?;
    file.seek(SeekFrom::Start(offset))?;
    let result = file.read_exact(buffer);
    file.seek(SeekFrom::Start(cursor))?;
    result
}

impl SeekableLog<'_> {
    /// The log's length in bytes.
    pub fn size(&self) -> u64 {
        self.len
    }

    /// Fills `buffer` with the bytes at `offset`, which must lie within the log. What the stream is about to
    /// pass is taken from it, so a reader that goes from start to end reads the file only once.
    pub(crate) fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<(), Error> {
        let end = offset + buffer.len() as u64;
        self.served += buffer.len() as u64;
        if end > self.streamed && offset <= self.streamed + STEP as u64 {
            self.drop_from_stream(offset.saturating_sub(self.streamed) as usize)?;
            let (passed, ahead) = buffer.split_at_mut((self.streamed - offset) as usize);
            read_exact_at(self.file, offset, passed)?;
            self.streamed = end;
            return fill_whole(&mut self.stream, ahead);
        }
        read_exact_at(self.file, offset, buffer)?;
        while self.streamed + MAX_LAG < self.served.min(self.len) {
            self.stream_step()?;
        }
        Ok(())
    }

    /// Reads and drops the next bytes of the stream.
    fn stream_step(&mut self) -> Result<(), Error> {
        self.drop_from_stream((self.len - self.streamed).min(STEP as u64) as usize)
    }

    /// `count` is at most [`STEP`].
    fn drop_from_stream(&mut self, count: usize) -> Result<(), Error> {
        self.streamed += count as u64;
        fill_whole(&mut self.stream, &mut self.buffer[..count])
    }

    /// A reader that runs into the end of a broken compressed stream has that stream to blame.
    fn explain(&self, error: Error) -> Error {
        match (&error, self.stream.broken()) {
            (Error::Io(io), Some(cause)) if io.kind() == io::ErrorKind::UnexpectedEof => {
                Error::Compression(cause.to_owned())
            }
            _ => error,
        }
    }
}

impl Read for SeekableLog<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let cursor = self.file.stream_position()?;
        self.file.seek(SeekFrom::Start(self.position))?;
        let result = self.file.read(&mut buffer[..wanted]);
        self.file.seek(SeekFrom::Start(cursor))?;
        let len = result?;
        self.position += len as u64;
        self.served += len as u64;
        while self.streamed < self.served.min(self.len) {
            self.stream_step().map_err(io::Error::other)?;
        }
        Ok(len)
    }
}

/// Any position past the end is allowed, and reads nothing.
impl Seek for SeekableLog<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or_else(|| io::Error::other("a position lies outside the file"))?;
        Ok(self.position)
    }
}
