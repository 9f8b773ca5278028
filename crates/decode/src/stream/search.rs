//! Finds the likeliest way to put frames into rows.
//!
//! Each frame joins the newest row or the one before, starts a row, or is a repeat. Where frames come as
//! they should there is nothing to choose. Around any that does not, the best few candidates are followed
//! side by side, each with the [cost](super::odds) of the mishaps that it assumes, and the cheapest is taken.

use super::beam;
use super::candidate::{Choice, Costs};
use super::evidence::Evidence;
use super::odds::Odds;

/// A search starts this many regular rows before a frame that is out of place, and ends after so many.
const ROWS_BEFORE: usize = 3;
const ROWS_AFTER: usize = 12;

/// The number of each clue's row, from 0; `None` for a repeat.
pub type Placing = Vec<Option<u32>>;

/// Places all clues. `known_repeats` have been left out of them already.
pub fn place(evidence: &Evidence, known_repeats: usize) -> Placing {
    let total = evidence.clues.len();
    let mut placing = Vec::with_capacity(total);
    let mut rows = 0;
    let mut costs = None;
    while placing.len() < total {
        // The starts of the regular rows ahead, and the end of the last.
        let starts: Vec<usize> = regular_rows(evidence, placing.len()).collect();
        let reaches_end = starts.last() == Some(&total);
        let sure = if reaches_end { starts.len() } else { starts.len().saturating_sub(ROWS_BEFORE) };
        for end in starts.iter().take(sure).skip(1) {
            placing.resize(*end, Some(rows));
            rows += 1;
        }
        if !reaches_end {
            let end = calm_after(evidence, starts[starts.len() - 1] + 1).unwrap_or(total);
            let costs =
                costs.get_or_insert_with(|| Costs { evidence, odds: Odds::of(evidence, known_repeats) });
            for choice in beam::cheapest(costs, placing.len()..end) {
                rows += u32::from(matches!(choice, Choice::NewRow));
                placing.push(match choice {
                    Choice::Previous => Some(rows - 2),
                    Choice::Newest | Choice::NewRow => Some(rows - 1),
                    Choice::Repeat => None,
                });
            }
        }
    }
    placing
}

/// The middle of the first stretch from clue `start` on that has twice [`ROWS_AFTER`] regular rows.
fn calm_after(evidence: &Evidence, start: usize) -> Option<usize> {
    (start..evidence.clues.len()).find_map(|start| {
        let mut ends = regular_rows(evidence, start);
        let middle = ends.nth(ROWS_AFTER)?;
        ends.nth(ROWS_AFTER - 1).map(|_| middle)
    })
}

/// `start`, and the end of each row from there on that is whole, in order, and one cycle after the last.
fn regular_rows(evidence: &Evidence, start: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(start), |&start| end_of_regular_row(evidence, start))
}

#[inline]
fn end_of_regular_row(evidence: &Evidence, start: usize) -> Option<usize> {
    let clues = &evidence.clues;
    let stated = |index: usize| clues.get(index).map(|clue| clue.parts).filter(|parts| *parts > 0);
    let parts = stated(start).or_else(|| stated(start + 1))?;
    let end = start + evidence.order.size(parts);
    let mut last_data = None;
    for (i, clue) in (start..).zip(clues.get(start..end)?) {
        let is_in_order = usize::from(clue.rank) == i - start && [0, parts].contains(&clue.parts);
        let is_next_cycle = clue.cycles.unwrap_or(1) == 1 && clue.counted_cycles.unwrap_or(1) == 1;
        let before = if clue.parts > 0 { last_data.replace(i) } else { None };
        let is_apart = |before| {
            (clue.has_room && evidence.is_far_from(before, i)) || evidence.is_too_far_from(before, i)
        };
        if !is_in_order || !is_next_cycle || before.is_some_and(is_apart) {
            return None;
        }
    }
    Some(end)
}
