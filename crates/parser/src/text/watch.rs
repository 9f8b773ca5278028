//! Checks the choice between steps and offsets against all times of a log.

use canmill_frame::Frame;

use super::trend::{GUESSED_OFFSETS, GUESSED_STEPS};
use crate::options::LogTimes;

/// This many times in a row that speak against a reading put it in doubt.
const SUSPECT_RUN: u32 = 32;

/// Follows the times of a log, since only those of its head chose how to read them.
pub(crate) struct Watch {
    reading: LogTimes,
    /// The head held nothing but zeros, so any later times may prove the reading wrong.
    is_unfounded: bool,
    /// How many times were not zero.
    nonzero: u64,
    /// The last time and the highest, as written.
    last: i64,
    highest: i64,
    /// For steps, the rises since the last fall. For offsets, the falls by half or more since `highest`.
    run: u32,
    is_contradicted: bool,
}

impl Watch {
    pub fn new(reading: LogTimes, is_unfounded: bool) -> Self {
        Self { reading, is_unfounded, nonzero: 0, last: 0, highest: 0, run: 0, is_contradicted: false }
    }

    /// Looks at the next frames, while their times are still as written.
    pub fn see(&mut self, frames: &[Frame]) {
        for time in frames.iter().map(|frame| frame.time).filter(|&time| time != Frame::NO_TIME) {
            self.run = match self.reading {
                LogTimes::Steps if time < self.last => 0,
                LogTimes::Steps => self.run.saturating_add(u32::from(time > self.last)),
                LogTimes::Offsets if time > self.highest => 0,
                LogTimes::Offsets => {
                    self.run.saturating_add(u32::from(self.last > 0 && time <= self.last / 2))
                }
            };
            self.is_contradicted |= self.run >= SUSPECT_RUN;
            self.nonzero += u64::from(time != 0);
            self.highest = self.highest.max(time);
            self.last = time;
        }
    }

    /// The warning, if the times so far leave the reading in doubt.
    pub fn doubt(&self) -> Option<&'static str> {
        // Zeros and one other time give the same either way.
        let is_open = self.is_unfounded && self.nonzero > 1;
        (self.is_contradicted || is_open).then_some(match self.reading {
            LogTimes::Offsets => GUESSED_OFFSETS,
            LogTimes::Steps => GUESSED_STEPS,
        })
    }
}
