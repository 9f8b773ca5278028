//! The order in which the frames of a cycle usually reach the log.
//!
//! It is the layout's order, unless a driver swaps the same two frames in every cycle.

use std::borrow::Cow;

use super::spec::Signals;
use crate::pace::BATCH;
use crate::statistics::{mean, median};

/// A request and the 64 parts that a row can have.
pub type RankSet = u128;

/// The set of one rank. Only one lies beyond 64 bits, and shifting those is quicker.
#[inline(always)]
pub fn only(rank: u8) -> RankSet {
    1u64.checked_shl(rank.into()).map_or(1 << u64::BITS, RankSet::from)
}

/// So many cycles show a habit.
const ENOUGH: usize = 3;
/// The usual number of parts is taken from so many frames.
const SAMPLED: usize = 64;
/// With so many cycles, finding no usual order means that there is none.
const PLENTY: usize = 4 * ENOUGH;
/// Frames this close, in seconds, were sent in one burst.
const BURST: f64 = 0.001;

pub struct Order {
    /// The place of each part in a cycle, and last that of a request. `None` for a request that has no
    /// fixed place, and so says nothing of where a cycle ends.
    ranks: Vec<Option<u8>>,
    /// For each number of parts that a row may state, the ranks that it then has.
    expected: Vec<RankSet>,
}

impl Order {
    /// `began_swapped` says that the recording's first frames were whole cycles with their two parts swapped.
    pub fn learn(signals: Signals, frames: &[usize], began_swapped: bool) -> Self {
        let window = signals.window;
        let request = signals.spec.parts;
        let stated = frames.iter().map(|&frame| window.frames[frame].parts).filter(|parts| *parts > 0);
        let parts =
            median(stated.take(SAMPLED).map(f64::from).collect()).map_or(request, |parts| parts as usize);
        let is_request = |frame: &&usize| signals.is_request(**frame);
        let requests =
            if signals.window.has_request() { frames.iter().filter(is_request).count() } else { 0 };
        let is_polled = 2 * requests * parts > frames.len() - requests;

        let declared: Vec<usize> = is_polled.then_some(request).into_iter().chain(0..parts).collect();
        let mut members = Cow::from(frames);
        if requests > 0 && !is_polled {
            members.to_mut().retain(|&frame| !signals.is_request(frame));
        }
        let member_requests = if is_polled { requests } else { 0 };
        let mut cycle = match usual_cycle(signals, &members, member_requests, &declared) {
            Some(cycle) if cycle != declared => from_longest_pause(signals, &members, cycle),
            Some(_) if declared == [0, 1] && is_swapped_pair(signals, &members, began_swapped) => vec![1, 0],
            Some(cycle) => cycle,
            // Requests that come in bursts of their own are at no fixed place among the answers.
            None if members.len() > PLENTY * declared.len() => (0..parts).collect(),
            None => declared,
        };
        cycle.extend(parts..request);

        let mut ranks = vec![None; request + 1];
        for (rank, &part) in cycle.iter().enumerate() {
            ranks[part] = Some(rank as u8);
        }
        let bit = |part: usize| ranks[part].map_or(0, |rank| 1 << rank);
        let mut expected = vec![bit(request)];
        for part in 0..request {
            expected.push(expected[part] | bit(part));
        }
        Self { ranks, expected }
    }

    #[inline]
    pub fn rank(&self, part: usize) -> Option<u8> {
        self.ranks[part]
    }

    /// The frames in a whole row of so many parts, with its request if that has a rank.
    #[inline]
    pub fn size(&self, parts: u8) -> usize {
        usize::from(parts) + usize::from(self.expected[0] != 0)
    }

    /// The ranks of a whole row of so many parts.
    #[inline]
    pub fn expected(&self, parts: u8) -> RankSet {
        self.expected[usize::from(parts)]
    }
}

/// The parts in the order in which each mostly follows the one before, from the first declared one on.
/// So many of the frames are `requests`.
fn usual_cycle(
    signals: Signals,
    frames: &[usize],
    requests: usize,
    declared: &[usize],
) -> Option<Vec<usize>> {
    let size = signals.spec.parts + 1;
    // At `part * size + next`: how often one part follows another.
    let mut follows = vec![0usize; size * size];
    let mut parts = frames.iter().map(|&frame| signals.window.part(frame));
    let mut part = parts.next().unwrap_or(0);
    for next in parts {
        follows[part * size + next] += usize::from(part != next);
        part = next;
    }
    let mut cycle = vec![declared[0]];
    while cycle.len() < declared.len() {
        let counts = &follows[cycle[cycle.len() - 1] * size..][..size];
        let next =
            *declared.iter().filter(|part| !cycle.contains(part)).rev().max_by_key(|&&part| counts[part])?;
        if counts[next] < ENOUGH {
            return None;
        }
        cycle.push(next);
    }
    let links = |cycle: &[usize]| -> usize {
        (0..cycle.len()).map(|i| follows[cycle[i] * size + cycle[(i + 1) % cycle.len()]]).sum()
    };
    // Where two orders are about as common, the layout's is the usual one.
    let cycle = if 2 * links(declared) >= links(&cycle) { declared.to_vec() } else { cycle };
    let request_bursts: usize = follows[(size - 1) * size..].iter().sum();
    let answers = (frames.len() - requests) / declared.len().saturating_sub(1).max(1);
    // Echoes double the requests without a burst, so the answers are the measure.
    let requests_take_turns = 5 * request_bursts >= 2 * requests.min(answers);
    requests_take_turns.then_some(cycle)
}

/// The mean pause before the frames of a part, in seconds. Gaps count as a batch at most.
fn pause_before(signals: Signals, frames: &[usize], part: usize) -> f64 {
    let window = signals.window;
    let pairs = frames.windows(2).filter(|pair| window.part(pair[1]) == part && window.part(pair[0]) != part);
    let pauses = pairs.filter_map(|pair| window.seconds(pair[0], pair[1]));
    mean(pauses.map(|pause| pause.clamp(0.0, 2.0 * BATCH))).unwrap_or(0.0)
}

/// The cycle, turned so that it starts after its longest pause. Only a request or an early part can be first.
fn from_longest_pause(signals: Signals, frames: &[usize], mut cycle: Vec<usize>) -> Vec<usize> {
    let can_start = |place: &usize| cycle[*place] <= 1 || cycle[*place] == signals.spec.parts;
    let pause = |place: &usize| pause_before(signals, frames, cycle[*place]);
    let first = (0..cycle.len()).rev().filter(can_start).max_by(|a, b| pause(a).total_cmp(&pause(b)));
    cycle.rotate_left(first.unwrap_or(0));
    cycle
}

/// Whether the second of two parts is always just ahead of the first. A batch that always ends between the
/// two looks the same, but only a fast stream's, and that recording would not have begun with the second.
pub fn is_swapped_pair(signals: Signals, frames: &[usize], began_swapped: bool) -> bool {
    let before_first = pause_before(signals, frames, 0);
    let before_second = pause_before(signals, frames, 1);
    let is_one_burst = before_first < BURST && 4.0 * before_first < before_second;
    is_one_burst && (before_second > BATCH || began_swapped)
}
