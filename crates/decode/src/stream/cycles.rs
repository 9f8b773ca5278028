//! A window's frames, sorted into the cycles that they were sent in.

use canmill_layout::Repeats;

use super::evidence::Evidence;
use super::order::Order;
use super::spec::Signals;
use super::{doubt, echo, repeats, search, swaps};

/// The frames of each cycle, in the order of the cycles' first frames. Frames are indices into the window.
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
        let mut frames = without(window.len(), &repeats);
        for feed in swaps::rising(signals) {
            swaps::put_in_turn(signals, feed, &mut frames, std::iter::once);
        }
        let evidence = Evidence::gather(signals, Order::learn(signals, &frames, began_swapped), &frames);
        let mut placing = search::place(&evidence, repeats.len());
        doubt::separate(&evidence, &mut placing);

        let mut placed = Vec::with_capacity(placing.len());
        for (clue, row) in evidence.clues.iter().zip(placing) {
            match row {
                Some(row) if clue.parts > 0 => placed.push((row, clue.frame)),
                Some(_) => {}
                None => repeats.push(clue.frame),
            }
        }
        repeats.sort_unstable();
        placed.sort();
        let mut rows: Vec<_> = placed.chunk_by(|a, b| a.0 == b.0).collect();
        rows.sort_by_key(|row| row[0].1);
        let mut cycles =
            Self { frames: Vec::with_capacity(placed.len()), ends: Vec::with_capacity(rows.len()), repeats };
        for row in rows {
            cycles.frames.extend(row.iter().map(|(_, frame)| frame));
            cycles.ends.push(cycles.frames.len());
        }
        cycles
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
    let mut left_out = left_out.iter().peekable();
    (0..total).filter(|frame| left_out.next_if_eq(&frame).is_none()).collect()
}
