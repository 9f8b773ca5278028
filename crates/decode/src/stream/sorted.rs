//! A window that has been cut off its stream, and all that can be found out from it alone.
//!
//! Nothing here depends on another window, so windows are sorted on any threads.

use std::cell::OnceCell;
use std::sync::Arc;

use super::cycles::Cycles;
use super::spec::{RowSpec, Signals};
use super::window::FrameWindow;
use super::{calm, evidence, swaps, timing};
use crate::counter::LoggedInterval;
use crate::events::Author;
use crate::{Source, short_cuts};

/// A window whose frames before `end` are to become rows.
pub struct CutWindow {
    pub window: FrameWindow,
    pub end: usize,
    /// The first of its frames that the next window starts with.
    pub first_carried: usize,
    /// The repeats, if a protocol has found them. Each other frame is then a row.
    pub known_repeats: Option<Vec<usize>>,
    /// The recording began with the second of two parts.
    pub began_swapped: bool,
    /// The number in the recording of the frame that was being worked on when it was cut.
    pub cut_at: u64,
    /// In whose name its rows are noted.
    pub author: Author,
}

impl CutWindow {
    /// Tells the next window which of the frames that it starts with are done.
    pub fn pass_on_done(&self, next: &mut FrameWindow) {
        for (copy, frame) in next.frames.iter_mut().zip(&self.window.frames[self.first_carried..]) {
            copy.done = frame.done;
        }
    }
}

pub struct SortedWindow {
    pub cycles: Cycles,
    /// The cycles in the order in which they were sent.
    pub order: Vec<usize>,
    /// The time from each of those to the next, as far as they become rows. Empty if the log has no times.
    /// Plain rows have no use for them.
    intervals: OnceCell<Vec<LoggedInterval>>,
    /// The period lies between one tick of the device's clock and two.
    pub off_grid: bool,
}

/// Sorts the windows of one stream.
pub struct Sorter {
    pub source: Arc<Source>,
    pub spec: RowSpec,
    /// Only then are the times between the rows needed.
    pub rows_are_tracked: bool,
}

impl Sorter {
    /// A calm window leaves its intervals for later, unless the writer `expects_intervals`.
    #[inline(never)]
    pub fn sort(&self, cut: &CutWindow, expects_intervals: bool) -> SortedWindow {
        let signals = Signals { layout: self.source.layout(), spec: &self.spec, window: &cut.window };
        let may_be_calm = cut.known_repeats.is_none() && short_cuts::are_on();
        let calm_step = may_be_calm.then(|| calm::calm_step(signals, cut.began_swapped)).flatten();
        let sorted = match calm_step {
            // A period off the clock's grid shows by steps of two ticks.
            Some(step) if step != 2 && calm::has_no_repeat(signals) => {
                SortedWindow::new(Cycles::in_turn(signals))
            }
            _ => SortedWindow::of_any(signals, cut, calm_step.is_some()),
        };
        if self.rows_are_tracked && (calm_step.is_none() || expects_intervals) {
            sorted.intervals(cut);
        }
        sorted
    }
}

impl SortedWindow {
    /// Of cycles that were sent in their order.
    fn new(cycles: Cycles) -> Self {
        Self { order: (0..cycles.len()).collect(), cycles, intervals: OnceCell::new(), off_grid: false }
    }

    fn of_any(signals: Signals, cut: &CutWindow, is_calm: bool) -> Self {
        let mut sorted = Self::new(match &cut.known_repeats {
            Some(repeats) => Cycles::singles(signals, repeats.clone()),
            None => Cycles::sort(signals, cut.began_swapped, is_calm),
        });
        let Self { cycles, order, .. } = &mut sorted;
        let Some(field) = swaps::rising(signals).next() else { return sorted };
        let readings =
            swaps::put_in_turn(signals, field, order, |cycle| cycles.frames(cycle).iter().copied());
        // If there is a clock, those are its readings.
        if let Some(clock) = &signals.spec.clock {
            let steps = || readings.windows(2).filter_map(|pair| clock.forward(pair[0].value, pair[1].value));
            sorted.off_grid = steps().any(|ticks| ticks == 2)
                && evidence::is_off_grid(&steps().map(|ticks| ticks as f64).collect::<Vec<_>>(), 1.0);
        }
        sorted
    }

    /// The time to the cycle that has this place in `order`, from the one before.
    pub fn interval_to(&self, place: usize, cut: &CutWindow) -> Option<LoggedInterval> {
        self.intervals(cut).get(place.checked_sub(1)?).copied()
    }

    fn intervals(&self, cut: &CutWindow) -> &[LoggedInterval] {
        self.intervals.get_or_init(|| self.intervals_before(cut.end, &cut.window))
    }

    /// The intervals up to the last cycle that starts before frame `end`.
    fn intervals_before(&self, end: usize, window: &FrameWindow) -> Vec<LoggedInterval> {
        let firsts: Vec<usize> = self.order.iter().map(|&cycle| self.cycles.frames(cycle)[0]).collect();
        let logged = window.intervals(&firsts);
        if logged.len() + 1 != firsts.len() {
            return Vec::new();
        }
        timing::even_out(&logged, firsts.iter().rposition(|&first| first < end).unwrap_or(0))
    }
}
