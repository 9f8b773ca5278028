//! Watching and stopping long work.

use std::time::Duration;

use crate::{Error, Result};

/// How long a Ctrl-C may take to show in [`Progress::cancelled`].
pub const INTERRUPT_LAG: Duration = Duration::from_millis(100);

/// Watches long work, and can stop it. `()` does neither.
///
/// The methods are called from any thread. The first two are called often, and should return at once.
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

    /// Returns once a Ctrl-C that has been pressed by now shows in [`Progress::cancelled`].
    ///
    /// It is called at the end of a pipe, since Ctrl-C also ends whatever feeds that, and the end may be seen
    /// first. Unless it is replaced, it waits for 0.1 s.
    fn await_interrupt(&self) {
        std::thread::sleep(INTERRUPT_LAG);
    }
}

impl Progress for () {
    fn await_interrupt(&self) {}
}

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

    fn await_interrupt(&self) {
        self.0.await_interrupt();
    }
}
