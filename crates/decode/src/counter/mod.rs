//! What runs from row to row: gaps, the device's clock, and counters that wrap.
//!
//! A row waits here until a few later ones have come, since some of its facts only show afterwards: the
//! period at the start of a log, whether a pause was a change of pace, what a counter means.

mod clock;
mod judge;
mod odometer;
mod rhythm;
mod timeline;

use std::collections::VecDeque;

use canmill_layout::{Counter, Feed, Layout, Reading, RowKind, Table};

use crate::events::{Kind, Notes};
use crate::message::Stamp;
use crate::table::{Buffer, Plan};
use clock::{Dial, Testimony};
use judge::Judge;
use odometer::{Advance, Basis, Odometer, Passage};
pub use rhythm::Rhythm;
use timeline::Timeline;

/// The rows that give the first period.
const FIRST_ROWS: usize = 10;
/// The rows that each row waits for.
const LOOK_AHEAD: usize = 2;

/// A row whose frames are all in.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub row: u64,
    pub at: Stamp,
    /// The device's clock as sent.
    pub clock: Option<u64>,
    /// What the log shows since the row before.
    pub requests: u32,
    pub reset_ordered: bool,
    pub retimed: bool,
}

#[inline]
fn read(layout: &Layout, feed: Feed, buffer: &Buffer, row: u64) -> Option<u64> {
    layout.frames[feed.frame].read(feed.signal, buffer.payload(row, feed.part))
}

/// One counter of a table.
struct Meter {
    spec: Counter,
    count: Feed,
    rate: Option<Feed>,
    odometer: Odometer,
    /// Present until the reading is sure.
    judge: Option<Judge>,
    reading: Reading,
}

impl Meter {
    fn new(layout: &Layout, table: &Table, spec: &Counter) -> Option<Self> {
        let (count, rate) =
            (layout.feed(table, &spec.signal)?, spec.rate.as_ref().and_then(|rate| layout.feed(table, rate)));
        let odometer = Odometer::new(
            layout.signal(count).mask(),
            rate.is_some(),
            spec.rate_change.map(|a| a / spec.scale),
        );
        let judge = (spec.reading == Reading::Auto).then(Judge::default);
        Some(Self { spec: spec.clone(), count, rate, odometer, judge, reading: spec.reading })
    }

    /// In counts per second.
    #[inline]
    fn rate(&self, layout: &Layout, buffer: &Buffer, row: u64) -> Option<f64> {
        let feed = self.rate?;
        let rate = layout.signal(feed).physical(read(layout, feed, buffer, row)?).abs() / self.spec.scale;
        rate.is_finite().then_some(rate)
    }

    /// In words, what a step rests on.
    fn explain(&self, basis: Basis) -> Option<String> {
        let (column, rate) = (&self.spec.column, self.spec.rate.as_deref());
        Some(match (basis, rate) {
            (Basis::Counted, _) => return None,
            (Basis::Wraps { .. }, None) => {
                format!("{column} has no rate to go by, so its wrap count is not sure")
            }
            (_, None) => format!("{column} has no rate to go by, and lacks what was lost"),
            (Basis::Wraps { hidden, sure: true }, Some(rate)) => {
                format!("{column} has {hidden} hidden wraps restored from {rate}")
            }
            (Basis::Wraps { hidden, sure: false }, Some(rate)) => {
                format!(
                    "{column} has {hidden} hidden wraps estimated from {rate}, but the gap is too long for the wrap count to be sure"
                )
            }
            (Basis::Bridged(counts) | Basis::Jumped(counts), Some(rate)) => {
                format!(
                    "{column} is bridged by {:.3} {} from {rate}",
                    counts as f64 * self.spec.scale,
                    self.spec.unit
                )
            }
        })
    }
}

/// Follows the rows of one kind on one channel.
pub struct Tracker {
    table: String,
    gaps: bool,
    clock: Option<Feed>,
    timeline: Timeline,
    meters: Vec<Meter>,
    waiting: VecDeque<Sample>,
    started: bool,
}

impl Tracker {
    /// `None` if nothing runs across these rows.
    pub fn new(layout: &Layout, table: &Table, row: &RowKind) -> Option<Self> {
        let clock =
            table.clock.as_ref().and_then(|clock| Some((layout.feed(table, &clock.signal)?, clock.tick_s)));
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
            timeline: Timeline::new(
                clock.map(|(feed, tick)| Dial { tick, mask: layout.signal(feed).mask() }),
            ),
            meters,
            waiting: VecDeque::new(),
            started: false,
        })
    }

    pub fn first_waiting(&self) -> Option<u64> {
        self.waiting.front().map(|sample| sample.row)
    }

    pub fn reading(&self, counter: usize) -> Option<Reading> {
        self.meters.get(counter).map(|meter| meter.reading).filter(|_| self.started)
    }

    #[inline]
    pub fn push(&mut self, layout: &Layout, mut sample: Sample, buffer: &mut Buffer, notes: &mut Notes) {
        sample.clock = self.clock.and_then(|feed| read(layout, feed, buffer, sample.row));
        let undecided =
            self.meters.iter().any(|meter| meter.judge.is_some()) && !self.weigh(layout, &sample, buffer);
        self.waiting.push_back(sample);
        if undecided || (!self.started && self.waiting.len() < FIRST_ROWS) {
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
        for meter in &mut self.meters {
            // If nothing has told the readings apart, the counter has stayed at 0 and both give the same.
            if let Some(leaning) = meter.judge.as_ref().and_then(Judge::leaning) {
                meter.reading = leaning;
            }
        }
        self.start();
        while !self.waiting.is_empty() {
            self.settle_one(layout, buffer, notes);
        }
    }

    /// Shows the judges a new row. Returns whether all are now sure.
    fn weigh(&mut self, layout: &Layout, now: &Sample, buffer: &Buffer) -> bool {
        let Some((before, seconds)) =
            self.waiting.back().and_then(|before| Some((before, self.timeline.between(before, now)?)))
        else {
            return false;
        };
        for meter in &mut self.meters {
            let values = |sample: &Sample| {
                read(layout, meter.count, buffer, sample.row).zip(meter.rate(layout, buffer, sample.row))
            };
            let (Some((first, from)), Some((second, to)), Some(judge)) =
                (values(before), values(now), meter.judge.as_mut())
            else {
                continue;
            };
            judge.weigh(first, second, layout.signal(meter.count).mask(), (from + to) / 2.0 * seconds);
            if let Some(reading) = judge.leaning().filter(|_| judge.is_sure()) {
                (meter.reading, meter.judge) = (reading, None);
            }
        }
        self.meters.iter().all(|meter| meter.judge.is_none())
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
        let witness = |to: &Sample, elapsed, uptime| {
            let meter = self.meters.iter().find(|meter| meter.reading != Reading::Delta);
            let count = meter.and_then(|meter| Some((meter, read(layout, meter.count, buffer, to.row)?)));
            count.map_or(Testimony::Unclear, |(meter, count)| {
                meter.odometer.testify(count, meter.rate(layout, buffer, to.row), elapsed, uptime)
            })
        };
        let (passage, ticks) = self.timeline.advance(&sample, &self.waiting, witness);
        if let Some(ticks) = ticks {
            buffer.set_extra(sample.row, Plan::CLOCK, ticks as i64);
        }
        let mut remarkable = Vec::new();
        for (i, meter) in self.meters.iter_mut().enumerate() {
            let mut rows = std::iter::once(&sample).chain(self.waiting.iter().take(LOOK_AHEAD));
            // The next row's rate is a better guess for a lost one than a rate from before a gap.
            let rate = meter.rate(layout, buffer, sample.row).or_else(|| {
                rows.find_map(|next| meter.rate(layout, buffer, next.row)).filter(|_| passage.gap)
            });
            let count = read(layout, meter.count, buffer, sample.row);
            let Some(advance) =
                meter.odometer.advance(&passage, count, rate, meter.reading == Reading::Delta)
            else {
                continue;
            };
            let (total, mark) = Plan::counter_cells(i);
            buffer.set_extra(sample.row, total, advance.total as i64);
            buffer.set_extra(sample.row, mark, (advance.basis != Basis::Counted).into());
            if advance.basis != Basis::Counted || advance.covers_pause {
                remarkable.push((i, advance));
            }
        }
        if passage.gap || passage.restart.is_some() || !remarkable.is_empty() {
            self.report(&sample, &passage, &remarkable, notes);
        }
    }

    #[cold]
    fn report(&self, sample: &Sample, passage: &Passage, advances: &[(usize, Advance)], notes: &mut Notes) {
        let reasons = advances.iter().filter_map(|(i, advance)| self.meters[*i].explain(advance.basis));
        let reasons: String = reasons.map(|reason| format!("; {reason}")).collect();
        let any = |test: fn(&Advance) -> bool| advances.iter().any(|(_, advance)| test(advance));
        let bridged = any(|advance| matches!(advance.basis, Basis::Bridged(_))) && passage.restart.is_none();
        let after_lost_counts = any(|advance| advance.after_lost_counts && advance.basis != Basis::Counted);
        if (passage.gap && self.gaps && !any(|advance| advance.covers_pause))
            || (bridged && !after_lost_counts)
        {
            notes.event(
                sample.at,
                Kind::Gap,
                format!("no row of {} for {:.3} s{reasons}", self.table, passage.elapsed),
            );
        } else if after_lost_counts {
            notes.event(sample.at, Kind::Gap, format!("rows of {} lack their count{reasons}", self.table));
        }
        if let Some(restart) = passage.restart {
            let cause = if sample.reset_ordered { " on command" } else { "" };
            notes.event(
                sample.at,
                Kind::Reset,
                format!("the device restarted{cause} {:.3} s before this row{reasons}", restart.uptime),
            );
        } else if any(|advance| matches!(advance.basis, Basis::Jumped(_))) {
            notes.event(
                sample.at,
                Kind::Reset,
                format!("a counter went back where it cannot have wrapped{reasons}"),
            );
        }
    }
}
