//! Opens a log and drives the reader of its format.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use canmill_frame::Batch;
use jiff::tz::TimeZone;

use crate::error::Error;
use crate::format::{Format, ReadLog};
use crate::input::{DirectFile, Input};
use crate::options::{LogTimes, ReadOptions};
use crate::pipeline::Each;
use crate::report::Report;
use crate::{formats, seek, sniff};

/// Larger chunks gain nothing, so a request for them must not cost memory.
const MAX_CHUNK_SIZE: usize = 16 << 20;

/// The options for reading a log.
#[derive(Clone, Debug)]
pub struct ReaderBuilder {
    options: ReadOptions,
    formats: &'static [&'static Format],
}

impl Default for ReaderBuilder {
    fn default() -> Self {
        Self { options: ReadOptions::default(), formats: formats::ALL }
    }
}

impl ReaderBuilder {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// The zone of the dates and start times that name none. UTC by default.
    pub fn timezone(mut self, zone: TimeZone) -> Self {
        self.options.zone = zone;
        self
    }

    /// How to read the times of ASC, BUSMASTER and candump logs, whatever their headers and values suggest.
    /// Wall-clock times are never steps. With `None`, the default, the log decides.
    pub fn log_times(mut self, log_times: Option<LogTimes>) -> Self {
        self.options.log_times = log_times;
        self
    }

    /// About how many bytes of the log make one batch. Every value gives the same frames and report.
    pub fn chunk_size(mut self, bytes: usize) -> Self {
        self.options.chunk_size = bytes.clamp(1, MAX_CHUNK_SIZE);
        self
    }

    /// Each message's ID and whether it is extended, for ASC lines that give a name in place of the ID.
    pub fn message_names(mut self, names: Arc<HashMap<String, (u32, bool)>>) -> Self {
        self.options.names = names;
        self
    }

    /// The formats to recognise, in place of [`formats::ALL`].
    pub fn formats(mut self, formats: &'static [&'static Format]) -> Self {
        self.formats = formats;
        self
    }

    /// Reads the head of `input` and recognises its compression, text encoding and format.
    pub fn open<'a>(&self, input: impl Read + Send + 'a) -> Result<Reader<'a>, Error> {
        let input = Input::open(input)?;
        let format = sniff::recognise(&input, self.formats)?;
        Ok(Reader { format, input, file: None, options: self.options.clone() })
    }
}

/// An opened log.
pub struct Reader<'a> {
    format: &'static Format,
    input: Input<'a>,
    /// The file that `input` reads, if a reader may seek in it.
    file: Option<&'a File>,
    options: ReadOptions,
}

impl std::fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader").field("format", &self.format).finish_non_exhaustive()
    }
}

impl<'a> Reader<'a> {
    /// The log's format.
    pub fn format(&self) -> &'static Format {
        self.format
    }

    /// Names the regular file whose bytes the input gives, unchanged and from the first on. A format that
    /// must seek then needs no temporary copy, unless the file is compressed. The input is read to its end
    /// all the same, and may be this very handle.
    pub fn seeking_in(self, file: Option<&'a File>) -> Self {
        Self { file, ..self }
    }

    /// Lets a text log be read in parallel from the file that [`Reader::seeking_in`] has named, if the input
    /// reads that very handle. The input is then not read to its end, and `show` gets the other bytes, in order.
    pub fn bypassing_input(mut self, show: &'a (dyn Fn(&[u8]) + Sync)) -> Self {
        self.input.direct = self.file.map(|file| DirectFile { file, show });
        self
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
        // The readers know only `Error`, so the caller's own error is kept here while they stop.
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
        let findings = match self.format.read {
            ReadLog::Streaming(read) => read(self.input, &self.options, each)?,
            ReadLog::Seeking(read) => seek::read(read, self.input, self.file, &self.options, each)?,
        };
        Ok(Report::new(self.format, findings))
    }
}
