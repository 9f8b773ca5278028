//! Follows the best few [candidates](super::candidate) side by side through some clues, and takes the cheapest.
//!
//! Most of the time would go on candidates with two or three mishaps, where one explains the frames. So the
//! search is first tried within a budget. Costs only rise, so a candidate over budget cannot beat one that
//! ends within it. Nor can it crowd that one out, if that one's outlook was within the budget all the way.

use std::ops::Range;

use super::candidate::{Choice, Costs, OpenRows};

/// How many candidates are followed at once, and how far behind the best one they may fall.
const CANDIDATES: usize = 24;
const MARGIN: f32 = 28.0;
/// The budgets that are tried in turn: about one, two and three mishaps.
const BUDGETS: [f32; 3] = [10.0, 18.0, 27.0];
/// More than the rounding of a sum of costs.
const ROUNDING: f32 = 0.01;

/// One way to read the frames so far.
#[derive(Clone, Copy)]
struct Candidate {
    state: OpenRows,
    cost: f32,
    /// The cost, and that of the losses that its open rows already show. Candidates are compared by this.
    outlook: f32,
    /// The highest outlook that it has had.
    worst_outlook: f32,
    link: Link,
}

/// A candidate's last choice, and the index of the candidate that it grew from.
#[derive(Clone, Copy)]
struct Link {
    choice: Choice,
    parent: u8,
}

/// The choices of the cheapest candidate.
pub fn cheapest(costs: &Costs, clues: Range<usize>) -> Vec<Choice> {
    let within_budget = BUDGETS.into_iter().find_map(|budget| follow(costs, clues.clone(), Some(budget)));
    within_budget.or_else(|| follow(costs, clues, None)).unwrap_or_default()
}

/// `None` if the budget may have changed the result.
pub(super) fn follow(costs: &Costs, clues: Range<usize>, budget: Option<f32>) -> Option<Vec<Choice>> {
    let link = Link { choice: Choice::NewRow, parent: 0 };
    let start = Candidate { state: OpenRows::default(), cost: 0.0, outlook: 0.0, worst_outlook: 0.0, link };
    let limit = budget.unwrap_or(f32::INFINITY);
    let mut candidates = vec![start];
    let mut grown = Vec::new();
    // The outlook and the index of each that has grown.
    let mut ranking: Vec<(f32, usize)> = Vec::new();
    // The links of all candidates after each clue, and where each clue's links start.
    let mut links = Vec::new();
    let mut offsets = Vec::with_capacity(clues.len());
    for clue in clues {
        grow(costs, &candidates, clue, limit, &mut grown);
        ranking.clear();
        ranking.extend(grown.iter().map(|candidate| candidate.outlook).zip(0..));
        ranking.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (best, _) = *ranking.first()?;
        candidates.clear();
        for &(_, index) in ranking.iter().take_while(|(outlook, _)| *outlook <= best + MARGIN) {
            if candidates.iter().all(|kept| kept.state != grown[index].state) {
                candidates.push(grown[index]);
            }
            match budget {
                Some(_) if candidates.len() == CANDIDATES => return None,
                None if candidates.len() == CANDIDATES => break,
                _ => {}
            }
        }
        offsets.push(links.len());
        links.extend(candidates.iter().map(|candidate| candidate.link));
    }
    let totals = candidates.iter().map(|candidate| candidate.cost + costs.close_all(&candidate.state));
    let (mut index, total) = totals.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
    if total.max(candidates[index].worst_outlook) > limit - ROUNDING {
        return None;
    }
    let mut choices = Vec::with_capacity(offsets.len());
    for offset in offsets.into_iter().rev() {
        let Link { choice, parent } = links[offset + index];
        choices.push(choice);
        index = usize::from(parent);
    }
    choices.reverse();
    Some(choices)
}

/// Fills `grown` with what each candidate can become by one more clue, within a limit on the cost.
fn grow(costs: &Costs, candidates: &[Candidate], clue: usize, limit: f32, grown: &mut Vec<Candidate>) {
    grown.clear();
    let mut best = f32::INFINITY;
    for (parent, candidate) in (0..).zip(candidates) {
        for choice in [Choice::Newest, Choice::Previous, Choice::NewRow, Choice::Repeat] {
            if !candidate.state.allow(choice, &costs.evidence.clues[clue]) {
                continue;
            }
            let mut state = candidate.state;
            let Some(added) = costs.choose(&mut state, choice, clue) else { continue };
            let cost = candidate.cost + added;
            let open_losses = costs.open_losses(&state);
            let outlook = cost + open_losses;
            best = best.min(outlook);
            if outlook <= best + MARGIN && cost + costs.sure_losses(&state, open_losses) <= limit {
                let worst_outlook = candidate.worst_outlook.max(outlook);
                grown.push(Candidate { state, cost, outlook, worst_outlook, link: Link { choice, parent } });
            }
        }
    }
}
