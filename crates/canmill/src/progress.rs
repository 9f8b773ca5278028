//! Watching and stopping long work.

use crate::{Error, Result};

/// Watches long work, and can stop it. `()` does neither.
///
/// The methods are called often and from any thread, so they should return at once.
///
/// ```
/// use std::sync::atomic::{AtomicU64, Ordering};
///
/// /// Gives up after a gigabyte.
/// struct Limit(AtomicU64);
///
/// impl canmill::Progress for Limit {
///     fn advance(&self, bytes: u64) {
///         self.0.fetch_add(bytes, Ordering::Relaxed);
///     }
///
///     fn cancelled(&self) -> bool {
///         self.0.load(Ordering::Relaxed) > 1_000_000_000
///     }
/// }
/// ```
pub trait Progress: Sync {
    /// So many more bytes of the logs have been read.
    fn advance(&self, _bytes: u64) {}

    /// Whether to stop. Nothing is left behind, and the result is an error of kind `Cancelled`.
    fn cancelled(&self) -> bool {
        false
    }
}

impl Progress for () {}

/// An error if the work is to stop.
pub fn check_cancelled(progress: &dyn Progress) -> Result<()> {
    if progress.cancelled() { Err(Error::cancelled()) } else { Ok(()) }
}

/// For reading a log one more time: it can be stopped, but its bytes are not counted.
pub struct Uncounted<'a>(pub &'a dyn Progress);

impl Progress for Uncounted<'_> {
    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }
}
