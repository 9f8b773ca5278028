//! Gathers the frames of one measurement cycle into one row.
//!
//! Order alone cannot keep cycles apart: when the end of one and the start of the next are both lost, the
//! frames that remain are in order. So a frame also has to follow the one before by less than a period.

use canmill_layout::{Layout, Reading, RowKind};

use crate::counter::{Rhythm, Sample, Tracker};
use crate::events::{Kind, Notes};
use crate::message::{Message, Stamp};
use crate::table::Buffer;

/// Frames this close, in seconds, are one burst whatever the period seems to be.
const BURST: f64 = 0.001;

/// A row that may get more frames.
struct Open {
    sample: Sample,
    last: (usize, Stamp),
    /// A bit for each part that came.
    seen: u64,
    parts: usize,
}

/// The rows of one kind, on one channel.
pub struct Stream {
    pub table: usize,
    kind: usize,
    /// For each part, the signal that gives the number of parts.
    count: Vec<Option<usize>>,
    open: Option<Open>,
    /// The intervals of the earliest part seen, and its last arrival.
    pace: Rhythm,
    paced_by: Option<(usize, Stamp)>,
    /// What has happened since the last row began.
    next: Sample,
    tracker: Option<Tracker>,
}

impl Stream {
    pub fn new(layout: &Layout, table: usize, kind: usize) -> Self {
        let row = &layout.tables[table].rows[kind];
        let count =
            row.parts.iter().map(|part| layout.frames[part.frame].signal(row.count.as_ref()?)).collect();
        let tracker = Tracker::new(layout, &layout.tables[table], row);
        Self {
            table,
            kind,
            count,
            open: None,
            pace: Rhythm::default(),
            paced_by: None,
            next: Sample::default(),
            tracker,
        }
    }

    fn row<'a>(&self, layout: &'a Layout) -> &'a RowKind {
        &layout.tables[self.table].rows[self.kind]
    }

    /// The host has asked for a row.
    pub fn request(&mut self) {
        self.next.requests = self.next.requests.saturating_add(1);
    }

    /// The host has told the device to restart.
    pub fn reset_ordered(&mut self) {
        self.next.reset_ordered = true;
    }

    /// The rows were stopped or retimed on purpose, so the pause before the next is no gap.
    pub fn retime(&mut self) {
        self.next.retimed = true;
    }

    #[inline]
    pub fn learn_pace(&mut self, part: usize, at: Stamp) {
        match self.paced_by {
            Some((own, _)) if own < part => return,
            Some((own, last)) if own == part => {
                self.pace.extend(at.since(last).filter(|interval| *interval > 0.0))
            }
            _ => {}
        }
        self.paced_by = Some((part, at));
    }

    #[inline]
    pub fn take(
        &mut self,
        layout: &Layout,
        part: usize,
        message: &Message,
        buffer: &mut Buffer,
        notes: &mut Notes,
    ) {
        let row = self.row(layout);
        if row.parts.len() == 1 {
            let row = buffer.push(message, self.kind as u8);
            if let Some(tracker) = &mut self.tracker {
                tracker.push(
                    layout,
                    Sample { row, at: message.at, ..std::mem::take(&mut self.next) },
                    buffer,
                    notes,
                );
            }
            return;
        }
        let frame = &layout.frames[row.parts[part].frame];
        let stated = self.count[part].and_then(|signal| frame.read(signal, message.payload));
        let parts = stated.map_or(row.parts.len(), |count| (count as usize).clamp(part + 1, row.parts.len()));
        if self
            .open
            .as_ref()
            .is_some_and(|open| open.parts != parts || !self.continues(open, row, part, message.at))
        {
            self.close(layout, buffer, notes);
        }
        self.learn_pace(part, message.at);
        let open = self.open.get_or_insert_with(|| {
            let row = buffer.open(message.at, message.channel, self.kind as u8);
            let sample = Sample { row, at: message.at, ..std::mem::take(&mut self.next) };
            Open { sample, last: (part, message.at), seen: 0, parts }
        });
        buffer.fill(open.sample.row, part, message.payload);
        (open.last, open.seen) = ((part, message.at), open.seen | 1 << part);
        if part + 1 == parts {
            self.close(layout, buffer, notes);
        }
    }

    #[inline]
    fn continues(&self, open: &Open, row: &RowKind, part: usize, at: Stamp) -> bool {
        let (last_part, last_at) = open.last;
        let pause = at.since(last_at).map(f64::abs);
        let limit = self.pace.brisk().map_or(f64::MAX, |period| BURST.max(0.9 * period));
        // Where polling has no rhythm to go by, a new request is what ends the answer before it.
        let asked_again = self.next.requests > 0 && !self.pace.is_steady();
        part > last_part
            && !asked_again
            && pause.is_none_or(|pause| pause <= limit.min(f64::from(row.within_ms) / 1000.0))
    }

    fn close(&mut self, layout: &Layout, buffer: &mut Buffer, notes: &mut Notes) {
        let Some(open) = self.open.take() else { return };
        if open.seen.count_ones() as usize != open.parts {
            let name = |part: &canmill_layout::Part| {
                let frame = &layout.frames[part.frame];
                match &part.when {
                    Some(when) => format!("{} {}", frame.signals[when.selector].name, when.values[0].start()),
                    None => frame.name.clone(),
                }
            };
            let parts = self.row(layout).parts[..open.parts].iter().enumerate();
            let lost: Vec<_> =
                parts.filter(|(i, _)| open.seen >> i & 1 == 0).map(|(_, part)| name(part)).collect();
            let detail = format!("a row of {} lacks {}", layout.tables[self.table].name, lost.join(", "));
            notes.event(open.sample.at, Kind::Incomplete, detail);
        }
        if let Some(tracker) = &mut self.tracker {
            tracker.push(layout, open.sample, buffer, notes);
        }
    }

    /// Settles all rows with what is known, if one before row `due` is still waiting.
    pub fn release(&mut self, layout: &Layout, due: u64, buffer: &mut Buffer, notes: &mut Notes) {
        if self.open.as_ref().is_some_and(|open| open.sample.row < due) {
            self.close(layout, buffer, notes);
        }
        if let Some(tracker) =
            self.tracker.as_mut().filter(|tracker| tracker.first_waiting().is_some_and(|row| row < due))
        {
            tracker.release(layout, buffer, notes);
        }
    }

    pub fn first_unsettled(&self) -> Option<u64> {
        self.tracker
            .as_ref()
            .and_then(Tracker::first_waiting)
            .or(self.open.as_ref().map(|open| open.sample.row))
    }

    /// How a counter has been read.
    pub fn reading(&self, counter: usize) -> Option<Reading> {
        self.tracker.as_ref()?.reading(counter)
    }
}
