//! Tells a running total from an amount per message, by which of the two follows the rate.
//!
//! At a standstill with the counter at 0 both readings fit, so those rows have no say however many they are.

use canmill_layout::Reading;

use super::odometer::nearest;

/// The lead in votes that settles it, if a quarter of the rows that could tell have voted so.
const DECISIVE: i64 = 12;

#[derive(Default)]
pub struct Judge {
    /// Votes for a running total, less those for an amount per message.
    lead: i64,
    /// The rows in which the rate or the counter showed any movement, and the sum of their tolerances.
    rows: i64,
    tolerated: f64,
    /// The sums of each reading's misfits, which tell the two apart even at a crawl.
    total_misfit: f64,
    amount_misfit: f64,
}

impl Judge {
    /// Weighs two consecutive counts against the counts `expected` between them.
    pub fn weigh(&mut self, before: u64, now: u64, mask: u64, expected: f64) {
        if expected == 0.0 && before == 0 && now == 0 {
            return;
        }
        let misfit = |step: u64| (nearest(step, mask, expected).0 as f64 - expected).abs();
        let total = misfit(now.wrapping_sub(before) & mask);
        let amount = misfit(now);
        let tolerance = 2.0 + 0.2 * expected;
        self.lead += i64::from(total <= tolerance && amount > 2.0 * tolerance);
        self.lead -= i64::from(amount <= tolerance && total > 2.0 * tolerance);
        self.rows += i64::from(expected > 4.0 * tolerance);
        self.tolerated += tolerance;
        // Capped, so that one dropout or restart does not outweigh many rows.
        self.total_misfit += total.min(5.0 * tolerance);
        self.amount_misfit += amount.min(5.0 * tolerance);
    }

    /// The reading that enough rows have voted for.
    pub fn verdict(&self) -> Option<Reading> {
        let is_sure = self.lead.abs() >= DECISIVE.max(self.rows / 4);
        is_sure.then_some(if self.lead > 0 { Reading::Cumulative } else { Reading::Delta })
    }

    /// With fewer rows: the reading that follows the rate, if the other is clearly worse.
    pub fn leaning(&self) -> Option<Reading> {
        let wins = |own: f64, other: f64| own <= 2.0 * self.tolerated && 2.0 * own < other;
        if wins(self.total_misfit, self.amount_misfit) {
            Some(Reading::Cumulative)
        } else {
            wins(self.amount_misfit, self.total_misfit).then_some(Reading::Delta)
        }
    }
}
