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
    // All that the last clue has given, and the outlook and the index of those that are followed, best first.
    let mut candidates = vec![start];
    let mut ranking: Vec<(f32, usize)> = vec![(0.0, 0)];
    let mut grown = Vec::new();
    // The links of all candidates after each clue, and where each clue's links start.
    let mut links = Vec::with_capacity(4 * clues.len());
    let mut offsets = Vec::with_capacity(clues.len());
    for clue in clues {
        grown.clear();
        for (parent, &(_, index)) in (0..).zip(&ranking) {
            grow(costs, &candidates[index], parent, clue, limit, &mut grown);
        }
        std::mem::swap(&mut candidates, &mut grown);
        rank(&candidates, &mut ranking);
        if ranking.is_empty() || (budget.is_some() && ranking.len() == CANDIDATES) {
            return None;
        }
        offsets.push(links.len());
        links.extend(ranking.iter().map(|&(_, index)| candidates[index].link));
    }
    let candidates: Vec<&Candidate> = ranking.iter().map(|&(_, index)| &candidates[index]).collect();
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

/// Fills `ranking` with the outlook and the index of the best candidates, and of one only for each state.
fn rank(candidates: &[Candidate], ranking: &mut Vec<(f32, usize)>) {
    ranking.clear();
    ranking.extend(candidates.iter().enumerate().map(|(index, candidate)| (candidate.outlook, index)));
    if ranking.len() < 2 {
        return;
    }
    ranking.sort_by(|a, b| a.0.total_cmp(&b.0));
    let worst = ranking[0].0 + MARGIN;
    let mut kept = 1;
    for place in 1..ranking.len() {
        let (outlook, index) = ranking[place];
        if outlook > worst || kept == CANDIDATES {
            break;
        }
        if ranking[..kept].iter().all(|&(_, other)| candidates[other].state != candidates[index].state) {
            ranking[kept] = (outlook, index);
            kept += 1;
        }
    }
    ranking.truncate(kept);
}

/// Adds to `grown` what a candidate can become by one more clue, within a limit on the cost.
#[inline]
fn grow(
    costs: &Costs,
    candidate: &Candidate,
    parent: u8,
    index: usize,
    limit: f32,
    grown: &mut Vec<Candidate>,
) {
    let clue = &costs.evidence.clues[index];
    for &choice in &[Choice::Newest, Choice::Previous, Choice::NewRow, Choice::Repeat] {
        if !candidate.state.allow(choice, clue)
            || candidate.cost + costs.least(&candidate.state, choice, clue) > limit
        {
            continue;
        }
        // A candidate is large, so it is changed where it is to stay.
        grown.extend_from_slice(std::slice::from_ref(candidate));
        let last = grown.len() - 1;
        if !grown[last].choose(costs, Link { choice, parent }, index, limit) {
            grown.pop();
        }
    }
}

impl Candidate {
    /// Makes a choice for a clue. Returns whether that is possible within the limit.
    #[inline(always)]
    fn choose(&mut self, costs: &Costs, link: Link, clue: usize, limit: f32) -> bool {
        let Some(added) = costs.choose(&mut self.state, link.choice, clue) else { return false };
        let open_losses = costs.open_losses(&self.state);
        self.cost += added;
        self.outlook = self.cost + open_losses;
        self.worst_outlook = self.worst_outlook.max(self.outlook);
        self.link = link;
        self.cost + costs.sure_losses(&self.state, open_losses) <= limit
    }
}
