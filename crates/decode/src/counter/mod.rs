//! What runs from row to row: gaps, the device's clock, and counters that wrap.
//!
//! A row waits here until a few later ones have come, since some of its facts only show afterwards: the
//! period at the start of a log, whether a pause was a change of pace, what a counter means.

mod clock;
mod judge;
mod meter;
mod odometer;
mod rhythm;
mod steps;
mod timeline;
mod travel;

use std::collections::VecDeque;

use canmill_layout::{Feed, Layout, Reading, RowKind, Table};

use crate::events::{Kind, Notes};
use crate::message::Stamp;
use crate::table::{Buffer, Plan};
pub use clock::DeviceClock;
pub use meter::Meter;
use odometer::{Advance, Basis};
use steps::ClockSteps;
use timeline::{Elapsed, Timeline};
use travel::Rate;

/// The rows that give the first period.
const FIRST_ROWS: usize = 10;
/// The rows that each row waits for.
const LOOK_AHEAD: usize = 2;

/// What the log's clock says of the time from the row before.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interval {
    /// As logged, or the period where the difference is the logger's doing.
    pub seconds: f64,
    /// How far the log's times are off around here, in seconds.
    pub noise: f64,
    /// It is longer than the logger's batches, jitter and stalls explain.
    pub can_be_gap: bool,
    /// The log's times are fine enough to show that it is one period.
    pub on_time: bool,
}

/// A row whose frames are all in.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub row: u64,
    pub at: Stamp,
    /// `None` for the first row, and in a log without times.
    pub interval: Option<Interval>,
    /// The device's clock as sent.
    pub clock: Option<u64>,
    /// The period lies between one tick of that clock and two.
    pub off_grid: bool,
    /// Its payloads were left out, because the log contradicts the layout.
    pub withheld: bool,
    /// What the log shows since the row before.
    pub requests: u32,
    pub reset_ordered: bool,
    pub retimed: bool,
}

impl Sample {
    #[inline]
    pub fn add(&mut self, reset_ordered: bool, retimed: bool) {
        self.reset_ordered |= reset_ordered;
        self.retimed |= retimed;
    }
}

#[inline]
fn read(layout: &Layout, feed: Feed, buffer: &Buffer, row: u64) -> Option<u64> {
    layout.frames[feed.frame].read(feed.signal, buffer.payload(row, feed.part))
}

/// Follows the rows of one kind on one channel.
pub struct Tracker {
    table: String,
    gaps: bool,
    clock: Option<Feed>,
    timeline: Timeline,
    steps: ClockSteps,
    pub meters: Vec<Meter>,
    waiting: VecDeque<Sample>,
    /// The first rows have given the rhythm.
    started: bool,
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
            gaps: row.gaps,
            clock: clock.map(|(feed, _)| feed),
            timeline: Timeline::new(clock.map(|(_, clock)| clock)),
            steps: ClockSteps::default(),
            meters,
            waiting: VecDeque::new(),
            started: false,
        })
    }

    pub fn first_waiting(&self) -> Option<u64> {
        self.waiting.front().map(|sample| sample.row)
    }

    /// Whether it has had any row.
    pub fn has_started(&self) -> bool {
        self.started
    }

    #[inline]
    pub fn push(&mut self, layout: &Layout, mut sample: Sample, buffer: &mut Buffer, notes: &mut Notes) {
        sample.clock = self.clock.and_then(|feed| read(layout, feed, buffer, sample.row));
        if self.meters.iter().any(Meter::is_judging) {
            self.weigh(layout, &sample, buffer);
        }
        self.waiting.push_back(sample);
        if self.meters.iter().any(Meter::is_open) || (!self.started && self.waiting.len() < FIRST_ROWS) {
            return;
        }
        self.start();
        while self.waiting.len() > LOOK_AHEAD {
            let lacks_clock = self.clock.is_some()
                && self.waiting.iter().take(timeline::SEARCH).all(|row| row.clock.is_none());
            if lacks_clock && self.waiting.len() < timeline::SEARCH {
                break;
            }
            self.settle_one(layout, buffer, notes);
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

    /// Shows the judges a new row.
    fn weigh(&mut self, layout: &Layout, now: &Sample, buffer: &Buffer) {
        let Some(before) = self.waiting.back() else { return };
        let Some(seconds) = self.timeline.between(before, now) else { return };
        self.meters.iter_mut().for_each(|meter| meter.weigh(layout, buffer, [before, now], seconds));
    }

    #[inline]
    fn start(&mut self) {
        if !std::mem::replace(&mut self.started, true) {
            for i in (1..self.waiting.len().min(FIRST_ROWS)).take_while(|&i| !self.waiting[i].retimed) {
                let interval = self.timeline.between(&self.waiting[i - 1], &self.waiting[i]);
                self.timeline.rhythm.extend(interval);
            }
        }
    }

    fn settle_one(&mut self, layout: &Layout, buffer: &mut Buffer, notes: &mut Notes) {
        let Some(sample) = self.waiting.pop_front() else { return };
        let ask_total = |row: &Sample, seconds, uptime| {
            let meter = self.meters.iter().find(|meter| meter.reading == Reading::Cumulative)?;
            let count = meter.count(layout, buffer, row)?;
            meter.odometer.fits(count, meter.rate(layout, buffer, row), seconds, uptime)
        };
        let elapsed = self.timeline.advance(&sample, &self.waiting, ask_total);
        if let Some(ticks) = self.timeline.ticks(&sample) {
            buffer.set_extra(sample.row, Plan::CLOCK, ticks as i64);
        }
        let noise = sample.interval.unwrap_or_default().noise;
        match elapsed.log_gained {
            Some(gained) => self.steps.see(sample.at, (gained, elapsed.seconds), noise, notes),
            None => self.steps.conclude(notes),
        }
        let mut remarkable = Vec::new();
        for i in 0..self.meters.len() {
            let meter = &self.meters[i];
            let count = meter.count(layout, buffer, &sample);
            let rate = meter
                .rate(layout, buffer, &sample)
                .or_else(|| self.nearest_rate(meter, layout, buffer, (&sample, &elapsed)));
            let meter = &mut self.meters[i];
            if self.clock.is_none()
                && meter.reading == Reading::Delta
                && elapsed.period.is_some_and(|period| noise > period / 2.0)
            {
                notes.warn(&format!(
                    "the log's times are too coarse to show a single lost row of {}, whose amount {} would then lack",
                    self.table, meter.spec.column
                ));
            }
            let Some(advance) = meter.advance(&sample, &elapsed, (count, rate), notes) else { continue };
            let (total, mark) = Plan::counter_cells(i);
            let is_estimated = advance.step.basis != Basis::Counted;
            buffer.set_extra(sample.row, total, meter.odometer.total as i64);
            buffer.set_extra(sample.row, mark, is_estimated.into());
            if is_estimated || advance.covers_pause {
                remarkable.push((i, advance));
            }
        }
        if !sample.withheld && (elapsed.gap.is_some() || elapsed.restart.is_some() || !remarkable.is_empty())
        {
            self.report(&sample, &elapsed, &remarkable, notes);
        }
    }

    /// For a row that lacks the rate: that of a later row, if it is nearer in time than the last one was.
    #[cold]
    fn nearest_rate(
        &self,
        meter: &Meter,
        layout: &Layout,
        buffer: &Buffer,
        (sample, elapsed): (&Sample, &Elapsed),
    ) -> Option<Rate> {
        let (next, rate) = self
            .waiting
            .iter()
            .take(LOOK_AHEAD)
            .find_map(|next| Some((next, meter.rate(layout, buffer, next)?)))?;
        let age = next.at.since(sample.at)?.abs() + sample.interval.unwrap_or_default().noise;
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
        let breaks_rhythm = elapsed.gap.is_some() && self.gaps && !any(|advance| advance.covers_pause);
        if breaks_rhythm || (bridged && !after_lost_counts) {
            let pause = elapsed.gap.unwrap_or(elapsed.seconds);
            notes.event(sample.at, Kind::Gap, format!("no row of {} for {pause:.3} s{reasons}", self.table));
        } else if after_lost_counts {
            notes.event(sample.at, Kind::Gap, format!("rows of {} lack their count{reasons}", self.table));
        } else if any(|advance| advance.step.basis == Basis::Doubted) {
            notes.event(
                sample.at,
                Kind::OutOfRange,
                format!("a count does not fit its rate and time{reasons}"),
            );
        }
        if let Some(restart) = elapsed.restart {
            let cause = if sample.reset_ordered { " on command" } else { "" };
            let detail =
                format!("the device restarted{cause} {:.3} s before this row{reasons}", restart.uptime);
            notes.event(sample.at, Kind::Reset, detail);
        } else if any(|advance| matches!(advance.step.basis, Basis::Jumped(_))) {
            notes.event(
                sample.at,
                Kind::Reset,
                format!("a counter went back where it cannot have wrapped{reasons}"),
            );
        }
    }
}
