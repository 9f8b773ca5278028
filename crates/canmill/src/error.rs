//! The one error type: a kind, and a message that names the file, the place and the cause.

use std::fmt::Display;
use std::path::Path;

/// One of Windows' codes for a pipe whose reader has gone. Rust does not count it as a broken pipe.
const ERROR_PIPE_NOT_CONNECTED: i32 = 233;

/// What kind of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options, or a rig, layout or DBC file, are wrong. The command exits with 2.
    Usage,
    /// A log could not be read, or an output could not be written. The command exits with 1.
    Failed,
    /// [`Progress::cancelled`](crate::Progress::cancelled) asked to stop.
    Cancelled,
}

/// A failure, with the message that the command prints for it.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// Whoever was reading the output has gone, which is not worth a message.
    pub(crate) closed_pipe: bool,
}

impl Error {
    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), closed_pipe: false }
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self::new(ErrorKind::Failed, message)
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "interrupted")
    }

    pub(crate) fn at(path: &Path, cause: impl Display) -> Self {
        Self::failed(format!("{}: {cause}", path.display()))
    }

    pub(crate) fn reading(path: &Path, error: std::io::Error) -> Self {
        Self::at(path, format!("cannot be read: {error}"))
    }

    pub(crate) fn writing(path: &Path, error: std::io::Error) -> Self {
        let closed_pipe = error.kind() == std::io::ErrorKind::BrokenPipe
            || (cfg!(windows) && error.raw_os_error() == Some(ERROR_PIPE_NOT_CONNECTED));
        Self { closed_pipe, ..Self::at(path, format!("cannot be written: {error}")) }
    }

    /// Says where it happened.
    pub(crate) fn within(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }
}
