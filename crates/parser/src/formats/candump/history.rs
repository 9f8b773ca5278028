//! What earlier lines of candump tell about later ones.

use canmill_frame::Frame;
use jiff::tz::TimeZone;

use super::grammar::Candump;
use crate::options::LogTimes;
use crate::text::trend::{GUESSED_OFFSETS, GUESSED_STEPS, Guess, Trend};
use crate::text::watch::Watch;
use crate::text::{Ending, History, Lengths, NoHeader};
use crate::time::{add, later_if_repeated};

pub(super) struct CandumpHistory {
    /// The running time, if each line's time is a step from the line before, as with `-td`.
    elapsed: Option<i64>,
    /// The warning, if the log's head leaves doubt about that.
    doubt: Option<&'static str>,
    /// Present if the values chose between steps and offsets.
    watch: Option<Watch>,
    /// The zone, if the times are the dates of `-tA`.
    zone: Option<TimeZone>,
    /// The last of those dates.
    last_date: Option<i64>,
    lengths: Lengths,
}

impl CandumpHistory {
    /// `given` is the user's word on the times. `trend` gives that of the log's head, if it is needed.
    pub fn new(candump: Candump<'_>, given: Option<LogTimes>, trend: impl FnOnce() -> Trend) -> Self {
        let mut watch = None;
        let reading = match given {
            Some(LogTimes::Steps) => {
                Guess::sure(if trend() == Trend::WallClock { LogTimes::Offsets } else { LogTimes::Steps })
            }
            None if candump.habits.may_have_steps => {
                let trend = trend();
                let guess = steps_or_offsets(trend);
                watch = Some(Watch::new(guess.value, trend == Trend::Irrelevant));
                guess
            }
            Some(LogTimes::Offsets) | None => Guess::sure(LogTimes::Offsets),
        };
        Self {
            elapsed: (reading.value == LogTimes::Steps).then_some(0),
            doubt: reading.doubt,
            watch,
            zone: candump.habits.has_dates.then(|| candump.zone.clone()),
            last_date: None,
            lengths: Lengths::new(),
        }
    }

    /// The warning, if the times may have been read the wrong way.
    pub fn doubt(&self) -> Option<&'static str> {
        self.doubt.or(self.watch.as_ref().and_then(Watch::doubt))
    }
}

impl History for CandumpHistory {
    type Header = NoHeader;

    fn frames(&mut self, frames: &mut [Frame]) {
        if let Some(watch) = &mut self.watch {
            watch.see(frames);
        }
        if let Some(elapsed) = &mut self.elapsed {
            for frame in with_times(frames) {
                *elapsed = add(*elapsed, frame.time);
                frame.time = *elapsed;
            }
        }
        if let Some(zone) = &self.zone {
            for frame in with_times(frames) {
                frame.time = later_if_repeated(frame.time, self.last_date.unwrap_or(frame.time), zone);
                self.last_date = Some(frame.time);
            }
        }
        for frame in frames {
            self.lengths.see(frame);
        }
    }

    fn other_line(&mut self, _: Option<NoHeader>, time: Option<i64>) {
        if let (Some(elapsed), Some(step)) = (&mut self.elapsed, time) {
            *elapsed = add(*elapsed, step);
        }
    }

    fn is_whole(&self, frame: &Frame, ending: Ending) -> bool {
        self.lengths.is_whole(frame, ending)
    }
}

fn with_times(frames: &mut [Frame]) -> impl Iterator<Item = &mut Frame> {
    frames.iter_mut().filter(|frame| frame.time != Frame::NO_TIME)
}

/// Whether times in screen form are the offsets of `-tz` or the steps of `-td`. Both start at 0.
fn steps_or_offsets(trend: Trend) -> Guess<LogTimes> {
    use LogTimes::{Offsets, Steps};
    match trend {
        Trend::Irrelevant | Trend::WallClock | Trend::Climbing => Guess::sure(Offsets),
        Trend::Level { falls: 2.. } | Trend::Constant { repeats: 2.., starts_at_zero: true } => {
            Guess::sure(Steps)
        }
        Trend::Level { .. } | Trend::Constant { starts_at_zero: true, .. } => {
            Guess::unsure(Steps, GUESSED_STEPS)
        }
        Trend::Rising { .. } | Trend::Constant { .. } => Guess::unsure(Offsets, GUESSED_OFFSETS),
    }
}
