//! What there is to know about one log format.

use std::fmt;
use std::ops::Range;

use jiff::tz::TimeZone;

use crate::encode::Encoder;
use crate::error::Error;
use crate::input::Input;
use crate::options::ReadOptions;
use crate::pipeline::Each;
use crate::seek::ReadSeeking;
use crate::tally::Findings;

/// A log format. [`formats::ALL`](crate::formats::ALL) lists them.
pub struct Format {
    /// Its name in a summary, in lower case.
    pub(crate) name: &'static str,
    /// Its name in a sentence.
    pub(crate) title: &'static str,
    /// The extensions, in lower case, by which a file in a folder is meant to be such a log. The first
    /// is the one to write.
    pub(crate) extensions: &'static [(&'static str, Extension)],
    pub(crate) is_often_a_copy: bool,
    pub(crate) may_hold_something_else: bool,
    pub(crate) recognise: Recognise,
    pub(crate) lookalike: Option<Lookalike>,
    pub(crate) read: ReadLog,
    /// Absent if the format is only read.
    pub(crate) write: Option<NewEncoder>,
    pub(crate) rewritten_header: Option<RewrittenHeader>,
}

/// What a log's extension says of a file that is found in a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    /// It is taken for a CAN log unseen.
    Sure,
    /// It is meant as a log, and fails aloud if it cannot be read.
    Usual,
    /// Many programs use it for files that are no CAN logs.
    Shared,
    /// It is usually kept beside the log that it was converted to.
    Converted,
}

/// Says what a file is, from the text of its head, if it looks like a log of the format and is none.
pub(crate) type Lookalike = fn(&[u8]) -> Option<&'static str>;

/// Tells a format from a log's first [`HEAD`](crate::limits::HEAD) bytes, after decompression.
pub(crate) enum Recognise {
    /// By bytes that no other file has. These formats are tried first.
    Signature(fn(&[u8]) -> bool),
    /// By its lines, which come as UTF-8 or an 8-bit code page, without a byte-order mark. These formats
    /// are tried last, since an archive may hold such lines too.
    Lines(fn(&[u8]) -> bool),
}

/// Reads a log from its first byte, and calls [`Each`] with the frames in order, at least once for every
/// chunk. Damage goes into the [`Findings`] and reading goes on; an [`Error`] refuses the whole log. Any
/// chunk size and any number of threads must give the same frames and findings.
pub(crate) enum ReadLog {
    /// From start to end. The reader counts [`Input::broken`] as damage itself.
    Streaming(fn(Input<'_>, &ReadOptions, Each<'_>) -> Result<Findings, Error>),
    /// In any order. A pipe or a compressed file is first copied to a temporary file.
    Seeking(ReadSeeking),
}

/// Makes the encoder for one log, whose header states its start as the wall clock of this zone.
pub(crate) type NewEncoder = fn(TimeZone) -> Box<dyn Encoder>;

/// A header that a recorder rewrites while the log grows, so that it does not identify the recording.
pub(crate) struct RewrittenHeader {
    pub len: usize,
    /// Where it holds the start time, which is zeros until it is known.
    pub start_time: Range<usize>,
}

impl Format {
    /// A format from outside this crate, for [`ReaderBuilder::formats`](crate::ReaderBuilder::formats).
    /// `has_signature` is given the first bytes of a log.
    pub const fn seeking(name: &'static str, has_signature: fn(&[u8]) -> bool, read: ReadSeeking) -> Self {
        Self {
            name,
            title: name,
            extensions: &[],
            is_often_a_copy: true,
            may_hold_something_else: false,
            recognise: Recognise::Signature(has_signature),
            lookalike: None,
            read: ReadLog::Seeking(read),
            write: None,
            rewritten_header: None,
        }
    }

    /// Its name in a summary, such as `asc`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The extension of the logs that are written in this format, if any are.
    pub fn written_extension(&self) -> Option<&'static str> {
        self.write.and(self.extensions.first()).map(|&(extension, _)| extension)
    }

    /// Whether a file of this format that lies beside another log is likely to have been converted from it.
    pub fn is_often_a_copy(&self) -> bool {
        self.is_often_a_copy
    }

    /// Whether only reading a file of this format shows that it holds no CAN frames, as
    /// [`NoCanLog`](crate::Error::NoCanLog).
    pub fn may_hold_something_else(&self) -> bool {
        self.may_hold_something_else
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

impl PartialEq for Format {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Format {}
