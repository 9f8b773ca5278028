//! Shows cheaply that a window leaves nothing to choose, so that it needs no evidence and no search.
//!
//! In a calm window the parts take turns in the layout's order, and the device's clock has no room for a
//! lost cycle. Any other reading needs a swap or a late repeat, of which such a window shows none, and those
//! cost more than the log's times or a running total can weigh against the plain one. Only at the window's two
//! ends does no clock rule a loss out, so they have rules of their own.
//!
//! A change to the [odds](super::odds) can break this. `tests` holds the result equal to the search's.

use super::order::is_swapped_pair;
use super::spec::Signals;
use crate::pace::{BATCH, LONG};

/// With fewer frames, a mishap that the window does not show is not yet unlikely enough.
const MIN_FRAMES: usize = 1024;
/// A step of the clock is at most its turn divided by this, so that it cannot pass for a step back.
const STEP_PARTS: u64 = 8;
/// A frame is timely within the period divided by this. The search allows it at least half a period.
const PAUSE_PARTS: f64 = 3.0;

/// Whether each row is simply the frames from one first part to the next. The window has no known repeat.
pub fn is_calm(signals: Signals, began_swapped: bool) -> bool {
    let frames = signals.window.len();
    let parts = signals.spec.parts;
    let is_swapped = || is_swapped_pair(signals, &(0..frames).collect::<Vec<_>>(), began_swapped);
    frames >= MIN_FRAMES
        && parts > 1
        && parts_take_turns(signals)
        && even_period(signals).is_some_and(|period| ends_are_timely(signals, period))
        && !may_end_in_repeat(signals)
        && !(parts == 2 && is_swapped())
}

/// Every row is whole and in order, and its frames are no further apart than the layout allows.
fn parts_take_turns(signals: Signals) -> bool {
    let parts = signals.spec.parts;
    let limit = signals.spec.within + BATCH;
    let frames = &signals.window.frames;
    let follows = frames.iter().zip(&frames[1..]).all(|(before, frame)| match frame.part {
        0 => usize::from(before.part) + 1 == parts,
        part => part == before.part + 1 && frame.at.since(before.at).is_none_or(|pause| pause <= limit),
    });
    follows && frames.iter().all(|frame| usize::from(frame.parts) == parts)
}

/// The clock's shortest step in seconds, if every row has the clock and no step is long enough for two.
fn even_period(signals: Signals) -> Option<f64> {
    let clock = signals.spec.clock.as_ref()?;
    let parts = signals.spec.parts;
    let first = (clock.field.feed.part + parts - signals.window.part(0)) % parts;
    let mut before = signals.clock(first)?;
    let mut shortest = u64::MAX;
    let mut longest = 0;
    for frame in (first + parts..signals.window.len()).step_by(parts) {
        let now = signals.clock(frame)?;
        let step = clock.step(std::mem::replace(&mut before, now), now);
        shortest = shortest.min(step);
        longest = longest.max(step);
    }
    let is_even = (longest as f64) < LONG * shortest as f64 && longest <= clock.mask / STEP_PARTS;
    is_even.then(|| clock.seconds(shortest))
}

/// In the two rows at each end, no frame is so far from the one before that it might be of another cycle.
fn ends_are_timely(signals: Signals, period: f64) -> bool {
    let window = signals.window;
    let parts = signals.spec.parts;
    let last = window.len() - 1;
    let logged_period = window.seconds(0, last).map_or(period, |span| span * parts as f64 / last as f64);
    let limit = period.min(logged_period) / PAUSE_PARTS;
    let is_timely = |frame: usize| window.seconds(frame - 1, frame).is_none_or(|pause| pause.abs() <= limit);
    let ends = (1..=2 * parts).chain(last - 2 * parts..=last);
    ends.filter(|&frame| window.part(frame) > 0).all(is_timely)
}

/// The last frame opens a row, and equals the one a cycle before although that part mostly changes.
/// As a repeat, it would save the loss of the rest of its row.
fn may_end_in_repeat(signals: Signals) -> bool {
    let window = signals.window;
    let parts = signals.spec.parts;
    let last = window.len() - 1;
    let is_twin = |frame: &usize| window.are_equal(frame - parts, *frame);
    let openings = || (parts..=last).rev().step_by(parts);
    window.part(last) == 0 && is_twin(&last) && 2 * openings().filter(is_twin).count() < last / parts
}
