//! Gathers frames in a window, and cuts it off when it is full. The cut windows become rows later, together.

use std::sync::{Arc, MutexGuard};

use canmill_layout::{Layout, Part, Repeats};

use super::backlog::Backlog;
use super::replay::{Replay, Replayed};
use super::sorted::{CutWindow, Sorter};
use super::spec::{RowSpec, Signals};
use super::window::{Arrival, FrameWindow, Marks, classic_print};
use super::writer::RowWriter;
use crate::events::Notes;
use crate::message::{CLASSIC_BYTES, Stamp};
use crate::queue::Queued;
use crate::table::TablePlan;

/// The frames that are looked at beyond those that are judged, for each part of a row and its request,
/// and at most. That covers a stall of half a second at 4 ms.
const LOOK_AHEAD_PER_PART: usize = 160;
const MAX_LOOK_AHEAD: usize = 960;
/// A full window has this many times as many frames.
const WINDOW: usize = 5;
/// The look-ahead divided by this is how many judged frames stay, to show what came before the rest.
const LOOK_BACK_PARTS: usize = 4;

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

pub struct RowStream {
    spec: RowSpec,
    /// For each part, the index of its frame in the layout.
    part_frames: Vec<usize>,
    backlog: Backlog,
    /// The newest frames.
    window: FrameWindow,
    /// How many of those the backlog has too. They learn whether they are done when it is written, and may not
    /// be changed or removed until then.
    carried: usize,
    look_ahead: usize,
    /// Its frames are classic, and none states the number of parts.
    has_plain_layout: bool,
    /// Besides, it has begun, and no mark is due.
    is_plain: bool,
    /// For the next frame to come.
    marks: Marks,
    /// The frame after the next is called for.
    twin_is_due: bool,
    /// The recording began with the second of two parts. Set by its first frame.
    began_swapped: Option<bool>,
    /// Present if the rows have a clock, and repeats are left out.
    replay: Option<Replay>,
}

impl RowStream {
    pub fn new(plan: &Arc<TablePlan>, table: usize, kind: usize, channel: u8, repeats: Repeats) -> Self {
        let layout = plan.source.layout();
        let row = &layout.tables[table].rows[kind];
        let length = |part: &Part| layout.frames[part.frame].length.max(layout.frames[part.frame].extent());
        let spec = RowSpec::new(layout, &layout.tables[table], row, repeats);
        let clock = spec.clock.filter(|_| repeats != Repeats::Keep);
        let writer = RowWriter::new(plan, table, kind, channel);
        let rows_are_tracked = writer.tracker.is_some();
        let sorter = Sorter { source: plan.source.clone(), spec: spec.clone(), rows_are_tracked };
        let window = FrameWindow::new(row.parts.iter().map(length).max().unwrap_or(0));
        Self {
            has_plain_layout: window.is_classic() && spec.part_count.iter().all(Option::is_none),
            part_frames: row.parts.iter().map(|part| part.frame).collect(),
            backlog: Backlog::new(sorter, writer),
            replay: clock.and_then(|clock| Replay::new(clock, spec.parts, spec.is_slower_than_tick())),
            spec,
            is_plain: false,
            carried: 0,
            window,
            look_ahead: (LOOK_AHEAD_PER_PART * (row.parts.len() + 1)).min(MAX_LOOK_AHEAD),
            marks: Marks::default(),
            twin_is_due: false,
            began_swapped: None,
        }
    }

    /// Its rows are final only once [`RowStream::write_cut_windows`] has been called.
    pub fn writer(&self) -> MutexGuard<'_, RowWriter> {
        self.backlog.writer()
    }

    /// The host has told the device to restart.
    pub fn reset_ordered(&mut self) {
        self.marks.reset_ordered = true;
        self.is_plain = false;
    }

    /// The rows were stopped or retimed on purpose, so the pause before the next is no gap.
    pub fn retime(&mut self) {
        self.marks.retimed = true;
        self.is_plain = false;
    }

    /// The protocol calls for the next frame, so it is no repeat even if it equals the last.
    pub fn call_for(&mut self) {
        self.marks.called_for = true;
        self.is_plain = false;
    }

    /// The protocol calls for the next frame twice.
    pub fn call_for_twin(&mut self) {
        self.twin_is_due = true;
        self.is_plain = false;
    }

    /// The host has asked for a row. `place` is as for [`RowStream::take`].
    pub fn request(&mut self, layout: &Layout, at: Stamp, place: u64, notes: &mut Notes) {
        self.window.push(Arrival { at, place, part: self.spec.parts as u8, ..Arrival::default() }, &[]);
        self.drop_replayed(layout, notes);
    }

    /// Takes a frame. `place` is its number among all of the device's frames on the channel.
    #[inline(always)]
    pub fn take(
        &mut self,
        layout: &Layout,
        part: usize,
        at: Stamp,
        place: u64,
        payload: &[u8],
        notes: &mut Notes,
    ) {
        let stated = self.spec.part_count[part]
            .and_then(|signal| layout.frames[self.part_frames[part]].read(signal, payload));
        let parts = stated.map_or(self.spec.parts, |count| (count as usize).clamp(part + 1, self.spec.parts));
        self.began_swapped.get_or_insert(part == 1);
        let called_for = std::mem::take(&mut self.twin_is_due);
        let marks = std::mem::replace(&mut self.marks, Marks { called_for, ..Marks::default() });
        self.is_plain = self.has_plain_layout && !called_for;
        self.window.push(
            Arrival { at, place, part: part as u8, parts: parts as u8, marks, ..Arrival::default() },
            payload,
        );
        self.drop_replayed(layout, notes);
    }

    /// Whether [`RowStream::take_plain`] will do for a classic frame: nothing is to be noted with it.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// The short cut for [`RowStream::take`], of frames that each come with their part and their place.
    #[inline(always)]
    pub fn take_plain<'a>(
        &mut self,
        layout: &Layout,
        mut frames: impl Iterator<Item = (u8, u64, &'a Queued)>,
        notes: &mut Notes,
    ) {
        let parts = self.spec.parts as u8;
        let arrival = |(part, place, frame): (u8, u64, &Queued)| Arrival {
            at: frame.at,
            place,
            part,
            parts,
            len: frame.len(),
            head: frame.bytes,
            ..Arrival::default()
        };
        let Some(clock) = self.spec.clock.filter(|_| self.replay.is_some()).map(|clock| clock.field) else {
            return self.window.frames.extend(frames.map(arrival));
        };
        while let Some(replay) = &mut self.replay {
            let window = &mut self.window.frames;
            let found = frames.find_map(|frame| {
                let arrival @ Arrival { at, part, len, head, .. } = arrival(frame);
                window.push(arrival);
                let has_clock = clock.feed.part == usize::from(part);
                let read = || clock.read(layout, head, len, || &frame.2.bytes[..usize::from(len)]);
                let replayed =
                    replay.see(at, part, classic_print(part, len, head), has_clock.then(read).flatten());
                (replayed.frames > 0).then_some(replayed)
            });
            let Some(replayed) = found else { return };
            self.remove(replayed, notes);
        }
    }

    /// Takes the last frames out of the window again if the newest shows them to be a replay.
    #[inline(always)]
    fn drop_replayed(&mut self, layout: &Layout, notes: &mut Notes) {
        let Some(replay) = &mut self.replay else { return };
        let newest = self.window.len() - 1;
        let clock = Signals { layout, spec: &self.spec, window: &self.window }.clock(newest);
        let arrival = &self.window.frames[newest];
        let replayed = replay.see(arrival.at, arrival.part, self.window.fingerprint(newest), clock);
        if replayed.frames > 0 {
            self.remove(replayed, notes);
        }
    }

    #[cold]
    fn remove(&mut self, replayed: Replayed, notes: &mut Notes) {
        let end = self.window.len() - usize::from(replayed.keeps_newest);
        self.free_from(end.saturating_sub(replayed.frames), notes);
        let waiting =
            self.window.frames[..end].iter().rev().take(replayed.frames).take_while(|frame| !frame.done);
        let mut writer = self.backlog.writer();
        writer.has_overlap |= replayed.is_overlap;
        writer.repeats += waiting.clone().filter(|frame| frame.parts > 0).count() as u64;
        self.window.remove(end - waiting.count()..end);
    }

    /// Leaves out the payloads of the waiting frames from number `seq` on, but for one part's.
    pub fn withhold(&mut self, seq: u64, except: Option<usize>, notes: &mut Notes) {
        let count = self.window.frames.iter().rev().take_while(|frame| frame.at.seq >= seq).count();
        let first = self.window.len() - count;
        self.free_from(first, notes);
        for frame in self.window.frames[first..].iter_mut().filter(|frame| !frame.done) {
            frame.marks.withheld = true;
            frame.marks.called_for = true;
            if Some(usize::from(frame.part)) != except {
                frame.len = 0;
                frame.head = [0; CLASSIC_BYTES];
            }
        }
    }

    /// Allows the window's frames from `first` on to be changed.
    fn free_from(&mut self, first: usize, notes: &mut Notes) {
        if first < self.carried {
            self.write_cut_windows(notes);
        }
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.window.len() >= WINDOW * self.look_ahead
    }

    /// How many more frames make it full.
    #[inline]
    pub fn room(&self) -> usize {
        (WINDOW * self.look_ahead).saturating_sub(self.window.len())
    }

    pub fn signals<'a>(&'a self, layout: &'a Layout) -> Signals<'a> {
        Signals { layout, spec: &self.spec, window: &self.window }
    }

    /// No more frames will come.
    pub fn close(&mut self, notes: &mut Notes) {
        if let Some(replayed) = self.replay.as_mut().map(Replay::finish) {
            self.remove(replayed, notes);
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

    /// Cuts off the frames that are due, or those that a protocol has `sifted`. If they are merely ripe, they
    /// wait for [`RowStream::write_cut_windows`], and otherwise they become rows at once.
    pub fn settle(&mut self, layout: &Layout, due: Due, sifted: Option<Sifted>, notes: &mut Notes) {
        let is_ripe = matches!(due, Due::Ripe);
        let can_wait = is_ripe && sifted.is_none();
        let end = sifted.as_ref().map_or_else(|| self.end_of_judged(due), |sifted| sifted.end);
        let first_carried = end.saturating_sub(self.look_ahead / LOOK_BACK_PARTS);
        let next = self.window.tail(first_carried, if is_ripe { WINDOW * self.look_ahead } else { 0 });
        self.carried = next.len();
        self.backlog.push(CutWindow {
            window: std::mem::replace(&mut self.window, next),
            end,
            first_carried,
            known_repeats: sifted.map(|sifted| sifted.repeats),
            began_swapped: self.began_swapped == Some(true),
            cut_at: notes.journal.now,
            author: notes.author(),
        });
        if can_wait {
            return self.backlog.offer_newest();
        }
        self.write_cut_windows(notes);
        let is_overdue = match due {
            Due::Ripe => false,
            Due::Before(seq) => self.first_unsettled().is_some_and(|first| first < seq),
            Due::All => true,
        };
        if is_overdue {
            self.writer().release(layout, notes);
        }
    }

    /// Writes the rows of the backlog.
    pub fn write_cut_windows(&mut self, notes: &mut Notes) {
        self.backlog.write_all().hand_back(&mut self.window, notes);
        self.carried = 0;
    }

    /// The number in the recording before which its rows are final. `None` if all are. No cut window may wait.
    pub fn first_unsettled(&self) -> Option<u64> {
        let is_waiting = |frame: &&Arrival| !frame.done && frame.parts > 0;
        let in_window = || self.window.frames.iter().find(is_waiting).map(|frame| frame.at.seq);
        self.writer().first_waiting().or_else(in_window)
    }
}
