//! Writes the cycles of one sorted window after another as rows, and keeps the rows until they are handed on.

mod plain;

use std::sync::Arc;

use canmill_layout::{Layout, Repeats, RowKind};

use super::rewind::{Position, Rewind};
use super::sorted::{CutWindow, SortedWindow};
use super::spec::{RowSpec, Signals};
use super::window::{Arrival, FrameWindow, Marks};
use crate::counter::{Sample, Tracker};
use crate::events::{EventKind, Journal, Notes};
use crate::message::{CLASSIC_BYTES, Stamp};
use crate::short_cuts;
use crate::table::{Buffer, RawRows, TablePlan};

/// So many rows without one part show that the device does not send it.
const NEVER_SENT: u64 = 8;

/// A cycle that is about to be written.
struct Turn<'a> {
    frames: &'a [usize],
    /// The frames of the cycle after it, if the window has one.
    next_frames: &'a [usize],
    /// The number in the recording by which its row is sorted among those of other streams.
    seq: u64,
    /// Its place in the order in which the cycles were sent.
    place: usize,
}

pub struct RowWriter {
    /// The index of its table in the layout, and of its kind of row in that table.
    pub table: usize,
    kind: usize,
    channel: u8,
    /// What the frames since the last row have said.
    next: Sample,
    /// The warning of an overlap is due.
    pub(super) has_overlap: bool,
    /// A row of the last window was not plain.
    pub(super) has_used_intervals: bool,
    /// The last window, until the next has learnt which of their common frames are done.
    last_window: Option<CutWindow>,
    /// What the windows have given cause to note, since it was last handed on.
    journal: Journal,
    rewind: Rewind,
    rows_written: u64,
    /// A bit for each part that any row had.
    parts_seen: u64,
    /// The rows that are not handed on yet.
    buffer: Buffer,
    /// For each row of `buffer`: its number in the recording. These never fall.
    seqs: Vec<u64>,
    pub tracker: Option<Tracker>,
    /// Room for the stamps of the plain rows at hand.
    stamps: Vec<Stamp>,
    /// The data frames that were left out as repeats.
    pub repeats: u64,
}

impl RowWriter {
    pub(super) fn new(plan: &Arc<TablePlan>, table: usize, kind: usize, channel: u8) -> Self {
        let layout = plan.source.layout();
        Self {
            table,
            kind,
            channel,
            next: Sample::default(),
            has_overlap: false,
            has_used_intervals: false,
            last_window: None,
            journal: Journal::default(),
            rewind: Rewind::default(),
            rows_written: 0,
            parts_seen: 0,
            buffer: Buffer::new(plan.clone()),
            seqs: Vec::new(),
            tracker: Tracker::new(layout, &layout.tables[table], &layout.tables[table].rows[kind]),
            stamps: Vec::new(),
            repeats: 0,
        }
    }

    fn row<'a>(&self, layout: &'a Layout) -> &'a RowKind {
        &layout.tables[self.table].rows[self.kind]
    }

    /// Writes the next window. Never inlined, so that a profile shows this step.
    #[inline(never)]
    pub(super) fn write_next(
        &mut self,
        layout: &Layout,
        spec: &RowSpec,
        mut cut: CutWindow,
        sorted: &SortedWindow,
    ) {
        if let Some(last) = self.last_window.take() {
            last.pass_on_done(&mut cut.window);
        }
        let mut journal = std::mem::take(&mut self.journal);
        journal.now = cut.cut_at;
        let author = cut.author.clone();
        self.write_window(layout, spec, &mut cut, sorted, &mut author.notes(&mut journal));
        self.journal = journal;
        self.last_window = Some(cut);
    }

    /// All windows are written. Tells the one that is `filling` which of its frames are done, and hands on the notes.
    pub(super) fn hand_back(&mut self, filling: &mut FrameWindow, notes: &mut Notes) {
        if let Some(last) = self.last_window.take() {
            last.pass_on_done(filling);
        }
        notes.journal.append(&mut self.journal);
    }

    /// Goes through the frames that are due in log order, and writes each cycle when it starts.
    fn write_window(
        &mut self,
        layout: &Layout,
        spec: &RowSpec,
        cut: &mut CutWindow,
        sorted: &SortedWindow,
        notes: &mut Notes,
    ) {
        let SortedWindow { cycles, order, off_grid, .. } = sorted;
        self.has_used_intervals = false;
        self.next.off_grid = *off_grid;
        let mut repeats = cycles.repeats.iter().copied().peekable();
        let mut passed = 0;
        let mut written = 0;
        // The cycles as they start in the log. Where two are swapped, the other one is written first.
        let mut starting = 0;
        loop {
            let first = if starting < cycles.len() { cycles.frames(starting)[0] } else { cut.end };
            let until = cut.end.min(first + 1);
            for (frame, arrival) in (passed..).zip(&mut cut.window.frames[passed..until]) {
                self.pass(spec, arrival, repeats.next_if_eq(&frame).is_some());
            }
            passed = until;
            if first >= cut.end {
                break;
            }
            let plain = if written == starting && short_cuts::are_on() {
                self.write_plain(layout, spec, cut, sorted, starting, notes)
            } else {
                0
            };
            if plain > 0 {
                starting += plain;
                written = starting;
                passed = cut.end.min(first + plain * cycles.frames(starting - 1).len());
                continue;
            }
            while written < order.len() && (written <= starting || order[written] <= starting) {
                let turn = Turn {
                    frames: cycles.frames(order[written]),
                    next_frames: order.get(written + 1).map_or(&[], |&next| cycles.frames(next)),
                    seq: cut.window.frames[first].at.seq,
                    place: written,
                };
                self.write(layout, spec, cut, sorted, &turn, notes);
                written += 1;
            }
            starting += 1;
        }
    }

    /// Notes what a frame says of the next row. A request or a repeat is then done with.
    #[inline]
    fn pass(&mut self, spec: &RowSpec, arrival: &mut Arrival, is_repeat: bool) {
        let is_request = usize::from(arrival.part) == spec.parts;
        if arrival.done {
            return;
        }
        self.next.reset_ordered |= arrival.marks.reset_ordered;
        self.next.retimed |= arrival.marks.retimed;
        self.next.requests = self.next.requests.saturating_add(u32::from(is_request && !is_repeat));
        self.repeats += u64::from(is_repeat && !is_request);
        arrival.done = is_repeat || is_request;
    }

    /// Writes a cycle's frames as a row, unless an earlier window has.
    #[inline]
    fn write(
        &mut self,
        layout: &Layout,
        spec: &RowSpec,
        cut: &mut CutWindow,
        sorted: &SortedWindow,
        turn: &Turn,
        notes: &mut Notes,
    ) {
        let window = &mut cut.window;
        let Some(&first) = turn.frames.iter().find(|&&frame| !window.frames[frame].done) else { return };
        let Arrival { at, parts, .. } = window.frames[first];
        let is_new = self.is_new(Signals { layout, spec, window }, turn, notes);
        let row = is_new.then(|| self.buffer.open(at, self.channel, self.kind as u16));
        let mut seen = 0u64;
        let mut marks = Marks::default();
        for &frame in turn.frames {
            if std::mem::replace(&mut window.frames[frame].done, true) {
                continue;
            }
            let part = window.part(frame);
            seen |= 1 << part;
            marks.add(window.frames[frame].marks);
            match row {
                Some(row) => self.fill(row, window, frame),
                None => self.repeats += 1,
            }
        }
        let Some(row) = row else { return };
        self.seqs.push(turn.seq.max(self.seqs.last().copied().unwrap_or(0)));
        self.rows_written += 1;
        self.parts_seen |= seen;
        if !has_all(seen, parts) && !marks.withheld {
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
            withheld: marks.withheld,
            reset_ordered: self.next.reset_ordered || marks.reset_ordered,
            retimed: self.next.retimed || marks.retimed,
            ..self.next
        };
        self.next = Sample { off_grid: sample.off_grid, ..Sample::default() };
        if let Some(tracker) = &mut self.tracker {
            self.has_used_intervals = true;
            let interval = sorted.interval_to(turn.place, cut);
            tracker.push(layout, Sample { interval, ..sample }, &mut self.buffer, notes);
        }
    }

    /// Puts a frame into the newest row. A classic one is copied with its padding, which is quicker.
    #[inline]
    fn fill(&mut self, row: u64, window: &FrameWindow, frame: usize) {
        let Arrival { part, len, head, .. } = &window.frames[frame];
        let part = usize::from(*part);
        if usize::from(*len) > CLASSIC_BYTES {
            return self.buffer.fill(row, part, window.payload(frame));
        }
        let Buffer { plan, rows, .. } = &mut self.buffer;
        let newest = rows.len() - 1;
        let start = newest * plan.shape.stride + plan.shape.slots[part].start;
        rows.bytes[start..start + CLASSIC_BYTES].copy_from_slice(head);
        rows.lens[newest * plan.shape.slots.len() + part] = *len;
    }

    /// Whether the recording has no row for a cycle yet. One without a clock goes with the next.
    #[inline]
    fn is_new(&mut self, signals: Signals, turn: &Turn, notes: &mut Notes) -> bool {
        let Some(clock) = signals.spec.clock.as_ref().filter(|_| signals.spec.repeats != Repeats::Keep)
        else {
            return true;
        };
        let Turn { frames, next_frames: next, .. } = *turn;
        let read = |frames: &[usize]| {
            frames.iter().find_map(|&frame| Some((signals.window.frames[frame].at, signals.clock(frame)?)))
        };
        let Some((at, now)) = read(frames) else {
            let is_before_next =
                next.first().and_then(|&next| signals.window.seconds(frames[0], next)) >= Some(0.0);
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

    /// Fills in the clocks and totals of the rows that still wait for later ones.
    pub(super) fn release(&mut self, layout: &Layout, notes: &mut Notes) {
        if let Some(tracker) = &mut self.tracker {
            tracker.release(layout, &mut self.buffer, notes);
        }
    }

    /// The recording has ended, and all frames are settled.
    pub fn finish(&mut self, layout: &Layout, notes: &mut Notes) {
        if self.has_overlap {
            notes.warn("the recording goes back over a time that it holds already; those rows overlap and count once");
        }
        let absent = self
            .names(layout, (0..self.row(layout).parts.len()).filter(|part| self.parts_seen >> part & 1 == 0));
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

    /// The number in the recording of the first row that still waits for its clock and totals.
    pub(super) fn first_waiting(&self) -> Option<u64> {
        let row = self.tracker.as_ref()?.first_waiting()?;
        Some(self.seqs[self.seqs.len() - (self.buffer.end() - row) as usize])
    }

    /// The numbers in the recording of the rows that are not handed on yet.
    pub fn seqs(&self) -> &[u64] {
        &self.seqs
    }

    pub fn rows(&self) -> &RawRows {
        &self.buffer.rows
    }

    /// Forgets its first rows, which have been handed on.
    pub fn drop_rows(&mut self, count: usize) {
        self.seqs.drain(..count);
        self.buffer.drop_first(count);
    }
}

/// Whether a row has as many parts as it states. Mostly they are the first ones, which needs no counting.
#[inline]
fn has_all(seen: u64, parts: u8) -> bool {
    seen == first_parts(parts.into()) || seen.count_ones() == u32::from(parts)
}

/// A bit for each of the first so many parts, of which there is at least one.
#[inline]
fn first_parts(count: usize) -> u64 {
    u64::MAX >> (u64::BITS as usize - count)
}
