//! The checksum by which logs and outputs are known again: XXH3-128, in hex.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use canmill_export::Checksum;
use canmill_export::files::retry_while_held;

/// Large enough to hide the cost of a read, small enough to stay in a core's cache.
pub const READ_BUFFER: usize = 128 << 10;

/// The checksum of all that goes through its writers, so that a file need not be read again for it.
#[derive(Clone, Default)]
pub struct RunningChecksum(Arc<Mutex<Checksum>>);

impl RunningChecksum {
    pub fn writer<W: Write>(&self, out: W) -> impl Write + use<W> {
        Checksummed { out, checksum: self.clone() }
    }

    pub fn hex(&self) -> String {
        self.lock().hex()
    }

    fn lock(&self) -> MutexGuard<'_, Checksum> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Checksummed<W> {
    out: W,
    checksum: RunningChecksum,
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&len| self.checksum.lock().add(&bytes[..len]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

pub fn of_bytes(bytes: &[u8]) -> String {
    let mut checksum = Checksum::default();
    checksum.add(bytes);
    checksum.hex()
}

pub fn of_file(path: &Path) -> io::Result<String> {
    of_stream(retry_while_held(|| File::open(path))?)
}

pub fn of_stream(stream: impl Read) -> io::Result<String> {
    let mut stream = BufReader::with_capacity(READ_BUFFER, stream);
    let mut checksum = Checksum::default();
    loop {
        let bytes = stream.fill_buf()?;
        if bytes.is_empty() {
            return Ok(checksum.hex());
        }
        checksum.add(bytes);
        let len = bytes.len();
        stream.consume(len);
    }
}
