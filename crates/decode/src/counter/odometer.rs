//! Sums a wrapping counter in whole counts, using its rate where the counter alone cannot tell.

use super::clock::Testimony;
use super::rhythm::LONG;

/// The `step`, plus the number of whole turns that brings it nearest to `expected`; and that number.
#[inline]
pub fn nearest(step: u64, mask: u64, expected: f64) -> (u64, u64) {
    let turn = (mask + 1) as f64;
    let turns = if expected - step as f64 <= turn / 2.0 {
        0
    } else {
        ((expected - step as f64) / turn).round() as u64
    };
    (turns.saturating_mul(mask + 1).saturating_add(step), turns)
}

/// The time from one row to the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Passage {
    /// In seconds; 0 if no clock tells.
    pub elapsed: f64,
    /// The shorter of what the device's clock and the log's say.
    pub confirmed: f64,
    /// The time that one message covers when none is lost.
    pub period: Option<f64>,
    /// The rows' rhythm is broken.
    pub gap: bool,
    pub restart: Option<Restart>,
}

#[derive(Clone, Copy, Debug)]
pub struct Restart {
    /// The seconds since then.
    pub uptime: f64,
    /// It happened since the row before, so that all counted since belongs to this step.
    pub witnessed: bool,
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
}

#[derive(Clone, Copy, Debug)]
pub struct Advance {
    pub total: u64,
    pub basis: Basis,
    /// Rows without a count lie in the step.
    pub after_lost_counts: bool,
    /// The count covers a whole pause, so no message was lost in it.
    pub covers_pause: bool,
}

pub struct Odometer {
    mask: u64,
    /// Whether there is a rate at all.
    has_rate: bool,
    /// The most that the rate changes per second while unseen, in counts.
    rate_change: Option<f64>,
    total: u64,
    count: Option<u64>,
    /// In counts per second.
    rate: Option<f64>,
    since: Since,
}

/// What has gathered since the last count.
#[derive(Default)]
struct Since {
    /// Rate × time, for the time that the next count covers.
    expected: f64,
    /// How far off `expected` can be.
    doubt: f64,
    /// Rate × time, for the time that no count will cover.
    bridge: Option<f64>,
    lost_counts: bool,
    gap: bool,
    /// The next count only sets a new starting point.
    rebase: bool,
}

impl Odometer {
    pub fn new(mask: u64, has_rate: bool, rate_change: Option<f64>) -> Self {
        Self { mask, has_rate, rate_change, total: 0, count: None, rate: None, since: Since::default() }
    }

    /// The rates at both ends of a passage, each standing in for the other where one is unknown.
    fn ends(&self, rate: Option<f64>) -> (f64, f64) {
        (self.rate.or(rate).unwrap_or(0.0), rate.or(self.rate).unwrap_or(0.0))
    }

    /// A rate that rises for half the time and falls for the rest leaves a straight line by a·t²/4.
    fn doubt(&self, (from, to): (f64, f64), seconds: f64) -> f64 {
        self.rate_change.map_or(0.25 * from.max(to) * seconds, |change| change * seconds * seconds / 4.0)
    }

    /// What rounding and a noisy rate can put between a count and what was expected.
    fn slack(&self, expected: f64) -> f64 {
        (self.mask as f64 / 1000.0).max(2.0) + 0.2 * expected
    }

    /// Whether a running total fits `elapsed` seconds of going on, or `uptime` seconds from zero.
    pub fn testify(&self, count: u64, rate: Option<f64>, elapsed: f64, uptime: f64) -> Testimony {
        let Some(before) = self.count.filter(|_| self.has_rate) else { return Testimony::Unclear };
        let (from, to) = self.ends(rate);
        let fits = |step: u64, expected: f64, doubt: f64| {
            (nearest(step, self.mask, expected).0 as f64 - expected).abs() <= self.slack(expected) + doubt
        };
        let expected = self.since.expected + (from + to) / 2.0 * elapsed;
        let doubt = self.since.doubt + self.doubt((from, to), elapsed);
        let continued = fits(count.wrapping_sub(before) & self.mask, expected, doubt);
        match (continued, fits(count, to * uptime, 2.0 * self.doubt((to, to), uptime))) {
            (true, false) => Testimony::Continued,
            (false, true) => Testimony::Restarted,
            _ => Testimony::Unclear,
        }
    }

    /// Takes one row. A row without a count has no total.
    #[inline]
    pub fn advance(
        &mut self,
        passage: &Passage,
        count: Option<u64>,
        rate: Option<f64>,
        delta: bool,
    ) -> Option<Advance> {
        let (from, to) = self.ends(rate);
        self.rate = rate.or(self.rate);
        // Rate × time for the last `seconds` of the passage.
        let tail = |seconds: f64| {
            let seconds = seconds.clamp(0.0, passage.elapsed);
            if seconds > 0.0 { (to + (from - to) * seconds / passage.elapsed / 2.0) * seconds } else { 0.0 }
        };
        let whole = (from + to) / 2.0 * passage.elapsed;
        let Some(before) = self.count else {
            self.count = count;
            return count.map(|_| Advance {
                total: 0,
                basis: Basis::Counted,
                after_lost_counts: false,
                covers_pause: false,
            });
        };

        let mut covers_pause = false;
        let covered = match (passage.restart, count) {
            (_, None) if delta => 0.0,
            (Some(restart), _) if delta => restart.uptime.min(passage.period.unwrap_or(f64::MAX)),
            (Some(restart), _) => restart.uptime * f64::from(restart.witnessed),
            (None, Some(count)) if delta => {
                let lost = passage
                    .period
                    .filter(|&period| self.covers_only(passage, period, count, tail(period), whole));
                covers_pause = lost.is_none() && passage.gap && whole > self.slack(0.0);
                lost.unwrap_or(f64::MAX)
            }
            (None, _) => f64::MAX,
        };
        if covered < f64::MAX {
            let unseen = std::mem::take(&mut self.since.expected) + whole - tail(covered);
            self.since.bridge = Some(self.since.bridge.unwrap_or(0.0) + unseen);
            self.since.expected = tail(covered);
        } else {
            self.since.expected += whole;
        }
        self.since.doubt += self.doubt((from, to), passage.elapsed.min(covered));
        self.since.gap |= passage.gap;
        let before = match passage.restart {
            Some(restart) => {
                self.since.rebase |= !restart.witnessed && !delta;
                *self.count.insert(0)
            }
            None => before,
        };
        let Some(count) = count else {
            self.since.lost_counts = true;
            return None;
        };
        let since = std::mem::take(&mut self.since);
        let (step, basis) = self.step(&since, if delta { 0 } else { before }, count);
        self.total = self.total.saturating_add(step).min(i64::MAX as u64);
        Some(Advance { total: self.total, basis, after_lost_counts: since.lost_counts, covers_pause })
    }

    /// After a pause, an amount per message covers all of it if the device was not asked, and only the last
    /// period if messages were lost. The rhythm says which to presume, and a clearly better fit overrules it.
    fn covers_only(&self, passage: &Passage, period: f64, count: u64, last: f64, whole: f64) -> bool {
        if passage.confirmed <= LONG * period {
            return false;
        }
        let (as_whole, as_last) =
            ((nearest(count, self.mask, whole).0 as f64 - whole).abs(), (count as f64 - last).abs());
        let fits_last = as_last <= 2.0 + 0.1 * last;
        let margin = 2.0 + 0.05 * last;
        match passage.gap {
            true => !self.has_rate || fits_last || as_whole + margin >= as_last,
            false => self.has_rate && fits_last && as_last + margin < as_whole,
        }
    }

    fn step(&mut self, since: &Since, before: u64, count: u64) -> (u64, Basis) {
        self.count = Some(count);
        let (turn, expected) = ((self.mask + 1) as f64, since.expected);
        let (step, hidden) = nearest(count.wrapping_sub(before) & self.mask, self.mask, expected);
        if let Some(bridge) = since.bridge {
            let bridge = (bridge + if since.rebase { expected } else { 0.0 }).round() as u64;
            return (bridge.saturating_add(if since.rebase { 0 } else { step }), Basis::Bridged(bridge));
        }
        let misfit = (step as f64 - expected).abs();
        if self.has_rate && count < before && misfit > turn / 2.0 + since.doubt {
            if ((before - count) as f64) < self.slack(0.0) {
                // It has only trembled. Keeping the high mark makes the sum exact again when it moves on.
                self.count = Some(before);
                return (0, Basis::Counted);
            }
            return (expected.round() as u64, Basis::Jumped(expected.round() as u64));
        }
        let could_hide_a_wrap = match self.has_rate {
            true => hidden > 0 || expected + 3.0 * since.doubt >= turn,
            false => since.gap,
        };
        let sure =
            self.has_rate && since.doubt < turn - misfit && misfit <= since.doubt + self.slack(expected);
        (step, if could_hide_a_wrap { Basis::Wraps { hidden, sure } } else { Basis::Counted })
    }
}
