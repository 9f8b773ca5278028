//! Tells a running total from an amount per message, by which of the two follows the rate.
//!
//! At a standstill with the counter at 0 both readings fit, so those rows have no vote however many they are.

use canmill_layout::Reading;

use super::odometer::{RATE_NOISE, ROUNDING, add_turns};

/// The lead in votes that settles it, if it is also a quarter of the moving rows.
const DECISIVE_LEAD: i64 = 12;
/// In tolerances: a reading that is further off clearly does not fit.
const CLEAR_MISFIT: f64 = 2.0;
/// In tolerances: the least travel of a row that counts as moving.
const MOVING: f64 = 4.0;
/// In tolerances: the most that one row adds to a misfit, so that a dropout does not outweigh many rows.
const MAX_MISFIT: f64 = 5.0;

/// Misfits and tolerances are in counts.
#[derive(Default)]
pub struct ReadingVote {
    /// Votes for a running total, less those for an amount per message.
    lead: i64,
    /// The rows with enough travel to vote.
    moving_rows: i64,
    /// The sums of the rows' tolerances and of each reading's misfits, which tell the two apart even at a crawl.
    tolerated: f64,
    total_misfit: f64,
    amount_misfit: f64,
}

impl ReadingVote {
    /// Weighs two consecutive counts against the counts `expected` between them.
    pub fn weigh(&mut self, before: u64, now: u64, mask: u64, expected: f64) {
        if expected == 0.0 && before == 0 && now == 0 {
            return;
        }
        let misfit = |step: u64| (add_turns(step, mask, expected).counts as f64 - expected).abs();
        let as_total = misfit(now.wrapping_sub(before) & mask);
        let as_amount = misfit(now);
        let tolerance = ROUNDING + RATE_NOISE * expected;
        let wins = |own: f64, other: f64| own <= tolerance && other > CLEAR_MISFIT * tolerance;
        self.lead += i64::from(wins(as_total, as_amount));
        self.lead -= i64::from(wins(as_amount, as_total));
        self.moving_rows += i64::from(expected > MOVING * tolerance);
        self.tolerated += tolerance;
        self.total_misfit += as_total.min(MAX_MISFIT * tolerance);
        self.amount_misfit += as_amount.min(MAX_MISFIT * tolerance);
    }

    /// The reading that enough rows have voted for.
    pub fn winner(&self) -> Option<Reading> {
        let is_sure = self.lead.abs() >= DECISIVE_LEAD.max(self.moving_rows / 4);
        is_sure.then_some(if self.lead > 0 { Reading::Cumulative } else { Reading::Delta })
    }

    /// With fewer rows: the reading that follows the rate, if the other is clearly worse.
    pub fn leader(&self) -> Option<Reading> {
        let wins = |own: f64, other: f64| own <= CLEAR_MISFIT * self.tolerated && CLEAR_MISFIT * own < other;
        if wins(self.total_misfit, self.amount_misfit) {
            Some(Reading::Cumulative)
        } else {
            wins(self.amount_misfit, self.total_misfit).then_some(Reading::Delta)
        }
    }
}
