//! One way to read some frames as rows, and the [cost](super::odds) of each choice that it makes.

use super::evidence::{Clue, Evidence};
use super::odds::{DELAYED_REPEAT, LOST_FRAME, LOST_FRAMES, MISCOUNTED, MISTIMED, NO_ROOM, Odds};
use super::order::{RankSet, only};
use crate::pace::BATCH;

/// A frame may still join its row after this many frames of the next.
const MAX_OVERTAKEN: u8 = 3;

/// A row that may get more frames. Frames are indices of clues.
#[derive(Clone, Copy, Default, PartialEq)]
struct OpenRow {
    /// The ranks that it has, and their number.
    seen: RankSet,
    size: u8,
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
pub struct OpenRows {
    closed: ClosedRows,
    previous: Option<OpenRow>,
    newest: Option<OpenRow>,
}

/// Where a frame goes: into one of the two open rows, into a new one, or nowhere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Choice {
    Previous,
    Newest,
    NewRow,
    Repeat,
}

pub struct Costs<'a> {
    pub evidence: &'a Evidence<'a>,
    pub odds: Odds,
}

impl OpenRows {
    /// Whether the row that a choice names is there, and lacks the clue's part.
    #[inline]
    pub fn allow(&self, choice: Choice, clue: &Clue) -> bool {
        let lacks = |row: &Option<OpenRow>| row.as_ref().is_some_and(|row| row.seen & only(clue.rank) == 0);
        match choice {
            Choice::Newest => lacks(&self.newest),
            // The frames of one part keep their order.
            Choice::Previous => lacks(&self.previous) && lacks(&self.newest),
            Choice::NewRow => true,
            Choice::Repeat => clue.twin.is_some(),
        }
    }
}

impl Costs<'_> {
    /// The least that a choice adds to the cost and the [sure losses](Costs::sure_losses), as far as that
    /// shows without making it.
    #[inline]
    pub fn least(&self, state: &OpenRows, choice: Choice, clue: &Clue) -> f32 {
        let leaves_hole = || {
            let is_first_loss = state.previous.is_none() && !state.closed.ends_in_loss;
            is_first_loss && state.newest.as_ref().is_some_and(|newest| self.missing(newest) != 0)
        };
        match choice {
            Choice::Repeat => self.odds.repeat[usize::from(clue.rank)],
            Choice::NewRow if leaves_hole() => self.odds.slightest,
            _ => 0.0,
        }
    }

    /// Makes a choice that the state [allows](OpenRows::allow) for a clue. Returns the cost, unless the clue
    /// cannot belong there after all.
    #[inline]
    pub fn choose(&self, state: &mut OpenRows, choice: Choice, index: usize) -> Option<f32> {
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
                return Some(
                    self.odds.repeat[rank] + delay + if is_late || is_third { MISTIMED } else { 0.0 },
                );
            }
            Choice::Newest => cost += self.join(state.newest.as_mut()?, index, false)?,
            Choice::Previous => {
                let overtaken = state.newest.as_ref()?.size.into();
                cost += self.join(state.previous.as_mut()?, index, true)? + self.odds.overtaken_by(overtaken);
            }
            Choice::NewRow => {
                if let Some(oldest) = &state.previous {
                    cost += self.close(&mut state.closed, oldest);
                }
                state.previous = state.newest;
                let row = state.newest.insert(OpenRow { first: index as u32, ..OpenRow::default() });
                self.join(row, index, false)?;
            }
        }
        let is_overtaken = || state.newest.as_ref().is_some_and(|newest| newest.size > MAX_OVERTAKEN);
        if let Some(previous) = state.previous.as_ref().filter(|row| self.missing(row) == 0 || is_overtaken())
        {
            cost += self.close(&mut state.closed, previous);
            state.previous = None;
        }
        Some(cost)
    }

    /// Adds a clue to a row, if it can belong there, and returns the cost.
    #[inline(always)]
    fn join(&self, row: &mut OpenRow, index: usize, was_overtaken: bool) -> Option<f32> {
        let Clue { rank, parts, is_anchor, has_count, has_room, .. } = self.evidence.clues[index];
        if parts > 0 && row.parts > 0 && parts != row.parts {
            return None;
        }
        let is_in_order = row.seen < only(rank);
        let mut cost =
            if is_in_order { 0.0 } else { self.odds.overtaken_by((row.seen >> rank).count_ones()) };
        if let Some((_, latest)) = row.data.filter(|_| parts > 0) {
            if self.evidence.is_too_far_from(latest as usize, index) {
                return None;
            }
            // A frame that a driver held back is stamped late as well.
            let was_held_back = || {
                was_overtaken
                    && !has_room
                    && self.evidence.seconds(latest as usize, index) <= Some(2.0 * BATCH)
            };
            if self.evidence.is_far_from(latest as usize, index) && !was_held_back() {
                cost += MISTIMED;
            }
        }
        let index = index as u32;
        row.seen |= only(rank);
        row.size += 1;
        if parts > 0 {
            row.parts = parts;
            row.data = Some((row.data.map_or(index, |(first, _)| first), index));
        }
        // A row has each part once.
        if is_anchor {
            row.anchor = Some(index);
        }
        if has_count {
            row.count = Some(index);
        }
        Some(cost)
    }

    #[inline]
    fn missing(&self, row: &OpenRow) -> RankSet {
        self.evidence.order.expected(row.parts.max(1)) & !row.seen
    }

    /// What the open rows will cost unless late frames fill them. A swap is the cheapest way for that.
    #[inline]
    pub fn open_losses(&self, state: &OpenRows) -> f32 {
        let has_first_ranks = |row: &OpenRow| row.seen & (row.seen + 1) == 0;
        let has_hole =
            |row: &OpenRow| !has_first_ranks(row) && self.missing(row) & ((1 << row.seen.ilog2()) - 1) != 0;
        let rows = u8::from(state.previous.is_some()) + u8::from(state.newest.as_ref().is_some_and(has_hole));
        f32::from(rows) * self.odds.slightest
    }

    /// The part of the `open_losses` that no later choice can save. They may all lengthen one run of lost
    /// frames, which may be paid for already.
    #[inline]
    pub fn sure_losses(&self, state: &OpenRows, open_losses: f32) -> f32 {
        if state.closed.ends_in_loss || open_losses == 0.0 { 0.0 } else { self.odds.slightest }
    }

    /// What it costs if no frame follows.
    pub fn close_all(&self, state: &OpenRows) -> f32 {
        let mut closed = state.closed;
        state.previous.iter().chain(&state.newest).map(|row| self.close(&mut closed, row)).sum()
    }

    /// Ends a row, and returns the cost of what it lacks and of where it stands.
    fn close(&self, closed: &mut ClosedRows, row: &OpenRow) -> f32 {
        let clue = |index: u32| &self.evidence.clues[index as usize];
        let missing = self.missing(row);
        let lacks_start = missing & 1 == 1;
        let lacks_end = missing > row.seen;
        let mut cost = 0.0;
        if missing != 0 {
            let run_starts = missing & !(missing << 1);
            let runs = run_starts.count_ones() - u32::from(lacks_start && closed.ends_in_loss);
            cost = runs as f32 * self.odds.loss + LOST_FRAMES.min(LOST_FRAME * missing.count_ones() as f32);
        }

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
