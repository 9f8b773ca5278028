//! Why a log cannot be read at all.

use std::path::PathBuf;

use crate::limits::{MAX_BLF_INFLATED, MAX_CHANNELS, MAX_LINE, MAX_ZSTD_WINDOW};

/// Why a log cannot be read. The message gives the place and the cause, but not the file's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input holds nothing, or only white space and NUL bytes.
    #[error("the file is empty")]
    Empty,
    /// The input is no CAN log.
    #[error("not a {supported} log")]
    Unrecognised {
        /// The formats that are read, as a list.
        supported: String,
    },
    /// The input is in a format that is known but not read.
    #[error("{name} files are not supported; only {supported} logs are read")]
    Unsupported {
        /// That format.
        name: &'static str,
        /// The formats that are read, as a list.
        supported: String,
    },
    /// The input is of a kind that may be a CAN log, and this one is not: an MF4 file of signals, or a table of
    /// something else. The message says what it is, and what to do. A search of a folder passes it over.
    #[error("{0}")]
    NoCanLog(String),
    /// The input may hold CAN frames, in a form or of a size that is not read. The message says what to do.
    #[error("{0}")]
    Refused(String),
    /// A compressed stream breaks off before its content can be recognised.
    #[error("{0}")]
    Compression(String),
    /// A line is longer than [`MAX_LINE`].
    #[error("line {line}: longer than the limit of {} MiB", MAX_LINE >> 20)]
    LineTooLong {
        /// The line's number, from 1.
        line: u64,
    },
    /// A BLF container inflates to more than [`MAX_BLF_INFLATED`].
    #[error("byte {offset}: a container inflates to more than the limit of {} MiB", MAX_BLF_INFLATED >> 20)]
    ContainerTooLarge {
        /// Where the container starts.
        offset: u64,
    },
    /// The log has more than [`MAX_CHANNELS`] channels.
    #[error("{place}: more channels than the limit of {MAX_CHANNELS}")]
    TooManyChannels {
        /// The line or byte offset of the first frame on one channel too many.
        place: String,
    },
    /// A zstd frame asks for a window above [`MAX_ZSTD_WINDOW`].
    #[error("the zstd stream needs a window above the limit of {} MiB", MAX_ZSTD_WINDOW >> 20)]
    WindowTooLarge,
    /// The format needs a file to seek in, and no copy of a piped or compressed log could be made.
    #[error("cannot copy the log to a temporary file in {}: {source}; give it as an uncompressed file", folder.display())]
    TemporaryFile {
        /// The system's folder for temporary files.
        folder: PathBuf,
        /// What failed.
        source: std::io::Error,
    },
    /// The input itself failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
