//! The progress bar.

use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};

use super::interrupt;
use crate::{Progress, input};

const WITH_TOTAL: &str = "{wide_bar} {bytes}/{total_bytes}  {bytes_per_sec}  {eta} left";
const WITHOUT_TOTAL: &str = "{spinner} {bytes}  {bytes_per_sec}";

/// The bytes read so far, drawn only on a terminal.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new<'a>(logs: impl IntoIterator<Item = &'a Path>, quiet: bool) -> Self {
        if quiet {
            return Self::hidden();
        }
        match logs.into_iter().map(bytes_to_read).sum() {
            Some(total) => Self::styled(ProgressBar::new(total), WITH_TOTAL),
            None => Self::styled(ProgressBar::new_spinner(), WITHOUT_TOTAL),
        }
    }

    /// Only answers Ctrl-C.
    pub fn hidden() -> Self {
        Self(ProgressBar::hidden())
    }

    fn styled(bar: ProgressBar, template: &str) -> Self {
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(bar.with_style(style))
    }

    /// Takes the bar off the screen while something is printed.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }
}

/// `None` for standard input and pipes.
fn bytes_to_read(log: &Path) -> Option<u64> {
    let is_missing = !log.exists() && !input::is_stdin(log);
    if is_missing { Some(0) } else { input::size(log) }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

impl Progress for Bar {
    fn advance(&self, bytes: u64) {
        self.0.inc(bytes);
    }

    fn cancelled(&self) -> bool {
        interrupt::has_come()
    }

    fn await_interrupt(&self) {
        interrupt::await_pending();
    }
}
