//! Tells a running total from an amount per message, by which of the two follows the rate.
//!
//! At a standstill with the counter at 0 both readings fit, so those rows have no say however many they are.

use canmill_layout::Reading;

/// The lead in votes that settles it.
const DECISIVE: i32 = 12;

#[derive(Default)]
pub struct Judge {
    /// Votes for a running total, less those for an amount per message.
    lead: i32,
    /// The same for the misfits, which tell the two apart even at a crawl.
    balance: f64,
}

impl Judge {
    /// Weighs two consecutive counts against the counts `expected` between them.
    pub fn weigh(&mut self, before: u64, now: u64, mask: u64, expected: f64) {
        let misfit = |step: u64| (super::odometer::nearest(step, mask, expected).0 as f64 - expected).abs();
        let (total, amount) = (misfit(now.wrapping_sub(before) & mask), misfit(now));
        let tolerance = 2.0 + 0.2 * expected;
        self.lead += i32::from(total <= tolerance && amount > 2.0 * tolerance);
        self.lead -= i32::from(amount <= tolerance && total > 2.0 * tolerance);
        // Capped, so that one dropout or restart does not outweigh many rows.
        self.balance += amount.min(10.0 * tolerance) - total.min(10.0 * tolerance);
    }

    pub fn is_sure(&self) -> bool {
        self.lead.abs() >= DECISIVE
    }

    /// The reading that fits better so far; `None` if nothing has told them apart.
    pub fn leaning(&self) -> Option<Reading> {
        let score = if self.lead == 0 { self.balance } else { f64::from(self.lead) };
        (score != 0.0).then_some(if score > 0.0 { Reading::Cumulative } else { Reading::Delta })
    }
}
