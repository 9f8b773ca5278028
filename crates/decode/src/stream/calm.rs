//! Shows cheaply that a window leaves nothing to choose, so that it needs no evidence and no search.
//!
//! In a calm window the parts take turns in the layout's order, and the device's clock has no room for a
//! lost cycle. Any other reading needs a swap or a late repeat, of which such a window shows none, and those
//! cost more than the log's times or a running total can weigh against the plain one. Only at the window's two
//! ends does no clock rule a loss out, so they have rules of their own.
//!
//! A change to the [odds](super::odds) can break this. `tests` holds the result equal to the search's.

use canmill_layout::Repeats;

use super::order::is_swapped_pair;
use super::spec::Signals;
use super::{echo, repeats};
use crate::pace::{BATCH, LONG};

/// With fewer frames, a mishap that the window does not show is not yet unlikely enough.
const MIN_FRAMES: usize = 1024;
/// A step of the clock is at most its turn divided by this, so that it cannot pass for a step back.
const STEP_PARTS: u64 = 8;
/// A frame is timely within the period divided by this. The search allows it at least half a period.
const PAUSE_PARTS: f64 = 3.0;

/// If each row is simply the frames from one first part to the next, but for repeats: the clock's shortest
/// step in ticks.
pub fn calm_step(signals: Signals, began_swapped: bool) -> Option<u64> {
    let frames = signals.window.len();
    let parts = signals.spec.parts;
    let clock = signals.spec.clock.as_ref().filter(|_| frames >= MIN_FRAMES && parts > 1)?;
    let step = parts_take_turns(signals).then(|| even_step(signals))??;
    let is_swapped = || is_swapped_pair(signals, &(0..frames).collect::<Vec<_>>(), began_swapped);
    let is_calm = ends_are_timely(signals, clock.seconds(step))
        && !may_end_in_repeat(signals)
        && !(parts == 2 && is_swapped());
    is_calm.then_some(step)
}

/// Whether neither [`echo`] nor [`repeats`] would find any in a calm window. Its clock never shows the same
/// twice, so only the other parts are asked.
pub fn has_no_repeat(signals: Signals) -> bool {
    let spec = signals.spec;
    let has_no_close_twin = spec.repeats == Repeats::Auto && pauses_are_even(signals);
    let has_clock =
        |first: usize| spec.clock.is_some_and(|clock| clock.field.feed.part == signals.window.part(first));
    (0..spec.parts).filter(|&first| spec.repeats != Repeats::Keep && !has_clock(first)).all(|first| {
        let frames: Vec<usize> = (first..signals.window.len()).step_by(spec.parts).collect();
        echo::delay_of(signals, &frames).is_none()
            && (has_no_close_twin || repeats::find(signals, &frames, false).is_empty())
    })
}

/// No pause between two frames of one part is more than twice as long as another.
fn pauses_are_even(signals: Signals) -> bool {
    let frames = &signals.window.frames;
    let mut shortest = i64::MAX;
    let mut longest = 0;
    for (before, frame) in frames.iter().zip(&frames[signals.spec.parts..]) {
        let Some(pause) = frame.at.time.checked_sub(before.at.time) else { return false };
        shortest = shortest.min(pause);
        longest = longest.max(pause);
    }
    shortest > longest / 2
}

/// Every row is whole and in order, and its frames are no further apart than the layout allows.
fn parts_take_turns(signals: Signals) -> bool {
    let parts = signals.spec.parts as u8;
    let frames = &signals.window.frames;
    // In nanoseconds; 0 in a log without times.
    let mut longest = 0;
    for [before, frame] in frames.array_windows() {
        let starts_row = frame.part == 0;
        let due = if starts_row { parts } else { frame.part };
        if before.part + 1 != due || frame.parts != parts {
            return false;
        }
        if !starts_row {
            let Some(pause) = frame.at.time.checked_sub(before.at.time) else { return false };
            longest = longest.max(pause);
        }
    }
    frames[0].parts == parts && longest as f64 * 1e-9 <= signals.spec.within + BATCH
}

/// The clock's shortest step in ticks, if every row has the clock and no step is long enough for two.
fn even_step(signals: Signals) -> Option<u64> {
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
    is_even.then_some(shortest)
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
