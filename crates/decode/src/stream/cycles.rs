//! A window's frames, sorted into the cycles that they were sent in.

use canmill_layout::Repeats;

use super::evidence::Evidence;
use super::order::Order;
use super::spec::Signals;
use super::{doubt, echo, repeats, search, swaps};
use crate::short_cuts;

/// The frames of each cycle, in the order of the cycles' first frames. Frames are indices into the window.
#[derive(Debug, PartialEq)]
pub struct Cycles {
    frames: Vec<usize>,
    /// Where each cycle's frames start, and then where the last one's end.
    starts: Vec<usize>,
    /// The frames that are left out, in order.
    pub repeats: Vec<usize>,
}

impl Cycles {
    /// `began_swapped` is for [`Order::learn`]. A window that `is_calm` needs no search unless it has repeats.
    pub fn sort(signals: Signals, began_swapped: bool, is_calm: bool) -> Self {
        let request = signals.spec.parts;
        let mut by_part = frames_by_part(signals);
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
        if repeats.is_empty() && is_calm {
            return Self::in_turn(signals);
        }
        Self::search(signals, repeats, began_swapped)
    }

    /// The cycles of a calm window. It may start and end in the middle of one.
    pub(super) fn in_turn(signals: Signals) -> Self {
        let total = signals.window.len();
        let parts = signals.spec.parts;
        let first_end = parts - signals.window.part(0);
        let cycles = 1 + (total - first_end).div_ceil(parts);
        let starts =
            (0..cycles + 1).map(|cycle| (first_end + cycle * parts).saturating_sub(parts).min(total));
        Self { frames: (0..total).collect(), starts: starts.collect(), repeats: Vec::new() }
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
        if short_cuts::are_on() && row_of.iter().flatten().is_sorted() {
            Self::from_rising_rows(&row_of, repeats)
        } else {
            Self::from_rows(&row_of, repeats)
        }
    }

    /// The short cut for [`Cycles::from_rows`] where no row has a frame after one of a later row.
    fn from_rising_rows(row_of: &[Option<u32>], repeats: Vec<usize>) -> Self {
        let mut frames = Vec::with_capacity(row_of.len());
        let mut starts = Vec::with_capacity(row_of.len() + 1);
        let mut last = None;
        for (frame, &row) in row_of.iter().enumerate().filter(|(_, row)| row.is_some()) {
            if std::mem::replace(&mut last, row) != row {
                starts.push(frames.len());
            }
            frames.push(frame);
        }
        starts.push(frames.len());
        Self { frames, starts, repeats }
    }

    /// From the number of each frame's row, if it has one. Those numbers may come in any order.
    fn from_rows(row_of: &[Option<u32>], repeats: Vec<usize>) -> Self {
        let rows = row_of.iter().flatten().max().map_or(0, |last| *last as usize + 1);
        let mut sizes = vec![0; rows];
        row_of.iter().flatten().for_each(|&row| sizes[row as usize] += 1);
        let mut frames = vec![0; sizes.iter().sum()];
        let mut starts = Vec::with_capacity(rows + 1);
        let mut end = 0;
        // For each row that has started: where its next frame goes.
        let mut places = vec![None; rows];
        for (frame, row) in row_of.iter().enumerate() {
            let Some(row) = row.map(|row| row as usize) else { continue };
            let place = places[row].get_or_insert_with(|| {
                starts.push(end);
                end += sizes[row];
                end - sizes[row]
            });
            frames[*place] = frame;
            *place += 1;
        }
        starts.push(end);
        Self { frames, starts, repeats }
    }

    /// Each frame that is no repeat and no request is a cycle of its own.
    pub fn singles(signals: Signals, repeats: Vec<usize>) -> Self {
        let mut frames = without(signals.window.len(), &repeats);
        if signals.window.has_request() {
            frames.retain(|&frame| !signals.is_request(frame));
        }
        Self { starts: (0..frames.len() + 1).collect(), frames, repeats }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// A cycle's frames in log order. There is at least one, and none is a request.
    #[inline]
    pub fn frames(&self, cycle: usize) -> &[usize] {
        &self.frames[self.starts[cycle]..self.starts[cycle + 1]]
    }

    /// How many cycles from `first` on have `size` frames each, with no other frame among or between them.
    /// No more than `most` are counted.
    pub fn unbroken(&self, first: usize, size: usize, most: usize) -> usize {
        let start = self.starts[first];
        let first_frame = self.frames[start];
        let rows = self.frames[start..].chunks_exact(size).zip(&self.starts[first + 1..]).take(most);
        let is_unbroken = |(before, (frames, end)): &(usize, (&[usize], &usize))| {
            let taken = (before + 1) * size;
            **end == start + taken
                && frames[size - 1] + 1 == first_frame + taken
                && frames[0] + size == first_frame + taken
        };
        rows.enumerate().take_while(is_unbroken).count()
    }
}

/// The frames of each part, and last the requests.
fn frames_by_part(signals: Signals) -> Vec<Vec<usize>> {
    let frames = &signals.window.frames;
    let parts = signals.spec.parts;
    if parts == 1 && !signals.window.has_request() {
        return vec![(0..frames.len()).collect(), Vec::new()];
    }
    let mut by_part: Vec<_> = (0..=parts).map(|_| Vec::with_capacity(2 * frames.len() / parts)).collect();
    for (index, frame) in frames.iter().enumerate() {
        by_part[usize::from(frame.part)].push(index);
    }
    by_part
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
