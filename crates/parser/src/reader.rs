//! Opens a log and drives the reader of its format.

use std::collections::HashMap;
use std::io::Read;
use std::sync::Arc;

use jiff::tz::TimeZone;

use crate::input::Input;
use crate::{Batch, Error, Format, Report, asc, blf, candump, sniff};

/// Large enough to hide the cost of a task, small enough to stay in a core's cache.
const CHUNK_SIZE: usize = 256 << 10;
/// Larger chunks gain nothing, so a request for them must not cost memory.
const MAX_CHUNK_SIZE: usize = 16 << 20;

/// How to read the times of a text log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogTimes {
    /// Each counts from the start of the log.
    Offsets,
    /// Each counts from the line before.
    Steps,
}

/// The options for reading a log.
#[derive(Clone, Debug)]
pub struct ReaderBuilder {
    pub(crate) zone: TimeZone,
    pub(crate) log_times: Option<LogTimes>,
    pub(crate) chunk_size: usize,
    pub(crate) names: Arc<HashMap<String, (u32, bool)>>,
}

impl Default for ReaderBuilder {
    fn default() -> Self {
        Self { zone: TimeZone::UTC, log_times: None, chunk_size: CHUNK_SIZE, names: Arc::default() }
    }
}

impl ReaderBuilder {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// The zone of the start times of ASC and BLF, and of the dates of `candump -tA`. UTC by default.
    pub fn timezone(self, zone: TimeZone) -> Self {
        Self { zone, ..self }
    }

    /// How to read the times of ASC and candump logs, whatever their headers and values suggest.
    /// Wall-clock times are never steps. With `None`, the default, the log decides.
    pub fn log_times(self, log_times: Option<LogTimes>) -> Self {
        Self { log_times, ..self }
    }

    /// About how many bytes of the log make one batch. Every value gives the same frames and report.
    pub fn chunk_size(self, bytes: usize) -> Self {
        Self { chunk_size: bytes.clamp(1, MAX_CHUNK_SIZE), ..self }
    }

    /// Each message's ID and whether it is extended, for ASC lines that give a name in place of the ID.
    pub fn message_names(self, names: Arc<HashMap<String, (u32, bool)>>) -> Self {
        Self { names, ..self }
    }

    /// Reads the head of `input` and recognises its compression, text encoding and format.
    pub fn open<'a>(&self, input: impl Read + Send + 'a) -> Result<Reader<'a>, Error> {
        let input = Input::open(input)?;
        Ok(Reader { format: sniff::format(&input)?, input, options: self.clone() })
    }
}

/// An opened log.
pub struct Reader<'a> {
    format: Format,
    input: Input<'a>,
    options: ReaderBuilder,
}

impl std::fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader").field("format", &self.format).finish_non_exhaustive()
    }
}

impl Reader<'_> {
    /// The log's format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Calls `each` with the batches in log order, one at a time, while later chunks are read and
    /// parsed on the current rayon pool.
    ///
    /// `each` is called for every chunk, even one without frames, and may itself use rayon. Its first
    /// error ends the reading. It may drop frames from the batch, or take the batch.
    pub fn for_each<E: From<Error> + Send>(
        self,
        mut each: impl FnMut(&mut Batch) -> Result<(), E> + Send,
    ) -> Result<Report, E> {
        // The readers are compiled once, here, for one error type; the caller's own waits aside.
        let mut failure = None;
        let result = self.read(&mut |batch| {
            each(batch).map_err(|error| {
                failure = Some(error);
                Error::Io(std::io::ErrorKind::Interrupted.into())
            })
        });
        failure.map_or_else(|| Ok(result?), Err)
    }

    fn read(self, each: Each<'_>) -> Result<Report, Error> {
        match self.format {
            Format::Candump => candump::read(self.input, &self.options, each),
            Format::Asc => asc::read(self.input, &self.options, each),
            Format::Blf => blf::read(self.input, &self.options, each),
        }
    }
}

/// Takes the batches in log order.
pub(crate) type Each<'a> = &'a mut (dyn FnMut(&mut Batch) -> Result<(), Error> + Send);
