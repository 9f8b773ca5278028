//! Turns the times of each session into wall-clock times.

use canmill_frame::Frame;

use super::header::{BusmasterHeader, Date, Mode};
use crate::options::LogTimes;
use crate::text::watch::Watch;
use crate::text::{History, LastTime};
use crate::time::{DAY, HOUR, MINUTE, SECOND, add};

/// A time of day may step back this far, as at the end of summer time. Further back is the next day.
const MAX_STEP_BACK: i64 = 2 * HOUR;
/// A first frame may lie this far before the header's time, which a converter sets when it writes.
const MAX_BEFORE_START: i64 = 12 * HOUR;
/// A midnight that is passed in a longer silence than this may be a clock that was set back.
const SURE_SILENCE: i64 = HOUR;
/// How far the last frame may lie after the session's end, since the two come from different clocks.
const END_TOLERANCE: i64 = 5 * SECOND;
/// A first time below this, and further than this from the header's time of day, may be an offset.
const SHORT_WHILE: i64 = 10 * MINUTE;

const FROM_ZERO: &str = "the times start near 00:00, long before or after the header's time, and are read as \
    times of day; if they count from the session's start, say --log-times offsets";
const NO_MODE: &str = "the header names no time mode, so the times are read as times of day; if they are not, \
    say --log-times offsets or --log-times steps";
const GUESSED_DAY: &str = "the time of day steps back by hours, which is read as the next day";
const PAST_THE_END: &str = "frames lie after the end of their session, so the wall-clock times are too late: \
    ABSOLUTE MODE may count from connecting, and RELATIVE MODE may hold offsets (--log-times offsets)";

pub(super) struct BusmasterHistory {
    /// The user's word on times that are no times of day.
    given: Option<LogTimes>,
    pub first_start: Option<i64>,
    session: Session,
    /// Checks the times of all sessions that claim to be steps.
    steps: Watch,
    last_written: LastTime,
    doubts: Vec<&'static str>,
}

#[derive(Default)]
struct Session {
    /// Absent if it is not known. Times then count from 1970.
    start: Option<Date>,
    /// As its header states it.
    mode: Option<Mode>,
    /// Its first time looks more like an offset than like a time of day.
    starts_near_zero: bool,
    /// The time of its last frame or step, from its start.
    elapsed: Option<i64>,
    /// The whole days that are added to its times of day, in nanoseconds.
    days: i64,
}

impl Session {
    fn may_be_offset(&self, first_time: i64) -> bool {
        let is_far = |start: Date| {
            let wait = (first_time - start.time_of_day).rem_euclid(DAY);
            wait.min(DAY - wait) > SHORT_WHILE
        };
        (0..SHORT_WHILE).contains(&first_time) && self.start.is_some_and(is_far)
    }
}

impl BusmasterHistory {
    pub fn new(given: Option<LogTimes>) -> Self {
        Self {
            given,
            first_start: None,
            session: Session::default(),
            steps: Watch::new(LogTimes::Steps, false),
            last_written: LastTime::default(),
            doubts: Vec::new(),
        }
    }

    /// The warnings for times that may have been read the wrong way.
    pub fn doubts(&self) -> Vec<&'static str> {
        self.doubts.iter().copied().chain(self.steps.doubt()).collect()
    }

    fn doubt(&mut self, warning: &'static str) {
        if !self.doubts.contains(&warning) {
            self.doubts.push(warning);
        }
    }

    fn mode(&self) -> Mode {
        match (self.session.mode, self.given) {
            (None, None) => Mode::TimeOfDay,
            (Some(Mode::TimeOfDay), _) if !self.session.starts_near_zero => Mode::TimeOfDay,
            (_, Some(LogTimes::Offsets)) => Mode::Offsets,
            (_, Some(LogTimes::Steps)) => Mode::Steps,
            (Some(stated), None) => stated,
        }
    }

    /// How long after the session's start a time of day is. That clock runs on when summer time starts or ends.
    fn since_start(&mut self, time_of_day: i64) -> i64 {
        let session = &mut self.session;
        let on_same_day = add(time_of_day - session.start.unwrap_or_default().time_of_day, session.days);
        let step = on_same_day.saturating_sub(session.elapsed.unwrap_or(0));
        let is_first = session.elapsed.is_none();
        let max_step_back = if is_first { MAX_BEFORE_START } else { MAX_STEP_BACK };
        let shift = if is_first && session.start.is_none() {
            0
        } else if step < -max_step_back {
            // To the first day on which it is no such step back.
            (-max_step_back - 1 - step) / DAY * DAY + DAY
        } else if step > DAY - MINUTE && (is_first || time_of_day < DAY) {
            // A frame from just before midnight, or hours that count on from a day before the session.
            -((step + MINUTE) / DAY * DAY)
        } else {
            0
        };
        session.days = add(session.days, shift);
        if shift > 0 && !is_first && step + shift > SURE_SILENCE {
            self.doubt(GUESSED_DAY);
        }
        add(on_same_day, shift)
    }
}

impl History for BusmasterHistory {
    type Header = BusmasterHeader;

    fn frames(&mut self, frames: &mut [Frame]) {
        self.last_written.see(frames);
        if let (None, Some(first)) = (self.session.elapsed, frames.first()) {
            self.session.starts_near_zero = self.session.may_be_offset(first.time);
        }
        let mode = self.mode();
        match (self.session.mode, self.given) {
            (None, None) => self.doubt(NO_MODE),
            (Some(Mode::TimeOfDay), None) if self.session.starts_near_zero => self.doubt(FROM_ZERO),
            (Some(Mode::Steps), None) => self.steps.see(frames),
            _ => {}
        }
        for frame in frames {
            let elapsed = match mode {
                Mode::TimeOfDay => self.since_start(frame.time),
                Mode::Offsets => frame.time,
                Mode::Steps => add(self.session.elapsed.unwrap_or(0), frame.time),
            };
            self.session.elapsed = Some(elapsed);
            frame.time = add(self.session.start.unwrap_or_default().time, elapsed);
        }
    }

    fn other_line(&mut self, header: Option<BusmasterHeader>, time: Option<i64>) {
        match (header, time) {
            (Some(BusmasterHeader::Start(start)), _) => {
                self.session = Session { start, mode: self.session.mode, ..Session::default() };
                self.first_start = self.first_start.or(start.map(|start| start.time));
                self.last_written = LastTime::default();
            }
            (Some(BusmasterHeader::Mode(mode)), _) => {
                self.session = Session { start: self.session.start, mode: Some(mode), ..Session::default() };
            }
            (Some(BusmasterHeader::End(end)), _) if self.mode() != Mode::TimeOfDay => {
                // A converter writes the same date twice.
                if let (Some(start), Some(elapsed)) = (self.session.start, self.session.elapsed)
                    && end.time > start.time
                    && add(start.time, elapsed) > add(end.time, END_TOLERANCE)
                {
                    self.doubt(PAST_THE_END);
                }
            }
            (None, Some(step)) if self.mode() == Mode::Steps => {
                self.session.elapsed = Some(add(self.session.elapsed.unwrap_or(0), step));
            }
            _ => {}
        }
    }

    fn is_headless(&self, frame: &Frame) -> bool {
        // The first digit of a step is 0, so its loss changes nothing.
        self.mode() != Mode::Steps && self.last_written.may_have_lost_digits(frame)
    }
}
