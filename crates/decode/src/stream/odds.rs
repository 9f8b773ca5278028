//! How unlikely each mishap of a logger is, going by how often this log shows it.
//!
//! A cost is the natural logarithm of the odds against something, so the costs of a candidate add up.

use super::evidence::{Clue, Evidence};

/// A row for which the clock has no cycle.
pub const NO_ROOM: f32 = 30.0;
/// A frame far from the rest of its row, or a row right after the one before.
pub const MISTIMED: f32 = 6.0;
/// A running total that has not grown as its row's cycle demands.
pub const MISCOUNTED: f32 = 4.0;
/// Each further frame in a run of lost ones, and the most that those add.
pub const LOST_FRAME: f32 = 0.5;
pub const LOST_FRAMES: f32 = 2.0;
/// Each place beyond the first that a frame is away from its own.
pub const FAR_SWAP: f32 = 3.0;
/// Each frame between a repeat and its original.
pub const DELAYED_REPEAT: f32 = 0.7;

/// A log that shows no mishap is taken to have each of them so often. A swap is then likelier than two
/// losses and less likely than one, so it is only assumed where it explains the frames without any loss.
const PRESUMED_LOSSES: f32 = 1.0;
const PRESUMED_SWAPS: f32 = 0.05;
const PRESUMED_REPEATS: f32 = 0.5;
/// A short log counts as having this many frames more.
const PRESUMED_FRAMES: f32 = 300.0;
/// A loss costs this much at least, so that it never comes cheaper than a miscount.
const MIN_LOSS: f32 = MISCOUNTED + 0.5;

/// What a mishap costs that befalls every frame, and the cycles that show such a habit.
const MIN_COST: f32 = 0.2;
const ENOUGH: usize = 8;
/// A part always changes if fewer than one in so many of its frames equal the one before.
const RARELY_EQUAL: usize = 50;
/// A swap breaks the order of the frames in so many places.
const BREAKS_PER_SWAP: usize = 3;

/// What a window has of one rank.
#[derive(Clone, Default)]
struct RankCounts<'a> {
    /// The frames that are not like an echo, and those that are.
    first: usize,
    again: usize,
    /// How many of the first equal the one before, and the last of them.
    equal: usize,
    last: Option<&'a Clue>,
}

pub struct Odds {
    /// A run of lost frames.
    pub loss: f32,
    /// Two neighbours swapped.
    pub swap: f32,
    /// The lower of those two.
    pub slightest: f32,
    /// A frame logged again, by rank.
    pub repeat: Vec<f32>,
    /// A repeat that does not follow its original at once, by rank.
    pub delay: Vec<f32>,
    /// A frame that equals the one a cycle before and is no repeat, by rank.
    pub unchanged: Vec<f32>,
}

impl Odds {
    /// A frame that so many others have overtaken.
    #[inline]
    pub fn overtaken_by(&self, frames: u32) -> f32 {
        self.swap * frames as f32 + FAR_SWAP * frames.saturating_sub(1) as f32
    }

    /// `known_repeats` have been left out of the evidence already.
    pub fn of(evidence: &Evidence, known_repeats: usize) -> Self {
        let clues = &evidence.clues;
        let all: Vec<u8> = clues.iter().map(|clue| clue.rank).collect();
        let mut single = Vec::with_capacity(all.len());
        let mut of_ranks = vec![RankCounts::default(); evidence.signals.spec.parts + 1];
        for clue in clues {
            let counts = &mut of_ranks[usize::from(clue.rank)];
            if clue.is_like_echo {
                counts.again += 1;
                continue;
            }
            single.push(clue.rank);
            counts.first += 1;
            let is_equal = |before: &Clue| evidence.are_equal(before, clue);
            counts.equal += usize::from(counts.last.replace(clue).is_some_and(is_equal));
        }
        let last = all.iter().copied().max().unwrap_or(0);
        let next = |rank: u8| if rank == last { 0 } else { rank + 1 };
        let swaps = |ranks: &[u8]| {
            // Without branches, many places are tried at once.
            let is_swap = |four: &[u8; 4]| {
                (next(four[0]) == four[2]) & (next(four[2]) == four[1]) & (next(four[1]) == four[3])
            };
            ranks.array_windows().map(|four| u32::from(is_swap(four))).sum::<u32>() as usize
        };
        // Two equal neighbours are a repeat or a swap, but where most frames have a twin it is no swap.
        let has_many_twins = 4 * single.len() < 3 * all.len();
        let swaps = if has_many_twins { swaps(&single) } else { swaps(&all).max(swaps(&single)) };
        let breaks =
            single.array_windows().map(|&[rank, after]| u32::from(next(rank) != after)).sum::<u32>() as usize;
        let losses = breaks.saturating_sub(BREAKS_PER_SWAP * swaps);
        let cost = |count: f32, among: f32| (among / count).ln().max(MIN_COST);
        let frames = single.len() as f32 + PRESUMED_FRAMES;

        let loss = cost(losses as f32 + PRESUMED_LOSSES, frames).max(MIN_LOSS);
        let swap = cost(swaps.saturating_sub(1) as f32 + PRESUMED_SWAPS, frames);
        let mut odds = Self {
            loss,
            swap,
            slightest: loss.min(swap),
            repeat: Vec::new(),
            delay: Vec::new(),
            unchanged: Vec::new(),
        };
        let anywhere = cost((known_repeats + all.len() - single.len()) as f32 + PRESUMED_REPEATS, frames);
        let cycles = of_ranks.iter().map(|counts| counts.first).filter(|count| *count > 0).min().unwrap_or(0);
        for RankCounts { first, again, equal, .. } in of_ranks {
            // Only the host's frames may be echoed, and then that part alone shows it.
            let is_echoed = 2 * again > first;
            let is_echoed_late = cycles >= ENOUGH && 2 * first > 3 * cycles;
            odds.repeat.push(if is_echoed || is_echoed_late { MIN_COST } else { anywhere });
            odds.delay.push(if is_echoed_late { 0.0 } else { odds.swap });
            // A few equal frames among many that change are more likely repeats than the device's own.
            let always_changes = first >= RARELY_EQUAL * (equal + 1);
            let unchanged = if always_changes { PRESUMED_SWAPS } else { equal as f32 + 1.0 };
            odds.unchanged.push(cost(unchanged, first as f32) - MIN_COST);
        }
        odds
    }
}
