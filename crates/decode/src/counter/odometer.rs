//! Sums a wrapping counter in whole counts, using its rate where the counter alone cannot tell.
//!
//! Each step is exact, or is marked and adds to the uncertainty the furthest that the truth can be from it.

use super::clock::TotalFits;
use super::timeline::{Elapsed, Restart};
use super::travel::{Rate, RateLimits, Travel};
use crate::pace::LONG;

/// Two counts that are rounded down differ from the true travel by less than this.
const ROUNDING: f64 = 2.0;
/// A counter with this many counts to a turn does not fit a given value by chance.
const MANY_COUNTS: u64 = 1 << 12;

/// The `step`, plus the number of whole turns that brings it nearest to `expected`; and that number.
#[inline]
pub fn nearest(step: u64, mask: u64, expected: f64) -> (u64, u64) {
    let turns = ((expected - step as f64) / (mask + 1) as f64 + 0.5) as u64;
    (turns.saturating_mul(mask + 1).saturating_add(step), turns)
}

/// What a step rests on besides the counter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    /// The counter alone.
    Counted,
    /// So many hidden wraps fit the rate best.
    Wraps { hidden: u64, sure: bool },
    /// So many counts are rate × time.
    Bridged(u64),
    /// The counter went back where no wrap is possible; so many counts are rate × time.
    Jumped(u64),
    /// The counter alone, though the rate or the time allows something else.
    Doubted,
}

/// The counts from one row to the next.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub counts: u64,
    pub basis: Basis,
    /// How far the truth can be from `counts`.
    pub doubt: f64,
}

impl Step {
    fn counted(counts: u64) -> Self {
        Self { counts, basis: Basis::Counted, doubt: 0.0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Advance {
    pub step: Step,
    /// Rows without a count lie in the step.
    pub after_lost_counts: bool,
    /// The count covers a whole pause, so no message was lost in it.
    pub covers_pause: bool,
}

pub struct Odometer {
    mask: u64,
    /// `None` if there is no rate.
    limits: Option<RateLimits>,
    pub total: u64,
    /// The sum of the steps' doubts.
    pub uncertainty: f64,
    /// The travel from the first count to the last, by the rate alone.
    pub by_rate: Travel,
    /// The last count. A total that has stepped back by a little keeps its highest here.
    count: Option<u64>,
    last_step: u64,
    /// At the last row.
    rate: Option<Rate>,
    since: SinceCount,
}

/// What has gathered since the last count.
#[derive(Default)]
struct SinceCount {
    travel: Travel,
    seconds: f64,
    /// The cycles that can have passed.
    cycles: f64,
    lost_counts: bool,
    gap: bool,
    /// The device has restarted, and has gone so far since by its rate.
    restart: Option<(Restart, f64)>,
}

impl Odometer {
    pub fn new(mask: u64, limits: Option<RateLimits>) -> Self {
        Self {
            mask,
            limits,
            total: 0,
            uncertainty: 0.0,
            by_rate: Travel::default(),
            count: None,
            last_step: 0,
            rate: None,
            since: SinceCount::default(),
        }
    }

    pub fn has_started(&self) -> bool {
        self.count.is_some()
    }

    /// The rate at the last row, `seconds` later.
    pub fn stale_rate(&self, seconds: f64) -> Option<Rate> {
        self.rate.map(|rate| Rate { age: rate.age + seconds, ..rate })
    }

    fn turn(&self) -> f64 {
        (self.mask + 1) as f64
    }

    /// What rounding and a noisy rate can put between a count and what was expected.
    fn slack(&self, expected: f64) -> f64 {
        (self.turn() / 1000.0).max(ROUNDING) + 0.2 * expected
    }

    /// The rates at both ends of a time, each standing in for the other where one is unknown.
    #[inline]
    fn ends(&self, rate: Option<Rate>, seconds: f64) -> (Rate, Rate) {
        let unknown = Rate { value: 0.0, age: f64::from(u32::MAX) };
        let from = self.rate.or(rate.map(|rate| Rate { age: rate.age + seconds, ..rate }));
        (from.unwrap_or(unknown), rate.or(self.stale_rate(seconds)).unwrap_or(unknown))
    }

    /// Whether a running total fits `seconds` of going on, and whether it fits `uptime` seconds from zero.
    pub fn fits(&self, count: u64, rate: Option<Rate>, seconds: f64, uptime: f64) -> Option<TotalFits> {
        let (before, limits) = self.count.zip(self.limits)?;
        let (from, to) = self.ends(rate, seconds);
        let exactly =
            |seconds| Elapsed { seconds, shortest: seconds, longest: seconds, ..Elapsed::default() };
        let is_within = |step: u64, travel: Travel| {
            let counts = nearest(step, self.mask, (travel.least + travel.most) / 2.0).0 as f64;
            let slack = self.slack(travel.expected);
            (travel.least - slack..=travel.most + slack).contains(&counts)
        };
        let mut going_on = limits.travel(from, to, &exactly(seconds));
        going_on += self.since.travel;
        Some(TotalFits {
            going_on: is_within(count.wrapping_sub(before) & self.mask, going_on),
            restart: is_within(
                count,
                limits.travel(Rate { age: to.age + uptime, ..to }, to, &exactly(uptime)),
            ),
        })
    }

    /// Takes one row. A row without a count has no total.
    #[inline]
    pub fn advance(
        &mut self,
        elapsed: &Elapsed,
        count: Option<u64>,
        rate: Option<Rate>,
        is_amount: bool,
    ) -> Option<Advance> {
        let (from, to) = self.ends(rate, elapsed.seconds);
        self.rate = rate.or(self.stale_rate(elapsed.seconds));
        let mut advance = Advance { step: Step::counted(0), after_lost_counts: false, covers_pause: false };
        let Some(before) = self.count else {
            self.count = count;
            return count.map(|_| advance);
        };
        // Rate × time for the last `seconds` before the row.
        let tail = |seconds: f64| {
            let share = if elapsed.seconds > 0.0 { (seconds / elapsed.seconds).min(1.0) } else { 0.0 };
            (to.value + (from.value - to.value) * share / 2.0) * seconds
        };
        let travel = self.limits.map(|limits| limits.travel(from, to, elapsed)).unwrap_or_default();
        self.since.travel += travel;
        self.since.seconds += elapsed.seconds;
        self.since.cycles += elapsed.period.map_or(1.0, |period| elapsed.longest / period).max(1.0);
        self.since.gap |= elapsed.gap.is_some();
        let earlier = self.since.restart.map(|(restart, gone)| (restart, gone + travel.expected));
        self.since.restart = elapsed.restart.map(|restart| (restart, tail(restart.uptime))).or(earlier);
        let Some(count) = count else {
            self.since.lost_counts = true;
            return None;
        };

        let since = std::mem::take(&mut self.since);
        self.count = Some(count);
        advance.after_lost_counts = since.lost_counts;
        advance.step = match (since.restart, is_amount) {
            (Some((restart, gone)), true) => {
                let covered = elapsed.period.map_or(gone, |period| tail(period).min(gone));
                self.bridge(&since, count, if restart.witnessed { covered } else { count as f64 })
            }
            (Some((restart, gone)), false) => {
                let counted = nearest(count, self.mask, gone).0;
                let is_possible =
                    self.limits.is_none() || counted as f64 <= since.travel.most + self.slack(gone);
                if restart.witnessed && is_possible {
                    self.bridge(&since, counted, gone)
                } else {
                    self.bridge(&since, 0, 0.0)
                }
            }
            (None, true) => match elapsed
                .period
                .filter(|&period| self.lacks_amounts(&since, elapsed, (count, tail(period))))
            {
                Some(period) => self.bridge(&since, count, tail(period)),
                None => {
                    advance.covers_pause = elapsed.gap.is_some() && since.travel.expected > self.slack(0.0);
                    self.amount(&since, elapsed, count)
                }
            },
            (None, false) => self.total_step(&since, before, count),
        };
        self.last_step = advance.step.counts;
        self.total = self.total.saturating_add(advance.step.counts).min(i64::MAX as u64);
        self.uncertainty += advance.step.doubt;
        self.by_rate += since.travel;
        Some(advance)
    }

    /// `counted` stands for the part of the travel that the rate puts at `covered`. The rest is estimated.
    fn bridge(&self, since: &SinceCount, counted: u64, covered: f64) -> Step {
        let bridge = (since.travel.expected - covered).max(0.0).round() as u64;
        let counts = counted.saturating_add(bridge);
        let doubt = match self.limits {
            Some(_) => Travel { least: since.travel.least.max(counted as f64), ..since.travel }
                .furthest_from(counts as f64),
            // With no rate, all that is known is that a cycle takes less than a turn.
            None => since.cycles.ceil() * self.turn(),
        };
        Step { counts, basis: Basis::Bridged(bridge), doubt: doubt + ROUNDING }
    }

    /// Whether messages with amounts were lost. After a pause an amount covers all of it if the device was
    /// not asked, and only the `last` period if messages were lost.
    fn lacks_amounts(&self, since: &SinceCount, elapsed: &Elapsed, (count, last): (u64, f64)) -> bool {
        let period = elapsed.period.unwrap_or(0.0);
        if since.lost_counts {
            // A frame in doubt has a row of its own, which takes no time.
            return since.seconds > 1.3 * period;
        }
        if elapsed.on_time || (elapsed.seconds <= LONG * period && elapsed.gap.is_none()) {
            return false;
        }
        if self.limits.is_none() {
            return elapsed.gap.is_some();
        }
        let whole = since.travel.expected;
        let as_whole = (nearest(count, self.mask, whole).0 as f64 - whole).abs();
        let as_last = (count as f64 - last).abs();
        let fits_last = as_last <= ROUNDING + 0.1 * last;
        if elapsed.gap.is_some() || elapsed.is_steady {
            let exceeds_last = count as f64 > last + ROUNDING + 0.3 * last;
            let covers_all = exceeds_last
                && as_whole < as_last
                && as_whole <= since.travel.furthest_from(whole) + ROUNDING;
            return !covers_all;
        }
        (fits_last && as_last + ROUNDING < as_whole)
            || (whole < self.turn() && (count as f64) < since.travel.least - self.slack(whole))
    }

    /// An amount that covers all the time since the last.
    fn amount(&self, since: &SinceCount, elapsed: &Elapsed, count: u64) -> Step {
        let may_hide_dropout = elapsed.longest > 3.0 * elapsed.seconds + 0.1 + elapsed.period.unwrap_or(0.0);
        if may_hide_dropout {
            return Step {
                counts: count,
                basis: Basis::Doubted,
                ..self.bridge(since, count, since.travel.expected)
            };
        }
        if self.limits.is_none() { Step::counted(count) } else { self.with_wraps(since, count) }
    }

    fn total_step(&mut self, since: &SinceCount, before: u64, count: u64) -> Step {
        let step = count.wrapping_sub(before) & self.mask;
        let back = self.turn() - step as f64;
        let usual = if self.limits.is_some() { since.travel.expected } else { self.last_step as f64 };
        let could_go_round = self.limits.map_or(since.gap, |_| since.travel.most >= self.turn() / 2.0);
        if step > 0 && back < (self.slack(0.0) + 2.0 * usual).min(self.turn() / 4.0) && !could_go_round {
            // Noise, or two swapped rows, and no wrap. The sum is exact again when the counter moves on.
            self.count = Some(before);
            return Step::counted(0);
        }
        if self.limits.is_none() {
            let is_unseen = since.gap || (since.lost_counts && 4.0 * usual * since.cycles > self.turn());
            let basis = if is_unseen { Basis::Wraps { hidden: 0, sure: false } } else { Basis::Counted };
            return Step {
                counts: step,
                basis,
                doubt: if is_unseen { since.cycles.ceil() * self.turn() } else { 0.0 },
            };
        }
        // A counter at rest before and after has not gone round by whole turns to the very count.
        if step == 0 && since.travel.expected < ROUNDING && self.mask >= MANY_COUNTS {
            return Step::counted(0);
        }
        match self.with_wraps(since, step) {
            Step { basis: Basis::Doubted, counts, .. }
                if count < before && counts as f64 > since.travel.most =>
            {
                let bridge = self.bridge(since, 0, 0.0);
                Step { basis: Basis::Jumped(bridge.counts), ..bridge }
            }
            step => step,
        }
    }

    /// A step and the whole turns that fit the rate best.
    #[inline]
    fn with_wraps(&self, since: &SinceCount, step: u64) -> Step {
        let (travel, turn) = (since.travel, self.turn());
        // A count is only doubted if no rate that is merely noisy explains it.
        let far = turn / 16.0;
        if travel.most + ROUNDING < turn && (travel.least - far..=travel.most + far).contains(&(step as f64))
        {
            return Step::counted(step);
        }
        let (counts, hidden) = nearest(step, self.mask, travel.expected);
        let fewest = ((travel.least - ROUNDING - step as f64) / turn).ceil().max(0.0);
        let most = ((travel.most + ROUNDING - step as f64) / turn).floor();
        if fewest > most {
            let is_near = (travel.least - far..=travel.most + far).contains(&(counts as f64));
            return match is_near {
                true => Step { counts, basis: Basis::Wraps { hidden, sure: true }, doubt: 0.0 },
                false => Step { counts, basis: Basis::Doubted, doubt: travel.furthest_from(counts as f64) },
            };
        }
        let turns = (hidden as f64).clamp(fewest, most);
        Step {
            counts: (turns as u64).saturating_mul(self.mask + 1).saturating_add(step),
            basis: Basis::Wraps { hidden: turns as u64, sure: fewest == most },
            doubt: (turns - fewest).max(most - turns) * turn,
        }
    }
}
