//! Finds a stretch of frames that the log holds twice in a row: a batch that a driver delivered again, or
//! parts that overlap, whatever times they were given.
//!
//! It starts from a frame with a clock that the log has shown already. From there the frames have to equal
//! the earlier ones, one after another, up to the newest.

use std::collections::VecDeque;

use super::echo::{MIN_DELAY, is_same_delay};
use crate::counter::DeviceClock;
use crate::message::Stamp;

/// How many of the last frames are remembered.
const REMEMBERED: usize = 1 << 16;
/// From so many on there is room for all at once, since each step of growth would touch new memory.
const LONG_HISTORY: usize = REMEMBERED / 16;
/// The most that wait to be remembered.
const MAX_RECENT: usize = 128;
/// So many clocks that come again prove a replay, even if it then differs.
const PROOF: u32 = 3;
/// Most of so many replays make a habit.
const HABIT: usize = 5;
/// A clock that wraps sooner than this, in seconds, comes round to the same frames too often.
const MIN_TURN: f64 = 10.0;
/// A replay starts no more than this many seconds after the newest row, by the log's clock.
const MAX_PAUSE: f64 = 1.0;
/// A clock that shows less than this, in seconds, may have restarted in a pause that the log does not show.
const JUST_STARTED: f64 = 5.0;
/// The seconds by which a pause in the log may seem shorter than it was.
const LATENCY: f64 = 0.1;

/// A frame, as far as it is remembered.
#[derive(Clone, Copy)]
struct Seen {
    /// A hash of its part and payload.
    print: u64,
    /// As in its [`Stamp`].
    time: i64,
    part: u8,
    has_clock: bool,
    /// 0 unless it `has_clock`.
    ticks: u64,
}

impl Seen {
    fn clock(&self) -> Option<u64> {
        self.has_clock.then_some(self.ticks)
    }
}

/// Frames that have been equal to earlier ones so far.
#[derive(Clone, Copy)]
struct Match {
    /// The indices in the history of the frame that has to come next, and of the first that is no original.
    next: usize,
    end: usize,
    clocks: u32,
}

/// What is to be done when a frame has come.
#[derive(Clone, Copy, Default)]
pub struct Replayed {
    /// So many frames are repeats, up to the newest.
    pub frames: usize,
    /// The newest is not among them, and has only confirmed them.
    pub keeps_newest: bool,
    /// They are several cycles, and so an overlap.
    pub is_overlap: bool,
}

pub struct Replay {
    clock: DeviceClock,
    /// The most frames in a cycle, its request included.
    cycle: usize,
    /// The last frames that were not found to be repeats, oldest first.
    history: VecDeque<Seen>,
    /// The frames after those, which join them together, since that is quicker. Empty unless `is_calm`.
    recent: Vec<Seen>,
    /// There is no match, none to confirm, and none has just broken off.
    is_calm: bool,
    /// The fingerprint of the last frame of all those.
    last_print: Option<u64>,
    /// The last frame whose clock was no repeat, and that clock.
    newest: Option<(Stamp, u64)>,
    /// Two rows can have the same clock. Cleared while the clock skips ticks from row to row.
    clock_can_stand: bool,
    /// The layout's period is longer than a tick, so only a polled device can answer twice in one.
    is_slower_than_tick: bool,
    /// A frame has followed an equal one at once. Such repeats and a swap make what looks like a short replay.
    has_twins: bool,
    /// The seconds from the original to the copy in the last short replays, the latest first.
    delays: [Option<f64>; HABIT],
    /// Those have been alike.
    has_echo: bool,
    current: Option<Match>,
    /// The length of a match with only one clock that has just ended. The next frame has to confirm it.
    unconfirmed: Option<usize>,
    /// The number of frames since a proven match broke off, while that is less than two cycles.
    since_break: Option<usize>,
}

impl Replay {
    pub fn new(clock: DeviceClock, parts: usize, is_slower_than_tick: bool) -> Option<Self> {
        (clock.turn() >= MIN_TURN).then(|| Self {
            clock,
            cycle: parts + 1,
            history: VecDeque::new(),
            recent: Vec::new(),
            is_calm: true,
            last_print: None,
            newest: None,
            clock_can_stand: !is_slower_than_tick,
            is_slower_than_tick,
            has_twins: false,
            delays: [None; HABIT],
            has_echo: false,
            current: None,
            unconfirmed: None,
            since_break: None,
        })
    }

    /// Takes the next frame of the stream, with a hash of its part and payload, and the device's clock if it
    /// has that.
    #[inline(always)]
    pub fn see(&mut self, at: Stamp, part: u8, print: u64, clock: Option<u64>) -> Replayed {
        if usize::from(part) + 1 == self.cycle {
            self.is_slower_than_tick = false;
        }
        if self.last_print.replace(print) == Some(print) {
            self.has_twins = true;
        }
        let frame =
            || Seen { print, time: at.time, part, has_clock: clock.is_some(), ticks: clock.unwrap_or(0) };
        if !self.is_calm || clock.is_some_and(|now| self.could_be_again(at, now)) {
            return self.see_closely(at, frame());
        }
        if let Some(now) = clock {
            self.follow_clock(at, now);
        }
        self.recent.push(frame());
        if self.recent.len() == MAX_RECENT {
            self.remember_recent();
        }
        Replayed::default()
    }

    #[inline(never)]
    fn remember_recent(&mut self) {
        if self.history.len() >= LONG_HISTORY {
            self.history.reserve_exact(REMEMBERED.saturating_sub(self.history.len()));
        }
        let room = REMEMBERED.saturating_sub(self.history.len());
        self.history.drain(..self.recent.len().saturating_sub(room));
        self.history.extend(&self.recent);
        self.recent.clear();
    }

    #[cold]
    fn see_closely(&mut self, at: Stamp, frame: Seen) -> Replayed {
        self.remember_recent();
        let replayed = self.look_for_replay(at, frame);
        self.is_calm = self.unconfirmed.is_none() && self.current.is_none() && self.since_break.is_none();
        self.last_print = self.history.back().map(|last| last.print);
        replayed
    }

    /// Takes a frame that may start a match, go on with one, or follow one.
    fn look_for_replay(&mut self, at: Stamp, frame: Seen) -> Replayed {
        let clock = frame.clock();
        if let Some(frames) =
            self.unconfirmed.take().filter(|frames| self.is_in_order_without(*frames, frame))
        {
            self.history.truncate(self.history.len() - frames);
            self.newest = clock.map(|now| (at, now)).or(self.newest);
            self.history.push_back(frame);
            return Replayed { frames, keeps_newest: true, is_overlap: false };
        }
        if let Some(broken) = self.current.take_if(|current| self.history[current.next].print != frame.print)
        {
            self.since_break = (broken.clocks >= PROOF).then_some(0);
        }
        if let (None, Some(now)) = (self.current, clock) {
            self.current = self.start(at, frame, now);
        }
        if self.current.is_none() && self.history.len() >= REMEMBERED {
            self.history.pop_front();
        }
        self.history.push_back(frame);
        self.since_break =
            self.since_break.map(|frames| frames + 1).filter(|frames| *frames < 2 * self.cycle);

        let Some(current) = &mut self.current else { return Replayed::default() };
        current.next += 1;
        current.clocks = current.clocks.saturating_add(clock.is_some().into());
        let Match { next, end, clocks } = *current;
        if next == end {
            self.current = None;
        } else if clocks < PROOF {
            return Replayed::default();
        }
        let frames = self.history.len() - end;
        if clocks == 1 {
            self.has_echo |=
                self.is_like_last_delays(at.since(Stamp { time: self.history[end - 1].time, ..at }));
            self.unconfirmed = (!self.has_twins && !self.has_echo).then_some(frames);
            return Replayed::default();
        }
        self.history.truncate(end);
        Replayed { frames, keeps_newest: false, is_overlap: clocks >= PROOF }
    }

    /// Whether a short replay comes just as late as the last ones did. That is an echo of every frame, which
    /// is left to [`super::echo`], since that finds it also where frames are lost or swapped.
    fn is_like_last_delays(&mut self, delay: Option<f64>) -> bool {
        let is_same = |last: &Option<f64>| {
            last.zip(delay).is_some_and(|(last, delay)| last >= MIN_DELAY && is_same_delay(delay, last))
        };
        let is_habit = self.delays.iter().filter(|last| is_same(last)).count() > HABIT / 2;
        self.delays.rotate_right(1);
        self.delays[0] = delay;
        is_habit
    }

    /// The recording has ended, so no frame can speak against a match that ended with it.
    pub fn finish(&mut self) -> Replayed {
        Replayed { frames: self.unconfirmed.take().unwrap_or(0), ..Replayed::default() }
    }

    /// Whether leaving out the last frames puts their originals, the frame before and the `next` in order.
    /// One repeat that is swapped with an unchanging frame looks like a replay too, but then they are not.
    fn is_in_order_without(&self, frames: usize, next: Seen) -> bool {
        let end = self.history.len() - frames;
        let request = self.cycle - 1;
        let follows = |before: usize, part: usize| {
            let starts_cycle = before + 1 >= request && part == 0;
            part == before + 1 || starts_cycle
        };
        let kept = || {
            self.history
                .range(end.saturating_sub(frames + 1)..end)
                .chain([&next])
                .map(|seen| usize::from(seen.part))
        };
        let is_new = !next.has_clock || next.clock() != self.newest.map(|(_, newest)| newest);
        is_new && kept().zip(kept().skip(1)).all(|(before, part)| follows(before, part))
    }

    /// The match that starts with a frame, if its clock has been there. Otherwise that is the newest.
    #[inline]
    fn start(&mut self, at: Stamp, frame: Seen, now: u64) -> Option<Match> {
        let original = self.could_be_again(at, now).then(|| self.find(frame, now)).flatten();
        let since_break = self.since_break.take();
        let Some(original) = original else {
            self.follow_clock(at, now);
            return None;
        };
        let len = self.history.len();
        if let Some(strays) = since_break {
            // Where two loggers differ by a frame, the overlap goes on after it.
            let end = len.checked_sub(strays).filter(|end| *end > original)?;
            return Some(Match { next: original, end, clocks: PROOF });
        }
        // The replay may have begun with frames that have no clock.
        let most = self.cycle.min(original).min(len - 1 - original);
        let is_again = |back: &usize| self.history[len - back].print == self.history[original - back].print;
        let before = (1..=most).take_while(is_again).count();
        // A single frame that follows its original at once is left to the rules for repeats.
        (original + 1 < len).then_some(Match { next: original, end: len - before, clocks: 0 })
    }

    /// Takes note of a clock that is no repeat.
    #[inline]
    fn follow_clock(&mut self, at: Stamp, now: u64) {
        let step = self.newest.map_or(0, |(_, newest)| self.clock.step(newest, now));
        if step > 0 {
            self.clock_can_stand = step == 1 && !self.is_slower_than_tick;
        }
        self.newest = Some((at, now));
    }

    /// Whether the clock has gone back or stood, and neither a restart nor a dropout explains that.
    #[inline]
    fn could_be_again(&self, at: Stamp, now: u64) -> bool {
        let Some((newest_at, newest)) = self.newest else { return false };
        let Some(back) = self.clock.forward(now, newest) else { return false };
        if back == 0 && self.clock_can_stand {
            return false;
        }
        let uptime = self.clock.seconds(now);
        let is_short = self.clock.seconds(back) <= MAX_PAUSE;
        match at.since(newest_at) {
            Some(pause) if pause >= -LATENCY => {
                pause <= MAX_PAUSE && (uptime > pause + LATENCY || (is_short && pause < LATENCY))
            }
            Some(_) => is_short || uptime > JUST_STARTED,
            None => is_short && uptime > JUST_STARTED,
        }
    }

    /// The index of a frame's original. The search ends at the first clock that is older.
    #[cold]
    fn find(&self, frame: Seen, now: u64) -> Option<usize> {
        let mut ahead = u64::MAX;
        for (index, seen) in self.history.iter().enumerate().rev() {
            let Some(clock) = seen.clock() else { continue };
            if seen.print == frame.print {
                return Some(index);
            }
            // Going back, the clocks have to come nearer. Otherwise every frame could cost a whole search.
            let own = self.clock.forward(now, clock).filter(|own| *own > 0)?;
            if own > ahead.saturating_mul(2).saturating_add(1) {
                return None;
            }
            ahead = ahead.min(own);
        }
        None
    }
}
