//! A window's frames, sorted into the cycles that they were sent in.

use canmill_layout::Repeats;

use super::evidence::Evidence;
use super::order::Order;
use super::spec::Signals;
use super::{calm, doubt, echo, repeats, search, swaps};

/// The frames of each cycle, in the order of the cycles' first frames. Frames are indices into the window.
#[derive(Debug, PartialEq)]
pub struct Cycles {
    frames: Vec<usize>,
    /// Where each cycle's frames end.
    ends: Vec<usize>,
    /// The frames that are left out, in order.
    pub repeats: Vec<usize>,
}

impl Cycles {
    /// `began_swapped` is for [`Order::learn`].
    pub fn sort(signals: Signals, began_swapped: bool) -> Self {
        let window = signals.window;
        let request = signals.spec.parts;
        let mut by_part = vec![Vec::new(); request + 1];
        by_part.iter_mut().for_each(|frames| frames.reserve(window.len() / request + 1));
        for frame in 0..window.len() {
            by_part[window.part(frame)].push(frame);
        }
        let mut echoes =
            if signals.spec.repeats == Repeats::Keep { Vec::new() } else { echo::find(signals, &by_part) };
        if !echoes.is_empty() {
            echoes.sort_unstable();
            by_part.iter_mut().for_each(|frames| frames.retain(|frame| echoes.binary_search(frame).is_err()));
        }
        // Single frames have an order to go by only among their requests.
        let is_polled = 2 * by_part[request].len() > by_part[0].len();
        let has_one_part = signals.spec.parts == 1;
        let find =
            |(part, frames): (usize, &Vec<usize>)| repeats::find(signals, frames, has_one_part && part == 0);
        let mut repeats: Vec<usize> = by_part.iter().enumerate().flat_map(find).chain(echoes).collect();
        repeats.sort_unstable();
        if has_one_part && !is_polled {
            return Self::singles(signals, repeats);
        }
        if repeats.is_empty() && calm::is_calm(signals, began_swapped) {
            return Self::in_turn(signals);
        }
        Self::search(signals, repeats, began_swapped)
    }

    /// The cycles of a calm window. It may start and end in the middle of one.
    pub(super) fn in_turn(signals: Signals) -> Self {
        let total = signals.window.len();
        let parts = signals.spec.parts;
        let first_end = parts - signals.window.part(0);
        let ends = (first_end..total).step_by(parts).chain([total]).collect();
        Self { frames: (0..total).collect(), ends, repeats: Vec::new() }
    }

    /// The likeliest cycles of any window, given the `repeats` that are known.
    pub(super) fn search(signals: Signals, mut repeats: Vec<usize>, began_swapped: bool) -> Self {
        let window = signals.window;
        let mut frames = without(window.len(), &repeats);
        for field in swaps::rising(signals) {
            swaps::put_in_turn(signals, field, &mut frames, std::iter::once);
        }
        let evidence = Evidence::gather(signals, Order::learn(signals, &frames, began_swapped), &frames);
        let mut placing = search::place(&evidence, repeats.len());
        doubt::separate(&evidence, &mut placing);

        let mut row_of = vec![None; window.len()];
        for (clue, row) in evidence.clues.iter().zip(placing) {
            match row {
                Some(_) => row_of[clue.frame] = row.filter(|_| clue.parts > 0),
                None => repeats.push(clue.frame),
            }
        }
        repeats.sort_unstable();
        Self::from_rows(&row_of, repeats)
    }

    /// From the number of each frame's row, if it has one. Those numbers may come in any order.
    fn from_rows(row_of: &[Option<u32>], repeats: Vec<usize>) -> Self {
        let rows = row_of.iter().flatten().max().map_or(0, |last| *last as usize + 1);
        let mut sizes = vec![0; rows];
        row_of.iter().flatten().for_each(|&row| sizes[row as usize] += 1);
        let mut frames = vec![0; sizes.iter().sum()];
        let mut ends: Vec<usize> = Vec::with_capacity(rows);
        // For each row that has started: where its next frame goes.
        let mut places = vec![None; rows];
        for (frame, row) in row_of.iter().enumerate() {
            let Some(row) = row.map(|row| row as usize) else { continue };
            let place = places[row].get_or_insert_with(|| {
                let start = ends.last().copied().unwrap_or(0);
                ends.push(start + sizes[row]);
                start
            });
            frames[*place] = frame;
            *place += 1;
        }
        Self { frames, ends, repeats }
    }

    /// Each frame that is no repeat and no request is a cycle of its own.
    pub fn singles(signals: Signals, repeats: Vec<usize>) -> Self {
        let mut frames = without(signals.window.len(), &repeats);
        frames.retain(|&frame| !signals.is_request(frame));
        Self { ends: (1..=frames.len()).collect(), frames, repeats }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// A cycle's frames in log order. There is at least one, and none is a request.
    #[inline]
    pub fn frames(&self, cycle: usize) -> &[usize] {
        let start = cycle.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.frames[start..self.ends[cycle]]
    }
}

/// The numbers below `total` that are not in a sorted list.
fn without(total: usize, left_out: &[usize]) -> Vec<usize> {
    let mut kept = Vec::with_capacity(total);
    let mut start = 0;
    for &number in left_out {
        kept.extend(start..number);
        start = number + 1;
    }
    kept.extend(start..total);
    kept
}
