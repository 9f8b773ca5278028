//! Positions as the path of a vehicle: without strays, broken at gaps and jumps, and thinned.

use crate::report::timing;
use crate::report::trace::even_indices;
use crate::rows::TimedRows;

/// Near enough to tell a step from a jump. The page draws with WGS 84.
const METRES_PER_DEGREE: f64 = 111_200.0;
/// No vehicle with a CAN bus is faster.
const MAX_SPEED_MPS: f64 = 400.0;
/// A position may be sent again for so long before it is renewed.
const RENEWAL_S: f64 = 1.0;
/// A stretch between jumps that has fewer steps is a stray, or the last position before the receiver was turned off.
const MIN_STEPS: usize = 5;
/// If more than one step in this many is a jump, the values are not those of one vehicle's position.
const MIN_STEPS_PER_JUMP: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fix {
    pub time: i64,
    /// In degrees, as is the longitude.
    pub latitude: f64,
    pub longitude: f64,
}

impl Fix {
    fn is_at(&self, other: &Self) -> bool {
        self.latitude == other.latitude && self.longitude == other.longitude
    }

    fn can_reach(&self, next: &Self) -> bool {
        let north = next.latitude - self.latitude;
        // The short way round, which may cross the date line.
        let east = (next.longitude - self.longitude + 180.0).rem_euclid(360.0) - 180.0;
        let metres = north.hypot(east * self.latitude.to_radians().cos()) * METRES_PER_DEGREE;
        let seconds = next.time.abs_diff(self.time) as f64 / 1e9;
        metres <= MAX_SPEED_MPS * (seconds + RENEWAL_S)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct PathPoint {
    pub fix: Fix,
    /// The line joins only points of one piece.
    pub piece: u32,
}

pub struct Path {
    /// In time order. Of a standstill, only the ends are here.
    pub points: Vec<PathPoint>,
    /// The number of fixes that it was made from, without the strays.
    pub fixes: usize,
    /// Whether the fixes came at a steady rate. Irregular ones are drawn as dots.
    pub regular: bool,
    pub thinned: bool,
}

impl Path {
    /// `fixes` are in time order. The error says why they are no path.
    pub fn new(fixes: &[Fix]) -> Result<Self, &'static str> {
        let stretches: Vec<&[Fix]> = fixes.chunk_by(Fix::can_reach).collect();
        let jumps = stretches.len().saturating_sub(1);
        if jumps >= MIN_STEPS && jumps * MIN_STEPS_PER_JUMP > steps(fixes) {
            return Err("the values jump further than a vehicle can");
        }
        let most_steps = stretches.iter().map(|stretch| steps(stretch)).max().unwrap_or_default();
        if most_steps == 0 {
            return Err("the position does not change");
        }
        let is_no_stray = |stretch: &&[Fix]| steps(stretch) >= MIN_STEPS.min(most_steps);
        let stretches: Vec<&[Fix]> = stretches.into_iter().filter(is_no_stray).collect();

        let times = fixes.iter().map(|fix| fix.time).collect();
        let gap_limit = timing::gap_limit(&TimedRows { rows: Vec::new(), times });
        let has_no_gap = |a: &Fix, b: &Fix| gap_limit.is_none_or(|limit| b.time.abs_diff(a.time) <= limit);
        let mut points = Vec::new();
        for (piece, fixes) in (0..).zip(stretches.iter().flat_map(|stretch| stretch.chunk_by(has_no_gap))) {
            for still in fixes.chunk_by(Fix::is_at) {
                let ends = still.first().into_iter().chain(still[1..].last());
                points.extend(ends.map(|&fix| PathPoint { fix, piece }));
            }
        }
        let fixes = stretches.iter().map(|stretch| stretch.len()).sum();
        Ok(Self { points, fixes, regular: gap_limit.is_some(), thinned: false })
    }

    pub fn thin(&mut self, limit: usize) {
        self.thinned = self.points.len() > limit;
        self.points = even_indices(self.points.len(), limit).map(|index| self.points[index]).collect();
    }
}

/// How often the position changes.
fn steps(fixes: &[Fix]) -> usize {
    fixes.windows(2).filter(|pair| !pair[0].is_at(&pair[1])).count()
}
