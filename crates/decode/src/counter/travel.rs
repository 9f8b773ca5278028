//! How far a counter can have gone between two rows, by its rate at both.

use super::elapsed::Elapsed;

/// A rate may be off by this share, and lag by this many seconds, as a filtered speed does.
pub const RATE_ERROR: f64 = 0.02;
const RATE_LAG: f64 = 0.05;
/// Without a stated limit, a rate is taken to stray by this share from one row to the next.
const STRAY: f64 = 0.25;

/// A rate in counts per second, and how many seconds from the row it was measured.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rate {
    pub value: f64,
    pub age: f64,
}

impl Rate {
    /// So old that it allows any rate now.
    pub const UNKNOWN: Self = Self { value: 0.0, age: u32::MAX as f64 };

    #[inline]
    pub fn aged(self, seconds: f64) -> Self {
        Self { age: self.age + seconds, ..self }
    }
}

/// In counts. `least <= expected <= most`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Travel {
    /// By a straight line from one rate to the other.
    pub expected: f64,
    pub least: f64,
    pub most: f64,
}

impl std::ops::AddAssign for Travel {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.expected += other.expected;
        self.least += other.least;
        self.most += other.most;
    }
}

impl Travel {
    /// Whether so many counts are within the bounds, or at most `slack` outside.
    #[inline]
    pub fn allows(&self, counts: u64, slack: f64) -> bool {
        (self.least - slack..=self.most + slack).contains(&(counts as f64))
    }

    /// The furthest that the truth can be from so many counts.
    pub fn furthest_from(&self, counts: f64) -> f64 {
        (counts - self.least).max(self.most - counts)
    }
}

/// What a rate can do, in counts and seconds.
#[derive(Clone, Copy)]
pub struct RateLimits {
    /// The most that it changes per second while unseen.
    pub change: Option<f64>,
    /// The highest that its signal can show, and its smallest step.
    pub highest: f64,
    pub resolution: f64,
}

impl RateLimits {
    /// The lowest and highest that a rate can really have been.
    #[inline]
    fn span(&self, rate: Rate) -> (f64, f64) {
        let unseen = self.change.map_or(0.0, |change| change * (rate.age + RATE_LAG));
        let error = RATE_ERROR * rate.value + self.resolution + unseen;
        ((rate.value - error).max(0.0), rate.value + error)
    }

    /// At least the `most` of [`RateLimits::travel`] between two fresh rates, with less work.
    #[inline]
    pub fn rough_most(&self, from: f64, to: f64, longest: f64) -> Option<f64> {
        let (_, high) = self.span(Rate { value: from + to, age: longest });
        self.change.filter(|change| *change > 0.0).map(|_| high * longest)
    }

    #[inline]
    pub fn travel(&self, from: Rate, to: Rate, elapsed: &Elapsed) -> Travel {
        let (from_low, from_high) = self.span(from);
        let (to_low, to_high) = self.span(to);
        let is_unseen = elapsed.gap.is_some() || elapsed.restart.is_some() || elapsed.may_hide_dropout(0.0);
        let (least, most) = match self.change.filter(|change| *change > 0.0) {
            Some(change) => (
                least(from_low, to_low, change, elapsed.shortest),
                most(from_high, to_high, change, elapsed.longest),
            ),
            None if is_unseen && self.change.is_none() => (0.0, f64::INFINITY),
            None => (
                from_low.min(to_low) * (1.0 - STRAY) * elapsed.shortest,
                from_high.max(to_high) * (1.0 + STRAY) * elapsed.longest,
            ),
        };
        let expected = (from.value + to.value) / 2.0 * elapsed.seconds;
        let highest = self.highest.max(from_high).max(to_high);
        Travel {
            expected,
            least: least.min(expected),
            most: most.min(highest * elapsed.longest).max(expected),
        }
    }
}

/// The travel of a rate that rises as fast as it can, and falls just in time.
#[inline]
fn most(from: f64, to: f64, change: f64, seconds: f64) -> f64 {
    if (to - from).abs() >= change * seconds {
        return from.max(to) * seconds;
    }
    (from + to) / 2.0 * seconds + change * seconds * seconds / 4.0 - (to - from).powi(2) / (4.0 * change)
}

/// The travel of a rate that falls as fast as it can, but not below zero, and rises just in time.
#[inline]
fn least(from: f64, to: f64, change: f64, seconds: f64) -> f64 {
    if (to - from).abs() >= change * seconds {
        from.min(to) * seconds
    } else if from + to <= change * seconds {
        (from * from + to * to) / (2.0 * change)
    } else {
        (from + to) * seconds - most(from, to, change, seconds)
    }
}
