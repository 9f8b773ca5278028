//! Long work on a thread of its own, so that the caller can show progress and answer Ctrl-C.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::prelude::*;

use crate::errors::{Error, raise};

/// How often the caller shows progress and looks for Ctrl-C.
const POLL_EVERY: Duration = Duration::from_millis(50);
/// How long cancelled work gets to clear up. It may be waiting for input that never comes.
const GRACE: Duration = Duration::from_secs(1);
/// What the command's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// A Python callable that is given the bytes read so far, or `None`.
pub type Tick<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

/// What the working thread and the caller share.
#[derive(Default)]
pub struct Watch {
    /// Of the logs, read so far.
    bytes: AtomicU64,
    cancelled: AtomicBool,
}

impl canmill::Progress for Watch {
    fn advance(&self, bytes: u64) {
        self.bytes.fetch_add(bytes, Ordering::Relaxed);
    }

    fn cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }
}

/// Waits for `work` without the GIL. An exception from a signal handler or from `tick` cancels it.
///
/// The thread never touches Python, so it does no harm if it outlives the call or the interpreter.
pub fn watched<T: Send + 'static>(
    py: Python,
    tick: Tick,
    work: impl FnOnce(&Watch) -> canmill::Result<T> + Send + 'static,
) -> PyResult<T> {
    let watch = Arc::new(Watch::default());
    let (sender, receiver) = mpsc::channel();
    let shared = watch.clone();
    // Only so that the receiver can be lent to code that runs without the GIL.
    let receiver = Mutex::new(receiver);
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || drop(sender.send(work(&shared))))?;
    let wait =
        |time| py.detach(|| receiver.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(time));
    let poll = || {
        py.check_signals()?;
        tick.map_or(Ok(()), |tick| tick.call1((watch.bytes.load(Ordering::Relaxed),)).map(drop))
    };
    loop {
        match wait(POLL_EVERY) {
            Ok(result) => return result.map_err(raise),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::new_err("canmill hit a bug of its own; standard error has the details"));
            }
            Err(RecvTimeoutError::Timeout) => poll().inspect_err(|_| {
                watch.cancelled.store(true, Ordering::Relaxed);
                drop(wait(GRACE));
            })?,
        }
    }
}
