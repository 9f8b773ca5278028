//! The one error type: a kind, and a message that names the file, the place and the cause.

use std::fmt::{self, Display};
use std::io;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

/// One of Windows' codes for a pipe whose reader has gone. Rust does not count it as a broken pipe.
const ERROR_PIPE_NOT_CONNECTED: i32 = 233;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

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
///
/// The message is complete, and includes the cause. If another error was that cause,
/// [`source`](std::error::Error::source) gives it too. Of the types found there, only [`io::Error`] and those
/// that this crate exports are stable.
///
/// ```
/// use std::error::Error as _;
///
/// let error = canmill::Run::open("no such folder").unwrap_err();
/// assert_eq!(error.kind(), canmill::ErrorKind::Failed);
/// let cause = error.source().and_then(|cause| cause.downcast_ref::<std::io::Error>());
/// assert_eq!(cause.map(|cause| cause.kind()), Some(std::io::ErrorKind::NotFound));
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// Shared, so that the error can be cloned. It is only ever read, so it is safe across a panic.
    cause: Option<Arc<AssertUnwindSafe<Cause>>>,
    /// Whoever was reading the output has gone, which is not worth a message.
    pub(crate) closed_pipe: bool,
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.cause.as_ref()?.0.as_ref())
    }
}

impl Error {
    /// What kind of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), cause: None, closed_pipe: false }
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

    /// Wrong usage, in the words of another error.
    pub(crate) fn usage_from(cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::usage(&cause).caused_by(cause)
    }

    /// A failure, in the words of another error.
    pub(crate) fn failed_from(cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::failed(&cause).caused_by(cause)
    }

    /// A failure that is about this file.
    pub(crate) fn at(path: &Path, message: impl Display) -> Self {
        Self::failed(message).within(path.display())
    }

    pub(crate) fn reading(path: &Path, cause: impl Into<Cause>) -> Self {
        let cause = cause.into();
        Self::at(path, format!("cannot be read: {cause}")).caused_by(cause)
    }

    pub(crate) fn writing(path: &Path, cause: io::Error) -> Self {
        let closed_pipe = is_closed_pipe(&cause);
        let error = Self::at(path, format!("cannot be written: {cause}")).caused_by(cause);
        Self { closed_pipe, ..error }
    }

    /// Keeps the error that the message tells of.
    pub(crate) fn caused_by(self, cause: impl Into<Cause>) -> Self {
        Self { cause: Some(Arc::new(AssertUnwindSafe(cause.into()))), ..self }
    }

    /// Says where it happened.
    pub(crate) fn within(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }
}

fn is_closed_pipe(error: &io::Error) -> bool {
    let on_windows = cfg!(windows) && error.raw_os_error() == Some(ERROR_PIPE_NOT_CONNECTED);
    on_windows || error.kind() == io::ErrorKind::BrokenPipe
}
