//! Sums a wrapping counter in whole counts, using its rate where the counter alone cannot tell.
//!
//! Each step is exact, or is marked and adds to the uncertainty the furthest that the truth can be from it.

use super::clock::TotalFits;
use super::elapsed::{Elapsed, Restart};
use super::row_times::PlainTime;
use super::travel::{Rate, RateLimits, Travel};
use crate::pace::LONG;

/// Two counts that are rounded down differ from the true travel by less than this.
pub const ROUNDING: f64 = 2.0;
/// The share by which rate × time may miss a single step.
pub const RATE_NOISE: f64 = 0.2;
/// A counter's own noise is less than its turn divided by this.
const NOISE_PARTS: f64 = 1000.0;
/// A count is doubted if it is further from what the rate allows than its turn divided by this.
const DOUBT_PARTS: f64 = 16.0;
/// A counter with this many counts to a turn does not fit a given value by chance.
const MANY_COUNTS: u64 = 1 << 12;
/// An amount is that of one period if it is within this share of it.
const FITS_PERIOD: f64 = 0.1;
/// An amount or a time is more than that of one period if it exceeds it by this share.
const EXCEEDS_PERIOD: f64 = 0.3;
/// An amount of at least so many counts shows how long a time it covers.
const TELLING_AMOUNT: f64 = 8.0;
/// With no rate, a counter is taken to go at most this many times as fast as in its last step.
const MAX_SPEED_UP: f64 = 4.0;

/// A step of the counter with the whole turns that it hides.
pub struct Unwrapped {
    pub counts: u64,
    pub turns: u64,
}

/// Adds to a step the number of whole turns that brings it nearest to `expected`.
#[inline]
pub fn add_turns(step: u64, mask: u64, expected: f64) -> Unwrapped {
    let turns = ((expected - step as f64) / (mask + 1) as f64 + 0.5) as u64;
    Unwrapped { counts: turns.saturating_mul(mask + 1).saturating_add(step), turns }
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
    /// The highest count.
    mask: u64,
    /// The counts from one wrap to the next.
    turn: f64,
    /// `None` if there is no rate.
    limits: Option<RateLimits>,
    /// The sum of the steps' counts. It never falls, and fits an `i64`.
    pub total: u64,
    /// The sum of the steps' doubts.
    pub uncertainty: f64,
    /// The travel from the first count to the last, by the rate alone. Only kept up while the counts are
    /// not known to be a running total.
    pub by_rate: Travel,
    /// The last count; `None` before the first. A total that has stepped back by a little keeps its highest.
    count: Option<u64>,
    last_step: u64,
    /// The last rate, with its age at the last row.
    rate: Option<Rate>,
    since: SinceCount,
    /// The last time that an amount was seen to cover, by the rate.
    covered_period: Option<f64>,
    /// The last amount came after a time well above that.
    was_late: bool,
}

/// What has gathered since the last row with a count.
#[derive(Default)]
struct SinceCount {
    travel: Travel,
    seconds: f64,
    /// The most cycles that can have passed.
    cycles: f64,
    has_lost_counts: bool,
    has_gap: bool,
    restart: Option<SinceRestart>,
}

#[derive(Clone, Copy)]
struct SinceRestart {
    /// As [`Restart::witnessed`].
    witnessed: bool,
    /// The counts since then, by the rate.
    travel: f64,
}

/// The rate at both ends of the time from one row to the next.
#[derive(Clone, Copy)]
struct Ramp {
    from: Rate,
    to: Rate,
    seconds: f64,
}

impl Ramp {
    /// Rate × time for the last `seconds` of it.
    #[inline]
    fn travel_in_last(self, seconds: f64) -> f64 {
        let share = if self.seconds > 0.0 { (seconds / self.seconds).min(1.0) } else { 0.0 };
        (self.to.value + (self.from.value - self.to.value) * share / 2.0) * seconds
    }
}

impl SinceCount {
    /// Adds the time to the next row.
    #[inline]
    fn add(&mut self, elapsed: &Elapsed, ramp: Ramp, travel: Travel) {
        self.travel += travel;
        self.seconds += elapsed.seconds;
        self.cycles += elapsed.period.map_or(1.0, |period| elapsed.longest / period).max(1.0);
        self.has_gap |= elapsed.gap.is_some();
        if let Some(Restart { uptime, witnessed }) = elapsed.restart {
            self.restart = Some(SinceRestart { witnessed, travel: ramp.travel_in_last(uptime) });
        } else if let Some(restart) = &mut self.restart {
            restart.travel += travel.expected;
        }
    }
}

impl Odometer {
    pub fn new(mask: u64, limits: Option<RateLimits>) -> Self {
        Self {
            mask,
            turn: (mask + 1) as f64,
            limits,
            total: 0,
            uncertainty: 0.0,
            by_rate: Travel::default(),
            count: None,
            last_step: 0,
            rate: None,
            since: SinceCount::default(),
            covered_period: None,
            was_late: false,
        }
    }

    pub fn has_started(&self) -> bool {
        self.count.is_some()
    }

    /// The rate at the last row, `seconds` later.
    pub fn stale_rate(&self, seconds: f64) -> Option<Rate> {
        self.rate.map(|rate| rate.aged(seconds))
    }

    /// What rounding and noise can put between a count and what was expected.
    fn slack(&self, expected: f64) -> f64 {
        (self.turn / NOISE_PARTS).max(ROUNDING) + RATE_NOISE * expected
    }

    /// From the last rate to this one. Each stands in for the other where one is unknown.
    #[inline]
    fn ramp(&self, rate: Option<Rate>, seconds: f64) -> Ramp {
        let from = self.rate.or(rate.map(|rate| rate.aged(seconds)));
        let to = rate.or(self.stale_rate(seconds));
        Ramp { from: from.unwrap_or(Rate::UNKNOWN), to: to.unwrap_or(Rate::UNKNOWN), seconds }
    }

    /// Whether a running total fits `seconds` of going on, and whether it fits `uptime` seconds from zero.
    pub fn fits(&self, count: u64, rate: Option<Rate>, seconds: f64, uptime: f64) -> Option<TotalFits> {
        let before = self.count?;
        let limits = self.limits?;
        let Ramp { from, to, .. } = self.ramp(rate, seconds);
        let mut going_on = limits.travel(from, to, &Elapsed::measured(seconds, 0.0));
        going_on += self.since.travel;
        // A sensor may take a moment to start counting.
        let from_zero =
            Travel { least: 0.0, ..limits.travel(to.aged(uptime), to, &Elapsed::measured(uptime, 0.0)) };
        let fits = |step: u64, travel: Travel| {
            let counts = add_turns(step, self.mask, (travel.least + travel.most) / 2.0).counts;
            travel.allows(counts, self.slack(travel.expected))
        };
        Some(TotalFits {
            going_on: fits(count.wrapping_sub(before) & self.mask, going_on),
            restart: fits(count, from_zero),
        })
    }

    /// The short cut for [`Odometer::advance`] of a running total, in a `time` with no restart. It takes a step
    /// that is near rate × time and far from a wrap, and else changes nothing and returns `false`.
    #[inline(always)]
    pub fn advance_plainly(&mut self, time: &PlainTime, count: u64, rate: Rate) -> bool {
        let (Some(before), Some(from), Some(limits)) = (self.count, self.rate, &self.limits) else {
            return false;
        };
        let step = count.wrapping_sub(before) & self.mask;
        let turn = self.turn;
        let expected = (from.value + rate.value) / 2.0 * time.seconds;
        let is_plain = !self.since.has_lost_counts
            && from.age == 0.0
            && step <= self.mask / 2
            && (step as i64 as f64 - expected).abs() <= turn / DOUBT_PARTS - ROUNDING
            && limits.rough_most(from.value, rate.value, time.longest).is_some_and(|most| most < turn / 2.0);
        if is_plain {
            self.rate = Some(rate);
            self.count = Some(count);
            self.last_step = step;
            self.total = (self.total + step).min(i64::MAX as u64);
        }
        is_plain
    }

    /// Takes one row, whose count `is_amount` or else a running total. A row without a count has no total.
    #[inline]
    pub fn advance(
        &mut self,
        elapsed: &Elapsed,
        count: Option<u64>,
        rate: Option<Rate>,
        is_amount: bool,
    ) -> Option<Advance> {
        let ramp = self.ramp(rate, elapsed.seconds);
        self.rate = rate.or(self.stale_rate(elapsed.seconds));
        let mut advance = Advance { step: Step::counted(0), after_lost_counts: false, covers_pause: false };
        let Some(before) = self.count else {
            self.count = count;
            return count.map(|_| advance);
        };
        let travel = self.limits.map(|limits| limits.travel(ramp.from, ramp.to, elapsed));
        self.since.add(elapsed, ramp, travel.unwrap_or_default());
        let Some(count) = count else {
            self.since.has_lost_counts = true;
            return None;
        };

        let since = std::mem::take(&mut self.since);
        self.count = Some(count);
        advance.after_lost_counts = since.has_lost_counts;
        let last_period = elapsed.period.map(|period| ramp.travel_in_last(period));
        advance.step = match since.restart {
            Some(restart) if is_amount => self.amount_after_restart(&since, restart, count, last_period),
            Some(restart) => self.total_after_restart(&since, restart, count),
            None if is_amount => {
                let by_rhythm = last_period.filter(|last| self.lacks_amounts(&since, elapsed, count, *last));
                let by_amount = self.falls_short(&since, elapsed, ramp, count);
                match by_amount.or(by_rhythm) {
                    Some(covered) => self.bridge(&since, count, covered),
                    None => {
                        advance.covers_pause =
                            elapsed.gap.is_some() && since.travel.expected > self.slack(0.0);
                        self.whole_amount(&since, elapsed, count)
                    }
                }
            }
            None => self.total_step(&since, before, count),
        };
        self.last_step = advance.step.counts;
        self.total = self.total.saturating_add(advance.step.counts).min(i64::MAX as u64);
        self.uncertainty += advance.step.doubt;
        self.by_rate += since.travel;
        Some(advance)
    }

    /// The first amount after a restart covers one period, or less if the device is younger than that.
    fn amount_after_restart(
        &self,
        since: &SinceCount,
        restart: SinceRestart,
        amount: u64,
        last_period: Option<f64>,
    ) -> Step {
        let covered = last_period.map_or(restart.travel, |last| last.min(restart.travel));
        self.bridge(since, amount, if restart.witnessed { covered } else { amount as f64 })
    }

    /// A total that started from zero since the last row is part of the step. The time before is bridged.
    fn total_after_restart(&self, since: &SinceCount, restart: SinceRestart, total: u64) -> Step {
        let counted = add_turns(total, self.mask, restart.travel).counts;
        let is_possible =
            self.limits.is_none() || counted as f64 <= since.travel.most + self.slack(restart.travel);
        if restart.witnessed && is_possible {
            self.bridge(since, counted, restart.travel)
        } else {
            self.bridge(since, 0, 0.0)
        }
    }

    /// `counted` stands for the part of the travel that the rate puts at `covered`. The rest is estimated.
    fn bridge(&self, since: &SinceCount, counted: u64, covered: f64) -> Step {
        let estimated = (since.travel.expected - covered).max(0.0).round() as u64;
        let counts = counted.saturating_add(estimated);
        let doubt = if self.limits.is_some() {
            let least = since.travel.least.max(counted as f64);
            Travel { least, ..since.travel }.furthest_from(counts as f64)
        } else {
            self.most_without_rate(since)
        };
        Step { counts, basis: Basis::Bridged(estimated), doubt: doubt + ROUNDING }
    }

    /// With no rate, all that is known is that a cycle takes less than a turn.
    fn most_without_rate(&self, since: &SinceCount) -> f64 {
        since.cycles.ceil() * self.turn
    }

    /// Whether messages with amounts were lost. After a pause an amount covers all of it if the device was
    /// not asked, and only the travel of the `last` period if messages were lost.
    fn lacks_amounts(&self, since: &SinceCount, elapsed: &Elapsed, amount: u64, last: f64) -> bool {
        let period = elapsed.period.unwrap_or(0.0);
        if since.has_lost_counts {
            // A frame in doubt has a row of its own, which takes no time.
            return since.seconds > (1.0 + EXCEEDS_PERIOD) * period;
        }
        let has_paused = elapsed.seconds > LONG * period || elapsed.gap.is_some();
        if elapsed.on_time || !has_paused {
            return false;
        }
        if self.limits.is_none() {
            return elapsed.gap.is_some();
        }
        let whole = since.travel.expected;
        let misfit_as_whole = (add_turns(amount, self.mask, whole).counts as f64 - whole).abs();
        let amount = amount as f64;
        let misfit_as_last = (amount - last).abs();
        if elapsed.gap.is_some() || elapsed.is_steady {
            // The rhythm is broken, so it takes an amount that clearly covers the pause to rule a loss out.
            let exceeds_last = amount > last + ROUNDING + EXCEEDS_PERIOD * last;
            let fits_whole = misfit_as_whole <= since.travel.furthest_from(whole) + ROUNDING;
            return !(exceeds_last && fits_whole && misfit_as_whole < misfit_as_last);
        }
        // The device is polled unevenly, so it takes an amount that clearly falls short to show a loss.
        let fits_last = misfit_as_last <= ROUNDING + FITS_PERIOD * last;
        let fits_only_last = fits_last && misfit_as_last + ROUNDING < misfit_as_whole;
        let is_too_small = whole < self.turn && amount < since.travel.least - self.slack(whole);
        fits_only_last || is_too_small
    }

    /// Where losses go on for long, they become the rhythm. An amount then still covers the period that the
    /// earlier ones did, and not the time since the last. Returns the travel of that period if so.
    fn falls_short(&mut self, since: &SinceCount, elapsed: &Elapsed, ramp: Ramp, amount: u64) -> Option<f64> {
        let amount = amount as f64;
        let fits = |travel: f64| {
            travel >= TELLING_AMOUNT && (amount - travel).abs() <= ROUNDING + FITS_PERIOD * travel
        };
        let is_late = self.covered_period.is_some_and(|period| since.seconds > LONG * period);
        let was_late = std::mem::replace(&mut self.was_late, is_late);
        if fits(since.travel.expected) && elapsed.gap.is_none() {
            self.covered_period = Some(since.seconds);
            return None;
        }
        let period = self.covered_period.filter(|_| is_late)?;
        // One long step alone may be the rounding of the device's clock.
        let is_surely_late = was_late || elapsed.shortest > LONG * period;
        Some(ramp.travel_in_last(period)).filter(|travel| is_surely_late && fits(*travel))
    }

    /// An amount that covers all the time since the last.
    fn whole_amount(&self, since: &SinceCount, elapsed: &Elapsed, amount: u64) -> Step {
        if elapsed.may_hide_dropout(elapsed.period.unwrap_or(0.0)) {
            let doubt = self.bridge(since, amount, since.travel.expected).doubt;
            return Step { counts: amount, basis: Basis::Doubted, doubt };
        }
        // The cycle before has had its amount, so this may be a repeat that nothing else has shown.
        if elapsed.is_between_cycles && !since.has_lost_counts && amount > 0 {
            return Step { counts: amount, basis: Basis::Doubted, doubt: amount as f64 };
        }
        if self.limits.is_none() { Step::counted(amount) } else { self.with_wraps(since, amount) }
    }

    fn total_step(&mut self, since: &SinceCount, before: u64, count: u64) -> Step {
        let step = count.wrapping_sub(before) & self.mask;
        if self.is_small_step_back(since, step) {
            // The total holds, and is exact again when the counter has caught up.
            self.count = Some(before);
            return Step::counted(0);
        }
        if self.limits.is_none() {
            return self.step_without_rate(since, step);
        }
        // A counter at rest before and after has not gone round by whole turns to the very count.
        let is_at_rest = step == 0 && since.travel.expected < ROUNDING;
        if is_at_rest && self.mask >= MANY_COUNTS {
            return Step::counted(0);
        }
        let step = self.with_wraps(since, step);
        let is_too_far_for_wrap = step.basis == Basis::Doubted && step.counts as f64 > since.travel.most;
        if count < before && is_too_far_for_wrap {
            let bridge = self.bridge(since, 0, 0.0);
            return Step { basis: Basis::Jumped(bridge.counts), ..bridge };
        }
        step
    }

    /// Whether the counter stepped back by no more than noise or two swapped rows explain, so this is no wrap.
    fn is_small_step_back(&self, since: &SinceCount, step: u64) -> bool {
        let has_rate = self.limits.is_some();
        let usual_step = if has_rate { since.travel.expected } else { self.last_step as f64 };
        let could_go_round = if has_rate { since.travel.most >= self.turn / 2.0 } else { since.has_gap };
        let noise_limit = (self.slack(0.0) + 2.0 * usual_step).min(self.turn / 4.0);
        step > 0 && self.turn - (step as f64) < noise_limit && !could_go_round
    }

    fn step_without_rate(&self, since: &SinceCount, step: u64) -> Step {
        let most = MAX_SPEED_UP * self.last_step as f64 * since.cycles;
        let could_hide_wrap = since.has_gap || (since.has_lost_counts && most > self.turn);
        if !could_hide_wrap {
            return Step::counted(step);
        }
        Step {
            counts: step,
            basis: Basis::Wraps { hidden: 0, sure: false },
            doubt: self.most_without_rate(since),
        }
    }

    /// A step and the whole turns that fit the rate best.
    #[inline]
    fn with_wraps(&self, since: &SinceCount, step: u64) -> Step {
        let travel = since.travel;
        let turn = self.turn;
        let is_plausible = |counts: u64| travel.allows(counts, turn / DOUBT_PARTS);
        if travel.most + ROUNDING < turn && is_plausible(step) {
            return Step::counted(step);
        }
        let best = add_turns(step, self.mask, travel.expected);
        let fewest_turns = ((travel.least - ROUNDING - step as f64) / turn).ceil().max(0.0);
        let most_turns = ((travel.most + ROUNDING - step as f64) / turn).floor();
        if fewest_turns > most_turns {
            // No number of turns lies within the bounds.
            let counts = best.counts;
            return if is_plausible(counts) {
                Step { counts, basis: Basis::Wraps { hidden: best.turns, sure: true }, doubt: 0.0 }
            } else {
                Step { counts, basis: Basis::Doubted, doubt: travel.furthest_from(counts as f64) }
            };
        }
        let turns = (best.turns as f64).clamp(fewest_turns, most_turns);
        Step {
            counts: (turns as u64).saturating_mul(self.mask + 1).saturating_add(step),
            basis: Basis::Wraps { hidden: turns as u64, sure: fewest_turns == most_turns },
            doubt: (turns - fewest_turns).max(most_turns - turns) * turn,
        }
    }
}
