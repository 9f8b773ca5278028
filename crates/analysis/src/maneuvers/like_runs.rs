//! The mean and spread of runs that are alike.

use polars_core::prelude::{ChunkAgg, ChunkVar, Float64Chunked, PlSmallStr};

use super::options::{ManeuverKind, SpeedRange};
use super::result::Maneuver;

/// Runs whose speeds were not prescribed are alike if those round to the same multiple of this.
const LIKE_KPH: f64 = 10.0;
/// Makes the standard deviation that of a sample.
const DELTA_DEGREES_OF_FREEDOM: u8 = 1;

/// Runs of one kind and range.
#[derive(Debug, Clone)]
pub struct LikeRuns {
    /// Braking or acceleration.
    pub kind: ManeuverKind,
    /// Their range, or the round one that theirs are close to.
    pub range: SpeedRange,
    /// How many are in the figures.
    pub count: usize,
    /// The higher of each one's two speeds.
    pub top_kph: Option<Spread>,
    /// Their times.
    pub duration_s: Option<Spread>,
    /// Their distances.
    pub distance_m: Option<Spread>,
    /// Their mean fully developed decelerations.
    pub mfdd_mps2: Option<Spread>,
    /// How many more span a dropout, and are left out.
    pub left_out: usize,
}

/// What some values have in common.
#[derive(Debug, Clone, Copy)]
pub struct Spread {
    /// Their mean.
    pub mean: f64,
    /// Their sample standard deviation. One value has none.
    pub deviation: Option<f64>,
}

/// The groups, in the order of their first runs.
pub fn like_runs(runs: &[&Maneuver]) -> Vec<LikeRuns> {
    let mut groups: Vec<Vec<&Maneuver>> = Vec::new();
    for run in runs {
        match groups.iter_mut().find(|group| group[0].kind == run.kind && nominal(group[0]) == nominal(run)) {
            Some(group) => group.push(run),
            None => groups.push(vec![run]),
        }
    }
    groups.iter().map(|group| summarise(group)).collect()
}

fn nominal(run: &Maneuver) -> SpeedRange {
    let round = |kph: f64| (kph / LIKE_KPH).round() * LIKE_KPH;
    run.range.unwrap_or(match run.kind {
        ManeuverKind::Brake => SpeedRange { from_kph: round(run.from_kph), to_kph: run.to_kph },
        ManeuverKind::Accelerate => SpeedRange { from_kph: run.from_kph, to_kph: round(run.to_kph) },
    })
}

fn summarise(group: &[&Maneuver]) -> LikeRuns {
    let whole: Vec<&Maneuver> = group.iter().copied().filter(|run| run.dropout_s == 0.0).collect();
    let spread = |figure: fn(&Maneuver) -> Option<f64>| {
        let values =
            Float64Chunked::from_vec(PlSmallStr::EMPTY, whole.iter().copied().filter_map(figure).collect());
        Some(Spread { mean: values.mean()?, deviation: values.std(DELTA_DEGREES_OF_FREEDOM) })
    };
    LikeRuns {
        kind: group[0].kind,
        range: nominal(group[0]),
        count: whole.len(),
        top_kph: spread(|run| Some(run.from_kph.max(run.to_kph))),
        duration_s: spread(|run| Some(run.duration_s)),
        distance_m: spread(|run| Some(run.distance_m)),
        mfdd_mps2: spread(|run| run.mfdd_mps2),
        left_out: group.len() - whole.len(),
    }
}
