//! Gathers frames in a window, and writes the cycles that are found in it as rows.

use std::sync::Arc;

use canmill_layout::{Layout, Part, Repeats, RowKind};

use super::cycles::Cycles;
use super::replay::{Replay, Replayed};
use super::rewind::{Position, Rewind};
use super::spec::{RowSpec, Signals};
use super::window::{Arrival, FrameWindow, Marks};
use super::{evidence, swaps, timing};
use crate::counter::{LoggedInterval, Sample, Tracker};
use crate::events::{EventKind, Notes};
use crate::message::{CLASSIC_BYTES, Stamp};
use crate::table::{Buffer, TablePlan};

/// The frames that are looked at beyond those that are judged, for each part of a row and its request,
/// and at most. That covers a stall of half a second at 4 ms.
const LOOK_AHEAD_PER_PART: usize = 160;
const MAX_LOOK_AHEAD: usize = 960;
/// A full window has this many times as many frames.
const WINDOW: usize = 5;
/// The look-ahead divided by this is how many judged frames stay, to show what came before the rest.
const LOOK_BACK_PARTS: usize = 4;
/// So many rows without one part show that the device does not send it.
const NEVER_SENT: u64 = 8;

/// What a protocol has found out about a window whose frames it alone can judge.
pub struct Sifted {
    /// The frames that the log holds twice, in order.
    pub repeats: Vec<usize>,
    /// The first frame that it has not judged.
    pub end: usize,
}

/// Which of the waiting frames have to become rows now.
#[derive(Clone, Copy)]
pub enum Due {
    /// Those that enough others have followed.
    Ripe,
    /// Those before this number in the recording.
    Before(u64),
    All,
}

/// A cycle that is about to be written.
struct Turn<'a> {
    frames: &'a [usize],
    /// The frames of the cycle after it, if the window has one.
    next_frames: &'a [usize],
    /// The number in the recording by which its row is sorted among those of other streams.
    seq: u64,
    interval: Option<LoggedInterval>,
}

pub struct RowStream {
    /// The index of its table in the layout, and of its kind of row in that table.
    pub table: usize,
    kind: usize,
    channel: u8,
    spec: RowSpec,
    window: FrameWindow,
    look_ahead: usize,
    /// For the next frame to come.
    marks: Marks,
    /// The frame after the next is called for.
    twin_is_due: bool,
    /// What the frames since the last row have said.
    next: Sample,
    /// The recording began with the second of two parts. Set by its first frame.
    began_swapped: Option<bool>,
    /// Present if the rows have a clock, and repeats are left out.
    replay: Option<Replay>,
    /// The warning of an overlap is due.
    has_overlap: bool,
    rewind: Rewind,
    rows_written: u64,
    /// A bit for each part that any row had.
    parts_seen: u64,
    /// The rows that are not handed on yet.
    buffer: Buffer,
    /// For each row of `buffer`: its number in the recording. These never fall.
    seqs: Vec<u64>,
    pub tracker: Option<Tracker>,
    /// The data frames that were left out as repeats.
    pub repeats: u64,
}

impl RowStream {
    pub fn new(plan: &Arc<TablePlan>, table: usize, kind: usize, channel: u8, repeats: Repeats) -> Self {
        let layout = plan.source.layout();
        let row = &layout.tables[table].rows[kind];
        let length = |part: &Part| layout.frames[part.frame].length.max(layout.frames[part.frame].extent());
        let spec = RowSpec::new(layout, &layout.tables[table], row, repeats);
        let clock = spec.clock.filter(|_| repeats != Repeats::Keep);
        Self {
            replay: clock.and_then(|clock| Replay::new(clock, spec.parts, spec.is_slower_than_tick())),
            has_overlap: false,
            table,
            kind,
            channel,
            spec,
            window: FrameWindow::new(row.parts.iter().map(length).max().unwrap_or(0).max(CLASSIC_BYTES)),
            look_ahead: (LOOK_AHEAD_PER_PART * (row.parts.len() + 1)).min(MAX_LOOK_AHEAD),
            marks: Marks::default(),
            twin_is_due: false,
            next: Sample::default(),
            began_swapped: None,
            rewind: Rewind::default(),
            rows_written: 0,
            parts_seen: 0,
            buffer: Buffer::new(plan.clone()),
            seqs: Vec::new(),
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

    /// The host has asked for a row. `place` is as for [`RowStream::take`].
    pub fn request(&mut self, at: Stamp, place: u64) {
        self.window.push(Arrival { at, place, part: self.spec.parts as u8, ..Arrival::default() }, &[]);
        self.drop_replayed(None);
    }

    /// Takes a frame. `place` is its number among all of the device's frames on the channel.
    #[inline]
    pub fn take(&mut self, layout: &Layout, part: usize, at: Stamp, place: u64, payload: &[u8]) {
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
        self.drop_replayed(self.signals(layout).clock(self.window.len() - 1));
    }

    /// Takes the last frames out of the window again if the newest, which has this clock, shows them to be
    /// a replay.
    #[inline]
    fn drop_replayed(&mut self, clock: Option<u64>) {
        let Some(replay) = &mut self.replay else { return };
        let newest = self.window.len() - 1;
        let replayed = replay.see(
            self.window.frames[newest].at,
            self.window.part(newest),
            self.window.payload(newest),
            clock,
        );
        if replayed.frames > 0 {
            self.remove(replayed);
        }
    }

    fn remove(&mut self, replayed: Replayed) {
        let end = self.window.len() - usize::from(replayed.keeps_newest);
        let waiting =
            self.window.frames[..end].iter().rev().take(replayed.frames).take_while(|frame| !frame.done);
        self.repeats += waiting.clone().filter(|frame| frame.parts > 0).count() as u64;
        self.window.remove(end - waiting.count()..end);
        self.has_overlap |= replayed.is_overlap;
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

    /// No more frames will come.
    pub fn close(&mut self) {
        if let Some(replayed) = self.replay.as_mut().map(Replay::finish) {
            self.remove(replayed);
        }
    }

    /// The index in the window of the first frame that is only looked at.
    pub fn end_of_judged(&self, due: Due) -> usize {
        match due {
            Due::Ripe => self.window.len().saturating_sub(self.look_ahead),
            Due::Before(seq) => self.window.frames.partition_point(|frame| frame.at.seq < seq),
            Due::All => self.window.len(),
        }
    }

    /// Makes rows of the frames that are due, or of those that a protocol has `sifted`.
    pub fn settle(&mut self, layout: &Layout, due: Due, sifted: Option<Sifted>, notes: &mut Notes) {
        let signals = self.signals(layout);
        let end = sifted.as_ref().map_or_else(|| self.end_of_judged(due), |sifted| sifted.end);
        let cycles = match sifted {
            Some(sifted) => Cycles::singles(signals, sifted.repeats),
            None => Cycles::sort(signals, self.began_swapped == Some(true)),
        };
        self.write_cycles(layout, &cycles, end, notes);
        self.window.remove(0..end.saturating_sub(self.look_ahead / LOOK_BACK_PARTS));
        let is_overdue = match due {
            Due::Ripe => false,
            Due::Before(seq) => self.first_unsettled().is_some_and(|first| first < seq),
            Due::All => true,
        };
        if let Some(tracker) = self.tracker.as_mut().filter(|_| is_overdue) {
            tracker.release(layout, &mut self.buffer, notes);
        }
    }

    /// Goes through the frames before `end` in log order, and writes each cycle when it starts.
    fn write_cycles(&mut self, layout: &Layout, cycles: &Cycles, end: usize, notes: &mut Notes) {
        let signals = self.signals(layout);
        let mut order: Vec<usize> = (0..cycles.len()).collect();
        if let Some(feed) = swaps::rising(signals).next() {
            swaps::put_in_turn(signals, feed, &mut order, |cycle| cycles.frames(cycle).iter().copied());
        }
        let intervals =
            if self.tracker.is_some() { self.intervals(layout, cycles, &order) } else { Vec::new() };
        let mut repeats = cycles.repeats.iter().copied().peekable();
        // The next cycle to start in the log. Where two are swapped, the other one is written first.
        let mut starting = 0;
        let mut written = 0;
        for frame in 0..end {
            self.pass(frame, repeats.next_if_eq(&frame).is_some());
            if starting == cycles.len() || cycles.frames(starting)[0] != frame {
                continue;
            }
            while written < order.len() && (written <= starting || order[written] <= starting) {
                let turn = Turn {
                    frames: cycles.frames(order[written]),
                    next_frames: order.get(written + 1).map_or(&[], |&next| cycles.frames(next)),
                    seq: self.window.frames[frame].at.seq,
                    interval: written.checked_sub(1).and_then(|before| intervals.get(before)).copied(),
                };
                self.write(layout, &turn, notes);
                written += 1;
            }
            starting += 1;
        }
    }

    /// Notes what a frame says of the next row. A request or a repeat is then done with.
    #[inline]
    fn pass(&mut self, frame: usize, is_repeat: bool) {
        let is_request = self.window.part(frame) == self.spec.parts;
        let arrival = &mut self.window.frames[frame];
        if arrival.done {
            return;
        }
        self.next.reset_ordered |= arrival.marks.reset_ordered;
        self.next.retimed |= arrival.marks.retimed;
        self.next.requests = self.next.requests.saturating_add(u32::from(is_request && !is_repeat));
        self.repeats += u64::from(is_repeat && !is_request);
        arrival.done = is_repeat || is_request;
    }

    /// The time from each row to the next. Empty if the log has no times.
    fn intervals(&mut self, layout: &Layout, cycles: &Cycles, order: &[usize]) -> Vec<LoggedInterval> {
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

    /// Writes a cycle's frames as a row, unless an earlier window has.
    #[inline]
    fn write(&mut self, layout: &Layout, turn: &Turn, notes: &mut Notes) {
        let Some(&first) = turn.frames.iter().find(|&&frame| !self.window.frames[frame].done) else { return };
        let Arrival { at, parts, .. } = self.window.frames[first];
        let is_new = self.is_new(layout, turn, notes);
        let row = is_new.then(|| self.buffer.open(at, self.channel, self.kind as u16));
        let mut seen = 0u64;
        let mut marks = Marks::default();
        for &frame in turn.frames {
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
        self.seqs.push(turn.seq.max(self.seqs.last().copied().unwrap_or(0)));
        self.rows_written += 1;
        self.parts_seen |= seen;
        if seen.count_ones() != u32::from(parts) && !marks.withheld {
            let lost = self.names(layout, (0..usize::from(parts)).filter(|part| seen >> part & 1 == 0));
            notes.event(
                at,
                EventKind::Incomplete,
                format!("a row of {} lacks {lost}", layout.tables[self.table].name),
            );
        }
        let sample = Sample {
            row,
            at,
            interval: turn.interval,
            withheld: marks.withheld,
            reset_ordered: self.next.reset_ordered || marks.reset_ordered,
            retimed: self.next.retimed || marks.retimed,
            ..self.next
        };
        self.next = Sample { off_grid: sample.off_grid, ..Sample::default() };
        if let Some(tracker) = &mut self.tracker {
            tracker.push(layout, sample, &mut self.buffer, notes);
        }
    }

    /// Whether the recording has no row for a cycle yet. One without a clock goes with the next.
    #[inline]
    fn is_new(&mut self, layout: &Layout, turn: &Turn, notes: &mut Notes) -> bool {
        let Some(clock) = self.spec.clock.filter(|_| self.spec.repeats != Repeats::Keep) else {
            return true;
        };
        let Turn { frames, next_frames: next, .. } = *turn;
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
            Position::Again => self.has_overlap = true,
            Position::BeforeFirst => {
                notes.warn("the recording goes back to before its start; give its parts in their order")
            }
        }
        position != Position::Again
    }

    /// Some parts of a row, in words.
    fn names(&self, layout: &Layout, parts: impl Iterator<Item = usize>) -> String {
        let name = |part: usize| {
            let part = &self.row(layout).parts[part];
            let frame = &layout.frames[part.frame];
            let by_one_code = part
                .when
                .as_ref()
                .filter(|when| matches!(&when.values[..], [only] if only.start() == only.end()));
            match by_one_code {
                Some(when) => format!("{} {}", frame.signals[when.selector].name, when.values[0].start()),
                None => frame.name.clone(),
            }
        };
        parts.map(name).collect::<Vec<_>>().join(", ")
    }

    /// The recording has ended, and all frames are settled.
    pub fn finish(&mut self, layout: &Layout, notes: &mut Notes) {
        if self.has_overlap {
            notes.warn("the recording goes back over a time that it holds already; those rows overlap and count once");
        }
        let absent = self.names(layout, (0..self.spec.parts).filter(|part| self.parts_seen >> part & 1 == 0));
        if self.rows_written >= NEVER_SENT && !absent.is_empty() && self.row(layout).count.is_none() {
            let table = &layout.tables[self.table].name;
            notes.warn(&format!(
                "no row of {table} has {absent}; check the model and its IDs, which `canmill inspect` may name"
            ));
        }
        if let Some(tracker) = &mut self.tracker {
            tracker.finish(notes);
        }
    }

    /// The number in the recording before which its rows are final. `None` if all are.
    pub fn first_unsettled(&self) -> Option<u64> {
        let tracked = self.tracker.as_ref().and_then(Tracker::first_waiting);
        let tracked = tracked.map(|row| self.seqs[self.seqs.len() - (self.buffer.end() - row) as usize]);
        let is_waiting = |frame: &&Arrival| !frame.done && frame.parts > 0;
        tracked.or_else(|| self.window.frames.iter().find(is_waiting).map(|frame| frame.at.seq))
    }

    /// The numbers in the recording of the rows that are not handed on yet.
    pub fn seqs(&self) -> &[u64] {
        &self.seqs
    }

    pub fn rows(&self) -> &Buffer {
        &self.buffer
    }

    /// Forgets its first rows, which have been handed on.
    pub fn drop_rows(&mut self, count: usize) {
        self.seqs.drain(..count);
        self.buffer.drop_first(count);
    }
}
