//! Finds the likeliest way to put frames into rows.
//!
//! Each frame joins the newest row or the one before, starts a row, or is a repeat. Where frames come as
//! they should there is nothing to choose. Around any that does not, the best few candidates are followed
//! side by side, each with the [cost](super::odds) of the mishaps that it assumes, and the cheapest is taken.

use super::evidence::{Clue, Evidence};
use super::odds::{DELAYED_REPEAT, LOST_FRAME, LOST_FRAMES, MISCOUNTED, MISTIMED, NO_ROOM, Odds};
use super::order::RankSet;
use crate::pace::BATCH;

/// How many candidates are followed at once, and how far behind the best one they may fall.
const CANDIDATES: usize = 24;
const MARGIN: f32 = 28.0;
/// A frame may still join its row after this many frames of the next.
const MAX_OVERTAKEN: u32 = 3;
/// A search starts this many regular rows before a frame that is out of place, and ends after so many.
const ROWS_BEFORE: usize = 3;
const ROWS_AFTER: usize = 12;

/// The number of each clue's row, from 0; `None` for a repeat.
pub type Placing = Vec<Option<u32>>;

/// A row that may get more frames. Frames are indices of clues.
#[derive(Clone, Copy, Default, PartialEq)]
struct OpenRow {
    /// The ranks that it has.
    seen: RankSet,
    /// How many parts its frames say that it has; 0 while it only has a request.
    parts: u8,
    first: u32,
    /// Its first and latest frame that is no request.
    data: Option<(u32, u32)>,
    /// Its frame that counts the cycles, and the one with the running total.
    anchor: Option<u32>,
    count: Option<u32>,
}

/// What later rows are held against.
#[derive(Clone, Copy, Default, PartialEq)]
struct ClosedRows {
    /// The first frame with data of the last row that had any.
    last: Option<u32>,
    /// The last row lacked its end, so a run of lost frames is open.
    ends_in_loss: bool,
    /// The rows since the last one with an anchor.
    since_anchor: Option<u32>,
    since_count: Option<CyclesSinceCount>,
}

/// The cycles since the last row with a running total.
#[derive(Clone, Copy, PartialEq)]
struct CyclesSinceCount {
    cycles: u32,
    /// Clocks confirm that number. Otherwise it is the least.
    is_exact: bool,
}

/// All that the next choice depends on, so of two candidates with one state only the cheaper matters.
#[derive(Clone, Copy, Default, PartialEq)]
struct OpenRows {
    closed: ClosedRows,
    previous: Option<OpenRow>,
    newest: Option<OpenRow>,
}

/// Where a frame goes: into one of the two open rows, into a new one, or nowhere.
#[derive(Clone, Copy)]
enum Choice {
    Previous,
    Newest,
    NewRow,
    Repeat,
}

/// One way to read the frames so far.
#[derive(Clone, Copy)]
struct Candidate {
    state: OpenRows,
    cost: f32,
    /// The cost, and that of the losses that its open rows already show. Candidates are compared by this.
    outlook: f32,
    link: Link,
}

/// A candidate's last choice, and the index of the candidate that it grew from.
#[derive(Clone, Copy)]
struct Link {
    choice: Choice,
    parent: u8,
}

struct Search<'a> {
    evidence: &'a Evidence<'a>,
    odds: Odds,
}

/// Places all clues. `known_repeats` have been left out of them already.
pub fn place(evidence: &Evidence, known_repeats: usize) -> Placing {
    let total = evidence.clues.len();
    let mut placing = Vec::with_capacity(total);
    let mut rows = 0;
    let mut search = None;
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
            let is_calm = |&i: &usize| regular_rows(evidence, i).nth(2 * ROWS_AFTER).is_some();
            let calm = (starts[starts.len() - 1] + 1..total).find(is_calm);
            let end = calm.and_then(|i| regular_rows(evidence, i).nth(ROWS_AFTER)).unwrap_or(total);
            let search =
                search.get_or_insert_with(|| Search { evidence, odds: Odds::of(evidence, known_repeats) });
            for choice in search.run(placing.len()..end) {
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

/// `start`, and the end of each row from there on that is whole, in order, and one cycle after the last.
fn regular_rows(evidence: &Evidence, start: usize) -> impl Iterator<Item = usize> {
    let clues = &evidence.clues;
    std::iter::successors(Some(start), move |&start| {
        let parts = clues.get(start..)?.iter().take(2).map(|clue| clue.parts).find(|parts| *parts > 0)?;
        let end = start + evidence.order.expected(parts).count_ones() as usize;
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
    })
}

impl Search<'_> {
    /// The choices of the cheapest candidate of some clues.
    fn run(&self, clues: std::ops::Range<usize>) -> Vec<Choice> {
        let start = Candidate {
            state: OpenRows::default(),
            cost: 0.0,
            outlook: 0.0,
            link: Link { choice: Choice::NewRow, parent: 0 },
        };
        let mut candidates = vec![start];
        let mut grown = Vec::new();
        // The links of all candidates after each clue, and where each clue's links start.
        let mut links = Vec::new();
        let mut offsets = Vec::with_capacity(clues.len());
        for clue in clues {
            grown.clear();
            let mut best = f32::INFINITY;
            for (index, candidate) in candidates.iter().enumerate() {
                for choice in [Choice::Newest, Choice::Previous, Choice::NewRow, Choice::Repeat] {
                    let Some((state, cost)) = self.choose(candidate.state, choice, clue) else { continue };
                    let cost = candidate.cost + cost;
                    let outlook = cost + self.open_losses(&state);
                    best = best.min(outlook);
                    if outlook <= best + MARGIN {
                        grown.push(Candidate {
                            state,
                            cost,
                            outlook,
                            link: Link { choice, parent: index as u8 },
                        });
                    }
                }
            }
            grown.sort_by(|a, b| a.outlook.total_cmp(&b.outlook));
            candidates.clear();
            for candidate in grown.iter().take_while(|candidate| candidate.outlook <= best + MARGIN) {
                if candidates.len() < CANDIDATES
                    && candidates.iter().all(|kept| kept.state != candidate.state)
                {
                    candidates.push(*candidate);
                }
            }
            offsets.push(links.len());
            links.extend(candidates.iter().map(|candidate| candidate.link));
        }
        let total = |candidate: &Candidate| {
            let OpenRows { mut closed, previous, newest } = candidate.state;
            candidate.cost
                + previous.iter().chain(&newest).map(|row| self.close(&mut closed, row)).sum::<f32>()
        };
        let mut index = (0..candidates.len())
            .min_by(|&a, &b| total(&candidates[a]).total_cmp(&total(&candidates[b])))
            .unwrap_or(0);
        let mut choices = Vec::with_capacity(offsets.len());
        for offset in offsets.into_iter().rev() {
            let Link { choice, parent } = links[offset + index];
            choices.push(choice);
            index = usize::from(parent);
        }
        choices.reverse();
        choices
    }

    /// The state after a choice for a clue and what that costs, if the choice is possible.
    fn choose(&self, mut state: OpenRows, choice: Choice, index: usize) -> Option<(OpenRows, f32)> {
        let clue = &self.evidence.clues[index];
        let rank = usize::from(clue.rank);
        let mut cost = if clue.twin.is_some() { self.odds.unchanged[rank] } else { 0.0 };
        match choice {
            Choice::Repeat => {
                let back = usize::from(clue.twin?);
                let original = index - back;
                let is_late = self.evidence.is_far_from(original, index)
                    || self.evidence.seconds(original, index) > Some(BATCH);
                // Where every frame is echoed, none is echoed twice.
                let is_third = self.evidence.clues[original].is_like_echo && back > 1;
                let delay =
                    if back > 1 { self.odds.delay[rank] + DELAYED_REPEAT * (back - 1) as f32 } else { 0.0 };
                return Some((
                    state,
                    self.odds.repeat[rank] + delay + if is_late || is_third { MISTIMED } else { 0.0 },
                ));
            }
            Choice::Newest => cost += self.join(state.newest.as_mut()?, index, false)?,
            Choice::Previous => {
                // The frames of one part keep their order.
                let overtaken = state.newest.filter(|newest| newest.seen >> rank & 1 == 0)?.seen.count_ones();
                cost += self.join(state.previous.as_mut()?, index, true)? + self.odds.overtaken_by(overtaken);
            }
            Choice::NewRow => {
                let mut row = OpenRow { first: index as u32, ..OpenRow::default() };
                self.join(&mut row, index, false)?;
                if let Some(oldest) = std::mem::replace(&mut state.previous, state.newest.replace(row)) {
                    cost += self.close(&mut state.closed, &oldest);
                }
            }
        }
        let overtaken = state.newest.map_or(0, |newest| newest.seen.count_ones());
        let is_done = |row: &mut OpenRow| overtaken > MAX_OVERTAKEN || self.missing(row) == 0;
        if let Some(previous) = state.previous.take_if(is_done) {
            cost += self.close(&mut state.closed, &previous);
        }
        Some((state, cost))
    }

    /// Adds a clue to a row, if it can belong there, and returns the cost.
    fn join(&self, row: &mut OpenRow, index: usize, was_overtaken: bool) -> Option<f32> {
        let Clue { rank, parts, is_anchor, has_count, has_room, .. } = self.evidence.clues[index];
        if row.seen >> rank & 1 == 1 || (parts > 0 && row.parts > 0 && parts != row.parts) {
            return None;
        }
        let mut cost = self.odds.overtaken_by((row.seen >> rank).count_ones());
        if let Some((_, latest)) = row.data.filter(|_| parts > 0) {
            if self.evidence.is_too_far_from(latest as usize, index) {
                return None;
            }
            // A frame that a driver held back is stamped late as well.
            let was_held_back = was_overtaken
                && !has_room
                && self.evidence.seconds(latest as usize, index) <= Some(2.0 * BATCH);
            if self.evidence.is_far_from(latest as usize, index) && !was_held_back {
                cost += MISTIMED;
            }
        }
        let index = index as u32;
        row.seen |= 1 << rank;
        if parts > 0 {
            row.parts = parts;
            row.data = Some((row.data.map_or(index, |(first, _)| first), index));
        }
        row.anchor = row.anchor.or(is_anchor.then_some(index));
        row.count = row.count.or(has_count.then_some(index));
        Some(cost)
    }

    fn missing(&self, row: &OpenRow) -> RankSet {
        self.evidence.order.expected(row.parts.max(1)) & !row.seen
    }

    /// What the open rows will cost unless late frames fill them. A swap is the cheapest way for that.
    fn open_losses(&self, state: &OpenRows) -> f32 {
        let has_hole = |row: &OpenRow| self.missing(row) & ((1 << row.seen.ilog2()) - 1) != 0;
        let rows =
            usize::from(state.previous.is_some()) + usize::from(state.newest.as_ref().is_some_and(has_hole));
        rows as f32 * self.odds.swap.min(self.odds.loss)
    }

    /// Ends a row, and returns the cost of what it lacks and of where it stands.
    fn close(&self, closed: &mut ClosedRows, row: &OpenRow) -> f32 {
        let clue = |index: u32| &self.evidence.clues[index as usize];
        let missing = self.missing(row);
        let lacks_start = missing & 1 == 1;
        let lacks_end = missing > row.seen;
        let run_starts = missing & !(missing << 1);
        let runs = run_starts.count_ones() - u32::from(lacks_start && closed.ends_in_loss);
        let mut cost =
            runs as f32 * self.odds.loss + LOST_FRAMES.min(LOST_FRAME * missing.count_ones() as f32);

        // Whole cycles that are lost are one more run, unless they lengthen one.
        let cycles = row.anchor.and_then(|anchor| clue(anchor).cycles).zip(closed.since_anchor);
        let follows_lost_cycles = clue(row.first).follows_gap || matches!(cycles, Some((2.., 0)));
        if follows_lost_cycles && !lacks_start && !closed.ends_in_loss {
            cost += self.odds.loss;
        }
        closed.ends_in_loss = lacks_end;
        let Some((first, _)) = row.data else { return cost };
        if let Some((cycles, rows_between)) = cycles {
            cost += NO_ROOM * (rows_between + 1).saturating_sub(cycles) as f32;
        }
        if closed.last.replace(first).is_some_and(|last| self.is_too_soon(last, first)) {
            cost += MISTIMED;
        }

        let exact_step =
            cycles.filter(|(_, rows_between)| *rows_between == 0).map(|(cycles, _)| cycles.max(1));
        if let Some(since) = &mut closed.since_count {
            since.cycles = since.cycles.saturating_add(exact_step.unwrap_or(1));
            since.is_exact &= exact_step.is_some();
        }
        if let Some(count) = row.count {
            let miscounts =
                clue(count).counted_cycles.zip(closed.since_count).is_some_and(|(counted, since)| {
                    counted < since.cycles || (since.is_exact && counted > since.cycles)
                });
            cost += if miscounts { MISCOUNTED } else { 0.0 };
            closed.since_count = Some(CyclesSinceCount { cycles: 0, is_exact: true });
        }
        closed.since_anchor =
            if row.anchor.is_some() { Some(0) } else { closed.since_anchor.map(|rows| rows + 1) };
        cost
    }

    /// Whether a row starts in the same cycle as the row before, by the log's clock.
    fn is_too_soon(&self, before: u32, now: u32) -> bool {
        let pause = self.evidence.pace.zip(self.evidence.seconds(before as usize, now as usize));
        pause.is_some_and(|(pace, pause)| pause.abs() < pace.period / 4.0 - pace.noise)
    }
}
