//! Takes a frame out of its row if it could as well be of another cycle, so that two never share a row.
//!
//! When the end of one cycle and the start of the next are lost, what remains is in order and looks whole.
//! Fine timestamps tell, and so does a running total. Where neither does, the frame gets a row of its own.

use super::evidence::Evidence;
use super::order::{RankSet, only};
use super::search::Placing;
use crate::pace::Pace;

/// A running total is out of step with the clock for at most so many rows.
const MAX_MISCOUNTED: usize = 4;

/// Losses that cut cycles do not leave the order intact so many times. The device is polled unevenly.
const MANY_LONG_STEPS: usize = 8;

/// The clues of each row, in order.
type RowClues<'a> = [&'a [usize]];

/// What shows that a row is beyond doubt: it and its neighbours have the same parts, and no room for a cycle.
struct Outline {
    ranks: RankSet,
    has_room: bool,
}

impl Outline {
    fn of(evidence: &Evidence, row: &[usize]) -> Self {
        let mut outline = Self { ranks: 0, has_room: false };
        for clue in row.iter().map(|&clue| &evidence.clues[clue]) {
            outline.ranks |= only(clue.rank);
            outline.has_room |= clue.has_room;
        }
        outline
    }
}

pub fn separate(evidence: &Evidence, placing: &mut Placing) {
    let clues = &evidence.clues;
    let is_in_order = |i: usize| {
        clues[i].rank == clues[i - 1].rank + 1 || (clues[i].rank == 0 && placing[i] > placing[i - 1])
    };
    let long_steps = clues.iter().skip(1).filter(|clue| clue.cycles > Some(1)).count();
    let has_no_cut_cycle = long_steps == 0 || long_steps >= MANY_LONG_STEPS;
    if has_no_cut_cycle && (1..clues.len()).all(is_in_order) {
        return;
    }
    let is_sharp = evidence.pace.is_some_and(|pace| pace.sharp);
    let mut placed: Vec<usize> = (0..clues.len()).collect();
    placed.retain(|&clue| placing[clue].is_some());
    placed.sort_by_key(|&clue| placing[clue]);
    // The search leaves no row empty.
    let rows: Vec<&[usize]> = placed.chunk_by(|&a, &b| placing[a] == placing[b]).collect();
    let outlines: Vec<Outline> = rows.iter().map(|row| Outline::of(evidence, row)).collect();
    let mut doubtful: Vec<Vec<usize>> =
        miscounted(evidence, &rows).into_iter().map(|clue| vec![clue]).collect();
    for (row, own) in rows.iter().enumerate() {
        let is_alike = |other: usize| {
            outlines.get(other).is_none_or(|other| other.ranks == outlines[row].ranks && !other.has_room)
        };
        if is_alike(row.saturating_sub(1)) && is_alike(row) && is_alike(row + 1) {
            continue;
        }
        let times_tell = is_sharp && !own.iter().any(|&clue| clues[clue].is_stalled);
        let is_far = |clue: &usize| {
            own.iter().any(|&other| clues[other].parts > 0 && evidence.is_far_from(other, *clue))
        };
        let strays = strays(evidence, &rows, row).into_iter().filter(|clue| !times_tell || is_far(clue));
        let beside_gap = if times_tell { Vec::new() } else { beside_short_gap(evidence, &rows, row) };
        let groups = beside_gap.into_iter().chain(strays.map(|clue| vec![clue]));
        doubtful
            .extend(groups.filter(|group| group.iter().any(|&clue| !is_certain(evidence, &rows, row, clue))));
        if times_tell {
            doubtful.extend(far_from_clock(evidence, own));
        }
    }
    for (group, new_row) in doubtful.iter().zip(rows.len() as u32..) {
        group.iter().for_each(|&clue| placing[clue] = Some(new_row));
    }
}

/// The frames that fine times put a cycle away from their row's clock, where cycles were lost.
fn far_from_clock(evidence: &Evidence, row: &[usize]) -> Vec<Vec<usize>> {
    let clues = &evidence.clues;
    let anchor = row.iter().copied().find(|&clue| clues[clue].is_anchor);
    let Some(anchor) = anchor.filter(|_| evidence.is_clocked) else { return Vec::new() };
    let is_far = |&clue: &usize| {
        clues[clue].parts > 0 && clues[clue.max(anchor)].has_room && evidence.is_far_from(anchor, clue)
    };
    let far: Vec<usize> = row.iter().copied().filter(is_far).collect();
    far.chunk_by(|&a, &b| !evidence.is_far_from(a, b)).map(<[usize]>::to_vec).collect()
}

/// The frames before and after a row's clock, where cycles were lost on that side in less time than the
/// log's timestamps can show.
fn beside_short_gap(evidence: &Evidence, rows: &RowClues, row: usize) -> Vec<Vec<usize>> {
    let clues = &evidence.clues;
    let anchor_of = |row: usize| rows.get(row)?.iter().copied().find(|&clue| clues[clue].is_anchor);
    let Some(anchor) = anchor_of(row).filter(|_| evidence.is_clocked) else { return Vec::new() };
    let is_short_gap = |anchor: usize| {
        let lost = f64::from(clues[anchor].cycles.unwrap_or(1).saturating_sub(1));
        let is_within_noise = |pace: Pace| lost * pace.period <= 2.0 * pace.noise + pace.period / 2.0;
        let is_in_burst = clues[anchor].is_stalled && !clues[anchor].follows_gap;
        lost > 0.0 && (is_in_burst || evidence.pace.is_some_and(is_within_noise))
    };
    let side = |wanted: std::cmp::Ordering| {
        let is_on_side =
            |clue: &usize| clues[*clue].parts > 0 && clues[*clue].rank.cmp(&clues[anchor].rank) == wanted;
        rows[row].iter().copied().filter(is_on_side).collect()
    };
    let has = |row: usize, rank: u8| rows[row].iter().any(|&clue| clues[clue].rank == rank);
    let last_rank = evidence.order.expected(clues[anchor].parts).ilog2() as u8;
    let mut groups = Vec::new();
    // If the neighbour lacks the frame next to the gap, the loss has shown where it ends.
    if row > 0 && anchor_of(row - 1).is_some() && has(row - 1, last_rank) && is_short_gap(anchor) {
        groups.push(side(std::cmp::Ordering::Less));
    }
    if anchor_of(row + 1).is_some_and(is_short_gap) && has(row + 1, 0) {
        groups.push(side(std::cmp::Ordering::Greater));
    }
    groups
}

/// The frames whose running total is a cycle ahead of their row's clock or behind it, for a few rows.
/// A total that is merely noisy does not come back into step.
fn miscounted(evidence: &Evidence, rows: &RowClues) -> Vec<usize> {
    let clues = &evidence.clues;
    let mut miscounted = Vec::new();
    let mut suspects = Vec::new();
    // The cycles by the total less those by the clock, since the two were last in step.
    let mut lead: Option<i64> = None;
    for row in rows.iter().filter(|_| evidence.is_clocked) {
        let anchor = row.iter().copied().find(|&clue| clues[clue].is_anchor);
        let count = row.iter().copied().find(|&clue| clues[clue].has_count);
        let clocked = anchor.map_or(Some(0), |anchor| clues[anchor].cycles);
        let counted = count.map_or(Some(0), |count| clues[count].counted_cycles);
        lead = lead
            .zip(clocked.zip(counted))
            .map(|(lead, (clocked, counted))| lead + i64::from(counted) - i64::from(clocked));
        let Some((anchor, count)) = anchor.zip(count) else { continue };
        match lead {
            Some(0) => miscounted.append(&mut suspects),
            Some(_) if suspects.len() < MAX_MISCOUNTED && anchor != count => suspects.push(count),
            _ => {
                suspects.clear();
                lead = Some(0);
            }
        }
    }
    miscounted
}

/// The frames that came out of order, and that a neighbouring row lacks.
fn strays(evidence: &Evidence, rows: &RowClues, row: usize) -> Vec<usize> {
    let clues = &evidence.clues;
    let own = &rows[row];
    let lacks =
        |other: &&&[usize], clue: usize| other.iter().all(|&other| clues[other].rank != clues[clue].rank);
    let is_stray = |&&clue: &&usize| {
        let rank = clues[clue].rank;
        let next = rows.get(row + 1).filter(|next| lacks(next, clue));
        let previous = row.checked_sub(1).map(|before| &rows[before]).filter(|before| lacks(before, clue));
        let is_early = own.iter().any(|&other| other > clue && clues[other].rank < rank);
        let is_late = own.iter().any(|&other| other < clue && clues[other].rank > rank);
        let fits_next = next.is_some_and(|next| is_late || next[0] < clue);
        let fits_previous = previous.is_some_and(|previous| is_early || previous[previous.len() - 1] > clue);
        fits_next || fits_previous
    };
    let can_move =
        |clue: &&usize| clues[**clue].parts > 0 && !(evidence.is_clocked && clues[**clue].is_anchor);
    own.iter().filter(can_move).filter(is_stray).copied().collect()
}

/// Whether a frame's content shows that it fits its row: it equals its neighbours of the same part, or it
/// holds a running total that has grown by just the cycles since the row before.
fn is_certain(evidence: &Evidence, rows: &RowClues, row: usize, clue: usize) -> bool {
    let clues = &evidence.clues;
    let window = evidence.signals.window;
    let of_part = |row: &&[usize]| row.iter().copied().find(|&other| clues[other].rank == clues[clue].rank);
    let before = rows[..row].iter().enumerate().rev().find_map(|(row, clues)| Some((row, of_part(clues)?)));
    let after = rows[row + 1..].iter().find_map(of_part);
    let equals = |other: usize| window.are_equal(clues[other].frame, clues[clue].frame);
    if before.is_none_or(|(_, other)| equals(other)) && after.is_none_or(equals) {
        return true;
    }
    let Some(((since, _), counted)) = before.zip(clues[clue].counted_cycles) else { return false };
    let anchors = rows[since + 1..=row].iter().copied().flatten().filter(|&&clue| clues[clue].is_anchor);
    let clocked: Option<u64> = anchors.map(|&anchor| clues[anchor].cycles.map(u64::from)).sum();
    clocked == Some(counted.into()) || (row - since > 1 && counted as usize == row - since)
}
