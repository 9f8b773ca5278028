//! Puts the frames of one kind of row, on one channel, into rows.
//!
//! The log's clock is weak evidence, so no frame is judged when it comes. Frames gather in a window, which
//! is sorted as a whole: [`repeats`] are left out, [`search`] finds the cycles, and [`doubt`] parts what
//! might be of two. The last frames of a window only show what follows, and are judged with the next.

mod cycles;
mod doubt;
mod evidence;
mod odds;
mod order;
mod repeats;
mod search;
mod sequence;
mod spec;
mod timing;
mod window;

use std::sync::Arc;

use canmill_layout::{Layout, Part, Repeats, RowKind};

use crate::counter::{Interval, Sample, Tracker};
use crate::events::{Kind, Notes};
use crate::message::Stamp;
use crate::table::{Buffer, Plan};
use cycles::Cycles;
use sequence::{Position, Rewind};
use spec::RowSpec;
pub use spec::Signals;
use window::{Arrival, Marks, Window};

/// The frames that are looked at beyond those that are judged, for each part of a row and its request,
/// and at most. That covers a stall of half a second at 4 ms.
const LOOK_AHEAD_PER_PART: usize = 160;
const MAX_LOOK_AHEAD: usize = 960;
/// A full window has this many times as many frames.
const WINDOW: usize = 5;
/// So many rows without one part show that the device does not send it.
const NEVER_SENT: u64 = 8;

/// What a protocol has found out about a window whose frames it alone can judge.
pub struct Sifted {
    /// The frames that the log holds twice, in order.
    pub repeats: Vec<usize>,
    /// The first frame that it has not judged.
    pub end: usize,
}

pub struct Stream {
    pub table: usize,
    kind: usize,
    channel: u8,
    spec: RowSpec,
    window: Window,
    look_ahead: usize,
    /// For the next frame to come.
    marks: Marks,
    twin_is_due: bool,
    /// What the frames since the last row have said.
    next: Sample,
    /// The recording began with the second of two parts. Set by its first frame.
    began_swapped: Option<bool>,
    rewind: Rewind,
    /// How many rows there are, and a bit for each part that any had.
    written: (u64, u64),
    /// The rows that are not handed on yet, and each one's place in the recording, which only rises.
    buffer: Buffer,
    places: Vec<u64>,
    pub tracker: Option<Tracker>,
    /// The data frames that were left out as repeats.
    pub repeats: u64,
}

impl Stream {
    pub fn new(plan: &Arc<Plan>, (table, kind): (usize, usize), channel: u8, repeats: Repeats) -> Self {
        let layout = plan.source.layout();
        let row = &layout.tables[table].rows[kind];
        let length = |part: &Part| layout.frames[part.frame].length.max(layout.frames[part.frame].extent());
        Self {
            table,
            kind,
            channel,
            spec: RowSpec::new(layout, &layout.tables[table], row, repeats),
            window: Window::new(row.parts.iter().map(length).max().unwrap_or(0).max(8)),
            look_ahead: (LOOK_AHEAD_PER_PART * (row.parts.len() + 1)).min(MAX_LOOK_AHEAD),
            marks: Marks::default(),
            twin_is_due: false,
            next: Sample::default(),
            began_swapped: None,
            rewind: Rewind::default(),
            written: (0, 0),
            buffer: Buffer::new(plan.clone()),
            places: Vec::new(),
            tracker: Tracker::new(layout, &layout.tables[table], row),
            repeats: 0,
        }
    }

    fn row<'a>(&self, layout: &'a Layout) -> &'a RowKind {
        &layout.tables[self.table].rows[self.kind]
    }

    /// The host has told the device to restart.
    pub fn reset_ordered(&mut self) {
        self.marks.reset_ordered = true;
    }

    /// The rows were stopped or retimed on purpose, so the pause before the next is no gap.
    pub fn retime(&mut self) {
        self.marks.retimed = true;
    }

    /// The protocol calls for the next frame, so it is no repeat even if it equals the last.
    pub fn call_for(&mut self) {
        self.marks.called_for = true;
    }

    /// The protocol calls for the next frame twice.
    pub fn call_for_twin(&mut self) {
        self.twin_is_due = true;
    }

    /// The host has asked for a row. `place` is as for [`Stream::take`].
    pub fn request(&mut self, at: Stamp, place: u64) {
        self.window.push(Arrival { at, place, part: self.spec.parts as u8, ..Arrival::default() }, &[]);
    }

    /// Takes a frame. `place` is its number among all of the device's frames on the channel.
    #[inline]
    pub fn take(&mut self, layout: &Layout, part: usize, (at, place): (Stamp, u64), payload: &[u8]) {
        let stated = self.spec.part_count[part]
            .and_then(|signal| layout.frames[self.row(layout).parts[part].frame].read(signal, payload));
        let parts = stated.map_or(self.spec.parts, |count| (count as usize).clamp(part + 1, self.spec.parts));
        self.began_swapped.get_or_insert(part == 1);
        let called_for = std::mem::take(&mut self.twin_is_due);
        let marks = std::mem::replace(&mut self.marks, Marks { called_for, ..Marks::default() });
        self.window.push(
            Arrival { at, place, part: part as u8, parts: parts as u8, marks, ..Arrival::default() },
            payload,
        );
    }

    /// Leaves out the payloads of the waiting frames from number `seq` on, but for one part's.
    pub fn withhold(&mut self, seq: u64, except: Option<usize>) {
        let waiting = self.window.frames.iter_mut().rev().take_while(|frame| frame.at.seq >= seq);
        for frame in waiting.filter(|frame| !frame.done) {
            frame.marks.withheld = true;
            frame.marks.called_for = true;
            if Some(usize::from(frame.part)) != except {
                frame.len = 0;
            }
        }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.window.len() >= WINDOW * self.look_ahead
    }

    pub fn signals<'a>(&'a self, layout: &'a Layout) -> Signals<'a> {
        Signals { layout, spec: &self.spec, window: &self.window }
    }

    /// The first frame that is only looked at. With `due`, that is the first from this place in the recording on.
    pub fn end_of_judged(&self, due: Option<u64>) -> usize {
        match due {
            Some(due) => self.window.frames.partition_point(|frame| frame.at.seq < due),
            None => self.window.len().saturating_sub(self.look_ahead),
        }
    }

    /// Makes rows of the frames that enough others have followed, or else of all before the place `due`.
    pub fn settle(&mut self, layout: &Layout, due: Option<u64>, sifted: Option<Sifted>, notes: &mut Notes) {
        let signals = self.signals(layout);
        let (cycles, end) = match sifted {
            Some(sifted) => (Cycles::singles(signals, sifted.repeats), sifted.end),
            None => (Cycles::sort(signals, self.began_swapped == Some(true)), self.end_of_judged(due)),
        };
        let mut order: Vec<usize> = (0..cycles.len()).collect();
        if let Some(feed) = sequence::rising(signals).next() {
            sequence::put_in_turn(signals, feed, &mut order, |cycle| cycles.frames(cycle).iter().copied());
        }
        let intervals =
            if self.tracker.is_some() { self.intervals(layout, &cycles, &order) } else { Vec::new() };
        let mut repeats = cycles.repeats.iter().copied().peekable();
        // The next cycle to start, and the next one to be written. They differ where two are swapped.
        let (mut starting, mut turn) = (0, 0);
        for frame in 0..end {
            let is_repeat = repeats.next_if_eq(&frame).is_some();
            let Arrival { at, marks, done, .. } = self.window.frames[frame];
            if !done {
                self.next.add(marks.reset_ordered, marks.retimed);
                let is_request = self.window.part(frame) == self.spec.parts;
                self.next.requests = self.next.requests.saturating_add(u32::from(is_request && !is_repeat));
                self.repeats += u64::from(is_repeat && !is_request);
                self.window.frames[frame].done = is_repeat || is_request;
            }
            if starting < cycles.len() && cycles.frames(starting)[0] == frame {
                while turn < order.len() && (turn <= starting || order[turn] <= starting) {
                    let interval = turn.checked_sub(1).and_then(|before| intervals.get(before)).copied();
                    let next = order.get(turn + 1).map_or(&[][..], |&next| cycles.frames(next));
                    self.write(layout, (cycles.frames(order[turn]), next), (at.seq, interval), notes);
                    turn += 1;
                }
                starting += 1;
            }
        }
        self.window.remove(0..end.saturating_sub(self.look_ahead / 4));
        let is_overdue = self.first_unsettled().zip(due).is_some_and(|(place, due)| place < due);
        if let Some(tracker) = self.tracker.as_mut().filter(|_| is_overdue) {
            tracker.release(layout, &mut self.buffer, notes);
        }
    }

    /// The time from each row to the next. Empty if the log has no times.
    fn intervals(&mut self, layout: &Layout, cycles: &Cycles, order: &[usize]) -> Vec<Interval> {
        let signals = self.signals(layout);
        let clocks: Vec<usize> = order
            .iter()
            .filter_map(|&c| cycles.frames(c).iter().copied().find(|&f| signals.clock(f).is_some()))
            .collect();
        let steps: Vec<f64> =
            clocks.windows(2).filter_map(|pair| Some(signals.ticks(pair[0], pair[1])? as f64)).collect();
        let firsts: Vec<usize> = order.iter().map(|&cycle| cycles.frames(cycle)[0]).collect();
        let logged = self.window.intervals(&firsts);
        self.next.off_grid = evidence::is_off_grid(&steps, 1.0);
        if logged.len() + 1 == firsts.len() { timing::even_out(&logged) } else { Vec::new() }
    }

    /// Writes a cycle's frames as a row, at a place in the recording. `next` are those of the cycle after it.
    #[inline]
    fn write(
        &mut self,
        layout: &Layout,
        (frames, next): (&[usize], &[usize]),
        (place, interval): (u64, Option<Interval>),
        notes: &mut Notes,
    ) {
        let Some(&first) = frames.iter().find(|&&frame| !self.window.frames[frame].done) else { return };
        let Arrival { at, parts, .. } = self.window.frames[first];
        let is_new = self.is_new(layout, (frames, next), notes);
        let row = is_new.then(|| self.buffer.open(at, self.channel, self.kind as u8));
        let mut seen = 0u64;
        let mut marks = Marks::default();
        for &frame in frames {
            if std::mem::replace(&mut self.window.frames[frame].done, true) {
                continue;
            }
            let part = self.window.part(frame);
            seen |= 1 << part;
            marks.add(self.window.frames[frame].marks);
            match row {
                Some(row) => self.buffer.fill(row, part, self.window.payload(frame)),
                None => self.repeats += 1,
            }
        }
        let Some(row) = row else { return };
        self.places.push(place.max(self.places.last().copied().unwrap_or(0)));
        self.written = (self.written.0 + 1, self.written.1 | seen);
        if seen.count_ones() != u32::from(parts) && !marks.withheld {
            let lost = self.names(layout, (0..usize::from(parts)).filter(|part| seen >> part & 1 == 0));
            notes.event(
                at,
                Kind::Incomplete,
                format!("a row of {} lacks {lost}", layout.tables[self.table].name),
            );
        }
        let fresh = Sample { off_grid: self.next.off_grid, ..Sample::default() };
        let mut sample = Sample {
            row,
            at,
            interval,
            withheld: marks.withheld,
            ..std::mem::replace(&mut self.next, fresh)
        };
        sample.add(marks.reset_ordered, marks.retimed);
        if let Some(tracker) = &mut self.tracker {
            tracker.push(layout, sample, &mut self.buffer, notes);
        }
    }

    /// Whether the recording has no row for a cycle yet. One without a clock goes with the next.
    #[inline]
    fn is_new(&mut self, layout: &Layout, (frames, next): (&[usize], &[usize]), notes: &mut Notes) -> bool {
        let Some((_, clock)) = self.spec.clock.filter(|_| self.spec.repeats != Repeats::Keep) else {
            return true;
        };
        let signals = self.signals(layout);
        let read = |frames: &[usize]| {
            frames.iter().find_map(|&frame| Some((signals.window.frames[frame].at, signals.clock(frame)?)))
        };
        let Some((at, now)) = read(frames) else {
            let is_before_next =
                next.first().and_then(|&next| self.window.seconds(frames[0], next)) >= Some(0.0);
            let next = read(next).filter(|_| is_before_next);
            return next.is_none_or(|(at, now)| self.rewind.position(clock, at, now) != Position::Again);
        };
        let position = self.rewind.position(clock, at, now);
        self.rewind.follow(at, now, position);
        match position {
            Position::New => {}
            Position::Again => notes.warn("the recording goes back over a time that it holds already; those rows overlap and count once"),
            Position::BeforeFirst => notes.warn("the recording goes back to before its start; give its parts in their order"),
        }
        position != Position::Again
    }

    /// Some parts of a row, in words.
    fn names(&self, layout: &Layout, parts: impl Iterator<Item = usize>) -> String {
        let name = |part: usize| {
            let part = &self.row(layout).parts[part];
            let frame = &layout.frames[part.frame];
            match part
                .when
                .as_ref()
                .filter(|when| matches!(&when.values[..], [only] if only.start() == only.end()))
            {
                Some(when) => format!("{} {}", frame.signals[when.selector].name, when.values[0].start()),
                None => frame.name.clone(),
            }
        };
        parts.map(name).collect::<Vec<_>>().join(", ")
    }

    /// The recording has ended, and all frames are settled.
    pub fn finish(&mut self, layout: &Layout, notes: &mut Notes) {
        let (rows, seen) = self.written;
        let absent = self.names(layout, (0..self.spec.parts).filter(|part| seen >> part & 1 == 0));
        if rows >= NEVER_SENT && !absent.is_empty() && self.row(layout).count.is_none() {
            let table = &layout.tables[self.table].name;
            notes.warn(&format!(
                "no row of {table} has {absent}; check the model and its IDs, which `canmill inspect` may name"
            ));
        }
        if let Some(tracker) = &mut self.tracker {
            tracker.finish(notes);
        }
    }

    /// The place in the recording before which its rows are final. `None` if all are.
    pub fn first_unsettled(&self) -> Option<u64> {
        let tracked = self.tracker.as_ref().and_then(Tracker::first_waiting);
        let tracked = tracked.map(|row| self.places[self.places.len() - (self.buffer.end() - row) as usize]);
        let is_waiting = |frame: &&Arrival| !frame.done && frame.parts > 0;
        tracked.or_else(|| self.window.frames.iter().find(is_waiting).map(|frame| frame.at.seq))
    }

    /// The places of the rows that are not handed on yet.
    pub fn places(&self) -> &[u64] {
        &self.places
    }

    pub fn rows(&self) -> &Buffer {
        &self.buffer
    }

    /// Forgets its first rows, which have been handed on.
    pub fn drop_rows(&mut self, count: usize) {
        self.places.drain(..count);
        self.buffer.drop_first(count);
    }
}
