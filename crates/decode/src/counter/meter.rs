//! One counter of a table: where its signals are, what they mean, and what is said of its total.

use canmill_layout::{Counter, Layout, Reading, Table};

use super::elapsed::Elapsed;
use super::odometer::{Advance, Basis, Odometer, Step};
use super::reading::ReadingVote;
use super::row_times::PlainTime;
use super::sample::{RawRow, Sample};
use super::travel::{RATE_ERROR, Rate, RateLimits};
use crate::events::Notes;
use crate::field::Field;
use crate::table::{Buffer, Scale};

/// While the reading is open, the rate may show so many counts of travel with the counter still at 0.
const AT_REST: f64 = 100.0;

/// Amounts are missing or doubled if their sum is off from rate × time by this share, and by so many counts.
const STRAY_SHARE: f64 = 0.25;
const STRAY_COUNTS: f64 = 1000.0;

pub struct Meter {
    pub spec: Counter,
    count: Field,
    rate: Option<Field>,
    pub odometer: Odometer,
    /// Present until the counts have shown what they mean.
    vote: Option<ReadingVote>,
    /// As set, or else as judged so far.
    pub reading: Reading,
    /// The counts have shown the opposite of the reading that is set.
    is_contradicted: bool,
    /// The last rows that should have had a total have none, and a warning says why.
    is_void: bool,
    /// The log's times are too coarse to show a single lost amount.
    pub may_lack_amounts: bool,
}

impl Meter {
    pub fn new(layout: &Layout, table: &Table, spec: &Counter) -> Option<Self> {
        let count = Field::new(layout, layout.feed(table, &spec.signal)?);
        let rate = spec.rate.as_ref().and_then(|rate| layout.feed(table, rate));
        let limits = rate.map(|feed| {
            let signal = layout.signal(feed);
            let (lowest, highest) = signal.raw_limits();
            let ends = [lowest, highest].map(|raw| raw as f64 * signal.scale + signal.offset);
            let (lowest, highest) = signal.range.unwrap_or((ends[0], ends[1]));
            RateLimits {
                change: spec.rate_change.map(|change| change / spec.scale),
                highest: lowest.abs().max(highest.abs()) / spec.scale,
                resolution: signal.scale.abs() / spec.scale,
            }
        });
        Some(Self {
            spec: spec.clone(),
            count,
            rate: rate.map(|feed| Field::new(layout, feed)),
            odometer: Odometer::new(count.mask, limits),
            vote: rate.map(|_| ReadingVote::default()),
            reading: spec.reading,
            is_contradicted: false,
            is_void: false,
            may_lack_amounts: false,
        })
    }

    #[inline]
    pub fn count(&self, layout: &Layout, buffer: &Buffer, sample: &Sample) -> Option<u64> {
        sample.read(&self.count, layout, buffer)
    }

    /// In counts per second.
    #[inline]
    pub fn rate(&self, layout: &Layout, buffer: &Buffer, sample: &Sample) -> Option<Rate> {
        self.rate_in(layout, RawRow::of(buffer, sample.row))
    }

    #[inline(always)]
    fn rate_in(&self, layout: &Layout, row: RawRow) -> Option<Rate> {
        let field = self.rate.as_ref()?;
        let value = layout.signal(field.feed).physical(row.read(field, layout)?).abs() / self.spec.scale;
        value.is_finite().then_some(Rate { value, age: 0.0 })
    }

    /// Whether the counts are known to be a running total, with nothing to be said of it.
    #[inline]
    pub fn has_plain_total(&self) -> bool {
        !self.is_voting() && self.reading == Reading::Cumulative && !self.is_contradicted && !self.is_void
    }

    /// The short cut for [`Meter::advance`], if it [has a plain total](Meter::has_plain_total). It returns the
    /// total after a step that is simply counted, and else changes nothing.
    #[inline(always)]
    pub fn advance_plainly(&mut self, layout: &Layout, row: RawRow, time: &PlainTime) -> Option<u64> {
        let count = row.read(&self.count, layout)?;
        let rate = self.rate_in(layout, row)?;
        self.odometer.advance_plainly(time, count, rate).then_some(self.odometer.total)
    }

    #[inline]
    pub fn is_voting(&self) -> bool {
        self.vote.is_some()
    }

    /// Whether rows have to wait for the reading.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.vote.is_some() && self.spec.reading == Reading::Auto
    }

    /// Lets two consecutive rows vote, which are so many seconds apart.
    pub fn weigh(&mut self, layout: &Layout, buffer: &Buffer, rows: [&Sample; 2], seconds: f64) {
        let [Some(before), Some(now)] = rows.map(|row| self.count(layout, buffer, row)) else { return };
        let [Some(from), Some(to)] = rows.map(|row| self.rate(layout, buffer, row)) else { return };
        let Some(vote) = &mut self.vote else { return };
        vote.weigh(before, now, self.count.mask, (from.value + to.value) / 2.0 * seconds);
        let Some(winner) = vote.winner() else { return };
        self.vote = None;
        match self.spec.reading {
            Reading::Auto => self.reading = winner,
            set => self.is_contradicted = set != winner,
        }
    }

    /// The rows cannot wait any longer, so the reading that fits them so far is taken.
    pub fn decide_for_now(&mut self) {
        if let Some(vote) = self.vote.as_ref().filter(|_| self.is_open()) {
            self.reading = vote.leader().unwrap_or(self.reading);
        }
    }

    /// Takes a row. `None` if it has no total.
    #[inline]
    pub fn advance(
        &mut self,
        sample: &Sample,
        elapsed: &Elapsed,
        mut count: Option<u64>,
        rate: Option<Rate>,
        notes: &mut Notes,
    ) -> Option<Advance> {
        // While the counter stays at 0, both readings give the same.
        let is_at_rest =
            count == Some(0) && self.odometer.total == 0 && self.odometer.by_rate.expected < AT_REST;
        let needs_reading = count.is_some() && self.odometer.has_started() && !is_at_rest;
        if needs_reading && self.reading == Reading::Auto {
            count = None;
            self.is_void = true;
            notes.warn(&format!(
                "{} is null, because {} follows {} neither as a running total nor as an amount per message; {}",
                self.spec.column,
                self.spec.signal,
                self.spec.rate.as_deref().unwrap_or_default(),
                self.remedy(&[Reading::Cumulative, Reading::Delta]),
            ));
        }
        self.is_void = count.is_none() && (self.is_void || sample.withheld);
        self.odometer.advance(elapsed, count, rate, self.reading == Reading::Delta)
    }

    /// How to set one of these readings, in words.
    fn remedy(&self, readings: &[Reading]) -> String {
        let choice = |reading: &Reading| match &self.spec.setting {
            Some(setting) => format!("{setting}={}", reading.name()),
            None => format!("reading = \"{}\"", reading.name()),
        };
        format!("check the model, or set {}", readings.iter().map(choice).collect::<Vec<_>>().join(" or "))
    }

    /// Whether the sum of the amounts is too far from rate × time for its uncertainty to hold.
    fn strays_from_rate(&self) -> bool {
        let Odometer { total, uncertainty, by_rate, .. } = self.odometer;
        let allowed = uncertainty + STRAY_SHARE * by_rate.expected + STRAY_COUNTS;
        self.reading == Reading::Delta
            && self.rate.is_some()
            && (total as f64 - by_rate.expected).abs() > allowed
    }

    /// The recording has ended.
    pub fn finish(&self, notes: &mut Notes) {
        if self.strays_from_rate() && !self.is_contradicted && !self.is_void {
            let rate = self.spec.rate.as_deref().unwrap_or_default();
            notes.warn(&format!(
                "{} is far from what {rate} gives, so amounts may be lost or doubled; its uncertainty covers both",
                self.spec.column
            ));
        }
        if self.is_contradicted {
            let other = if self.reading == Reading::Delta { Reading::Cumulative } else { Reading::Delta };
            let Counter { column, signal, .. } = &self.spec;
            let (set, remedy) = (self.reading.name(), self.remedy(&[other]));
            notes.warn(&format!(
                "{column} is probably wrong, because {signal} does not behave as `{set}` says; {remedy}"
            ));
        }
    }

    /// Counts, rounded up, in the total's unit. The spare count keeps a truth at the very limit inside
    /// when a reader subtracts in floating point.
    fn in_unit(&self, doubt: f64) -> f64 {
        if doubt > 0.0 { Scale::decimal(self.spec.scale).apply(doubt.ceil() + 1.0) } else { 0.0 }
    }

    /// The total and its uncertainty, in the total's unit. `None` if the rows have no total.
    pub fn result(&self) -> Option<(f64, f64)> {
        let Odometer { total, uncertainty, by_rate, .. } = self.odometer;
        let doubt = if self.is_contradicted || self.strays_from_rate() {
            by_rate.furthest_from(total as f64)
        } else if self.may_lack_amounts && self.rate.is_some() {
            uncertainty.max((total as f64 - by_rate.expected).abs() + RATE_ERROR * by_rate.expected)
        } else if self.may_lack_amounts {
            // With no rate, all that is known is that no more than every second amount is missing.
            uncertainty.max(total as f64)
        } else {
            uncertainty
        };
        let total = Scale::decimal(self.spec.scale).apply(total as f64);
        (self.odometer.has_started() && !self.is_void).then(|| (total, self.in_unit(doubt)))
    }

    /// In words, what a step rests on.
    pub fn explain(&self, step: Step) -> Option<String> {
        let Counter { column, unit, scale, .. } = &self.spec;
        let within = format!("{} {unit}", self.in_unit(step.doubt));
        let within = within.trim_end();
        Some(match (step.basis, self.spec.rate.as_deref()) {
            (Basis::Counted, _) => return None,
            (Basis::Doubted, _) => format!("{column} is taken as counted, but may be off by {within}"),
            (Basis::Wraps { .. }, None) => {
                format!("{column} has no rate to go by, so its wrap count is not sure")
            }
            (_, None) => format!("{column} has no rate to go by, and lacks what was lost"),
            (Basis::Wraps { hidden, sure: true }, Some(rate)) => {
                format!("{column} has {hidden} hidden wraps restored from {rate}")
            }
            (Basis::Wraps { hidden, sure: false }, Some(rate)) => format!(
                "{column} has {hidden} hidden wraps estimated from {rate}, to within {within}, since the gap is too long for the wrap count to be sure"
            ),
            (Basis::Bridged(counts) | Basis::Jumped(counts), Some(rate)) => {
                format!("{column} is bridged by {:.3} {unit} from {rate}", counts as f64 * scale)
            }
        })
    }
}
