//! Ctrl-C, and the signals that ask a process to end.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::status;
use crate::progress::INTERRUPT_LAG;

/// How long the work gets to clear up after Ctrl-C. It may be waiting for input that never comes.
const GRACE: Duration = Duration::from_secs(2);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on, Ctrl-C shows in [`has_come`]. No other thread should have been started yet.
pub fn catch() {
    #[cfg(target_os = "linux")]
    listener::start();
    drop(ctrlc::set_handler(|| stop()));
}

pub fn has_come() -> bool {
    INTERRUPTED.load(Ordering::SeqCst)
}

/// Returns once a signal that has been sent by now shows in [`has_come`].
pub fn await_pending() {
    #[cfg(target_os = "linux")]
    if listener::catch_up() {
        return;
    }
    std::thread::sleep(INTERRUPT_LAG);
}

fn stop() -> ! {
    INTERRUPTED.store(true, Ordering::SeqCst);
    std::thread::sleep(GRACE);
    std::process::exit(status::INTERRUPTED.into());
}

/// One thread takes the signals from the kernel one by one, and all others block them.
///
/// Of those that are pending, Linux hands out the lowest number first. So once the thread has answered a signal
/// with a higher number, no interrupt from before that one is still on its way.
#[cfg(target_os = "linux")]
mod listener {
    use std::sync::mpsc::{self, Receiver};
    use std::sync::{Mutex, OnceLock, PoisonError};

    use nix::sys::signal::{SigSet, Signal, kill};
    use nix::unistd::Pid;

    use super::{INTERRUPT_LAG, stop};

    const INTERRUPTS: [Signal; 3] = [Signal::SIGHUP, Signal::SIGINT, Signal::SIGTERM];
    /// Its number is above theirs, and it does no harm if it goes astray.
    const QUESTION: Signal = Signal::SIGURG;

    static ANSWERS: OnceLock<Mutex<Receiver<()>>> = OnceLock::new();

    pub fn start() {
        let signals: SigSet = INTERRUPTS.into_iter().chain([QUESTION]).collect();
        // Threads inherit this from the one that starts them.
        if signals.thread_block().is_err() {
            return;
        }
        ANSWERS.get_or_init(|| {
            let (answer, answers) = mpsc::channel();
            let listen = move || {
                while let Ok(signal) = signals.wait() {
                    if signal != QUESTION {
                        stop();
                    }
                    answer.send(()).ok();
                }
            };
            if std::thread::Builder::new().spawn(listen).is_err() {
                signals.thread_unblock().ok();
            }
            Mutex::new(answers)
        });
    }

    /// Waits until the thread has taken all signals so far. Returns whether it said so.
    pub fn catch_up() -> bool {
        let Some(answers) = ANSWERS.get() else { return false };
        let answers = answers.lock().unwrap_or_else(PoisonError::into_inner);
        // A late answer to an earlier question proves nothing.
        answers.try_iter().for_each(drop);
        kill(Pid::this(), QUESTION).is_ok() && answers.recv_timeout(INTERRUPT_LAG).is_ok()
    }
}
