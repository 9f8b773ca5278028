//! Turns the times of ASC events into wall-clock times.

use super::Date;
use crate::text::{Mark, Timeline};
use crate::time::{SECOND, add};
use crate::{Frame, LogTimes};

/// python-can writes the Unix time itself for a frame that is older than its first. This is the
/// Unix time of 2001: a start and an offset cannot both be as large.
const UNIX_TIME: i64 = 1_000_000_000 * SECOND;

/// What the header lines so far have said.
#[derive(Default)]
pub(super) struct Header {
    pub decimal: bool,
    relative: bool,
    given: Option<LogTimes>,
    /// The wall clock that times count from.
    origin: Option<i64>,
    /// The origin of the first event.
    start: Option<Option<i64>>,
    /// The date of a trigger block that has had no event yet.
    block: Option<Date>,
    /// The sum of the steps, under `timestamps relative`.
    elapsed: i64,
    /// The time of the last frame under this header, as written.
    last: i64,
}

impl Header {
    pub fn new(given: Option<LogTimes>) -> Self {
        Self { given, relative: given == Some(LogTimes::Steps), ..Self::default() }
    }

    pub fn start(&self) -> Option<i64> {
        self.start.unwrap_or(self.block.map(|date| date.time).or(self.origin))
    }

    /// Vector's tools count on through all trigger blocks, whose dates only say when each began.
    /// python-can and others count from the block's date. The right reading is the one that puts
    /// the block's first event nearer to that date.
    fn settle(&mut self, time: i64, unpadded: bool) {
        if let Some(date) = self.block.take() {
            let date = if unpadded { date.unpadded } else { date.time };
            let counts_on = self.origin.is_some_and(|origin| {
                let continued = add(add(origin, self.elapsed), time);
                origin == date || continued.abs_diff(date) < time.unsigned_abs()
            });
            if !counts_on {
                (self.origin, self.elapsed) = (Some(date), 0);
            }
        }
        self.start.get_or_insert(self.origin);
    }
}

impl Timeline for Header {
    fn frames(&mut self, frames: &mut [Frame]) {
        let (Some(first), Some(last)) = (frames.first(), frames.last()) else { return };
        self.last = last.time;
        self.settle(first.time, false);
        let origin = self.origin.unwrap_or(0);
        for frame in frames {
            if self.relative {
                self.elapsed = add(self.elapsed, frame.time);
                frame.time = self.elapsed;
            }
            if frame.time < UNIX_TIME || origin < UNIX_TIME {
                frame.time = add(origin, frame.time);
            }
        }
    }

    /// A time without its first digits is less than half of what it was.
    fn is_headless(&self, frame: &Frame) -> bool {
        !self.relative && self.last >= 10 * SECOND && frame.time < self.last / 2
    }

    fn mark(&mut self, mark: Mark, time: Option<i64>) {
        match mark {
            // In mid-file, this is the header of a second log.
            Mark::Date(date) => {
                (self.origin, self.block, self.elapsed) = (date.map(|date| date.time), None, 0)
            }
            Mark::Block(date) => self.block = date,
            Mark::Base { decimal, relative } => {
                self.decimal = decimal;
                self.relative = self.given.map_or(relative, |given| given == LogTimes::Steps);
            }
            _ => {}
        }
        if matches!(mark, Mark::Date(_) | Mark::Block(_)) {
            self.last = 0;
        }
        if let Some(time) = time {
            self.settle(time, mark == Mark::Start { unpadded: true });
            if self.relative {
                self.elapsed = add(self.elapsed, time);
            }
        }
    }
}
