//! Whether a twin is a second actuator. Two that report the same do so round after round.

use super::model::ROUND;
use crate::pace::BATCH;

/// A twin is a second actuator if most of so many rounds on each side have one in its place.
const LASTING: i32 = 5;

/// Given the times of a window's twins, in log order and in seconds: the indices of those that do not last.
pub fn strays(times: &[f64]) -> Vec<usize> {
    let is_sorted = times.is_sorted();
    // The twins that are still in doubt, and how many rounds have had one in their place.
    let mut doubtful: Vec<(usize, i32)> = (0..times.len()).map(|twin| (twin, 0)).collect();
    for round in -LASTING..=LASTING {
        let shift = f64::from(round) * ROUND;
        // The first twin that is not too early. Where the times rise, so does this.
        let mut next = 0;
        for (twin, found) in &mut doubtful {
            let due = times[*twin] + shift;
            if !is_sorted {
                next = times.partition_point(|time| *time < due - BATCH);
            }
            while is_sorted && times.get(next).is_some_and(|time| *time < due - BATCH) {
                next += 1;
            }
            *found += i32::from(times.get(next).is_some_and(|time| *time <= due + BATCH));
        }
        if round >= 0 {
            doubtful.retain(|(_, found)| *found <= LASTING);
        }
    }
    doubtful.into_iter().map(|(twin, _)| twin).collect()
}
