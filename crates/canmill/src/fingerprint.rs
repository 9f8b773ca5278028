//! What a log is known by, wherever it lies and however it is compressed.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use canmill_parser::Content;
use serde::{Deserialize, Serialize};

use crate::checksum::{Checksum, READ_BUFFER};
use crate::progress::{Progress, check_cancelled};
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint {
    /// The length after decompression.
    bytes: u64,
    /// Of those bytes, except for a header that the recorder rewrites while the log grows.
    checksum: String,
    /// The start time in such a header, in hex. Two drives may differ in nothing else.
    header_start: Option<String>,
}

/// How a recording stands to an earlier one. The order is from closest to farthest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    Same,
    /// It holds all of the earlier one, and more.
    Grown,
    Other,
}

/// Takes a log's fingerprint while the log is read.
pub struct FingerprintReader<'a> {
    content: Content<'a>,
    /// How many have been read, header included.
    bytes: u64,
    checksum: Checksum,
    /// How much of the rewritten header is still to be read.
    header_left: usize,
}

impl<'a> FingerprintReader<'a> {
    pub fn open(log: impl Read + Send + 'a) -> std::result::Result<Self, canmill_parser::Error> {
        let content = Content::open(log)?;
        let header_left = content.rewritten_header_len();
        Ok(Self { content, bytes: 0, checksum: Checksum::default(), header_left })
    }

    /// Whether the log is read as it is stored, with no compression or text encoding to undo.
    pub fn is_plain(&self) -> bool {
        self.content.is_plain()
    }

    /// Takes the log's next bytes, which have been read in some other way.
    pub fn add(&mut self, bytes: &[u8]) {
        let header_len = bytes.len().min(self.header_left);
        self.header_left -= header_len;
        self.checksum.add(&bytes[header_len..]);
        self.bytes += bytes.len() as u64;
    }

    /// The fingerprint of what has been read so far.
    pub fn fingerprint(&self) -> Fingerprint {
        let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        Fingerprint {
            bytes: self.bytes,
            checksum: self.checksum.hex(),
            header_start: self.content.header_start_time().map(hex),
        }
    }

    /// Like `read`, but a compressed stream that breaks off simply ends, as it does when it is decoded.
    fn read_what_there_is(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read(buffer).or_else(|error| match error.get_ref().and_then(|inner| inner.downcast_ref()) {
            Some(canmill_parser::Error::Compression(_)) => Ok(0),
            _ => Err(error),
        })
    }
}

impl Read for FingerprintReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.content.read(buffer)?;
        self.add(&buffer[..len]);
        Ok(len)
    }
}

/// A [`FingerprintReader`] that can be given bytes while a parser has it as its input.
pub struct SharedReader<'a>(Mutex<FingerprintReader<'a>>);

impl<'a> SharedReader<'a> {
    pub fn new(reader: FingerprintReader<'a>) -> Self {
        Self(Mutex::new(reader))
    }

    pub fn lock(&self) -> MutexGuard<'_, FingerprintReader<'a>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Read for &SharedReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.lock().read(buffer)
    }
}

impl Fingerprint {
    /// How the file `log` stands to the log that had this fingerprint.
    ///
    /// If `log` has just been decoded, `known` is its fingerprint. It is then read again only if it is longer.
    pub fn compare(&self, log: &Path, known: Option<&Self>, progress: &dyn Progress) -> Result<Relation> {
        if let Some(known) = known.filter(|known| known.bytes <= self.bytes) {
            return Ok(self.compare_start(known));
        }
        let unreadable = |error: io::Error| Error::reading(log, error);
        let file = File::open(log).map_err(unreadable)?;
        let mut reader =
            FingerprintReader::open(file).map_err(|error| Error::failed_from(error).within(log.display()))?;
        let mut buffer = vec![0; READ_BUFFER];
        while reader.bytes < self.bytes {
            check_cancelled(progress)?;
            let wanted = (self.bytes - reader.bytes).min(READ_BUFFER as u64) as usize;
            if reader.read_what_there_is(&mut buffer[..wanted]).map_err(unreadable)? == 0 {
                return Ok(Relation::Other);
            }
        }
        let start = self.compare_start(&reader.fingerprint());
        let has_more = reader.read_what_there_is(&mut buffer).map_err(unreadable)? > 0;
        Ok(if has_more { start.max(Relation::Grown) } else { start })
    }

    /// Compares with the start of a later log. `later` covers no more bytes than this fingerprint.
    fn compare_start(&self, later: &Self) -> Relation {
        let same_bytes = self.bytes == later.bytes && self.checksum == later.checksum;
        if !same_bytes {
            Relation::Other
        } else if self.header_start == later.header_start {
            Relation::Same
        } else if self.header_start.is_none() {
            // The recorder has since finished the header.
            Relation::Grown
        } else {
            Relation::Other
        }
    }
}
