//! Turns the times of ASC events into wall-clock times.

use canmill_frame::Frame;

use super::date::Date;
use super::habits::AscHabits;
use super::header::AscHeader;
use super::reading;
use super::syntax::is_unix_time;
use crate::options::LogTimes;
use crate::text::History;
use crate::text::trend::{Guess, Trend};
use crate::text::watch::Watch;
use crate::time::{DAY, HOUR, SECOND, add};

/// Below this, the ordinary disorder of frames could halve a time.
const LEAST_TELLING_TIME: i64 = 10 * SECOND;

/// How the times under one header count.
#[derive(Clone, Copy, PartialEq)]
enum Counting {
    Offsets,
    Steps,
    /// From midnight, and so anew each day.
    TimeOfDay,
}

/// What held at the first event of the log.
#[derive(Clone, Copy)]
struct FirstEvent {
    /// The log's start time, if it has a wall clock.
    start: Option<i64>,
}

/// The first header under which the values had a say.
#[derive(Clone, Copy, PartialEq)]
struct FirstHeader {
    stated: Option<LogTimes>,
}

/// What the header lines and events so far have said.
pub(super) struct AscHistory {
    /// Whether the last `base` line said `dec`.
    pub decimal: bool,
    /// The user's word, which overrules all else.
    given: Option<LogTimes>,
    /// The `timestamps` word of the current header.
    stated: Option<LogTimes>,
    /// The trend of the times under the first header.
    trend: Trend,
    first_header: Option<FirstHeader>,
    habits: AscHabits,
    /// Undecided until the first event under the current header.
    counting: Option<Counting>,
    /// The warning for the first guess that could be wrong.
    pub doubt: Option<&'static str>,
    /// The date of the current header.
    date: Option<Date>,
    /// The wall clock that times count from.
    origin: Option<i64>,
    first_event: Option<FirstEvent>,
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

impl AscHistory {
    pub fn new(given: Option<LogTimes>, trend: Trend, habits: AscHabits) -> Self {
        Self {
            decimal: false,
            given,
            stated: None,
            trend,
            first_header: None,
            habits,
            counting: None,
            doubt: None,
            date: None,
            origin: None,
            first_event: None,
            block: None,
            elapsed: 0,
            last: 0,
            watch: None,
            unconfirmed_date: None,
        }
    }

    /// The log's start time, if it has a wall clock.
    pub fn start(&self) -> Option<i64> {
        match self.first_event {
            Some(event) => event.start,
            None => self.block.map(|date| date.time).or(self.origin),
        }
    }

    /// Settles how times count and from where, if `time` is the first under a header or in a block.
    fn settle(&mut self, time: i64, by_python_can: bool) -> Counting {
        let block = self.block.take().map(|date| if by_python_can { date.unpadded } else { date.time });
        let is_first = self.counting.is_none();
        let counting = self.counting.unwrap_or_else(|| self.decide(time, block));
        self.counting = Some(counting);
        if let (Counting::TimeOfDay, Some(date)) = (counting, self.date) {
            self.first_event.get_or_insert(FirstEvent { start: Some(date.time) });
            if is_first {
                self.origin = Some(add(date.time, -date.since_midnight));
            }
        } else if let Some(date) = block {
            self.enter_block(date, time);
        }
        self.first_event.get_or_insert(FirstEvent { start: self.origin });
        counting
    }

    /// How times count under the current header, given its `first` time and the date of its block.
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
        let header = FirstHeader { stated: self.stated };
        if *self.first_header.get_or_insert(header) == header {
            self.adopt(reading::steps_or_offsets(self.stated, self.trend, self.habits))
        } else {
            self.stated.unwrap_or(LogTimes::Offsets)
        }
    }

    /// Takes a guess, and keeps its warning if that is the first.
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
            if change < -DAY / 2 {
                self.elapsed = add(self.elapsed, DAY);
            } else if change > DAY - HOUR && self.elapsed > 0 {
                self.elapsed -= DAY;
            }
            self.last = frame.time;
            frame.time = add(self.elapsed, frame.time);
        }
    }
}

impl History for AscHistory {
    type Header = AscHeader;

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
            if !is_unix_time(frame.time, origin) {
                frame.time = add(origin, frame.time);
            }
        }
    }

    /// A time without its first digits is less than half of what it was.
    fn is_headless(&self, frame: &Frame) -> bool {
        let can_tell = self.counting != Some(Counting::Steps) && self.last >= LEAST_TELLING_TIME;
        can_tell && frame.time < self.last / 2
    }

    fn other_line(&mut self, header: Option<AscHeader>, time: Option<i64>) {
        match header {
            // In mid-file, this is the header of a second log.
            Some(AscHeader::Date(date)) => {
                self.date = date;
                self.origin = date.map(|date| date.time);
                self.block = None;
                self.unconfirmed_date = None;
                self.counting = None;
                self.elapsed = 0;
                self.last = 0;
            }
            Some(AscHeader::Block(date)) => {
                self.block = date;
                self.unconfirmed_date = None;
                if self.counting != Some(Counting::TimeOfDay) {
                    self.last = 0;
                }
            }
            Some(AscHeader::Base { decimal, times }) => {
                self.decimal = decimal;
                if std::mem::replace(&mut self.stated, times) != times {
                    self.counting = None;
                }
            }
            Some(AscHeader::Start { .. }) | None => {}
        }
        let by_python_can = header == Some(AscHeader::Start { by_python_can: true });
        if let Some(time) = time
            && self.settle(time, by_python_can) == Counting::Steps
        {
            self.elapsed = add(self.elapsed, time);
        }
    }
}
