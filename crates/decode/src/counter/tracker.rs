//! Follows a stream's rows: fills in their clocks and totals, and reports gaps and restarts.
//!
//! A row waits here until a few later ones have come, since some of its facts only show afterwards: the
//! period at the start of a log, whether a pause was a change of pace, what a counter means.
//! A plain row, which is one cycle after the last and counts what its rate says, has no need to wait.

use std::collections::VecDeque;

use canmill_layout::{Layout, Reading, RowKind, Table};

use super::clock::DeviceClock;
use super::elapsed::Elapsed;
use super::meter::Meter;
use super::odometer::{Advance, Basis};
use super::plain;
use super::row_times::{CLOCK_SEARCH, RowTimes};
use super::sample::Sample;
use super::steps::ClockSteps;
use super::travel::Rate;
use crate::events::{EventKind, Notes};
use crate::field::Field;
use crate::message::Stamp;
use crate::short_cuts;
use crate::table::{Buffer, CLOCK_CELL, estimated_cell, total_cell};

/// The rows that give the first period.
const FIRST_ROWS: usize = 10;
/// The rows that each row waits for.
const LOOK_AHEAD: usize = 2;

/// Follows the rows of one kind on one channel.
pub struct Tracker {
    /// The rows' name in events.
    table: String,
    reports_gaps: bool,
    clock: Option<Field>,
    times: RowTimes,
    steps: ClockSteps,
    pub meters: Vec<Meter>,
    /// The rows whose clock and totals are not filled in yet, oldest first. The buffer still has them.
    waiting: VecDeque<Sample>,
    /// The first rows have given the rhythm.
    has_started: bool,
}

impl Tracker {
    /// `None` if nothing runs across these rows.
    pub fn new(layout: &Layout, table: &Table, row: &RowKind) -> Option<Self> {
        let clock = DeviceClock::of(layout, table);
        let meters: Vec<_> =
            table.counters.iter().filter_map(|counter| Meter::new(layout, table, counter)).collect();
        (row.gaps || clock.is_some() || !meters.is_empty()).then(|| Self {
            table: if table.rows.len() > 1 {
                format!("{} ({})", table.name, row.name)
            } else {
                table.name.clone()
            },
            reports_gaps: row.gaps,
            clock: clock.map(|clock| clock.field),
            times: RowTimes::new(clock),
            steps: ClockSteps::default(),
            meters,
            waiting: VecDeque::new(),
            has_started: false,
        })
    }

    pub fn first_waiting(&self) -> Option<u64> {
        self.waiting.front().map(|sample| sample.row)
    }

    /// Whether it has had any row.
    pub fn has_started(&self) -> bool {
        self.has_started
    }

    /// The short cut for [`Tracker::push`] of rows that were not retimed. It takes those from the number
    /// `first` on, which have these `stamps`, for as long as they are plain. Returns how many it took.
    pub fn push_plain(
        &mut self,
        layout: &Layout,
        first: u64,
        stamps: &[Stamp],
        buffer: &mut Buffer,
    ) -> usize {
        if self.waiting.is_empty() { self.settle_plain(layout, first, stamps, buffer) } else { 0 }
    }

    fn settle_if_plain(&mut self, layout: &Layout, sample: &Sample, buffer: &mut Buffer) -> bool {
        short_cuts::are_on()
            && !sample.retimed
            && self.settle_plain(layout, sample.row, &[sample.at], buffer) > 0
    }

    /// The short cut for [`Tracker::settle_one`], of the next rows to settle. Returns how many were plain.
    #[inline]
    fn settle_plain(&mut self, layout: &Layout, first: u64, stamps: &[Stamp], buffer: &mut Buffer) -> usize {
        let Some(clock) = self.clock.as_ref().filter(|_| self.steps.is_in_step()) else { return 0 };
        let meter = match &mut self.meters[..] {
            [] => None,
            [meter] if meter.has_plain_total() => Some(meter),
            _ => return 0,
        };
        plain::settle(layout, clock, &mut self.times, meter, first, stamps, buffer)
    }

    /// Takes the next row.
    pub fn push(&mut self, layout: &Layout, mut sample: Sample, buffer: &mut Buffer, notes: &mut Notes) {
        if self.waiting.is_empty() && self.settle_if_plain(layout, &sample, buffer) {
            return;
        }
        sample.clock = self.clock.as_ref().and_then(|field| sample.read(field, layout, buffer));
        if self.meters.iter().any(Meter::is_voting) {
            self.weigh(layout, &sample, buffer);
        }
        self.waiting.push_back(sample);
        let waits_for_rhythm = !self.has_started && self.waiting.len() < FIRST_ROWS;
        if waits_for_rhythm || self.meters.iter().any(Meter::is_open) {
            return;
        }
        self.start();
        while self.waiting.len() > LOOK_AHEAD {
            let lacks_clock =
                self.clock.is_some() && self.waiting.iter().take(CLOCK_SEARCH).all(|row| row.clock.is_none());
            if lacks_clock && self.waiting.len() < CLOCK_SEARCH {
                break;
            }
            self.settle_one(layout, buffer, notes);
        }
        while let Some(&next) = self.waiting.front().filter(|next| next.clock.is_some())
            && self.settle_if_plain(layout, &next, buffer)
        {
            self.waiting.pop_front();
        }
    }

    /// Settles every waiting row with what is known now.
    pub fn release(&mut self, layout: &Layout, buffer: &mut Buffer, notes: &mut Notes) {
        if self.waiting.is_empty() {
            return;
        }
        self.meters.iter_mut().for_each(Meter::decide_for_now);
        self.start();
        while !self.waiting.is_empty() {
            self.settle_one(layout, buffer, notes);
        }
    }

    /// The recording has ended, and all rows are released.
    pub fn finish(&mut self, notes: &mut Notes) {
        self.steps.conclude(notes);
        self.meters.iter().for_each(|meter| meter.finish(notes));
    }

    /// Lets a new row vote on what each counter means.
    fn weigh(&mut self, layout: &Layout, now: &Sample, buffer: &Buffer) {
        let Some(before) = self.waiting.back() else { return };
        let Some(seconds) = self.times.between(before, now) else { return };
        self.meters.iter_mut().for_each(|meter| meter.weigh(layout, buffer, [before, now], seconds));
    }

    /// Gives the rhythm the first intervals, so that even the first pause can be judged.
    #[inline]
    fn start(&mut self) {
        if std::mem::replace(&mut self.has_started, true) {
            return;
        }
        for i in (1..self.waiting.len().min(FIRST_ROWS)).take_while(|&i| !self.waiting[i].retimed) {
            if let Some(interval) = self.times.between(&self.waiting[i - 1], &self.waiting[i]) {
                self.times.rhythm.push(interval);
            }
        }
    }

    fn settle_one(&mut self, layout: &Layout, buffer: &mut Buffer, notes: &mut Notes) {
        let Some(sample) = self.waiting.pop_front() else { return };
        let check_total = |row: &Sample, seconds, uptime| {
            let meter = self.meters.iter().find(|meter| meter.reading == Reading::Cumulative)?;
            let count = meter.count(layout, buffer, row)?;
            meter.odometer.fits(count, meter.rate(layout, buffer, row), seconds, uptime)
        };
        let elapsed = self.times.advance(&sample, &self.waiting, check_total);
        if let Some(ticks) = self.times.ticks(&sample) {
            buffer.set_extra(sample.row, CLOCK_CELL, ticks as i64);
        }
        self.steps.see(&sample, &elapsed, notes);
        let is_too_coarse =
            self.clock.is_none() && elapsed.period.is_some_and(|period| sample.noise() > period / 2.0);
        // The counters whose step needs a word, each with its index.
        let mut notable = Vec::new();
        for i in 0..self.meters.len() {
            let meter = &self.meters[i];
            let count = meter.count(layout, buffer, &sample);
            let own_rate = meter.rate(layout, buffer, &sample);
            let rate = own_rate.or_else(|| self.nearest_rate(meter, layout, buffer, &sample, &elapsed));
            let meter = &mut self.meters[i];
            if is_too_coarse && meter.reading == Reading::Delta && !meter.may_lack_amounts {
                meter.may_lack_amounts = true;
                notes.warn(&format!(
                    "the log's times are too coarse to show a single lost row of {}, whose amount {} would then lack",
                    self.table, meter.spec.column
                ));
            }
            let Some(advance) = meter.advance(&sample, &elapsed, count, rate, notes) else { continue };
            let is_estimated = advance.step.basis != Basis::Counted;
            buffer.set_extra(sample.row, total_cell(i), meter.odometer.total as i64);
            buffer.set_extra(sample.row, estimated_cell(i), is_estimated.into());
            if is_estimated || advance.covers_pause {
                notable.push((i, advance));
            }
        }
        let needs_event = elapsed.gap.is_some() || elapsed.restart.is_some() || !notable.is_empty();
        if needs_event && !sample.withheld {
            self.report(&sample, &elapsed, &notable, notes);
        }
    }

    /// For a row that lacks the rate: that of a later row, if it is nearer in time than the last one was.
    #[cold]
    fn nearest_rate(
        &self,
        meter: &Meter,
        layout: &Layout,
        buffer: &Buffer,
        sample: &Sample,
        elapsed: &Elapsed,
    ) -> Option<Rate> {
        let (next, rate) = self
            .waiting
            .iter()
            .take(LOOK_AHEAD)
            .find_map(|next| Some((next, meter.rate(layout, buffer, next)?)))?;
        let age = next.at.since(sample.at)?.abs() + sample.noise();
        let is_nearer = meter.odometer.stale_rate(elapsed.longest).is_none_or(|last| age < last.age);
        is_nearer.then_some(Rate { age, ..rate })
    }

    #[cold]
    fn report(&self, sample: &Sample, elapsed: &Elapsed, advances: &[(usize, Advance)], notes: &mut Notes) {
        let reasons = advances.iter().filter_map(|(i, advance)| self.meters[*i].explain(advance.step));
        let reasons: String = reasons.map(|reason| format!("; {reason}")).collect();
        let any = |test: fn(&Advance) -> bool| advances.iter().any(|(_, advance)| test(advance));
        let bridged =
            any(|advance| matches!(advance.step.basis, Basis::Bridged(_))) && elapsed.restart.is_none();
        let after_lost_counts =
            any(|advance| advance.after_lost_counts && advance.step.basis != Basis::Counted);
        let breaks_rhythm =
            elapsed.gap.is_some() && self.reports_gaps && !any(|advance| advance.covers_pause);
        if breaks_rhythm || (bridged && !after_lost_counts) {
            let pause = elapsed.gap.unwrap_or(elapsed.seconds);
            notes.event(
                sample.at,
                EventKind::Gap,
                format!("no row of {} for {pause:.3} s{reasons}", self.table),
            );
        } else if after_lost_counts {
            notes.event(
                sample.at,
                EventKind::Gap,
                format!("rows of {} lack their count{reasons}", self.table),
            );
        } else if any(|advance| advance.step.basis == Basis::Doubted) {
            notes.event(
                sample.at,
                EventKind::OutOfRange,
                format!("a count does not fit its rate and time{reasons}"),
            );
        }
        if let Some(restart) = elapsed.restart {
            let cause = if sample.reset_ordered { " on command" } else { "" };
            let detail =
                format!("the device restarted{cause} {:.3} s before this row{reasons}", restart.uptime);
            notes.event(sample.at, EventKind::Reset, detail);
        } else if any(|advance| matches!(advance.step.basis, Basis::Jumped(_))) {
            notes.event(
                sample.at,
                EventKind::Reset,
                format!("a counter went back where it cannot have wrapped{reasons}"),
            );
        }
    }
}
