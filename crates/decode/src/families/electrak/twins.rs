//! Whether a twin is a second actuator. Two that report the same do so round after round.

use super::model::ROUND;
use crate::pace::BATCH;

/// A twin is a second actuator if most of so many rounds on each side have one in its place.
const LASTING: usize = 5;
const ROUNDS: usize = 2 * LASTING + 1;

/// The times of a window's twins, in log order and in seconds.
pub struct TwinTimes {
    times: Vec<f64>,
    /// For each of the rounds around: the index at which the last search ended, and the next starts.
    /// `None` if the times do not rise all the way.
    cursors: Option<[usize; ROUNDS]>,
}

impl TwinTimes {
    pub fn new(times: Vec<f64>) -> Self {
        Self { cursors: times.is_sorted().then_some([0; ROUNDS]), times }
    }

    /// Whether most rounds around the twin at this time have one in its place. Twins are asked about in order.
    pub fn lasts(&mut self, time: f64) -> bool {
        let mut found = 0;
        for round in 0..ROUNDS {
            let due = time + (round as f64 - LASTING as f64) * ROUND;
            found += usize::from(self.first_from(due - BATCH, round).is_some_and(|twin| twin <= due + BATCH));
            if found > LASTING {
                return true;
            }
        }
        false
    }

    /// The first time that is not before `earliest`.
    #[inline]
    fn first_from(&mut self, earliest: f64, round: usize) -> Option<f64> {
        let Some(cursors) = &mut self.cursors else {
            return self.times.get(self.times.partition_point(|time| *time < earliest)).copied();
        };
        let cursor = &mut cursors[round];
        while *self.times.get(*cursor)? < earliest {
            *cursor += 1;
        }
        Some(self.times[*cursor])
    }
}
