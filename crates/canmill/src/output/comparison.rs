//! Whether an earlier output is that of the recording at hand.

use std::path::PathBuf;

use jiff::Timestamp;

use crate::fingerprint::{Fingerprint, Relation};
use crate::summary::{LogSummary, StoredSummary, Summary};
use crate::{Progress, Result};

/// Time zones differ by multiples of this.
const ZONE_STEP_NS: i128 = 15 * 60 * 1_000_000_000;

/// Compares the parts of two recordings. `known` has the fingerprints of `logs`, or is empty before they are read.
pub fn by_fingerprints(
    earlier: &[Fingerprint],
    logs: &[PathBuf],
    known: &[Fingerprint],
    progress: &dyn Progress,
) -> Result<Relation> {
    if logs.len() < earlier.len() {
        return Ok(Relation::Other);
    }
    let mut relation = if logs.len() > earlier.len() { Relation::Grown } else { Relation::Same };
    for (index, (part, log)) in earlier.iter().zip(logs).enumerate() {
        relation = relation.max(part.compare(log, known.get(index), progress)?);
        if relation == Relation::Other {
            break;
        }
    }
    Ok(relation)
}

/// Compares what two summaries say of their logs, for an earlier one without fingerprints.
///
/// That is weaker evidence than the content, so the path must be the same too. `None` if nothing but the
/// path differs: the log may have moved, or be another.
pub fn by_summaries(earlier: &StoredSummary, later: &Summary) -> Option<Relation> {
    let path = &earlier.log.absolute_path;
    let same_path = path.is_some() && *path == later.log.absolute_path;
    match by_extents(earlier, later) {
        relation if same_path => Some(relation),
        Relation::Same => None,
        _ => Some(Relation::Other),
    }
}

fn by_extents(earlier: &StoredSummary, later: &Summary) -> Relation {
    let before = Extent::new(earlier.frames.read, &earlier.log);
    let after = Extent::new(later.frames.read, &later.log);
    // An output without a frame holds nothing to lose.
    if before.frames == 0 && after.frames > 0 {
        return Relation::Grown;
    }
    if !start_together(earlier, later) {
        return Relation::Other;
    }
    // Without a wall clock every drive starts at 0, and a longer one would pass for this one, grown.
    let start_is_evidence = earlier.log.has_wall_clock();
    if before == after {
        Relation::Same
    } else if start_is_evidence && after.extends(&before) {
        Relation::Grown
    } else {
        Relation::Other
    }
}

fn start_together(earlier: &StoredSummary, later: &Summary) -> bool {
    let start = |log: &LogSummary| log.start.as_ref()?.parse::<Timestamp>().ok();
    let zone_changed = earlier.options.timezone != later.options.timezone;
    match (start(&earlier.log), start(&later.log)) {
        (Some(a), Some(b)) if zone_changed => (a.as_nanosecond() - b.as_nanosecond()) % ZONE_STEP_NS == 0,
        (a, b) => a == b,
    }
}

#[derive(PartialEq)]
struct Extent {
    frames: u64,
    /// Whole microseconds, since a float need not survive being written and read as JSON.
    duration_us: i64,
}

impl Extent {
    fn new(frames: u64, log: &LogSummary) -> Self {
        Self { frames, duration_us: (log.duration_s.unwrap_or(0.0) * 1e6).round() as i64 }
    }

    fn extends(&self, earlier: &Self) -> bool {
        self.frames > earlier.frames && self.duration_us >= earlier.duration_us
    }
}
