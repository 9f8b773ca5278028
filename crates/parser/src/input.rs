//! Undoes compression and UTF-16, so that the readers see plain bytes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE};

use crate::blank::ERASED;
use crate::error::Error;
use crate::limits::{HEAD, MAX_ZSTD_WINDOW};

/// The byte-order mark, in UTF-8.
pub(crate) const BOM: &[u8] = b"\xEF\xBB\xBF";

/// How much a decompressor is asked for at a time. It copies its window of 32 KiB after each call.
const UNPACK_STEP: usize = 64 << 10;

type Stream<'a> = Box<dyn Read + Send + 'a>;

/// A regular file that a reader may read in any order, in the place of the stream that gives its bytes.
#[derive(Clone, Copy)]
pub(crate) struct DirectFile<'a> {
    pub file: &'a File,
    /// Must be given the bytes after the head, each once and in order.
    pub show: &'a (dyn Fn(&[u8]) + Sync),
}

/// A log's bytes, with the first of them held for a look.
pub(crate) struct Input<'a> {
    /// The first bytes. Reading starts with them.
    head: Cursor<Vec<u8>>,
    /// Absent once it has ended, so that a terminal is not asked twice.
    rest: Option<Stream<'a>>,
    /// Why a compressed stream ended early.
    broken: Option<String>,
    /// Neither compression nor UTF-16 had to be undone.
    is_plain: bool,
    /// Of the next byte.
    position: u64,
    /// The file that the stream reads, if that may be bypassed.
    pub direct: Option<DirectFile<'a>>,
}

impl<'a> Input<'a> {
    /// Recognises compression by its magic number, and then the text encoding.
    pub fn open(stream: impl Read + Send + 'a) -> Result<Self, Error> {
        let mut input = Self::new(Box::new(stream))?;
        input.is_plain = true;
        // Twice, for a compressed log that a server or a backup has compressed again.
        for _ in 0..2 {
            input = match input.head() {
                [0x1F, 0x8B, ..] => Self::unpack("gzip", flate2::read::MultiGzDecoder::new(input))?,
                // pzstd starts with a skippable frame.
                [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                    let mut decoder = zstd::Decoder::new(input)?;
                    decoder.window_log_max(MAX_ZSTD_WINDOW.ilog2())?;
                    Self::unpack("zstd", decoder)?
                }
                _ => break,
            };
        }
        let Some(encoding) = utf16(input.head()) else { return Ok(input) };
        let decoder = Some(encoding.new_decoder_with_bom_removal());
        Self::new(Box::new(Utf16 { stream: BufReader::new(input), decoder, text: Cursor::default() }))
    }

    fn new(stream: Stream<'a>) -> Result<Self, Error> {
        let mut input = Self {
            head: Cursor::default(),
            rest: Some(stream),
            broken: None,
            is_plain: false,
            position: 0,
            direct: None,
        };
        let mut head = vec![0; HEAD];
        let len = input.fill(&mut head)?;
        head.truncate(len);
        input.head = Cursor::new(head);
        input.position = 0;
        Ok(input)
    }

    fn unpack(name: &'static str, decoder: impl Read + Send + 'a) -> Result<Self, Error> {
        Self::new(Box::new(Unpacked { name, decoder: BufReader::with_capacity(UNPACK_STEP, decoder) }))
    }

    /// The first [`HEAD`] bytes, or all if there are fewer.
    pub fn head(&self) -> &[u8] {
        self.head.get_ref()
    }

    /// Whether the bytes are those of the stream, unchanged.
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// Why the input ended early, if it did. Known once [`Input::fill`] has come up short.
    pub fn broken(&self) -> Option<&str> {
        self.broken.as_deref()
    }

    /// How far into the log the next byte is.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Reads on in the file itself, if there is one that may be. Nothing must have been read yet.
    pub fn bypass_stream(&mut self) -> Option<DirectFile<'a>> {
        // Only on Unix can several threads read one handle at different places.
        let mut direct = self.direct.filter(|_| cfg!(unix) && self.is_plain && self.rest.is_some())?;
        let is_after_head = direct.file.stream_position().ok()? == self.head().len() as u64;
        is_after_head.then(|| {
            self.rest = Some(Box::new(direct.file));
            direct
        })
    }

    /// Goes on at another position in the file that [`Input::bypass_stream`] gave.
    pub fn jump_to(&mut self, mut direct: DirectFile<'_>, position: u64) -> Result<(), Error> {
        direct.file.seek(SeekFrom::Start(position.max(self.head().len() as u64)))?;
        self.head.set_position(position);
        self.position = position;
        Ok(())
    }

    /// Fills `buffer`, and comes up short only at the end.
    pub fn fill(&mut self, buffer: &mut [u8]) -> Result<usize, Error> {
        let mut len = self.head.read(buffer)?;
        while len < buffer.len()
            && let Some(rest) = &mut self.rest
        {
            // A failure of a layer below comes wrapped, and one of the stream itself does not.
            match rest.read(&mut buffer[len..]).map_err(io::Error::downcast::<Error>) {
                Ok(0) => self.rest = None,
                Ok(count) => len += count,
                Err(Ok(Error::Compression(cause))) => {
                    self.rest = None;
                    self.broken = Some(cause);
                }
                Err(Ok(error)) => return Err(error),
                Err(Err(error)) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(Err(error)) => return Err(error.into()),
            }
        }
        self.position += len as u64;
        Ok(len)
    }
}

/// Every error that leaves here wraps an [`Error`], which sets it apart from a decoder's own.
impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match (self.fill(buffer).map_err(io::Error::other)?, &self.broken) {
            (0, Some(cause)) => Err(io::Error::other(Error::Compression(cause.clone()))),
            (len, _) => Ok(len),
        }
    }
}

/// The output of a decompressor.
struct Unpacked<R> {
    name: &'static str,
    /// A decoder drops what it made in a call that fails. Asking in steps of one size keeps that loss
    /// small and the same for every chunk size.
    decoder: BufReader<R>,
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A buffer with room for a whole step is filled without a copy.
        let step = buffer.len().min(UNPACK_STEP);
        self.decoder
            .read(&mut buffer[..step])
            .map_err(|error| io::Error::other(decoder_error(self.name, error)))
    }
}

/// What a failure of the named decompressor means. One of its own input is passed on.
fn decoder_error(name: &str, error: io::Error) -> Error {
    match error.downcast::<Error>() {
        Ok(error) => error,
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            Error::Compression(format!("the {name} stream is cut off"))
        }
        // The zstd crate passes on the library's message, but not its code.
        Err(error) if error.to_string().contains("too much memory") => Error::WindowTooLarge,
        Err(error) => Error::Compression(format!(
            "the {name} stream is corrupt ({error}); the frames before this place may be wrong too"
        )),
    }
}

/// Recognises UTF-16 by its mark or, since logs are ASCII, by a zero in every other byte.
fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let ascii_at = |at: usize| {
        head.len() >= 16 && head.chunks_exact(2).take(8).all(|unit| unit[at] != 0 && unit[1 - at] == 0)
    };
    match head {
        [0xFF, 0xFE, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] => Some(UTF_16BE),
        _ if ascii_at(0) => Some(UTF_16LE),
        _ => ascii_at(1).then_some(UTF_16BE),
    }
}

/// Erased flash reads as U+FFFF, which is no character. This makes it erased bytes again.
fn keep_erased(text: &mut [u8]) {
    const NO_CHARACTER: &[u8] = "\u{FFFF}".as_bytes();
    let starts: Vec<usize> = memchr::memmem::find_iter(text, NO_CHARACTER).collect();
    for start in starts {
        text[start..][..NO_CHARACTER.len()].fill(ERASED);
    }
}

/// UTF-16 text as UTF-8.
struct Utf16<'a> {
    stream: BufReader<Input<'a>>,
    /// Absent after the end.
    decoder: Option<Decoder>,
    text: Cursor<Vec<u8>>,
}

impl Read for Utf16<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.fill_buf()?.is_empty()
            && let Some(decoder) = &mut self.decoder
        {
            let units = self.stream.fill_buf()?;
            let last = units.is_empty();
            let text = self.text.get_mut();
            // Two bytes make at most three, and a little may be left from the last call.
            text.resize(units.len() * 2 + 16, 0);
            let (_, read, written, _) = decoder.decode_to_utf8(units, text, last);
            text.truncate(written);
            keep_erased(text);
            self.text.set_position(0);
            self.stream.consume(read);
            if last {
                self.decoder = None;
            }
        }
        self.text.read(buffer)
    }
}
