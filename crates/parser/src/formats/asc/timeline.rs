//! Turns the times of ASC events into wall-clock times.

use super::Date;
use super::habits::Habits;
use super::reading::{self, Guess};
use crate::text::trend::{Trend, Watch};
use crate::text::{Mark, Timeline};
use crate::time::{HOUR, SECOND, add};
use crate::{Frame, LogTimes};

/// python-can writes the Unix time itself for a frame that is older than its first. This is the
/// Unix time of 2001: a start and an offset cannot both be as large.
const UNIX_TIME: i64 = 1_000_000_000 * SECOND;

/// How the times under one header count.
#[derive(Clone, Copy, PartialEq)]
enum Counting {
    Offsets,
    Steps,
    /// From midnight, and so anew each day.
    TimeOfDay,
}

/// What the header lines so far have said.
pub(super) struct Header {
    pub decimal: bool,
    /// The user's word, which overrules all else.
    given: Option<LogTimes>,
    /// The `timestamps` word of the current header.
    stated: Option<LogTimes>,
    /// The trend of the times under the first header, and what that header stated.
    trend: Trend,
    first_stated: Option<Option<LogTimes>>,
    habits: Habits,
    /// Undecided until the first event under the current header.
    counting: Option<Counting>,
    /// The warning for the first guess that could be wrong.
    pub doubt: Option<&'static str>,
    /// The date of the current header.
    date: Option<Date>,
    /// The wall clock that times count from.
    origin: Option<i64>,
    /// The origin of the first event.
    start: Option<Option<i64>>,
    /// The date of a trigger block that has had no event yet.
    block: Option<Date>,
    /// The sum of the steps, or of the days that a time of day has passed.
    elapsed: i64,
    /// The time of the last frame under this header, as written.
    last: i64,
    /// Present unless the user has said how to read the times, or header and values agree on offsets.
    watch: Option<Watch>,
    /// The header's date, if an event at time 0 has settled on offsets and no frame has come since.
    unconfirmed_date: Option<Date>,
}

impl Header {
    pub fn new(given: Option<LogTimes>, trend: Trend, habits: Habits) -> Self {
        Self {
            decimal: false,
            given,
            stated: None,
            trend,
            first_stated: None,
            habits,
            counting: None,
            doubt: None,
            date: None,
            origin: None,
            start: None,
            block: None,
            elapsed: 0,
            last: 0,
            watch: None,
            unconfirmed_date: None,
        }
    }

    pub fn start(&self) -> Option<i64> {
        self.start.unwrap_or(self.block.map(|date| date.time).or(self.origin))
    }

    /// Settles how times count and from where, if `time` is the first under a header or in a block.
    fn settle(&mut self, time: i64, unpadded: bool) -> Counting {
        let block = self.block.take().map(|date| if unpadded { date.unpadded } else { date.time });
        let is_first = self.counting.is_none();
        let counting = self.counting.unwrap_or_else(|| self.decide(time, block));
        self.counting = Some(counting);
        if let (Counting::TimeOfDay, Some(date)) = (counting, self.date) {
            self.start.get_or_insert(Some(date.time));
            if is_first {
                self.origin = Some(add(date.time, -date.since_midnight));
            }
        } else if let Some(date) = block {
            self.enter_block(date, time);
        }
        self.start.get_or_insert(self.origin);
        counting
    }

    fn decide(&mut self, first: i64, block: Option<i64>) -> Counting {
        let times = match self.given {
            Some(_) if self.trend == Trend::WallClock => return Counting::Offsets,
            Some(LogTimes::Offsets) => return Counting::Offsets,
            Some(LogTimes::Steps) => return Counting::Steps,
            None => self.steps_or_offsets(),
        };
        let is_plain = times == LogTimes::Offsets && self.stated == Some(times);
        let is_unfounded =
            times == LogTimes::Steps && self.habits.is_kvaser && self.trend == Trend::Irrelevant;
        self.watch = (!is_plain).then(|| Watch::new(times, is_unfounded));
        if times == LogTimes::Steps {
            return Counting::Steps;
        }
        // A block with a later date explains a late first time.
        let date = self.date.filter(|date| block.is_none_or(|block| block == date.time));
        self.unconfirmed_date = date.filter(|_| first == 0);
        let guess = date.map(|date| reading::is_time_of_day(date, first, self.stated));
        if guess.is_some_and(|guess| self.adopt(guess)) { Counting::TimeOfDay } else { Counting::Offsets }
    }

    /// A later header that states the same as the first is read the same way. Any other is believed.
    fn steps_or_offsets(&mut self) -> LogTimes {
        if *self.first_stated.get_or_insert(self.stated) == self.stated {
            self.adopt(reading::steps_or_offsets(self.stated, self.trend, self.habits))
        } else {
            self.stated.unwrap_or(LogTimes::Offsets)
        }
    }

    fn adopt<T>(&mut self, guess: Guess<T>) -> T {
        self.doubt = self.doubt.or(guess.doubt);
        guess.value
    }

    /// Vector's tools count on through all trigger blocks, whose dates only say when each began.
    /// python-can and others count from the block's date. The right reading is the one that puts
    /// the block's first event, at `time`, nearer to that date.
    fn enter_block(&mut self, date: i64, time: i64) {
        let counts_on = self.origin.is_some_and(|origin| {
            let continued = add(add(origin, self.elapsed), time);
            origin == date || continued.abs_diff(date) < time.unsigned_abs()
        });
        if !counts_on {
            self.origin = Some(date);
            self.elapsed = 0;
        }
    }

    fn sum_steps(&mut self, frames: &mut [Frame]) {
        for frame in frames {
            self.last = frame.time;
            self.elapsed = add(self.elapsed, frame.time);
            frame.time = self.elapsed;
        }
    }

    /// A time of day that jumps by more than half a day has crossed midnight. Frames that are out of
    /// order may cross it backwards.
    fn count_days(&mut self, frames: &mut [Frame]) {
        for frame in frames {
            let change = frame.time.saturating_sub(self.last);
            if change < -12 * HOUR {
                self.elapsed = add(self.elapsed, 24 * HOUR);
            } else if change > 23 * HOUR && self.elapsed > 0 {
                self.elapsed -= 24 * HOUR;
            }
            self.last = frame.time;
            frame.time = add(self.elapsed, frame.time);
        }
    }
}

impl Timeline for Header {
    fn frames(&mut self, frames: &mut [Frame]) {
        let (Some(first), Some(last)) = (frames.first(), frames.last()) else { return };
        let counting = self.settle(first.time, false);
        if let Some(date) = self.unconfirmed_date.take()
            && reading::is_time_of_day(date, first.time, self.stated).value
        {
            self.doubt = self.doubt.or(Some(reading::MAYBE_TIME_OF_DAY));
        }
        if let Some(watch) = &mut self.watch {
            watch.see(frames);
            self.doubt = self.doubt.or(watch.doubt());
        }
        match counting {
            Counting::Offsets => self.last = last.time,
            Counting::Steps => self.sum_steps(frames),
            Counting::TimeOfDay => self.count_days(frames),
        }
        let origin = self.origin.unwrap_or(0);
        for frame in frames {
            if frame.time < UNIX_TIME || origin < UNIX_TIME {
                frame.time = add(origin, frame.time);
            }
        }
    }

    /// A time without its first digits is less than half of what it was.
    fn is_headless(&self, frame: &Frame) -> bool {
        self.counting != Some(Counting::Steps) && self.last >= 10 * SECOND && frame.time < self.last / 2
    }

    fn mark(&mut self, mark: Mark, time: Option<i64>) {
        match mark {
            // In mid-file, this is the header of a second log.
            Mark::Date(date) => {
                self.date = date;
                self.origin = date.map(|date| date.time);
                self.block = None;
                self.unconfirmed_date = None;
                self.counting = None;
                self.elapsed = 0;
                self.last = 0;
            }
            Mark::Block(date) => {
                self.block = date;
                self.unconfirmed_date = None;
                if self.counting != Some(Counting::TimeOfDay) {
                    self.last = 0;
                }
            }
            Mark::Base { decimal, times } => {
                self.decimal = decimal;
                if std::mem::replace(&mut self.stated, times) != times {
                    self.counting = None;
                }
            }
            _ => {}
        }
        if let Some(time) = time
            && self.settle(time, mark == Mark::Start { unpadded: true }) == Counting::Steps
        {
            self.elapsed = add(self.elapsed, time);
        }
    }
}
