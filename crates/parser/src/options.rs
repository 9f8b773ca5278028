//! What the user can say about how to read a log.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::tz::TimeZone;

/// Large enough to hide the cost of a task, small enough to stay in a core's cache.
const CHUNK_SIZE: usize = 256 << 10;

/// How to read the times of a text log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogTimes {
    /// Each counts from the start of the log.
    Offsets,
    /// Each counts from the line before.
    Steps,
}

/// The options as a format's reader gets them. [`ReaderBuilder`](crate::ReaderBuilder) sets and explains each.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    pub(crate) zone: TimeZone,
    pub(crate) log_times: Option<LogTimes>,
    pub(crate) chunk_size: usize,
    pub(crate) names: Arc<HashMap<String, (u32, bool)>>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { zone: TimeZone::UTC, log_times: None, chunk_size: CHUNK_SIZE, names: Arc::default() }
    }
}
